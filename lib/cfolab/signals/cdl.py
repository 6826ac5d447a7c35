"""The clustered delay line channels of 3GPP TR 38.901, Section 7.7.1, at a linear array.

Our simplifications: azimuth only, one polarisation, isotropic elements and no motion within a frame.
"""

import numpy as np

from cfolab.signals.arrays import ComplexArray, DTypeLike, RealArray, phasor
from cfolab.signals.cdl_tables import RAY_OFFSETS, TABLES
from cfolab.signals.checks import require
from cfolab.signals.fading import sum_rays

_ROLL_OFF = 0.25
_LEAD_SAMPLES = 2  # the receiver's window opens this early, to catch the pulse's rising edge


def _raised_cosine(time: RealArray) -> RealArray:
    return np.sinc(time) * np.pi / 4 * (np.sinc(_ROLL_OFF * time + 0.5) + np.sinc(_ROLL_OFF * time - 0.5))


def cdl(
    rng: np.random.Generator,
    name: str,
    aoa_deg: RealArray,
    *,
    rms_angle_deg: float,
    rms_delay_samples: float,
    taps: int,
    antennas: int,
    dtype: DTypeLike = np.complex128,
) -> ComplexArray:
    """Channels of one profile, scaled in delay (7.7.3) and shifted and scaled in angle (7.7.5.1).

    Clusters fall between samples and pass through a raised-cosine pulse, so some energy lies beyond any
    short window of taps.

    Args:
        name: `CDL-A` to `CDL-E`.
        aoa_deg: The power-weighted mean angle of each channel, (...).
        rms_angle_deg: The power-weighted standard deviation of the rays' angles.

    Returns:
        (..., taps, antennas), of mean power 1 at each antenna.
    """
    require(name in TABLES, f"the profile must be one of {', '.join(TABLES)}, not {name!r}")
    table = TABLES[name]
    offsets = table.ray_spread_deg * np.concatenate([RAY_OFFSETS, np.negative(RAY_OFFSETS)])
    angles = np.add.outer(table.azimuths_deg, offsets)
    shares = np.outer(10 ** (np.array(table.powers_db) / 10), np.full(offsets.size, 1 / offsets.size))
    if table.line_of_sight:
        angles[0], shares[0] = table.azimuths_deg[0], np.eye(offsets.size)[0] * shares[0].sum()
    angles -= np.average(angles, weights=shares)
    angles *= rms_angle_deg / np.sqrt(np.average(angles**2, weights=shares))

    pulses = _raised_cosine(
        np.subtract.outer(np.arange(taps) - _LEAD_SAMPLES, rms_delay_samples * np.array(table.delays))
    )
    shares /= (pulses**2 @ shares).sum()
    gains = phasor(rng.uniform(0, 2 * np.pi, (*aoa_deg.shape, *shares.shape)), dtype)
    gains *= np.sqrt(shares)
    return pulses.astype(dtype) @ sum_rays(gains, aoa_deg[..., None, None] + angles, antennas)
