"""The analytic MSE and the operation counts of Ge et al. 2019. The MSEs are for equal taps and known angles."""

from functools import lru_cache

import numpy as np

from cfolab.cp_ofdm import fs_beam_theory
from cfolab.cp_ofdm.adaf import constrain
from cfolab.cp_ofdm.training import sensitivity, stacked
from cfolab.signals.arrays import ComplexArray, IntArray, RealArray, adjoint, from_db
from cfolab.signals.checks import require, require_counts
from cfolab.signals.fading import ring_covariance


def penalty(beams: IntArray, subcarriers: int, taps: int, overlapping: bool = False) -> RealArray:
    """alpha_1 of (29) for windows of so many beams, or alpha_2 of (39) if `overlapping`. It has the shape of `beams`.

    >>> float(penalty(np.array(17), 64, 10))
    4.0
    """
    spare = subcarriers - taps
    if overlapping:
        require(np.all((taps < beams) & (beams < spare)), "alpha_2 needs taps < beams < subcarriers - taps")
        return (spare / (spare - beams)) ** 2 * beams / (beams - taps)
    require(np.all(beams < spare - taps), "alpha_1 needs beams < subcarriers - 2 taps")
    return (spare / (spare - taps - beams)) ** 2


@lru_cache(maxsize=256)
def _beam_covariance(window_deg: float, aoa_deg: float, spread_deg: float, antennas: int) -> ComplexArray:
    """U^T R U^* of (25), (beams, beams), for the window at one angle and a user at another."""
    matrix = constrain(window_deg, spread_deg, antennas).matrix()[0]
    return (adjoint(matrix) @ ring_covariance(np.asarray(aoa_deg), spread_deg, antennas) @ matrix).conj()


def analytic_mse(
    pilots: ComplexArray,
    channels: ComplexArray,
    aoa_deg: RealArray,
    spread_deg: float,
    snr_db: float,
    *,
    mean_interference: bool = False,
) -> RealArray:
    """(24): each user's CFO MSE in spacings², (..., users), given the other users' channels and averaged over its own.

    Args:
        pilots: Of unit mean power, (..., users, subcarriers).
        channels: (..., users, taps, antennas).
        aoa_deg: (users,).
        mean_interference: Take the other users' covariances in place of their channels in this frame.
    """
    users, taps, antennas = channels.shape[-3:]
    require(np.shape(aoa_deg) == (users,), f"aoa_deg must be shaped ({users},), not {np.shape(aoa_deg)}")
    require(np.isfinite(snr_db), f"snr_db must be finite, not {snr_db}")
    noise, spare = from_db(-snr_db), pilots.shape[-1] - taps
    constraint = constrain(aoa_deg, spread_deg, antennas)
    seen = constraint.apply(stacked(channels).astype(np.complex128))
    mse = np.empty(channels.shape[:-2])
    for user, beams in enumerate(constraint.used.sum(axis=-1)):
        others = np.delete(seen[..., user, :, :beams], np.s_[user * taps : (user + 1) * taps], axis=-2)
        covariances = [_beam_covariance(float(aoa_deg[user]), float(angle), spread_deg, antennas) for angle in aoa_deg]
        own = covariances.pop(user)
        interference = sum(covariances) if mean_interference else adjoint(others) @ others
        inverse = np.linalg.inv(spare * (noise * np.eye(beams) + interference))
        weighted = inverse @ own
        g0, g1, g2 = (np.linalg.trace(matrix).real for matrix in (inverse, weighted, inverse @ weighted))
        g3 = g1 / spare - noise * g2
        bend = noise * g1 * g2 / taps + (noise * g0 - 1) * g1**2 / taps**2
        mse[..., user] = g1**2 * (g3 + noise * g2) / (2 * taps**3 * bend**2)
    return mse / sensitivity(pilots, taps)


def asymptotic_mse(
    pilots: ComplexArray, taps: int, aoa_deg: RealArray, spread_deg: float, antennas: int, snr_db: float
) -> RealArray:
    """(29), which is also the last form of (39): each user's CFO MSE in spacings², once interference is gone.

    `pilots` are (..., users, subcarriers), and `aoa_deg` and the result are (..., users).
    The form of (39) with alpha_2 does not exist for a window of at most `taps` beams.
    """
    beams = constrain(aoa_deg, spread_deg, antennas).used.sum(axis=-1)
    gain = beams / (np.radians(spread_deg) * np.sin(np.radians(aoa_deg)))  # r_k of (28)
    return penalty(beams, pilots.shape[-1], taps) * from_db(-snr_db) * taps / (2 * gain * sensitivity(pilots, taps))


def limiting_mse(
    subcarriers: int, taps: int, aoa_deg: RealArray, spread_deg: float, antennas: int, snr_db: float
) -> RealArray:
    """(40): the limit of (39) for a long block and a small spread, in spacings², (..., users) like `aoa_deg`.

    It is alpha_1 times JSFA's.
    """
    beams = constrain(aoa_deg, spread_deg, antennas).used.sum(axis=-1)
    return penalty(beams, subcarriers, taps) * fs_beam_theory.asymptotic_mse(antennas, subcarriers, snr_db)


def multiplications(
    *, users: int, taps: int, subcarriers: int, antennas: int, beams: int, blocks: int, iterations: int, trial_cfos: int
) -> dict[str, dict[str, float]]:
    """Table I: the complex multiplications of each method, for `CFO estimation` and for `data detection`."""
    require_counts(users=users, taps=taps, subcarriers=subcarriers, antennas=antennas, beams=beams)
    require_counts(blocks=blocks, iterations=iterations, trial_cfos=trial_cfos)
    n, m, q, log_n = subcarriers, antennas, beams, float(np.log2(subcarriers))
    step = n * (m + 3 * n + 3 * q**2) + q * (n * m + 3 * n**2) + 4 * q**3
    cancelling = trial_cfos * m * (n * taps + n + taps) + m * (n + 2 * n * taps + taps) + n * taps
    joint = (m + users) ** 2 * n**3 + (m + users + 1) * n**2 * (blocks - 1)
    return {
        "ADAF": {
            "CFO estimation": users * (taps * (n + taps) ** 2 + q**2 * n + iterations * step),
            "data detection": users * q * (n * blocks * (log_n + 1) + n * taps + n + 2 * q**2),
        },
        "RMCE-IIC": {
            "CFO estimation": users * iterations * cancelling,
            "data detection": users * (m * n * log_n + joint),
        },
    }
