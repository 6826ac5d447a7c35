"""The CFO error that a wandering phase causes.

A fit takes the slope of that phase for a CFO, and nothing can tell the two apart. But a wandering phase also bends,
and a CFO does not. For a random walk, the size of the bends that the fit has left predicts the size of the slope.
"""

from functools import lru_cache

import numpy as np

from cfolab.signals.arrays import IntArray, RealArray

SEGMENTS = 16  # the phase is measured in about this many parts of the signal
_BENDS = 8  # only the slowest are used, because the faster ones are lost in the noise
_RATIOS = np.append(0, np.geomspace(1, 1e6, 31))  # the trial values of the added variance over the fit's own
_USUAL_VARIANCE = 2e-4  # what a linewidth of 0.001 spacings adds to a CFO from one symbol
_MOST_DOUBT = 4.0  # the log-likelihood ratio that is enough for any variance far below that
_TINY = 1e-100


def added_variance(
    turned: RealArray, noise: RealArray, times: RealArray, edges: IntArray, variance: RealArray
) -> RealArray:
    """What phase noise adds to each CFO's `variance`, (..., users). It is zero unless the bends are significant.

    Args:
        turned: The imaginary part of the residual times the conjugate of each user's signal, (..., users, times).
        noise: The variance of `turned` under a steady phase, in the same shape.
        times: In any unit, (times,).
        edges: The index of the first time in each segment.
    """
    centres = np.add.reduceat(times, edges) / np.diff(edges, append=len(times))
    shapes, sizes = _bends(tuple(centres))
    turned, noise = (np.add.reduceat(values, edges, axis=-1) for values in (turned, noise))
    bends = turned / np.sqrt(np.maximum(noise, _TINY)) @ shapes  # of unit variance under a steady phase

    bend_variances = 1 + np.outer(sizes, _RATIOS)
    evidence = (bends**2 @ (1 - 1 / bend_variances) - np.log(bend_variances).sum(axis=0)) / 2
    needed = _needed_evidence(variance)

    # The users' oscillators are often alike, or it is the receiver's that wanders. Together they show it sooner.
    one_of_many = (_RATIOS > 0) * np.log(variance.shape[-1])
    alone = (evidence - needed - one_of_many).argmax(axis=-1)
    together = (evidence.sum(axis=-2, keepdims=True) - needed).argmax(axis=-1)
    return variance * _RATIOS[np.maximum(alone, together)]


def _needed_evidence(variance: RealArray) -> RealArray:
    """The log-likelihood ratio that each of `_RATIOS` must reach, (..., users, ratios). It acts as a prior."""
    size = np.maximum(variance[..., None] * _RATIOS / _USUAL_VARIANCE, _TINY)
    if_small = np.minimum(np.log1p(0.5 / size), _MOST_DOUBT)  # or a precise CFO is often widened by chance
    if_large = size / 10  # or a weak user is sometimes lost
    if_many_times = np.log1p(_RATIOS / 20)  # so that chance seldom widens an error by much
    return (_RATIOS > 0) * (if_small + if_large + if_many_times)


@lru_cache(maxsize=8)
def _bends(times: tuple[float, ...]) -> tuple[RealArray, RealArray]:
    """The principal components of a random walk at these times, once a straight line is taken out.

    Returns:
        Their orthonormal shapes, (times, bends), and their variances over that of the line's slope, (bends,). Without
        gaps they are close to cos(pi j t / T) and 1 / j^2, for j from 2.
    """
    time = np.array(times)
    covariance = -np.abs(np.subtract.outer(time, time))  # but for a constant phase, which the line takes
    line = np.linalg.qr(np.stack([np.ones_like(time), time], axis=-1)).Q
    bent = np.eye(len(time)) - line @ line.T
    variances, shapes = np.linalg.eigh(bent @ covariance @ bent)
    of_slope = line[:, 1] @ covariance @ line[:, 1]
    return shapes[:, -_BENDS:], np.maximum(variances[-_BENDS:], 0) / of_slope
