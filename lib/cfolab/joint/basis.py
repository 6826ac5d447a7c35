"""Products with a user's modes Q_k. A small Q_k is stored as a matrix, and a large one is applied by FFTs."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import scipy.fft

from cfolab.signals.arrays import ComplexArray


@dataclass(frozen=True)
class Convolved:
    """Stands for Q_k, (..., samples, modes), whose columns are the known symbols through one channel each.

    Attributes:
        symbols: (..., symbols, subcarriers).
        taps: The channel of each mode but the spare ones, (..., taps, modes).
        spare: The spare modes' responses, which no taps can give, (..., subcarriers, spare modes).
    """

    symbols: ComplexArray
    taps: ComplexArray
    spare: ComplexArray

    @property
    def dtype(self) -> np.dtype:
        """The precision of the products."""
        return self.symbols.dtype

    def __getitem__(self, index: Any) -> "Convolved":
        return Convolved(self.symbols[index], self.taps[index], self.spare[index])

    def __matmul__(self, channels: ComplexArray) -> ComplexArray:
        count = self.taps.shape[-1]
        responses = self._responses(self.taps @ channels[..., :count, :])
        responses += self.spare @ channels[..., count:, :]
        return self._waves(responses, self.dtype)

    def matrix(self, dtype: np.dtype) -> ComplexArray:
        """Q_k itself."""
        return self._waves(np.concatenate([self._responses(self.taps), self.spare], axis=-1), dtype)

    def coordinates(self, block: ComplexArray) -> ComplexArray:
        """Q_k^H block: a matched filter, read at the taps."""
        windows = block.reshape(*block.shape[:-2], *self.symbols.shape[-2:], -1)
        spectra = scipy.fft.fft(windows.astype(self.dtype, copy=False), axis=-2, norm="ortho")
        matched = np.sum(spectra * self.symbols.conj()[..., None], axis=-3)
        in_spare = coordinates(matched, self.spare)
        delays = scipy.fft.ifft(matched, axis=-2, norm="forward", overwrite_x=True)
        in_taps = coordinates(delays[..., : self.taps.shape[-2], :], self.taps)
        return np.concatenate([in_taps, in_spare], axis=-2)

    def _responses(self, taps: ComplexArray) -> ComplexArray:
        return scipy.fft.fft(taps, self.symbols.shape[-1], axis=-2)

    def _waves(self, responses: ComplexArray, dtype: np.dtype) -> ComplexArray:
        spectra = np.multiply(self.symbols[..., None], responses[..., None, :, :], dtype=dtype)
        waves = scipy.fft.ifft(spectra, axis=-2, norm="ortho", overwrite_x=True)
        return waves.reshape(*waves.shape[:-3], -1, waves.shape[-1])


Basis = ComplexArray | Convolved


def coordinates(block: ComplexArray, basis: Basis) -> ComplexArray:
    """basis^H block, without the copy that conjugating a large basis would make."""
    if isinstance(basis, Convolved):
        return basis.coordinates(block)
    return (basis.mT @ block.conj()).conj()


def outside(block: ComplexArray, basis: Basis) -> ComplexArray:
    """The part of a block, (..., samples, columns), that is outside the modes `basis`, (..., samples, modes)."""
    return block - basis @ coordinates(block, basis)


def by_symbol(basis: Basis, symbols: int) -> Basis:
    """(..., samples, columns) as (..., symbols, samples of one, columns)."""
    if isinstance(basis, Convolved):
        taps, spare = basis.taps[..., None, :, :], basis.spare[..., None, :, :]
        return Convolved(basis.symbols[..., None, :], taps, spare)
    return basis.reshape(*basis.shape[:-2], symbols, -1, basis.shape[-1])
