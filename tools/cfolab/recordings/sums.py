"""The moving sum that both searches use."""

import numpy as np

from cfolab.signals.arrays import RealArray


def moving_sum(values: RealArray, count: int) -> RealArray:
    """The sum of each `count` neighbours, by doubling. Unlike a running total, it is exact beside a loud burst."""
    places = len(values) - count + 1
    total = np.zeros_like(values[:1])
    done, width = 0, 1
    while done < count:
        if count & width:
            total = total + values[done : done + places]
            done += width
        if done < count:
            values, width = values[:-width] + values[width:], 2 * width
    return total
