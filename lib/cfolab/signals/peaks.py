"""The peak of a smooth function between the points of a grid."""

from collections.abc import Callable

import numpy as np

from cfolab.signals.arrays import RealArray

_PROBE = 2e-3  # the distance over which slope and curvature are measured, in steps of the grid
_MOST_STEPS = 8


def refined_peak(function: Callable[[RealArray], RealArray], start: RealArray, spacing: float) -> RealArray:
    """Newton's method from `start`, (...), in steps of at most half the grid's `spacing`.

    `function` maps trial values, (..., trials), to heights of the same shape.

    >>> float(refined_peak(np.cos, np.array(0.2), spacing=0.5).round(6) + 0)
    0.0
    """
    peak, probe = start, _PROBE * spacing
    for _ in range(_MOST_STEPS):
        left, middle, right = np.moveaxis(function(np.add.outer(peak, [-probe, 0, probe])), -1, 0)
        slope = (right - left) / (2 * probe)
        bend = (2 * middle - left - right) / probe**2
        # Where the function bends too little, or the wrong way, this gives the longest step uphill.
        step = slope / np.maximum(bend, np.abs(slope) * 2 / spacing + np.finfo(float).tiny)
        peak = peak + step
        if np.abs(step).max() < probe:
            break
    return peak
