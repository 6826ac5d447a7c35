"""From rough channels to decided data: the CFOs and phases at which one frame's constellations stand still.

A rough CFO lets the constellation spin from block to block, so nothing can be decided yet. But square QAM looks the
same after a quarter turn, so the fourth power of its phase has a mean. That mean turns with the CFO that is left.
"""

import numpy as np
import scipy.fft

from cfolab.signals.arrays import ComplexArray, RealArray, adjoint, energy, phasor
from cfolab.signals.rotation import rotation
from cfolab.zp_ofdm.convolution import block_rotation, convolution_matrix
from cfolab.zp_ofdm.known_frame import loaded

_PILOT_POINTS = 32  # trial CFOs to a spacing, in the search on the pilot block
_OFFSETS = np.linspace(-0.4, 0.4, 9)  # spacings from that CFO, at which the data are tried
_PADDING = 16  # of the DFT over the blocks. What it leaves of a CFO turns the last block by under 3 degrees


def separate(blocks: ComplexArray, channels: ComplexArray) -> ComplexArray:
    """Each user's samples, still rotated, by least squares: (blocks, samples, antennas) to (blocks, users, N)."""
    users, taps, _ = channels.shape
    matrix = convolution_matrix(channels, blocks.shape[1] - taps + 1)
    weights = adjoint(np.linalg.solve(loaded(matrix @ adjoint(matrix)), matrix))
    return (blocks.reshape(len(blocks), -1) @ weights).reshape(len(blocks), users, -1)


def symbols(streams: ComplexArray, cfo: RealArray, samples: int) -> ComplexArray:
    """The subcarriers of the data blocks, (blocks - 1, users, subcarriers), from all blocks' `streams`."""
    back = block_rotation(-cfo, samples * np.arange(1, len(streams)), streams.shape[-1], complex)
    return scipy.fft.fft(streams[1:] * back, norm="ortho")


def fourth_power(points: ComplexArray) -> ComplexArray:
    """Each block's mean of -exp(4j phase), (blocks, users). It is real and positive if the QAM stands upright."""
    squares = np.sign(points) ** 2
    return -np.mean(squares * squares, axis=-1)


def unmix(training: ComplexArray, pilots: ComplexArray, channels: ComplexArray) -> tuple[RealArray, ComplexArray]:
    """The CFOs that fit the pilot block best, and each user's modified channel as a mixture of rough `channels`.

    This is a periodogram. Unlike the paper's correlations, it is seldom far off at low SNR.
    """
    users, subcarriers = pilots.shape
    basis = np.linalg.qr(channels.reshape(users, -1).T).Q.T
    streams = separate(training[None], basis.reshape(channels.shape))[0]
    spectra = scipy.fft.fft(pilots.conj()[:, None] * streams, _PILOT_POINTS * subcarriers)
    peaks = energy(spectra, axis=1).argmax(axis=-1)
    mixtures = spectra[np.arange(users), :, peaks] / energy(pilots)[:, None]
    return peaks / _PILOT_POINTS, (mixtures @ basis).reshape(channels.shape)


def cfo_from_data(streams: ComplexArray, rough: RealArray, samples: int) -> RealArray:
    """The CFOs near `rough` at which the data's fourth power is strongest, (users,).

    The turning from block to block gives a CFO precisely, but only up to a quarter turn a block, which is about a fifth
    of a spacing. The leakage between the subcarriers chooses among those aliases, so each offset is undone in turn.
    """
    blocks, _, subcarriers = streams.shape
    left = scipy.fft.fftfreq(_PADDING * blocks) * subcarriers / (4 * samples)
    nearby = np.abs(left) <= 0.6 * (_OFFSETS[1] - _OFFSETS[0])  # another offset serves the rest
    heights = []
    for offset in _OFFSETS:
        means = fourth_power(symbols(streams, rough + offset, samples))
        heights.append(np.abs(scipy.fft.fft(means, len(left), axis=0)[nearby]))
    trials = np.add.outer(_OFFSETS, left[nearby]).ravel()
    return rough + trials[np.concatenate(heights).argmax(axis=0)]


def channel_phases(streams: ComplexArray, pilots: ComplexArray, cfo: RealArray, samples: int) -> RealArray:
    """The phase that each user's channel lacks, (users,). The pilots give the quadrant, and the data the rest."""
    subcarriers = pilots.shape[-1]
    rough = np.angle(np.vecdot(pilots * rotation(cfo, np.arange(subcarriers), subcarriers), streams[0]))
    mean = fourth_power(symbols(streams, cfo, samples)).mean(axis=0)
    return rough + np.angle(mean * phasor(-4 * rough)) / 4
