"""The bound (12) and the operation counts of Lee et al."""

import math

import numpy as np

from cfolab.ofdma.allocation import Allocation
from cfolab.ofdma.compensation import compensate
from cfolab.ofdma.line_search import projected_gradients
from cfolab.signals.arrays import ArrayLike, RealArray, adjoint
from cfolab.signals.checks import require, require_counts

_MOST_ITERATIONS = 200  # conjugate gradients stop at rounding level, usually long before


def crb(noiseless: ArrayLike, allocation: Allocation, prefix: int, cfo: ArrayLike, noise_variance: float) -> RealArray:
    """The Cramér-Rao bound (12) on each CFO, in subcarrier spacings², (..., users).

    The unknowns are the CFOs and the differential data, as any complex numbers. It rests on (6), which takes
    the noise of the first symbol to reach the second unchanged, and so is exact only at zero CFO with no null
    subcarriers.

    Args:
        noiseless: The two received symbols without their noise, (..., 2, subcarriers).
        cfo: The true offsets in subcarrier spacings, (..., users).
        noise_variance: On one subcarrier, in the units of `noiseless` squared.
    """
    require(0 <= noise_variance < np.inf, f"noise_variance must be finite and at least 0, not {noise_variance}")
    truth = compensate(noiseless, allocation, prefix, cfo, cg_iterations=_MOST_ITERATIONS)
    gradients = projected_gradients(truth)
    information = (gradients @ adjoint(gradients)).real * truth.scale.astype(float) ** 2
    return noise_variance * np.linalg.inv(information).diagonal(axis1=-2, axis2=-1)


def multiplications(
    *, subcarriers: int, users: int, pilots: int, cg_iterations: int = 16, grid_points: int = 601
) -> dict[str, float]:
    """Complex multiplications by Table I, with logarithms to base 2, and those of LLS's four solves alone.

    >>> multiplications(subcarriers=128, users=4, pilots=32)["LLS"]
    240384.0
    """
    require_counts(subcarriers=subcarriers, users=users, cg_iterations=cg_iterations, grid_points=grid_points)
    require_counts(users, pilots=pilots)
    require(pilots <= subcarriers, f"pilots ({pilots}) must be at most subcarriers ({subcarriers})")
    transform, data, inverses = subcarriers * math.log2(subcarriers), subcarriers - pilots, 4 / 3 * subcarriers**3
    solve = cg_iterations * users * transform
    return {
        "LS": (2 * users + 4) * solve + (4 + users) / 2 * transform,
        "LLS": 4 * solve + 2 * users * transform + 4 * data * users + 1.5 * users**2 * data,
        "AHE": inverses + 6 * pilots,
        "GS": inverses + 6 * grid_points * subcarriers * pilots,
        "asymptotic, 4 CG solves": 4 * solve,
    }
