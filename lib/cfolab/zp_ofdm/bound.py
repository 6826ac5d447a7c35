"""A Cramér-Rao bound for the zero-padded uplink. It is ours: Zeng et al. give none."""

import numpy as np

from cfolab.signals.arrays import RealArray, adjoint
from cfolab.signals.rotation import rotation
from cfolab.zp_ofdm.convolution import convolution_matrix, modified_channels
from cfolab.zp_ofdm.uplink import Frames


def pilot_block_bound(frames: Frames) -> RealArray:
    """The least variance of each CFO from the pilot block, in subcarrier spacings², (frames, users).

    The receiver is given each user's modified channel (3) but for a complex gain, which is more than the subspace
    step can find. Only a receiver that decides the data symbols could do better.
    """
    users, subcarriers = frames.pilots.shape
    matrix = convolution_matrix(modified_channels(frames.channels, frames.cfo, subcarriers), subcarriers)
    matrix = matrix.reshape(-1, users, subcarriers, matrix.shape[-1]).astype(complex)
    rotated = frames.pilots * rotation(frames.cfo, np.arange(subcarriers), subcarriers)
    sloped = rotated * 2j * np.pi * np.arange(subcarriers) / subcarriers
    by_gain, by_cfo = (np.einsum("fun,funs->fus", sent, matrix) for sent in (rotated, sloped))
    by_cfo -= by_cfo @ np.linalg.pinv(by_gain) @ by_gain
    information = 2 * (by_cfo @ adjoint(by_cfo)).real / frames.noise_variance[:, None, None]
    return np.linalg.inv(information).diagonal(axis1=-2, axis2=-1)
