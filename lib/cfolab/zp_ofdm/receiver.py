"""The checked calls from received blocks to CFOs: the paper's estimator with a test of its model, and then ours."""

from dataclasses import replace

import numpy as np

from cfolab.signals.arrays import ArrayLike, ComplexArray, RealArray, adjoint, energy, phasor, unit_power
from cfolab.signals.checks import as_signal, require
from cfolab.signals.constellations import qam_side
from cfolab.signals.result import Estimate, joined, map_arrays, warn_if_unresolved
from cfolab.signals.significance import SURE
from cfolab.zp_ofdm import data_aided, semiblind
from cfolab.zp_ofdm.convolution import convolution_matrix, modified_channels

_QUIETEST = 1e-12  # noise over the received power; rounding in single precision is about this
_SILENT = 1e-5  # over the largest pilot sample; an inverse FFT leaves rounding where zeros belong
_MOST_MISFIT = 30.0  # what a fit may leave of the pilot block, over the noise: errors in the channels add to that
_MOST_LEFT = (0.01, 0.2)  # and the limits on it, as shares of the block's power
_USUAL_CAUSES = (
    "blocks that start at the wrong sample, pilots that are not those sent, a padding shorter than the channels, "
    "a DC offset, or an SNR below about 10 dB"
)


def estimate(training: ArrayLike, data: ArrayLike, pilots: ArrayLike) -> Estimate:
    """Estimate each user's CFO in zero-padded OFDM, in subcarrier spacings, with its standard error and its channel.

    A user is not `resolved` if it is not detected above what the fit leaves, or if its CFO is so near the end of the
    pilots' range that it may have wrapped. No user is if the channels that the data blocks gave do not explain the
    pilot block, as when the blocks were cut at the wrong sample or the noise has mixed the subspaces. There is then a
    warning. Three mistakes fit perfectly, and cannot be seen. A CFO beyond the range comes back as its alias, pilots
    that are shifted into another user's samples exchange the users, and swapped I and Q reverse every CFO's sign.

    Args:
        training: The received pilot block with its padding, (..., samples, antennas), at any scale.
        data: At least users × subcarriers received data blocks, (..., blocks, samples, antennas).
        pilots: What was sent, in the time domain, (users, subcarriers): `pilot_block`, with any gain for each user.

    Returns:
        An `Estimate`, whose `cfo`, `cfo_std` and `resolved` are (..., users).

    >>> import numpy as np
    >>> from cfolab.zp_ofdm import receiver
    >>> from cfolab.zp_ofdm.uplink import Uplink
    >>> frames = Uplink().draw(np.random.default_rng(0), 1, snr_db=25)
    >>> result = receiver.estimate(frames.training, frames.data, frames.pilots)
    >>> print(frames.cfo.round(1), result.cfo.round(1), result.resolved)
    [[ 2.2 -3.7]] [[ 2.2 -3.7]] [[ True  True]]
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
    result = Estimate(
        cfo=found.cfo,
        cfo_std=std,
        channels=found.channels,
        noise_variance=(left * scale[..., 0] ** 2)[..., 0],
        snr_db=10 * np.log10(np.maximum(signal / left, _QUIETEST)),
        converged=np.ones(left.shape[:-1], bool),
        resolved=(signal > left) & unwrapped & explained,
    )
    return warn_if_unresolved(result, _USUAL_CAUSES)


def refine(result: Estimate, training: ArrayLike, data: ArrayLike, pilots: ArrayLike, qam_order: int = 4) -> Estimate:
    """Estimate again, with the decided data of the whole frame as further pilots. This method is ours.

    The CFOs become so precise that `detection.equalise` needs no reset within the frame. A user is `resolved` only if
    its constellation stands still, a second search finds the same CFO, and the fit explains the pilot block too. That
    does not depend on `result.resolved`, because the data often repair a poor start. A CFO outside the pilots' range
    comes back as its alias inside, which nothing can reveal.

    Args:
        result: From `estimate` or `semiblind.estimate`.
        training, data, pilots: Those that gave it.
        qam_order: Every user sends square QAM of this order, with unit mean power on the scale of `pilots`.

    Returns:
        As `estimate` does. The standard errors assume that the decisions are right.

    >>> import numpy as np
    >>> from cfolab.zp_ofdm import receiver
    >>> from cfolab.zp_ofdm.uplink import Uplink
    >>> frames = Uplink().draw(np.random.default_rng(0), 1, snr_db=25)
    >>> inputs = frames.training, frames.data, frames.pilots
    >>> result = receiver.refine(receiver.estimate(*inputs), *inputs)
    >>> print(frames.cfo.round(3), result.cfo.round(3))
    [[ 2.191 -3.683]] [[ 2.191 -3.683]]
    """
    qam_side(qam_order)
    sent, times = semiblind.checked_pilots(pilots)
    blocks = _checked_frames(result, training, data, sent)
    batch, period = blocks.shape[:-3], sent.shape[-1] / (times[0, 1] - times[0, 0])
    found = []
    for frame in np.ndindex(batch):
        assert result.channels is not None
        scaled, scale = unit_power(blocks[frame].astype(complex), (0, 1, 2))
        start = Estimate(cfo=result.cfo[frame], channels=result.channels[frame] / scale)
        noise_floor = _subspace_noise(scaled[1:], sent.size).item()
        fit = data_aided.estimate(scaled, sent.astype(complex), start, period, qam_order, noise_floor)
        channels = (fit.channels * scale).astype(blocks.dtype)
        fit = replace(fit, channels=channels, noise_variance=np.array(fit.noise_variance * scale.item() ** 2))
        found.append(map_arrays(fit, lambda _, values: values[None]))
    return warn_if_unresolved(joined(found, batch), f"a wrong qam_order or scale of the pilots, {_USUAL_CAUSES}")


def _checked_frames(result: Estimate, training: ArrayLike, data: ArrayLike, pilots: ComplexArray) -> ComplexArray:
    """The pilot block and the data blocks together, (..., blocks, samples, antennas)."""
    first = as_signal("training", training, "samples", "antennas")
    later = as_signal("data", data, "blocks", "samples", "antennas")
    channels = getattr(result, "channels", None)
    if channels is None:
        raise ValueError("result must come from zp_ofdm.receiver.estimate, and have channels")
    *batch, users, taps, antennas = channels.shape
    expected = (*batch, pilots.shape[-1] + taps - 1, antennas)
    require(
        first.shape == later.shape[:-3] + later.shape[-2:] == expected and len(pilots) == users,
        f"training, {first.shape}, data, {later.shape}, and pilots, {pilots.shape}, must be those of this result",
    )
    return np.concatenate([first[..., None, :, :], later], axis=-3)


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
