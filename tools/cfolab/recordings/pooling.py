"""One answer for a user from all of its frames."""

from dataclasses import dataclass, replace

import numpy as np
import scipy.special

from cfolab.signals.arrays import RealArray

_DRIFT_BY_CHANCE = 0.002
_SHORTEST_DRIFT_S = 1e-3


@dataclass(frozen=True)
class UserSummary:
    """One user's CFO over a recording. What cannot be known is NaN.

    Attributes:
        user: Counted from 1.
        frames: How many were pooled: those in which the user is present and not flagged.
        cfo: Their weighted mean, in subcarrier spacings.
        cfo_error: Its standard error from the scatter, and no less than the frames' own errors give.
        scatter: The standard deviation of one frame's CFO about the mean.
        drift: The slope of a line through three or more frames, in spacings per million samples. Within a millisecond
            it is given only if it is significant, since no oscillator drifts as fast as the noise then suggests.
        ppm: The CFO in millionths of the centre frequency.
    """

    user: int
    frames: int
    cfo: float = np.nan
    cfo_error: float = np.nan
    scatter: float = np.nan
    drift: float = np.nan
    drift_error: float = np.nan
    cfo_hz: float = np.nan
    cfo_error_hz: float = np.nan
    drift_hz_per_s: float = np.nan
    drift_error_hz_per_s: float = np.nan
    ppm: float = np.nan

    @property
    def drifts(self) -> bool:
        """Whether `drift` is beyond chance, by Student's t."""
        needed = scipy.special.stdtrit(max(self.frames - 2, 1), 1 - _DRIFT_BY_CHANCE / 2)
        return bool(abs(self.drift) > needed * self.drift_error)


def pool_frames(
    user: int,
    times: RealArray,
    cfo: RealArray,
    std: RealArray,
    centres_hz: RealArray,
    spacing_hz: float,
    rate: float,
    shared_error: float,
) -> UserSummary:
    """Pool one user's frames. `times` are in sample periods, and `std` is NaN for a method that gives none."""
    count = len(cfo)
    if not count:
        return UserSummary(user, 0)
    # The median stands for the oscillator's wander, which all frames share, so that no loud frame takes all the weight.
    if np.isfinite(std).all():
        weights = 1 / (std**2 + np.median(std) ** 2 + 1e-30)
    else:
        weights = np.ones(count)
    weights /= weights.sum()
    mean = weights @ cfo
    scatter = np.nan
    if count > 1:
        scatter = np.sqrt(weights @ (cfo - mean) ** 2 / (1 - weights @ weights))
    error = np.fmax(scatter * np.linalg.norm(weights), np.linalg.norm(weights * std))
    error = np.fmax(error, shared_error)
    ppm = 1e6 * weights @ (cfo * spacing_hz / centres_hz)
    summary = UserSummary(
        user, count, mean, error, scatter, cfo_hz=mean * spacing_hz, cfo_error_hz=error * spacing_hz, ppm=ppm
    )
    if count < 3:
        return summary
    time = (times - weights @ times) / 1e6
    time_variance = weights @ time**2
    slope_weights = weights * time / time_variance
    drift = slope_weights @ cfo
    about_line = weights @ (cfo - mean - drift * time) ** 2 / (count - 2)
    drift_error = np.fmax(np.sqrt(about_line / time_variance), np.linalg.norm(slope_weights * std))
    to_hz_per_s = spacing_hz * rate / 1e6
    with_drift = replace(
        summary,
        drift=drift,
        drift_error=drift_error,
        drift_hz_per_s=drift * to_hz_per_s,
        drift_error_hz_per_s=drift_error * to_hz_per_s,
    )
    return summary if np.ptp(times) < _SHORTEST_DRIFT_S * rate and not with_drift.drifts else with_drift
