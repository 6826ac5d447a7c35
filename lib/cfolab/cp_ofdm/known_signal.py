"""What the receiver knows was sent: the training symbol, its repeats, and perhaps a decided data block."""

from dataclasses import dataclass

import numpy as np

from cfolab.cp_ofdm.training import pilot_matrix
from cfolab.signals.arrays import ComplexArray, RealArray, phasor


@dataclass(frozen=True)
class KnownSignal:
    """The matrices B_k of all known blocks, one above the other.

    Attributes:
        matrices: (..., users, samples, taps).
        phase: What a CFO of one spacing turns each sample by, (samples,), from the middle of the samples.
            There the estimates of CFO and channel phase are uncorrelated.
    """

    matrices: ComplexArray
    phase: RealArray

    @classmethod
    def of(
        cls, pilots: ComplexArray, taps: int, repeats: int = 1, data: ComplexArray | None = None, prefix: int = 0
    ) -> "KnownSignal":
        """`repeats` training symbols back to back, then `data` after its prefix. Both are (..., users, subcarriers)."""
        subcarriers = pilots.shape[-1]
        blocks, time = [pilot_matrix(pilots, taps)] * repeats, np.arange(repeats * subcarriers)
        if data is not None:
            blocks.append(pilot_matrix(data, taps))
            time = np.concatenate([time, time.size + prefix + np.arange(subcarriers)])
        return cls(
            np.concatenate(np.broadcast_arrays(*blocks), axis=-2), 2 * np.pi / subcarriers * (time - time.mean())
        )

    def rotated(self, cfo: RealArray) -> ComplexArray:
        """E(phi_k) B_k for CFOs shaped (..., users)."""
        return phasor(cfo[..., None] * self.phase, self.matrices.dtype)[..., None] * self.matrices
