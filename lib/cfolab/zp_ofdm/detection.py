"""The FFT equaliser for users with different CFOs. Zeng et al. 2007, Section V."""

import numpy as np
import scipy.fft

from cfolab.signals.arrays import ArrayLike, ComplexArray, adjoint
from cfolab.signals.checks import as_signal, require, require_counts
from cfolab.zp_ofdm.convolution import block_rotation, modified_channels


def equalise(data: ArrayLike, channels: ArrayLike, cfo: ArrayLike, first_block: int = 1) -> ComplexArray:
    """Zero forcing on each subcarrier, then each user's CFO undone in the time domain: (43)-(51).

    An error in a CFO rotates that user's symbols further with every block.

    Args:
        data: Successive received blocks with their padding, (..., blocks, samples, antennas).
        channels: Free of the CFOs, (..., users, taps, antennas), where taps = padding + 1. Fill shorter
            channels with zeros, since the block length is read from this.
        cfo: (..., users), in subcarrier spacings.
        first_block: The number of the first of these blocks. The pilot block is 0.

    Returns:
        Equalised symbols, (..., blocks, users, subcarriers), in FFT order.
    """
    data = as_signal("data", data, "blocks", "samples", "antennas")
    channels = as_signal("channels", channels, "users", "taps", "antennas", allow_real=True)
    cfo = np.asarray(cfo)
    require_counts(0, first_block=first_block)
    blocks, samples, antennas = data.shape[-3:]
    users, taps = channels.shape[-3:-1]
    subcarriers = samples - taps + 1
    require(cfo.dtype.kind in "iuf" and np.isfinite(cfo).all(), "cfo must hold finite real numbers")
    require(cfo.shape == channels.shape[:-2], f"cfo must be shaped {channels.shape[:-2]}, not {cfo.shape}")
    require(
        data.shape[:-3] == channels.shape[:-3] and channels.shape[-1] == antennas,
        f"data, {data.shape}, and channels, {channels.shape}, must have the same leading axes and antennas",
    )
    require(antennas >= users, f"data has {antennas} antennas, but {users} users need at least as many")
    require(taps - 1 <= subcarriers, f"channels has {taps} taps, too many for blocks of {samples} samples")

    modified = modified_channels(channels.astype(complex), cfo, subcarriers)
    response = np.moveaxis(_spectrum(modified, subcarriers), -3, -1)  # (48): (..., subcarriers, antennas, users)
    try:
        weights = np.linalg.solve(adjoint(response) @ response, adjoint(response)).astype(data.dtype)
    except np.linalg.LinAlgError:
        raise ValueError(f"channels cannot separate the {users} users on every subcarrier") from None
    rotated = weights @ np.moveaxis(_spectrum(data, subcarriers), -3, -1)  # (50): (..., subcarriers, users, blocks)
    sent = scipy.fft.ifft(rotated.swapaxes(-3, -1))
    sent *= block_rotation(-1.0 * cfo, samples * (first_block + np.arange(blocks)), subcarriers, data.dtype)
    return scipy.fft.fft(sent, norm="ortho", overwrite_x=True)


def _spectrum(signal: ComplexArray, subcarriers: int) -> ComplexArray:
    """Overlap-add (43) and the DFT, along axis -2."""
    folded = signal[..., :subcarriers, :]
    tail = signal[..., subcarriers:, :]
    if tail.size:
        folded = folded.copy()
        folded[..., : tail.shape[-2], :] += tail
    return scipy.fft.fft(folded, subcarriers, axis=-2)
