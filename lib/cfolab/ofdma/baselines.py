"""AHE and GS, the baselines in Lee et al. Both are reconstructions from that paper's sketch and its Table I."""

import numpy as np

from cfolab.ofdma import initialiser
from cfolab.ofdma.allocation import Allocation
from cfolab.ofdma.compensation import compensate
from cfolab.signals.arrays import ArrayLike, RealArray, power
from cfolab.signals.checks import require, require_counts
from cfolab.signals.rotation import rotation


def ahe(
    received: ArrayLike, allocation: Allocation, prefix: int, *, passes: int = 3, cg_iterations: int = 16
) -> RealArray:
    """Estimate the CFOs by passes of (13) with zero forcing between them. The arguments are as in `compensate`.

    Returns:
        CFOs in subcarrier spacings, (..., users).

    >>> import numpy as np
    >>> from cfolab.ofdma import baselines
    >>> from cfolab.ofdma.uplink import Uplink
    >>> frames = Uplink(users=2).draw(np.random.default_rng(0), 1, snr_db=30)
    >>> cfo = baselines.ahe(frames.received, frames.allocation, frames.prefix)
    >>> print(frames.cfo.round(2), cfo.round(2))
    [[-0.28 -0.23]] [[-0.29 -0.23]]
    """
    return initialiser.estimate(received, allocation, prefix, passes=passes, cg_iterations=cg_iterations).cfo


def gs(
    received: ArrayLike,
    allocation: Allocation,
    prefix: int,
    *,
    max_cfo_spacings: float = 0.3,
    grid_points: int = 601,
    passes: int = 3,
    cg_iterations: int = 16,
) -> RealArray:
    """Search a grid for the CFO whose removal makes the two symbols most alike on a user's pilots.

    From the second pass on, the other users are first cancelled at their last estimates. The grid spans
    ±`max_cfo_spacings`, and the other arguments are as in `compensate`.

    Returns:
        CFOs in subcarrier spacings, (..., users).

    >>> import numpy as np
    >>> from cfolab.ofdma import baselines
    >>> from cfolab.ofdma.uplink import Uplink
    >>> frames = Uplink(users=2).draw(np.random.default_rng(0), 1, snr_db=30)
    >>> cfo = baselines.gs(frames.received, frames.allocation, frames.prefix)
    >>> print(frames.cfo.round(2), cfo.round(2))
    [[-0.28 -0.23]] [[-0.29 -0.23]]
    """
    require_counts(passes=passes)
    require_counts(2, grid_points=grid_points)
    require(0 < max_cfo_spacings <= 0.5, f"max_cfo_spacings must be above 0 and at most 0.5, not {max_cfo_spacings}")
    found = compensate(received, allocation, prefix, cg_iterations=cg_iterations)
    size, dtype = allocation.subcarriers, found.samples.dtype
    time, grid = np.arange(size), np.linspace(-max_cfo_spacings, max_cfo_spacings, grid_points)
    # The first symbol less the second, both derotated, for every trial CFO: (2 samples, grid).
    differences = np.hstack([rotation(grid, -time, size, dtype), -rotation(grid, -time - size - prefix, size, dtype)]).T

    # The DFT rows of each user's pilots, (..., users, pilots, samples). Zero rows pad a user who has fewer.
    own = allocation.members & allocation.pilot[..., None, :]
    bins = np.argsort(~own, axis=-1, kind="stable")[..., : own.sum(axis=-1).max()]
    rows = rotation(-1, time, size, dtype)[bins[..., None] * time % size] * np.take_along_axis(own, bins, -1)[..., None]

    for number in range(passes):
        alone = found.samples[..., None, :]  # (..., 2, users, samples)
        if number:
            shares = found.interference.by_user(found.interference.solve(found.samples, cg_iterations))
            alone = alone - shares.sum(axis=-2, keepdims=True) + shares
        weighted = rows[..., None, :] * alone.swapaxes(-2, -3)[..., None, :, :]
        distances = power(weighted.reshape(-1, 2 * size) @ differences).reshape(*weighted.shape[:-2], -1)
        found = found.at(grid[distances.sum(axis=-2).argmin(axis=-1)])
    return found.cfo
