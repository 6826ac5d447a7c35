"""Impulse pilots, and each user's share of what they bring to the array. Mukherjee and Mohammed, Section III-B."""

import numpy as np

from cfolab.signals.arrays import ArrayLike, ComplexArray, RealArray
from cfolab.signals.checks import as_signal, require, require_counts


def count_blocks(users: int, taps: int, samples: int, minimum: int = 2) -> int:
    """B = N / KL. Raises unless the pilot is a whole number of blocks, and at least `minimum` of them."""
    require_counts(users=users, taps=taps, samples=samples)
    blocks, spare = divmod(samples, users * taps)
    size = f"of users × taps = {users * taps} samples"
    require(not spare, f"the pilot has {samples} samples, which is not a whole number of blocks {size}")
    require(blocks >= minimum, f"the pilot has {samples} samples, but a CFO shows only across {minimum} blocks {size}")
    return blocks


def impulse_pilots(users: int, taps: int, samples: int) -> RealArray:
    """What each user sends, at unit mean power: (6), or (27) if `samples` is one block. Shaped (users, samples).

    >>> impulse_pilots(users=2, taps=2, samples=8)
    array([[2., 0., 0., 0., 2., 0., 0., 0.],
           [0., 0., 2., 0., 0., 0., 2., 0.]])
    """
    count_blocks(users, taps, samples, minimum=1)
    period = users * taps
    return period**0.5 * (np.arange(samples) % period == taps * np.arange(users)[:, None])


def split_blocks(received: ArrayLike, users: int, taps: int) -> ComplexArray:
    """Sort the received pilot into each user's impulse response in each block.

    Args:
        received: (..., samples, antennas), starting at the first user's first impulse.

    Returns:
        (..., users, blocks, branches), where a branch is one tap at one antenna.
    """
    received = as_signal("received", received, "samples", "antennas")
    blocks = count_blocks(users, taps, received.shape[-2])
    return received.reshape(*received.shape[:-2], blocks, users, -1).swapaxes(-2, -3)


def unit_blocks(blocks: ArrayLike) -> ComplexArray:
    """A caller's (..., blocks, branches), checked and scaled so that their products cannot overflow or vanish."""
    blocks = as_signal("a user's pilot", blocks, "blocks", "branches")
    require(blocks.shape[-2] >= 2, f"a CFO shows only across 2 blocks or more, but the shape is {blocks.shape}")
    return blocks / np.abs(blocks.view(blocks.real.dtype)).max(axis=(-2, -1), keepdims=True)
