"""Who sends on each subcarrier, and which subcarriers are pilots."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from cfolab.signals.arrays import BoolArray, IntArray
from cfolab.signals.checks import require, unmasked

NULL = -1


@dataclass(frozen=True, eq=False)
class Allocation:
    """The sets C_k and C_p of Lee et al., in FFT order. Leading axes give each frame its own.

    Attributes:
        owner: Each subcarrier's user, counted from 0, or -1 if it is null, (..., subcarriers).
        pilot: True where the second symbol repeats the first, (..., subcarriers). Every user needs one.

    >>> allocation = Allocation(np.array([-1, 0, 1, 0, 1]), np.array([False, True, True, False, False]))
    >>> allocation.users, allocation.data.tolist()
    (2, [False, False, False, True, True])
    """

    owner: IntArray
    pilot: BoolArray

    def __post_init__(self) -> None:
        owner, pilot = unmasked("owner", self.owner), unmasked("pilot", self.pilot)
        require(owner.ndim and owner.size, f"owner must be shaped (..., subcarriers), not {owner.shape}")
        require(owner.dtype.kind in "iu", f"owner must hold whole user numbers, not {owner.dtype}")
        require(pilot.dtype == bool, f"pilot must be True or False for each subcarrier, not {pilot.dtype}")
        mismatch = f"owner is shaped {owner.shape}, but pilot {pilot.shape}"
        require(pilot.shape[-1:] == owner.shape[-1:], mismatch)
        try:
            owner, pilot = (array.copy() for array in np.broadcast_arrays(owner.astype(int), pilot))
        except ValueError:
            raise ValueError(mismatch) from None
        object.__setattr__(self, "owner", owner)
        object.__setattr__(self, "pilot", pilot)
        require(
            owner.min() >= NULL and 0 < self.users <= self.subcarriers,
            "owner must number the users from 0, with -1 for a null subcarrier",
        )
        require(not (pilot & (owner == NULL)).any(), "a pilot lies on a null subcarrier")
        served = (self.members & pilot[..., None, :]).any(axis=-1).reshape(-1, self.users).all(axis=0)
        require(served.all(), f"user {served.argmin()} has no pilot: each needs one, and users are counted from 0")

    @property
    def subcarriers(self) -> int:
        """N, null subcarriers included."""
        return self.owner.shape[-1]

    @cached_property
    def users(self) -> int:
        """K."""
        return int(self.owner.max()) + 1

    @cached_property
    def members(self) -> BoolArray:
        """The diagonal of each user's Psi_k, (..., users, subcarriers)."""
        return self.owner[..., None, :] == np.arange(self.users)[:, None]

    @cached_property
    def data(self) -> BoolArray:
        """The subcarriers that carry differential data, C_d, (..., subcarriers)."""
        return (self.owner != NULL) & ~self.pilot
