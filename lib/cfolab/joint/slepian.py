"""The channels that turn a known signal into its modes. They depend only on its power on each subcarrier."""

from functools import lru_cache

import numpy as np
import scipy.fft

from cfolab.signals.arrays import ComplexArray, IntArray, RealArray, adjoint, phasor, whitening

WEAKEST = 1e-7  # a mode this far below the strongest is left out: it lies under any receiver's noise
_SPARE_MODES = 4  # for paths between the samples. Without them, what those leave outside the taps biases the CFO
_DIGITS = 5  # of a subcarrier's power that count, so that pilots which differ only in phase share their work


def mode_channels(spectrum: RealArray, taps: int) -> tuple[RealArray, ComplexArray, ComplexArray]:
    """For signals with this power on each subcarrier, (..., subcarriers).

    Returns:
        The `strengths` of `Modes`, and the `taps` and `spare` of `Convolved`.
    """
    subcarriers = spectrum.shape[-1]
    number, lowest = np.arange(subcarriers), _lowest_subcarrier(spectrum)
    # Counted from its lowest subcarrier, every comb of a slot is the same, in every slot.
    mantissa, exponent = np.frexp(np.take_along_axis(spectrum, (number + lowest) % subcarriers, axis=-1))
    rows = np.ldexp(mantissa.round(_DIGITS), exponent).reshape(-1, subcarriers)
    distinct: dict[bytes, int] = {}
    which = np.reshape([distinct.setdefault(row.tobytes(), len(distinct)) for row in rows], spectrum.shape[:-1])
    strengths, vectors, spare = _decompose(tuple(distinct), taps)

    vectors = vectors[which] * phasor(2 * np.pi / subcarriers * lowest * np.arange(taps))[..., None]
    return strengths[which], vectors, spare[which[..., None], (number - lowest) % subcarriers]


def _lowest_subcarrier(spectrum: RealArray) -> IntArray:
    """The first above the empty one that is nearest to half the sample rate, (..., 1). A whole CFO may have moved it.

    A signal that has no guard band there counts from the middle of the FFT.
    """
    subcarriers = spectrum.shape[-1]
    number = np.arange(subcarriers)
    distance = np.where(spectrum > 0, subcarriers, np.abs(number - subcarriers / 2))
    empty = distance.argmin(axis=-1, keepdims=True)
    lowest = np.where(spectrum > 0, (number - empty) % subcarriers, subcarriers).argmin(axis=-1, keepdims=True)
    return np.where(distance.min(axis=-1, keepdims=True) < subcarriers / 4, lowest, subcarriers // 2)


@lru_cache(maxsize=2)
def _decompose(spectra: tuple[bytes, ...], taps: int) -> tuple[RealArray, ComplexArray, ComplexArray]:
    spectrum = np.stack([np.frombuffer(row) for row in spectra])
    gram = _overlaps(spectrum, taps, taps)
    values, vectors = _eigh(gram)
    strongest = values[:, -1:]
    strengths = np.where(values > WEAKEST * strongest, values / strongest, 0)
    kept = strengths.any(axis=0)
    strengths, vectors = strengths[:, kept], whitening(values, vectors, WEAKEST * strongest)[..., kept]

    # The spare modes are the strongest of what the copies between the samples leave outside the others.
    half_later, between = _half_a_sample_later(spectrum), max(taps - 1, 1)
    if not half_later.any():
        return strengths, vectors, np.zeros((*spectrum.shape, 0), complex)
    covered = adjoint(vectors) @ _overlaps(spectrum * half_later, taps, between)
    guarded = np.asarray(half_later.any(axis=-1))[:, None, None]
    values, spare = _eigh(gram[:, :between, :between] * guarded - adjoint(covered) @ covered)
    spare = whitening(values, spare, WEAKEST * strongest)[..., -_SPARE_MODES:]
    spare = spare[..., spare.any(axis=(0, 1))]
    later, within = (scipy.fft.fft(x, spectrum.shape[-1], axis=-2) for x in (spare, vectors @ (covered @ spare)))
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
