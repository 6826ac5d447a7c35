"""The correlator's error in closed form, and the bound. Mukherjee and Mohammed, Section III.

Here `snr_db` is the user's received SNR gamma_k, and `gain` is G_k of (9). Arrays of them broadcast. An MSE is in
(radians a sample)².
"""

import numpy as np

from cfolab.signals.arrays import ArrayLike, RealArray
from cfolab.signals.checks import require
from cfolab.single_carrier.uplink import Uplink


def crb(uplink: Uplink, snr_db: ArrayLike, gain: ArrayLike = 1.0) -> RealArray:
    """The Cramér-Rao bound (4) in (radians a sample)², with every CFO and channel unknown.

    For the pilots (6) it is diagonal. `snr_db` and `gain`, which is G_k of (9), broadcast to the shape of the result.
    """
    length = float(uplink.pilot_length)
    aperture = uplink.antennas * length * (length**2 - uplink.period**2)
    return 6 / (_ratio(snr_db) * _positive("gain", gain) * aperture)


def noise_variances(
    uplink: Uplink, snr_db: ArrayLike, cfo: ArrayLike, gain: ArrayLike = 1.0
) -> tuple[RealArray, RealArray]:
    """The variances of the real and imaginary parts of nu_k, for a CFO in radians a sample: Lemma 1.

    Both have the shape that `snr_db`, `cfo` and `gain` broadcast to.
    """
    snr, gain = _ratio(snr_db), _positive("gain", gain)
    shared = (uplink.blocks - 2) / (uplink.blocks - 1) * np.cos(2 * uplink.period * np.asarray(cfo))
    floor = 1 / (2 * uplink.users * snr**2)
    return (gain / snr * (1 + shared) + floor) / _products(uplink), (gain / snr * (1 - shared) + floor) / _products(
        uplink
    )


def threshold_snr_db(uplink: Uplink, gain: ArrayLike = 1.0) -> RealArray:
    """gamma_0 of Theorem 1 in dB, in the shape of `gain`. The error is linear in the noise well above it."""
    pairs = uplink.blocks - 1
    share = pairs / (2 * pairs - 1)
    root = np.sqrt(1 + 2 * uplink.antennas * uplink.taps * pairs * share**2)
    return 10 * np.log10(share / (uplink.users * _positive("gain", gain) * (root - 1)))


def mse(uplink: Uplink, snr_db: ArrayLike, gain: ArrayLike = 1.0) -> RealArray:
    """(15) in (radians a sample)², in the shape that `snr_db` and `gain` broadcast to.

    It holds for any CFO clear of ±pi / KL, not only for the small ones that the paper assumes.
    """
    return noise_variances(uplink, snr_db, 0, gain)[1] / (uplink.period * np.asarray(gain)) ** 2


def required_snr_db(uplink: Uplink, target_mse: ArrayLike, gain: ArrayLike = 1.0) -> RealArray:
    """The SNR at which (15) equals the target in (radians a sample)²: Proposition 1, (18). Arrays broadcast."""
    scale = _positive("target_mse", target_mse) * _products(uplink) * uplink.period**2
    pairs = uplink.blocks - 1
    root = np.sqrt(1 + 2 * pairs**2 * scale / uplink.users)
    return 10 * np.log10((1 + root) / (2 * pairs * scale * _positive("gain", gain)))


def asymptotic_snr_db(uplink: Uplink, target_mse: ArrayLike, gain: ArrayLike = 1.0) -> RealArray:
    """`required_snr_db` for a large array or a long pilot: (26), or (23) with its missing 2. Propositions 2 and 3."""
    scale = _positive("target_mse", target_mse) * _products(uplink) * uplink.period**2
    return -5 * np.log10(2 * uplink.users * scale * _positive("gain", gain) ** 2)


def _products(uplink: Uplink) -> float:
    return float(uplink.antennas) * (uplink.pilot_length - uplink.period)


def _ratio(snr_db: ArrayLike) -> RealArray:
    levels = np.asarray(snr_db, float)
    require((levels > -np.inf).all(), f"snr_db must be a number, not {levels}")
    return 10 ** (levels / 10)


def _positive(name: str, values: ArrayLike) -> RealArray:
    array = np.asarray(values, float)
    require(((array > 0) & (array < np.inf)).all(), f"{name} must be finite and above 0, not {array}")
    return array
