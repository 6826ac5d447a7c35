"""Running statistics in constant memory, and their 95% intervals. The frame is the independent unit."""

import math
from collections import Counter
from collections.abc import Hashable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

_BINS_PER_DECADE = 500  # medians are resolved to 0.02 dB


class Errors:
    """What a trial measured in one batch, for one point of one curve.

    Args:
        method: The curve's label.
        metric: Its name in `curves.csv`, such as `cfo_mse` or `ser`.
        values: (frames, ...), averaged over the trailing axes. Booleans make it an error rate.
        median: Also report the median over frames, as `<metric>_median`.
        settings: Further columns for this point, such as `iteration=3`.
    """

    def __init__(self, method: str, metric: str, values: ArrayLike, *, median: bool = False, **settings: Hashable):
        self.method, self.metric, self.settings = method, metric, settings
        self.values, self.median = np.asarray(values), median


class Estimate(NamedTuple):
    """A value and its 95% interval."""

    value: float
    low: float
    high: float


@dataclass
class Tally:
    """The moments of per-frame values.

    Attributes:
        scatter: The sum of squared deviations from the mean.
        symbols: The decisions in each frame if this is an error rate, else 0.
        histogram: Counts on a logarithmic grid, kept only if the median is wanted.
    """

    frames: int
    mean: float
    scatter: float
    smallest: float
    symbols: int
    histogram: Counter[float] | None

    @classmethod
    def of(cls, errors: Errors, frames: int) -> "Tally":
        """Summarise one batch."""
        name, values = f"{errors.metric} of {errors.method}", errors.values
        if values.shape[:1] != (frames,) or not values.size or values.dtype.kind not in "biuf":
            raise ValueError(f"{name} must be real and shaped ({frames}, ...), not {values.dtype} {values.shape}")
        per_frame = values.reshape(frames, -1).mean(axis=1, dtype=float)
        if not np.isfinite(per_frame).all():
            raise ValueError(f"{name} contains NaN or infinity")
        histogram = None
        if errors.median:
            if per_frame.min() < 0:
                raise ValueError(f"{name} has negative values, but medians are kept on a logarithmic grid")
            with np.errstate(divide="ignore"):
                histogram = Counter(np.round(_BINS_PER_DECADE * np.log10(per_frame)).tolist())
        mean = float(per_frame.mean())
        symbols = values.size // frames if values.dtype == bool else 0
        return cls(frames, mean, float(np.sum((per_frame - mean) ** 2)), per_frame.min(), symbols, histogram)

    def add(self, other: "Tally") -> None:
        """Take in another batch."""
        frames, shift = self.frames + other.frames, other.mean - self.mean
        self.scatter += other.scatter + shift**2 * self.frames * other.frames / frames
        self.mean += shift * other.frames / frames
        self.frames, self.smallest = frames, min(self.smallest, other.smallest)
        if self.histogram is not None:
            self.histogram.update(other.histogram)

    @property
    def error_count(self) -> int:
        """Wrong decisions so far, for an error rate."""
        return round(self.mean * self.frames * self.symbols)

    def estimate(self) -> Estimate:
        """The mean. Its interval is Student's, on a log scale if no value is negative."""
        variance = self.scatter / (self.frames * (self.frames - 1))
        if self.symbols:
            return self._rate(variance)
        margin = special.stdtrit(self.frames - 1, 0.975) * math.sqrt(variance)
        if self.smallest < 0 or self.mean == 0:
            return Estimate(self.mean, self.mean - margin, self.mean + margin)
        factor = math.exp(margin / self.mean)
        return Estimate(self.mean, self.mean / factor, self.mean * factor)

    def _rate(self, variance: float) -> Estimate:
        """Clopper-Pearson on the number of independent decisions that would give this variance.

        With no error seen there is no variance to measure, and the bound takes errors to come singly.
        """
        rate, size = self.mean, float(self.frames * self.symbols)
        if variance > 0:
            size = min(size, rate * (1 - rate) / variance * (1.96 / special.stdtrit(self.frames - 1, 0.975)) ** 2)
        wrong, right = rate * size, (1 - rate) * size
        low = special.betaincinv(wrong, right + 1, 0.025) if rate > 0 else 0.0
        high = special.betaincinv(wrong + 1, right, 0.975) if rate < 1 else 1.0
        return Estimate(rate, float(low), float(high))

    def median(self) -> Estimate:
        """The median over frames, between the order statistics that hold it with 95% confidence."""
        assert self.histogram is not None
        bins, counts = np.array(sorted(self.histogram.items())).T
        outside = max(math.floor(special.bdtrik(0.025, self.frames, 0.5)), 0)
        ranks = [(self.frames + 1) // 2, outside + 1, self.frames - outside]
        return Estimate(*(10 ** (bins[np.searchsorted(np.cumsum(counts), ranks)] / _BINS_PER_DECADE)).tolist())
