"""What the receiver knows was sent: the training symbol, its repeats, and perhaps a decided data block."""

from dataclasses import dataclass

import numpy as np

from cfolab.cp_ofdm.training import pilot_matrix
from cfolab.signals.arrays import ComplexArray, IntArray, RealArray, phasor


@dataclass(frozen=True)
class KnownSignal:
    """The matrices B_k of all known blocks, one above the other.

    Attributes:
        matrices: (..., users, samples, taps).
        phase: The radians that a CFO of one spacing rotates each sample by, (samples,), from the middle sample.
            There the estimates of CFO and channel phase are uncorrelated.
    """

    matrices: ComplexArray
    phase: RealArray

    @classmethod
    def of(
        cls, pilots: ComplexArray, taps: int, repeats: int = 1, data: ComplexArray | None = None, prefix: int = 0
    ) -> "KnownSignal":
        """`repeats` training symbols back to back, then `data` after its prefix. Both are (..., users, subcarriers)."""
        return cls.at(*schedule(pilots, repeats, data, prefix), taps)

    @classmethod
    def at(cls, symbols: ComplexArray, starts: IntArray, taps: int) -> "KnownSignal":
        """Any symbols, (..., users, symbols, subcarriers), whose FFT windows open at samples `starts`, (symbols,)."""
        matrices = pilot_matrix(symbols, taps).reshape(*symbols.shape[:-2], -1, taps)
        return cls(matrices, phase_of(starts, symbols.shape[-1]))

    def rotated(self, cfo: RealArray) -> ComplexArray:
        """E(phi_k) B_k, (..., users, samples, taps), for CFOs in subcarrier spacings, (..., users)."""
        return phasor(cfo[..., None] * self.phase, self.matrices.dtype)[..., None] * self.matrices


def phase_of(starts: IntArray, subcarriers: int) -> RealArray:
    """`KnownSignal.phase` in radians, (samples,), for FFT windows that open at the samples `starts`, (symbols,)."""
    time = np.add.outer(starts, np.arange(subcarriers)).ravel()
    return 2 * np.pi / subcarriers * (time - time.mean())


def schedule(
    pilots: ComplexArray, repeats: int = 1, data: ComplexArray | None = None, prefix: int = 0
) -> tuple[ComplexArray, IntArray]:
    """What `KnownSignal.of` passes to `at`: the symbols, (..., users, symbols, subcarriers), and starts, (symbols,)."""
    subcarriers = pilots.shape[-1]
    symbols, starts = [pilots] * repeats, subcarriers * np.arange(repeats)
    if data is not None:
        symbols.append(data)
        starts = np.append(starts, repeats * subcarriers + prefix)
    return np.stack(np.broadcast_arrays(*symbols), axis=-2), starts
