"""The two pilot blocks, in the time domain. In both, one user sends at a time."""

from typing import Literal, get_args

import numpy as np

from cfolab.signals.arrays import ComplexArray, DTypeLike
from cfolab.signals.checks import require, require_counts

Pattern = Literal["periodic", "consecutive"]


def pilot_block(pattern: Pattern, users: int, subcarriers: int, dtype: DTypeLike = np.complex128) -> ComplexArray:
    """Periodic (18) or consecutive (31) pilots, (users, subcarriers), with the energy of a data block.

    Each user gets P = floor(N / K) samples, and any left over stay empty. Periodic pilots resolve CFOs within
    ±N / 2K subcarrier spacings, and consecutive pilots within ±N / 2.

    >>> (pilot_block("periodic", 2, 6) != 0).astype(int)
    array([[1, 0, 1, 0, 1, 0],
           [0, 1, 0, 1, 0, 1]])
    """
    require(pattern in get_args(Pattern), f"pattern must be 'periodic' or 'consecutive', not {pattern!r}")
    require_counts(users=users, subcarriers=subcarriers)
    require(subcarriers >= 2 * users, f"subcarriers ({subcarriers}) must be at least twice users ({users})")
    length = subcarriers // users
    time = np.arange(users * length)
    pilots = np.zeros((users, subcarriers), dtype)
    pilots[time % users if pattern == "periodic" else time // length, time] = np.sqrt(subcarriers / length)
    return pilots
