"""What the frames behind a mean say beyond its interval: pairing, runs of the paper's size, and outliers.

Each function takes `frames`, every frame's value above its weight, (2, frames).
"""

from dataclasses import dataclass
from functools import cache

import numpy as np

from cfolab.montecarlo.tally import Estimate, mean_interval, rate_interval
from cfolab.signals.arrays import IntArray, RealArray

JACKKNIFE, RUNS = 0, 1
REPLICATE_SHAPE = (2, 400)
OUTLIER_FACTOR = 100  # times the median frame: ten times its error, if the value is a squared error
_RULING_SHARE = 0.2  # of the mean, which moves it by 1 dB


def replicates(frames: RealArray, run_trials: int | None) -> RealArray:
    """The mean on other selections of the frames, the same for every curve, so that curves stay paired.

    Returns:
        At `JACKKNIFE`, the mean with each of 400 random groups of frames left out. At `RUNS`, the means
        of 400 runs of `run_trials` frames drawn by their weights, or NaN if there are fewer frames than that.
    """
    values, weights = frames
    found = np.full(REPLICATE_SHAPE, np.nan)
    groups = _groups(values.size)
    sums, sizes = (np.bincount(groups, each, REPLICATE_SHAPE[1]) for each in (values * weights, None))
    found[JACKKNIFE] = (sums.sum() - sums) / (values.size - sizes)
    if run_trials is not None and values.size >= run_trials:
        drawn = np.searchsorted(np.cumsum(weights), _uniform(run_trials) * weights.sum())
        found[RUNS] = values.take(drawn, mode="clip").mean(axis=-1)
    return found


def _groups(frames: int) -> IntArray:
    """Each frame's group, which does not depend on how many frames follow it.

    Groups taken in turn would line up with the batches, and so with the strata of a stratified draw.
    """
    count = REPLICATE_SHAPE[1]
    in_turn = np.tile(np.arange(count), (-(-frames // count), 1))
    return np.random.default_rng(0).permuted(in_turn, axis=-1).ravel()[:frames]


@cache
def _uniform(run_trials: int) -> RealArray:
    return np.sort(np.random.default_rng(0).random((REPLICATE_SHAPE[1], run_trials)))


@dataclass(frozen=True)
class Outliers:
    """The frames whose value is over `OUTLIER_FACTOR` times the median frame's.

    Attributes:
        rate: Their probability.
        others: The mean of all other frames.
        other_frames: The frames again, with no weight on the outliers.
        rule: Whether they make up a fifth of the mean or more.
    """

    rate: Estimate
    others: Estimate
    other_frames: RealArray
    rule: bool


def outliers(frames: RealArray) -> Outliers | None:
    """None if the values have no typical size to compare with: some are negative, or most are zero."""
    values, weights = frames
    median = np.quantile(values, 0.5, weights=weights, method="inverted_cdf")
    if values.min() < 0 or median == 0:
        return None
    wild = values > OUTLIER_FACTOR * median
    rate = weights[wild].sum() / weights.sum()
    # Unequal weights tell as much as this many plain frames.
    size = _equal_weights(weights[wild]) / rate if rate else _equal_weights(weights)

    shares = weights[~wild] / weights[~wild].sum()
    mean = shares @ values[~wild]
    variance = np.sum((shares * (values[~wild] - mean)) ** 2)
    others = mean_interval(float(mean), variance, max(shares.size, 2), positive=True)
    rule = weights[wild] @ values[wild] >= _RULING_SHARE * (weights @ values)
    other_frames = np.stack([values, weights * ~wild / np.mean(weights * ~wild)])
    return Outliers(rate_interval(float(rate), size), others, other_frames, bool(rule))


def _equal_weights(weights: RealArray) -> float:
    return float(weights.sum() ** 2 / (weights @ weights))
