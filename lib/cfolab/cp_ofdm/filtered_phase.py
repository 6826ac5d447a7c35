"""What a good base station does with pilot symbols that lie apart: filter the channels, and compare their phases."""

import numpy as np
import scipy.fft
import scipy.linalg

from cfolab.signals.arrays import ComplexArray, IntArray, RealArray, adjoint, phasor

_WEAKEST = 1e-4  # the eigenvalue, over the largest, of the last Slepian function that is kept
_LOADING = 1e-9


def estimate(samples: ComplexArray, pilots: ComplexArray, starts: IntArray, taps: int) -> RealArray:
    """CFOs in subcarrier spacings, (..., users), from the rotation of each user's channel between positions.

    A *position* is one symbol, or several in a row. At each, all users' channels are fitted by least squares within
    `taps` samples of delay, as if there were no CFO. The answer is the alias nearest to zero, and with one position
    it is zero. The arguments are those of `cfolab.estimate_symbols`, with one set of pilots for all frames.
    """
    users, _, subcarriers = pilots.shape
    groups = positions(starts, subcarriers)
    if len(groups) == 1:
        return np.zeros((*samples.shape[:-2], users))
    used = np.flatnonzero(pilots.any(axis=(0, 1)))
    filters = slepian(scipy.fft.fftfreq(subcarriers)[used], taps)
    channels = []
    for group in groups:
        windows = samples[..., np.add.outer(starts[group], np.arange(subcarriers)), :]
        seen = scipy.fft.fft(windows, axis=-2)[..., used, :].reshape(*samples.shape[:-2], -1, samples.shape[-1])
        model = np.einsum("usf,fm->sfum", pilots[:, group][..., used], filters).reshape(seen.shape[-2], -1)
        gram = adjoint(model) @ model
        fitted = np.linalg.solve(gram + _LOADING * gram.real.max() * np.eye(len(gram)), adjoint(model) @ seen)
        channels.append(fitted.reshape(*fitted.shape[:-2], users, -1))
    return from_channels(channels, np.array([starts[group].mean() for group in groups]), subcarriers)


def from_channels(channels: list[ComplexArray], times: RealArray, subcarriers: int) -> RealArray:
    """The CFOs that turn each user's `channels`, (..., users, values) at each of the sample `times`, into the next."""
    # Each step is weighted as a line through the phases would weight it.
    phase_steps = np.angle(np.vecdot(channels[:-1], channels[1:]))
    weights = np.cumsum(times.mean() - times)[:-1]
    return np.tensordot(weights, phase_steps, 1) / (weights @ np.diff(times)) * subcarriers / (2 * np.pi)


def positions(starts: IntArray, subcarriers: int) -> list[IntArray]:
    """The numbers of the symbols at the samples `starts`, (symbols,), in groups with no room for another between.

    >>> positions(np.array([0, 70, 630, 700]), 64)
    [array([0, 1]), array([2, 3])]
    """
    return np.split(np.arange(len(starts)), np.flatnonzero(np.diff(starts) >= 2 * subcarriers) + 1)


def slepian(frequencies: RealArray, taps: int) -> ComplexArray:
    """An orthonormal basis of the responses of all delays up to `taps`, (frequencies, functions)."""
    responses = phasor(-2 * np.pi * np.outer(frequencies, np.arange(0, taps + 0.25, 0.5)))
    gram = scipy.linalg.toeplitz(adjoint(responses) @ responses[:, 0])
    values, vectors = np.linalg.eigh(gram)
    kept = values > _WEAKEST * values[-1]
    return responses @ (vectors[:, kept] / np.sqrt(values[kept]))
