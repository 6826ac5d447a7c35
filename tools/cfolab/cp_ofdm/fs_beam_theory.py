"""The analytic MSE and the operation counts of Zhang et al. 2018."""

from functools import lru_cache

import numpy as np

from cfolab.cp_ofdm.training import sensitivity
from cfolab.signals.arrays import ComplexArray, RealArray, from_db
from cfolab.signals.fading import ring_covariance


@lru_cache(maxsize=256)
def _array_factor(aoa_deg: float, spread_deg: float, antennas: int) -> float:
    """Tr(R^3) / ||R||^4, which tends to 1 / M."""
    eigenvalues = np.linalg.eigvalsh(ring_covariance(np.asarray(aoa_deg), spread_deg, antennas))
    return float(np.sum(eigenvalues**3) / np.sum(eigenvalues**2) ** 2)


def analytic_mse(
    pilots: ComplexArray, taps: int, aoa_deg: RealArray, spread_deg: float, antennas: int, snr_db: float
) -> RealArray:
    """(30): each user's CFO MSE in spacings², (..., users), at high SNR with a known angle and no interference.

    Args:
        pilots: Of unit mean power, (..., users, subcarriers).
        taps: The length of the channels, whose taps are equally strong.
        aoa_deg: (..., users).
    """
    array_factor = np.vectorize(_array_factor)(aoa_deg, spread_deg, antennas)
    return from_db(-snr_db) * array_factor * taps / (2 * sensitivity(pilots, taps))


def asymptotic_mse(antennas: int, subcarriers: int, snr_db: float) -> float:
    """(31): the limit of (30) for many antennas and subcarriers, in squared subcarrier spacings."""
    return 3 * from_db(-snr_db) / (2 * np.pi**2 * antennas * subcarriers)


def multiplications(
    *, users: int, taps: int, subcarriers: int, antennas: int, iterations: int, rmce_iterations: int, trial_cfos: int
) -> dict[str, float]:
    """The leading-order complex multiplications of each CFO estimator, from the end of Section V."""
    block = users * taps * subcarriers * antennas
    aligning = 2 * iterations * 2 * block  # M_FFT = 2 M
    return {
        "FS-BEAM": aligning,
        "FS-BEAM-UG": aligning + 4 * users * subcarriers**3,
        "RMCE-IIC": rmce_iterations * trial_cfos * block,
    }
