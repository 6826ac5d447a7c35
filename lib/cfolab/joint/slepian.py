"""The channels that turn a known signal into its modes. They depend only on its power on each subcarrier."""

from functools import lru_cache

import numpy as np
import scipy.fft

from cfolab.signals.arrays import ComplexArray, IntArray, RealArray, adjoint, phasor, whitening

# A mode this far below the strongest is left out, because it lies under any receiver's noise.
WEAKEST = 1e-7
# A path between two samples leaks outside the taps, and would bias the CFO. This many modes take that up.
_SPARE_MODES = 4
# A subcarrier's power is rounded to this many digits, so that pilots which differ only in phase share their work.
_DIGITS = 5


def mode_channels(spectrum: RealArray, taps: int) -> tuple[RealArray, ComplexArray, ComplexArray]:
    """For signals with this power on each subcarrier, (..., subcarriers).

    Returns:
        The `strengths` of `Modes`, and the `taps` and `spare` of `Convolved`.
    """
    subcarriers = spectrum.shape[-1]
    number, lowest = np.arange(subcarriers), _lowest_subcarrier(spectrum)
    # Counted from its lowest subcarrier, every comb of a slot is the same, in every slot.
    aligned = np.take_along_axis(spectrum, (number + lowest) % subcarriers, axis=-1)
    mantissa, exponent = np.frexp(aligned)
    rounded = np.ldexp(mantissa.round(_DIGITS), exponent).reshape(-1, subcarriers)

    # Each distinct spectrum is decomposed once.
    distinct: dict[bytes, int] = {}
    indices = [distinct.setdefault(row.tobytes(), len(distinct)) for row in rounded]
    which = np.reshape(indices, spectrum.shape[:-1])
    strengths, vectors, spare = _decompose(tuple(distinct), taps)

    # These steps move the results back to the signals' own subcarriers.
    shift = phasor(2 * np.pi / subcarriers * lowest * np.arange(taps))
    vectors = vectors[which] * shift[..., None]
    spare = spare[which[..., None], (number - lowest) % subcarriers]
    return strengths[which], vectors, spare


def _lowest_subcarrier(spectrum: RealArray) -> IntArray:
    """The first above the empty one that is nearest to half the sample rate, (..., 1). A whole CFO may have moved it.

    A signal that has no guard band there counts from the middle of the FFT.
    """
    subcarriers = spectrum.shape[-1]
    number = np.arange(subcarriers)
    from_middle = np.where(spectrum > 0, subcarriers, np.abs(number - subcarriers / 2))
    empty = from_middle.argmin(axis=-1, keepdims=True)
    above_empty = np.where(spectrum > 0, (number - empty) % subcarriers, subcarriers)
    has_guard_band = from_middle.min(axis=-1, keepdims=True) < subcarriers / 4
    return np.where(has_guard_band, above_empty.argmin(axis=-1, keepdims=True), subcarriers // 2)


@lru_cache(maxsize=2)
def _decompose(spectra: tuple[bytes, ...], taps: int) -> tuple[RealArray, ComplexArray, ComplexArray]:
    """`mode_channels` for spectra that are given as bytes, so that they can be the cache's key."""
    spectrum = np.stack([np.frombuffer(row) for row in spectra])
    gram = _overlaps(spectrum, taps, taps)
    values, vectors = _eigh(gram)
    strongest = values[:, -1:]
    strengths = np.where(values > WEAKEST * strongest, values / strongest, 0)
    kept = strengths.any(axis=0)
    strengths = strengths[:, kept]
    vectors = whitening(values, vectors, WEAKEST * strongest)[..., kept]

    # The spare modes are the strongest of what the copies between the samples leave outside the others.
    half_later, between = _half_a_sample_later(spectrum), max(taps - 1, 1)
    if not half_later.any():
        return strengths, vectors, np.zeros((*spectrum.shape, 0), complex)
    covered = adjoint(vectors) @ _overlaps(spectrum * half_later, taps, between)
    guarded = np.asarray(half_later.any(axis=-1))[:, None, None]
    uncovered_gram = gram[:, :between, :between] * guarded - adjoint(covered) @ covered
    values, spare = _eigh(uncovered_gram)
    spare = whitening(values, spare, WEAKEST * strongest)[..., -_SPARE_MODES:]
    spare = spare[..., spare.any(axis=(0, 1))]
    subcarriers = spectrum.shape[-1]
    later = scipy.fft.fft(spare, subcarriers, axis=-2)
    within = scipy.fft.fft(vectors @ (covered @ spare), subcarriers, axis=-2)
    strengths = np.concatenate([strengths, WEAKEST * spare.any(axis=-2)], axis=-1)
    return strengths, vectors, half_later[..., None] * later - within


def _overlaps(spectrum: ComplexArray, rows: int, columns: int) -> ComplexArray:
    """The inner products of two signals' delayed copies, from their cross spectrum: a Toeplitz matrix."""
    lags = np.subtract.outer(np.arange(rows), np.arange(columns))
    return scipy.fft.ifft(spectrum, norm="forward")[..., lags]


def _eigh(gram: ComplexArray) -> tuple[RealArray, ComplexArray]:
    """`eigh` for a matrix that reversing the delays conjugates. It is similar to a real one, which is much quicker."""
    values, vectors = np.linalg.eigh(gram.real + gram.imag[..., ::-1, :])
    return values, (vectors + 1j * vectors[..., ::-1, :]) / np.sqrt(2)


def _half_a_sample_later(spectrum: RealArray) -> ComplexArray:
    """The response of that delay, but for a constant phase. Without a guard band it has no one meaning, and is zero."""
    guarded = spectrum[:, -1:] == 0
    return guarded * phasor(-np.pi * np.arange(spectrum.shape[-1]) / spectrum.shape[-1])
