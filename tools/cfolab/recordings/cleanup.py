"""What the receiver added to the samples: a DC offset, a spur, and antennas that are far louder than the rest."""

import numpy as np
import scipy.fft

from cfolab.acquisition.presence import refine
from cfolab.acquisition.template import Template
from cfolab.recordings.formats import Recording
from cfolab.signals.arrays import ComplexArray, IntArray, RealArray, adjoint, energy, phasor, power, row_energies
from cfolab.signals.checks import require

# A piece is cut into at least this many stretches, so that the error of its DC offset can be judged.
_STRETCHES = 16
_SHORTEST_STRETCH = 4
# An offset is taken out if its power is this many times that of its error.
_CLEAR_OFFSET = 16

# A tone is taken out if noise would give one so strong with less than this probability.
_TONE_CHANCE = 1e-4
# A tone pulls the CFOs that it is measured under, so both are measured up to this many times.
_TONE_ROUNDS = 4
# This many frequencies are tried in each bin of the FFT.
_TONE_STEPS = 16
# A tone is left alone if the pilots mimic all but this share of its energy.
_VISIBLE_SHARE = 0.05

# This share of the stretches lies below an antenna's noise floor, and this share below the recording's.
_QUIET_SHARE = 0.2
_QUIETEST_SHARE = 0.05
# A muted antenna keeps this share of the other antennas' power.
_MUTED = 0.01
# Antennas are levelled only beyond this factor from the typical one. Within it, that would spoil a calibrated array.
_ODD_LEVEL = 3.0


def read_clean(recording: Recording, first: int, stop: int, subcarriers: int) -> ComplexArray:
    """Samples from `first` to `stop` or the end, without the receiver's DC offset."""
    piece = recording.read_until(first, stop)
    return without_offset(piece, dc_offset(piece, subcarriers))


def without_offset(piece: ComplexArray, offset: ComplexArray) -> ComplexArray:
    """The samples less a DC offset. Most offsets are zero, and then no copy is made."""
    return piece - offset if offset.any() else piece


def dc_offset(piece: ComplexArray, subcarriers: int) -> ComplexArray:
    """The receiver's, for samples shaped (samples, antennas). One that is within its own error is given as zero."""
    none = np.zeros(piece.shape[1], piece.dtype)
    if is_silent(piece):
        return none
    is_complex = any(part.real.any() and part.imag.any() for part in (piece[:_STRETCHES], piece))
    require(is_complex, "the samples are real (I or Q is all zero), and a CFO needs complex ones")
    if len(piece) < _STRETCHES * _SHORTEST_STRETCH:
        return none
    # Quiet stretches show the offset best.
    stretches = _stretches(unit_peak(piece), subcarriers)
    means = stretches @ np.full(stretches.shape[-1], 1 / stretches.shape[-1], piece.dtype)
    stretches -= means[..., None]
    spreads = row_energies(stretches).astype(float)
    weights = 1 / (np.maximum(spreads, np.quantile(spreads, _QUIET_SHARE, axis=0)) + 1e-15)
    weights /= weights.sum(axis=0)
    offset = (weights * means).sum(axis=0)
    is_clear = power(offset) > _CLEAR_OFFSET * energy(weights * (means - offset), axis=0)
    return (offset * is_clear * peak(piece)).astype(piece.dtype)


def is_silent(piece: ComplexArray) -> bool:
    """Whether it is all zero. This is much quicker than `any`."""
    parts = piece.view(piece.real.dtype)
    return bool(parts.max() == 0 == parts.min())


def peak(piece: ComplexArray) -> float:
    """The largest I or Q, or 1 in digital silence. Dividing by it keeps squares from over- or underflowing."""
    parts = piece.view(piece.real.dtype)
    return float(max(parts.max(), -parts.min())) or 1.0


def unit_peak(piece: ComplexArray) -> ComplexArray:
    """The samples over their `peak`. Dividing I and Q as real numbers is several times quicker."""
    return (piece.view(piece.real.dtype) / peak(piece)).view(piece.dtype)


def search_gains(piece: ComplexArray, subcarriers: int) -> list[RealArray]:
    """Gains for the antennas that bring an odd noise floor to the usual one.

    An antenna that still drowns all the others either picks up bursts of interference or is the only one
    with the signal. Then a second set of gains, which mutes it, is given to be tried too.
    """
    if piece.shape[1] == 1:
        return [np.ones(1)]
    levels = row_energies(_stretches(unit_peak(piece), subcarriers)).astype(float)
    floors = [np.quantile(own[own > 0], _QUIET_SHARE) if own.any() else 0 for own in levels.T]
    gains = _levelling(np.array(floors))
    totals = levels.sum(axis=0) * gains**2
    loudest, rest = totals.argmax(), np.sort(totals)[:-1].sum()
    if not 0 < _ODD_LEVEL * rest < totals[loudest]:
        return [gains]
    muted = gains.copy()
    muted[loudest] *= np.sqrt(_MUTED * rest / totals[loudest])
    return [gains, muted]


def noise_floor(piece: ComplexArray, subcarriers: int) -> float:
    """The power of the quietest stretches that are not digital silence."""
    size = _stretch_size(piece, subcarriers)
    stretches = piece[: len(piece) // size * size].reshape(-1, size * piece.shape[1])
    levels = row_energies(stretches) / stretches.shape[-1]
    return float(np.quantile(levels[levels > 0], _QUIETEST_SHARE)) if levels.any() else 1.0


def polish(
    window: ComplexArray, template: Template, users: IntArray, cfo: RealArray, gains: RealArray
) -> tuple[ComplexArray, RealArray]:
    """One block without a spur and what is left of the DC offset, and gains that level its antennas' noise.

    All are read from what the pilots do not explain. Where there is no room for that, the search's `gains` stay.
    """
    if not template.has_room(users):
        return window, gains
    for _ in range(_TONE_ROUNDS):
        span = template.span(users, cfo)
        clean = window - _tone(window, span, at_dc=True)
        clean -= _tone(clean * gains, span, at_dc=False) / gains
        if np.array_equal(clean, window):
            break
        cfo = refine(clean * gains, template, users, cfo)
    residual = clean - span @ (adjoint(span) @ clean)
    return clean, _levelling(energy(residual, axis=0) + 1e-6 * energy(clean, axis=0))


def _tone(window: ComplexArray, span: ComplexArray, at_dc: bool) -> ComplexArray:
    """The tone that best explains what lies outside `span`, or zero unless it is beyond chance.

    A DC offset is judged at each antenna, and a spur at any frequency is judged at all of them together.
    """
    length, spare = len(window), len(window) - span.shape[1] - 1
    residual = window - span @ (adjoint(span) @ window)
    trials, best = 1, 0
    if not at_dc:
        trials = _TONE_STEPS * length
        best = int((_periodogram(residual) / _visible(_periodogram(span), length)).argmax())
    tone = phasor(2 * np.pi * best / trials * np.arange(length))
    seen = tone.conj() @ residual
    visible = _visible(energy(tone.conj() @ span), length)
    drop = power(seen) / visible
    total = energy(residual, axis=0) + 1e-12 * energy(window, axis=0) + 1e-300
    share = drop / total if at_dc else drop.sum() / total.sum()
    chance = np.maximum(1 - share, 0) ** max(spare, 1)
    clear = chance < _TONE_CHANCE / trials
    return np.outer(tone, clear * seen / visible)


def _visible(hidden: RealArray, length: int) -> RealArray:
    """The energy of a tone that is not taken for the pilots; infinite if that is too little to measure it by."""
    return np.where(length - hidden < _VISIBLE_SHARE * length, np.inf, length - hidden)


def _periodogram(columns: ComplexArray) -> RealArray:
    """Their summed power at `_TONE_STEPS` frequencies to a bin. Only the sum is interpolated, which is far quicker."""
    length = len(columns)
    autocorrelation = scipy.fft.ihfft(energy(scipy.fft.fft(columns, 2 * length, axis=0)))
    return scipy.fft.hfft(autocorrelation, _TONE_STEPS * length)


def _stretches(piece: ComplexArray, subcarriers: int) -> ComplexArray:
    """(stretches, antennas, samples)."""
    size = _stretch_size(piece, subcarriers)
    count = len(piece) // size
    return np.ascontiguousarray(piece[: count * size].reshape(count, size, -1).mT)


def _stretch_size(piece: ComplexArray, subcarriers: int) -> int:
    """A symbol, unless the piece is too short for enough of those."""
    return max(min(len(piece) // _STRETCHES, subcarriers), 1)


def _levelling(levels: RealArray) -> RealArray:
    live = levels > 0
    if not live.any():
        return np.ones(len(levels))
    ratios = np.where(live, levels / np.quantile(levels[live], 0.5, method="lower"), 1)
    return np.where((ratios > _ODD_LEVEL) | (ratios < 1 / _ODD_LEVEL), ratios**-0.5, 1)
