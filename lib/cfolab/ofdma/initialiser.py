"""First CFOs from the phase by which the pilots rotate between the symbols: Lee et al. (13), (14)."""

import numpy as np

from cfolab.ofdma.allocation import Allocation
from cfolab.ofdma.compensation import Compensated, compensate
from cfolab.signals.arrays import ArrayLike, RealArray
from cfolab.signals.checks import require, require_counts


def estimate(
    received: ArrayLike, allocation: Allocation, prefix: int, *, passes: int = 2, cg_iterations: int = 16
) -> Compensated:
    """Make the first estimate of Lee et al., by (13) on the received symbols and then on the compensated ones.

    Each pass adds to the estimate, which stays within ±N / (2 (N + prefix)) subcarrier spacings, where the phase wraps.
    The arguments are those of `compensate`.

    Returns:
        The start for `line_search`, with the CFOs in `cfo`. The ratio of its two `symbols` is (14).

    >>> import numpy as np
    >>> from cfolab.ofdma import initialiser
    >>> from cfolab.ofdma.uplink import Uplink
    >>> frames = Uplink(users=2).draw(np.random.default_rng(0), 1, snr_db=30)
    >>> start = initialiser.estimate(frames.received, frames.allocation, frames.prefix)
    >>> print(frames.cfo.round(2), start.cfo.round(2))
    [[-0.28 -0.23]] [[-0.29 -0.22]]
    """
    require_counts(passes=passes)
    found = compensate(received, allocation, prefix, cg_iterations=cg_iterations)
    for _ in range(passes):
        found = found.at(corrected_cfo(found, allocation.pilot))
    return found


def alias_period(allocation: Allocation, prefix: int) -> float:
    """CFOs this many spacings apart rotate a pilot alike, so (13) has a range of half that on each side."""
    return allocation.subcarriers / (allocation.subcarriers + prefix)


def wrapped(cfo: RealArray, period: float) -> RealArray:
    """The alias of each CFO that lies within half a `period` of zero, in the same shape and unit."""
    return cfo - period * np.round(cfo / period)


def corrected_cfo(compensated: Compensated, known: ArrayLike) -> RealArray:
    """The CFOs that were undone plus `residual_cfo`, wrapped into the range of (13), (..., users).

    Both terms are phases, so their sum is known only up to a whole turn. Without the wrap, a first pass that is far
    off can be "corrected" to an alias of the true CFO, nearly a whole spacing away.
    """
    period = alias_period(compensated.allocation, compensated.prefix)
    return wrapped(compensated.cfo + residual_cfo(compensated, known), period)


def residual_cfo(compensated: Compensated, known: ArrayLike) -> RealArray:
    """One pass of (13): the CFOs that are left in the compensated symbols, in subcarrier spacings, (..., users).

    Args:
        known: b, the second symbol over the first, where it is known and else 0, (..., subcarriers).
    """
    allocation, symbols, ratios = compensated.allocation, compensated.symbols, np.asarray(known)
    size = allocation.subcarriers
    require(ratios.shape[-1:] == (size,), f"known must be shaped (..., {size}), not {ratios.shape}")
    products = (symbols[..., 0, :] * ratios).conj() * symbols[..., 1, :]
    correlation = (products[..., None, :] * allocation.members).sum(axis=-1)
    return np.angle(correlation).astype(float) * size / (2 * np.pi * (size + compensated.prefix))
