"""Running statistics in constant memory, and their 95% intervals. The frame is the independent unit."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Hashable
from dataclasses import dataclass, field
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
        weights: For frames drawn with a rare event made common, each one's true density over the density that
            it was drawn from, (frames,). Means and medians are then those of the true distribution.
        unseen: The value times the weight of a failure that may be too rare to have been drawn. The interval of a
            mean then allows for such failures, whether or not any came.
        settings: Further columns for this point, such as `iteration=3`.
    """

    def __init__(
        self,
        method: str,
        metric: str,
        values: ArrayLike,
        *,
        median: bool = False,
        weights: ArrayLike = 1.0,
        unseen: float = 0.0,
        **settings: Hashable,
    ):
        self.method, self.metric, self.settings = method, metric, settings
        self.values, self.median = np.asarray(values), median
        self.weights, self.unseen = np.asarray(weights, float), unseen
        self.inputs: frozenset[str] = frozenset()  # the settings that the values depend on, if the caller knows


class Estimate(NamedTuple):
    """A value and its 95% interval."""

    value: float
    low: float
    high: float


def rate_interval(rate: float, size: float) -> Estimate:
    """Clopper-Pearson, for a rate seen in this many independent decisions."""
    wrong, right = rate * size, (1 - rate) * size
    low = special.betaincinv(wrong, right + 1, 0.025) if rate > 0 else 0.0
    high = special.betaincinv(wrong + 1, right, 0.975) if rate < 1 else 1.0
    return Estimate(rate, float(low), float(high))


def mean_interval(mean: float, variance: float, frames: int, positive: bool) -> Estimate:
    """Student's interval for a mean of this variance, on a log scale if it is `positive`."""
    margin = special.stdtrit(frames - 1, 0.975) * math.sqrt(variance)
    if not positive:
        return Estimate(mean, mean - margin, mean + margin)
    factor = math.exp(margin / mean)
    return Estimate(mean, mean / factor, mean * factor)


def rare_event_interval(mean: float, variance: float, step: float) -> Estimate:
    """The gamma interval of Fay and Feuer (1997), for a mean that one more rare event would raise by `step`."""

    def quantile(centre: float, spread: float, level: float) -> float:
        return float(special.gammaincinv(centre**2 / spread, level) * spread / centre) if spread else centre

    return Estimate(mean, quantile(mean, variance, 0.025), quantile(mean + step, variance + step**2, 0.975))


@dataclass
class Tally:
    """The moments of per-frame values, each times its frame's weight.

    Attributes:
        scatter: The sum of squared deviations from the mean.
        symbols: The decisions in each frame if this is an error rate, else 0.
        histogram: Weights on a logarithmic grid, kept only if the median is wanted.
        unseen: As in `Errors`.
        batches: For each batch that was kept, its values above its weights, (2, frames).
    """

    frames: int
    mean: float
    scatter: float
    smallest: float
    symbols: int
    histogram: Counter[float] | None
    squared_weights: float
    inputs: frozenset[str]
    unseen: float = 0.0
    batches: list[np.ndarray] = field(default_factory=list)

    @classmethod
    def of(cls, errors: Errors, frames: int) -> Tally:
        """Summarise one batch."""
        name, values = f"{errors.metric} of {errors.method}", errors.values
        if values.shape[:1] != (frames,) or not values.size or values.dtype.kind not in "biuf":
            raise ValueError(f"{name} must be real and shaped ({frames}, ...), not {values.dtype} {values.shape}")
        per_frame = values.reshape(frames, -1).mean(axis=1, dtype=float)
        if not np.isfinite(per_frame).all():
            raise ValueError(f"{name} contains NaN or infinity")
        if (
            errors.weights.shape not in ((), (frames,))
            or not (np.isfinite(errors.weights) & (errors.weights > 0)).all()
        ):
            raise ValueError(f"the weights of {name} must be above 0, finite and shaped ({frames},)")
        weights = np.broadcast_to(errors.weights, frames)
        weighted = per_frame * weights
        mean = float(weighted.mean())
        return cls(
            frames=frames,
            mean=mean,
            scatter=float(np.sum((weighted - mean) ** 2)),
            smallest=per_frame.min(),
            symbols=values.size // frames if values.dtype == bool else 0,
            histogram=_histogram(name, per_frame, weights) if errors.median else None,
            squared_weights=float(weights @ weights),
            inputs=errors.inputs,
            unseen=errors.unseen,
            batches=[np.array([per_frame, weights])],
        )

    def add(self, other: Tally, keep: bool = False) -> None:
        """Take in another batch, and its frames' own values too if they are to be kept."""
        frames, shift = self.frames + other.frames, other.mean - self.mean
        self.scatter += other.scatter + shift**2 * self.frames * other.frames / frames
        self.mean += shift * other.frames / frames
        self.frames, self.smallest = frames, min(self.smallest, other.smallest)
        self.squared_weights += other.squared_weights
        self.inputs |= other.inputs
        self.unseen = max(self.unseen, other.unseen)
        if self.histogram is not None:
            self.histogram.update(other.histogram)
        if keep:
            self.batches += other.batches

    @property
    def error_count(self) -> int:
        """Wrong decisions so far, for an error rate."""
        return round(self.mean * self.frames * self.symbols)

    def estimate(self) -> Estimate:
        """The mean. Its interval is Student's, on a log scale if no value is negative."""
        variance = self.scatter / (self.frames * (self.frames - 1))
        if self.symbols:
            return self._rate(variance)
        if self.unseen and self.smallest >= 0:
            return rare_event_interval(self.mean, variance, self.unseen / self.frames)
        return mean_interval(self.mean, variance, self.frames, positive=self.smallest >= 0 and self.mean > 0)

    def _rate(self, variance: float) -> Estimate:
        """Clopper-Pearson on the number of independent decisions that would give this variance.

        With no error seen there is no variance to measure, and the bound takes errors to come singly.
        """
        rate, size = min(self.mean, 1.0), float(self.frames * self.symbols)
        if variance > 0 and rate < 1:
            size = min(size, rate * (1 - rate) / variance * (1.96 / special.stdtrit(self.frames - 1, 0.975)) ** 2)
        return rate_interval(rate, size)

    def median(self) -> Estimate:
        """The median over frames, between the order statistics that hold it with 95% confidence."""
        assert self.histogram is not None
        bins, weights = np.array(sorted(self.histogram.items())).T
        frames = round(weights.sum() ** 2 / self.squared_weights)  # as many equal weights would tell as much
        outside = max(math.floor(special.bdtrik(0.025, frames, 0.5)), 0)
        ranks = np.array([(frames + 1) // 2, outside + 1, frames - outside])
        found = np.searchsorted(np.cumsum(weights), (ranks - 0.5) * weights.sum() / frames)
        return Estimate(*(10 ** (bins[found] / _BINS_PER_DECADE)).tolist())


def _histogram(name: str, values: np.ndarray, weights: np.ndarray) -> Counter[float]:
    if values.min() < 0:
        raise ValueError(f"{name} has negative values, but medians are kept on a logarithmic grid")
    with np.errstate(divide="ignore"):
        bins, members = np.unique(np.round(_BINS_PER_DECADE * np.log10(values)), return_inverse=True)
    return Counter(dict(zip(bins.tolist(), np.bincount(members, weights).tolist(), strict=True)))
