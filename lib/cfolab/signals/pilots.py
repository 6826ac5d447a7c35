"""Training symbols, in the frequency domain and in FFT order."""

import numpy as np

from cfolab.signals.arrays import ComplexArray, DTypeLike
from cfolab.signals.constellations import modulate


def random_qpsk(rng: np.random.Generator, shape: tuple[int, ...], dtype: DTypeLike = np.complex128) -> ComplexArray:
    """Independent QPSK symbols of unit power."""
    return modulate(rng.integers(4, size=shape), 4, dtype)


def zadoff_chu(
    users: int, subcarriers: int, dtype: DTypeLike = np.complex128, *, shift: int | None = None
) -> ComplexArray:
    """Spectra of one Zadoff-Chu sequence, delayed cyclically by k `shift` samples for user k: by default floor(N / K).

    Returns:
        Unit-modulus pilots, (users, subcarriers).
    """
    time = np.arange(subcarriers)
    sequence = np.exp(1j * np.pi * time * (time + subcarriers % 2) / subcarriers)
    step = subcarriers // users if shift is None else shift
    shifted = [np.roll(sequence, user * step) for user in range(users)]
    return np.fft.fft(shifted, norm="ortho").astype(dtype)
