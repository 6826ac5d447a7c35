"""One checked call from received blocks to CFOs: the paper's estimator, and then a test of its model."""

import numpy as np

from cfolab.signals.arrays import ArrayLike, ComplexArray, RealArray, adjoint, energy, phasor, unit_power
from cfolab.signals.result import Estimate
from cfolab.signals.significance import SURE
from cfolab.zp_ofdm import semiblind
from cfolab.zp_ofdm.convolution import convolution_matrix, modified_channels

_QUIETEST = 1e-12  # noise over the received power; rounding in single precision is about this
_SILENT = 1e-5  # over the largest pilot sample; an inverse FFT leaves rounding where zeros belong
_MOST_MISFIT = 30.0  # what a fit may leave of the pilot block, over the noise: errors in the channels add to that
_MOST_LEFT = (0.01, 0.2)  # and the limits on it, as shares of the block's power


def estimate(training: ArrayLike, data: ArrayLike, pilots: ArrayLike) -> Estimate:
    """Each user's CFO in subcarrier spacings, with its standard error, its channel, and whether it can be believed.

    A user is not `resolved` if it is not heard above what the fit leaves, or if its CFO is so near the end of the
    pilots' range that it may have wrapped. No user is if the channels that the data blocks gave do not explain the
    pilot block, as when the blocks were cut at the wrong sample or the noise has mixed the subspaces.

    Args:
        training: The received pilot block with its padding, (..., samples, antennas), at any scale.
        data: At least users × subcarriers received data blocks, (..., blocks, samples, antennas).
        pilots: What was sent, in the time domain, (users, subcarriers): `pilot_block`, with any gain for each user.

    Returns:
        An `Estimate`, whose `cfo`, `cfo_std` and `resolved` are (..., users).

    >>> from cfolab.zp_ofdm.uplink import Uplink
    >>> frames = Uplink().draw(np.random.default_rng(0), 1, snr_db=25)
    >>> estimate(frames.training, frames.data, frames.pilots).resolved.tolist()
    [[True, True]]
    """
    found = semiblind.estimate(training, data, pilots)
    sent = np.asarray(pilots)
    users, subcarriers = sent.shape
    block, scale = unit_power(np.asarray(training, complex), (-2, -1))
    block = block.reshape(*block.shape[:-2], 1, -1)
    channels = modified_channels(found.channels / scale[..., None], found.cfo, subcarriers)
    matrix = convolution_matrix(channels, subcarriers)
    rotated = sent * phasor(2 * np.pi / subcarriers * found.cfo[..., None] * np.arange(subcarriers))
    each = (rotated[..., None, :] @ matrix.reshape(*rotated.shape, -1))[..., 0, :]
    residual = block - each.sum(axis=-2, keepdims=True)
    left = np.maximum(energy(residual) / (block.shape[-1] - users**2), _QUIETEST)

    variance, period = _unit_variance(matrix, sent, rotated)
    std = np.sqrt(np.minimum(left * variance, period**2 / 12))
    signal = energy(each) / block.shape[-1]
    noise = _subspace_noise(np.asarray(data, complex) / scale[..., None], users * subcarriers)
    explained = left < np.clip(_MOST_MISFIT * noise, *_MOST_LEFT)
    unwrapped = period / 2 - np.abs(found.cfo) > SURE * std
    return Estimate(
        cfo=found.cfo,
        cfo_std=std,
        channels=found.channels,
        noise_variance=(left * scale[..., 0] ** 2)[..., 0],
        snr_db=10 * np.log10(np.maximum(signal / left, _QUIETEST)),
        converged=np.ones(left.shape[:-1], bool),
        resolved=(signal > left) & unwrapped & explained,
    )


def _subspace_noise(data: ComplexArray, rank: int) -> RealArray:
    """The noise's power, (..., 1), from what the data blocks hold outside their strongest `rank` directions."""
    blocks = data.reshape(*data.shape[:-2], -1)
    outside = np.sum(np.linalg.svdvals(blocks)[..., rank:] ** 2, axis=-1, keepdims=True)
    return outside / max((blocks.shape[-2] - rank) * (blocks.shape[-1] - rank), 1)


def _unit_variance(matrix: ComplexArray, sent: ComplexArray, rotated: ComplexArray) -> tuple[RealArray, float]:
    """Each CFO's variance in noise of unit power, which (15) colours; and the period with which CFOs wrap.

    Args:
        matrix: The convolution matrix of the modified channels, (..., users × subcarriers, samples × antennas).
        sent: The pilots, (users, subcarriers).
        rotated: The pilots with their CFOs, (..., users, subcarriers).
    """
    users, subcarriers = rotated.shape[-2:]
    sending = np.abs(sent) > _SILENT * np.abs(sent).max()
    times = np.nonzero(sending)[1].reshape(users, -1)
    centred = sending * (np.arange(subcarriers) - times.mean(axis=-1, keepdims=True))
    slope = subcarriers / (2 * np.pi) * centred / energy(centred)[:, None] / np.where(sending, rotated, 1)

    # The paper reads a user's phase along its column of the ambiguity, which matches every channel to the user's own.
    channels = matrix.reshape(*rotated.shape, -1)[..., 0, :]
    likeness = channels.conj() @ channels.mT / np.maximum(energy(channels), _QUIETEST)[..., None]
    weights = (likeness[..., None] * slope[..., None, :]).reshape(*rotated.shape[:-1], -1).mT
    gram = matrix @ adjoint(matrix) + _QUIETEST * np.eye(users * subcarriers)
    spread = np.vecdot(weights.mT, np.linalg.solve(gram, weights).mT).real
    return spread / 2, subcarriers / (times[0, 1] - times[0, 0])
