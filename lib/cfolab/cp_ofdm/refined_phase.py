"""The filtered phase with two repairs: it cancels what the CFOs leak, and it chooses among the aliases."""

import numpy as np
import scipy.fft

from cfolab.cp_ofdm import filtered_phase
from cfolab.cp_ofdm.known_signal import phase_of
from cfolab.cp_ofdm.training import side_by_side, unstacked
from cfolab.signals.arrays import BoolArray, ComplexArray, IntArray, RealArray, adjoint, phasor, power

_ROUNDS = 2
_ALIAS_EVIDENCE = 5.0  # the log-likelihood by which another alias must beat the one nearest to zero
_LOADING = 1e-9


def estimate(
    samples: ComplexArray, pilots: ComplexArray, starts: IntArray, taps: int, *, unknown: BoolArray | None = None
) -> RealArray:
    """CFOs in subcarrier spacings, (..., users). The arguments are those of `filtered_phase.estimate`, which starts it.

    Each round fits all users' channels at each position again, with their pilots rotated by the CFOs so far. The
    rotation between the positions then gives a fine correction. The rotation that is left within them gives a coarse
    one, which chooses the alias, and which is all there is if there is only one position.

    Args:
        unknown: True on the subcarriers that carry data, which are left out, (subcarriers,) or (symbols, subcarriers).
    """
    subcarriers = pilots.shape[-1]
    groups = filtered_phase.positions(starts, subcarriers)
    times = np.array([starts[group].mean() for group in groups])
    seen = ~np.broadcast_to(False if unknown is None else unknown, pilots.shape[1:])
    waves = _waves(pilots, taps)
    windows = samples[..., np.add.outer(starts, np.arange(subcarriers)), :]

    cfo = filtered_phase.estimate(samples, pilots, starts, taps)
    for _ in range(_ROUNDS):
        fits = [_fit(windows[..., each, :, :], waves[:, each], starts[each], seen[each], cfo) for each in groups]
        channels, gradients, informations = zip(*fits, strict=True)
        covariance = np.linalg.pinv(np.sum(informations, axis=0), hermitian=True)
        coarse = cfo + (covariance @ np.sum(gradients, axis=0)[..., None])[..., 0]
        if len(groups) == 1:
            cfo = np.clip(coarse, -0.5, 0.5)
            continue
        turns = phasor(np.multiply.outer(times, -2 * np.pi / subcarriers * cfo))  # that the CFOs so far explain
        undone = list(np.stack(channels) * turns[..., None])
        fine = cfo + filtered_phase.from_channels(undone, times, subcarriers)
        period = subcarriers / np.diff(times).min()
        cfo = _likeliest_alias(fine, period, coarse, covariance.diagonal(axis1=-2, axis2=-1))
    return cfo


def _waves(pilots: ComplexArray, taps: int) -> ComplexArray:
    """Each user's pilots in time, through a basis of channels: (users, symbols, samples, functions)."""
    used = np.flatnonzero(pilots.any(axis=(0, 1)))
    filters = filtered_phase.slepian(scipy.fft.fftfreq(pilots.shape[-1])[used], taps)
    spectra = np.zeros((*pilots.shape, filters.shape[-1]), complex)
    spectra[:, :, used] = pilots[..., used, None] * filters
    return scipy.fft.ifft(spectra, axis=-2)


def _fit(
    windows: ComplexArray, waves: ComplexArray, starts: IntArray, seen: BoolArray, cfo: RealArray
) -> tuple[ComplexArray, RealArray, RealArray]:
    """One position's least-squares channels, (..., users, values), and what its residual says about the CFOs.

    That is the gradient of the log-likelihood, (..., users), and the Fisher information, (..., users, users).
    """

    def on_subcarriers(values: ComplexArray) -> ComplexArray:
        return scipy.fft.fft(values, axis=-2)[..., seen, :]

    phase = phase_of(starts, waves.shape[-2]).reshape(seen.shape)[..., None]
    rotated = waves * phasor(np.multiply.outer(cfo, phase))
    received, model = on_subcarriers(windows), side_by_side(on_subcarriers(rotated))
    gram = adjoint(model) @ model
    inverse = np.linalg.inv(gram + _LOADING * gram.real.max() * np.eye(gram.shape[-1]))
    fitted = inverse @ (adjoint(model) @ received)
    residual = received - model @ fitted
    channels = unstacked(fitted, waves.shape[-1])

    # How each CFO changes the signal, less the part that other channels could explain.
    changes = on_subcarriers(1j * phase * (rotated @ channels[..., None, :, :]))
    changes -= model[..., None, :, :] @ (inverse[..., None, :, :] @ (adjoint(model)[..., None, :, :] @ changes))
    changes = changes.reshape(*cfo.shape, -1)
    noise = power(residual).mean(axis=(-2, -1))[..., None] + np.finfo(float).tiny ** 0.5
    gradient = 2 * np.vecdot(changes, residual.reshape(*cfo.shape[:-1], 1, -1)).real / noise
    information = 2 * (changes @ adjoint(changes)).real / noise[..., None]
    return channels.reshape(*cfo.shape, -1), gradient, information


def _likeliest_alias(fine: RealArray, period: float, coarse: RealArray, variance: RealArray) -> RealArray:
    """The alias of `fine` that is nearest to zero, unless `coarse`, of this variance, clearly prefers another."""
    nearest = fine - period * np.round(fine / period)
    preferred = fine - period * np.round((fine - coarse) / period)
    is_clear = (nearest - coarse) ** 2 - (preferred - coarse) ** 2 > 2 * _ALIAS_EVIDENCE * variance
    return np.where(is_clear, preferred, nearest)
