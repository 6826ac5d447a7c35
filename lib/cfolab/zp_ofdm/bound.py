"""Cramér-Rao bounds for the zero-padded uplink. They are ours: Zeng et al. give none."""

import numpy as np
import scipy.fft

from cfolab.signals.arrays import RealArray, adjoint
from cfolab.signals.constellations import modulate
from cfolab.signals.rotation import rotation
from cfolab.zp_ofdm.convolution import convolution_matrix, modified_channels
from cfolab.zp_ofdm.known_frame import KnownFrame, information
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
    fisher = 2 * (by_cfo @ adjoint(by_cfo)).real / frames.noise_variance[:, None, None]
    return np.linalg.inv(fisher).diagonal(axis1=-2, axis2=-1)


def known_data_bound(frames: Frames) -> RealArray:
    """The least variance of each CFO from the whole frame, in subcarrier spacings², (frames, users).

    The receiver is given every data symbol, but not the channels. No receiver that must decide the data can do better.
    """
    subcarriers, taps = frames.pilots.shape[-1], frames.channels.shape[-2]
    channels = modified_channels(frames.channels.astype(complex), frames.cfo, subcarriers)
    bounds = np.empty(frames.cfo.shape)
    for number, symbols in enumerate(frames.symbols):
        data = scipy.fft.ifft(modulate(symbols, frames.qam_order), norm="ortho")
        known = KnownFrame.of(np.concatenate([frames.pilots[None], data]), frames.cfo[number], taps)
        bounds[number] = np.linalg.inv(information(known.cfo_effects(channels[number]))).diagonal()
    return bounds * frames.noise_variance[:, None]
