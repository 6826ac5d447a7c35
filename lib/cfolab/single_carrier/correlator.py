"""The paper's estimator: the phase between consecutive pilot blocks. Mukherjee and Mohammed, Section III-C."""

import numpy as np

from cfolab.signals.arrays import ArrayLike, ComplexArray, RealArray
from cfolab.signals.checks import require_counts
from cfolab.single_carrier.pilots import split_blocks, unit_blocks


def estimate(received: ArrayLike, users: int, taps: int) -> RealArray:
    """Estimate each user's CFO from the impulse pilots (6) of Mukherjee and Mohammed, by their (8) and (10).

    Args:
        received: (..., samples, antennas), at least two whole blocks of users × taps samples.

    Returns:
        Radians a sample, (..., users). A CFO beyond ±pi / (users × taps) wraps into that range.

    >>> import numpy as np
    >>> from cfolab.single_carrier import correlator
    >>> from cfolab.single_carrier.uplink import Uplink
    >>> slots = Uplink(users=2, antennas=16, taps=5).draw_training(np.random.default_rng(0), 1, snr_db=20)
    >>> cfo = correlator.estimate(slots.received, users=2, taps=5)
    >>> print(slots.cfo.round(4), cfo.round(4))
    [[ 0.0003 -0.0006]] [[ 0.0003 -0.0006]]
    """
    return from_blocks(split_blocks(received, users, taps), users * taps)


def from_blocks(blocks: ArrayLike, period: int) -> RealArray:
    """(10) on blocks that lie `period` samples apart: (..., blocks, branches) to radians a sample, (...)."""
    require_counts(period=period)
    return np.angle(correlation(unit_blocks(blocks))) / period


def correlation(blocks: ComplexArray) -> ComplexArray:
    """The numerator of (8): (..., blocks, branches) to (...). At unit power, rho is this over M (N - KL)."""
    return np.vecdot(blocks[..., :-1, :], blocks[..., 1:, :]).sum(axis=-1)
