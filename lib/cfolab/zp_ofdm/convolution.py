"""Zero-padded blocks: their convolution matrix, and the phase that a CFO gives each sample."""

import numpy as np

from cfolab.signals.arrays import ComplexArray, DTypeLike, RealArray
from cfolab.signals.rotation import rotation


def convolution_matrix(channels: ComplexArray, subcarriers: int) -> ComplexArray:
    """The transpose of Zeng et al. (9), with its rows ordered by user and then by time.

    Args:
        channels: (..., users, taps, antennas).

    Returns:
        (..., users × subcarriers, samples × antennas), where samples = subcarriers + taps - 1.
    """
    *batch, users, taps, antennas = channels.shape
    matrix = np.zeros((*batch, users, subcarriers, subcarriers + taps - 1, antennas), channels.dtype)
    for time in range(subcarriers):
        matrix[..., time, time : time + taps, :] = channels
    return matrix.reshape(*batch, users * subcarriers, -1)


def modified_channels(channels: ComplexArray, cfo: RealArray, subcarriers: int) -> ComplexArray:
    """Channels, (..., users, taps, antennas), with the CFOs, (..., users), absorbed: Zeng et al. (3)."""
    return channels * rotation(cfo, np.arange(channels.shape[-2]), subcarriers).astype(channels.dtype)[..., None]


def block_rotation(cfo: RealArray, starts: RealArray, subcarriers: int, dtype: DTypeLike) -> ComplexArray:
    """The ramp of (3) on blocks that begin at the samples `starts`: (..., users) to (..., blocks, users, subcarriers).

    The phase reaches thousands of radians, so its two parts are found in double precision.
    """
    between = rotation(cfo, starts, subcarriers).astype(dtype).mT
    within = rotation(cfo, np.arange(subcarriers), subcarriers).astype(dtype)
    return between[..., None] * within[..., None, :, :]
