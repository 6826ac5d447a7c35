"""Channel estimation and time-reversal maximum-ratio combining. Mukherjee and Mohammed, Section IV."""

import numpy as np

from cfolab.signals.arrays import ArrayLike, ComplexArray, energy
from cfolab.signals.checks import as_signal, require, require_counts


def estimate_channels(received: ArrayLike, users: int, taps: int) -> ComplexArray:
    """(29), from the pilot block (27) that opens a data slot. The users' amplitude counts as part of the channel.

    Args:
        received: (..., samples, antennas).

    Returns:
        (..., users, taps, antennas).
    """
    require_counts(users=users, taps=taps)
    received, period = as_signal("received", received, "samples", "antennas"), int(users * taps)
    samples = received.shape[-2]
    require(samples >= period, f"received has {samples} samples, but the pilot block takes users × taps = {period}")
    return received[..., :period, :].reshape(*received.shape[:-2], users, taps, -1) / period**0.5


def combine(received: ComplexArray, channels: ComplexArray) -> ComplexArray:
    """(31) at every sample that has taps - 1 more after it, unscaled.

    Args:
        received: (..., samples, antennas).
        channels: Of any of the users, (..., users, taps, antennas).

    Returns:
        (..., users, samples - taps + 1).
    """
    require(
        received.ndim >= 2 and channels.ndim >= 3,
        "combine takes (..., samples, antennas), (..., users, taps, antennas)",
    )
    users, taps, antennas = channels.shape[-3:]
    samples, columns = received.shape[-2:]
    require(columns == antennas, f"received has {columns} antennas, but channels has {antennas}")
    require(samples >= taps, f"received has {samples} samples, fewer than the channels' {taps} taps")
    matched = channels.conj().reshape(*channels.shape[:-3], -1, antennas) @ received.mT
    matched = matched.reshape(*matched.shape[:-2], users, taps, samples)
    return np.sum([matched[..., tap, tap : samples - taps + 1 + tap] for tap in range(taps)], axis=0)


def detect(received: ArrayLike, users: int, taps: int) -> ComplexArray:
    """The symbols of a data slot: (29) and (31), over the estimated channel's energy so that scale drops out.

    Args:
        received: One pilot block, taps - 1 samples of preamble, the data and as many of postamble,
            (..., samples, antennas). The users have already corrected their CFOs.

    Returns:
        (..., users, symbols). Noise in the channel estimate shrinks them by 1 + 1 / (users × SNR).
    """
    require_counts(users=users, taps=taps)
    slot = as_signal("received", received, "samples", "antennas")
    first, samples = users * taps + taps - 1, slot.shape[-2]
    require(
        samples >= first + taps, f"received has {samples} samples, but a slot with data has at least {first + taps}"
    )
    slot = slot / np.abs(slot).max(axis=(-2, -1), keepdims=True)
    channels = estimate_channels(slot, users, taps)
    energies = energy(channels, axis=(-2, -1))
    require(energies.all(), "a user's pilot is all zero in at least one frame")
    return combine(slot[..., first:, :], channels) / energies[..., None]
