"""The interference matrix Q of Lee et al. (2), applied and inverted through FFTs. It is never formed."""

import numpy as np
import scipy.fft

from cfolab.ofdma.allocation import Allocation
from cfolab.signals.arrays import BoolArray, ComplexArray, DTypeLike, RealArray, phasor
from cfolab.signals.rotation import rotation


class Interference:
    """F^H Q_1, from subcarriers to samples, for the package's own use: it does not check its input.

    Each method takes several vectors a frame, (..., vectors, subcarriers). Q_2 is Q_1 diag(`turn`).

    Attributes:
        turn: The phase rotation that each subcarrier's CFO adds between the two symbols, (..., subcarriers).
    """

    def __init__(self, allocation: Allocation, prefix: int, cfo: RealArray, dtype: DTypeLike) -> None:
        size = allocation.subcarriers
        self._members = allocation.members[..., None, :, :].astype(dtype)
        self._ramps = rotation(cfo, np.arange(size), size, dtype)[..., None, :, :]
        self._unramps = self._ramps.conj()
        each_cfo = (cfo[..., None] * allocation.members).sum(axis=-2)
        self.turn = phasor(2 * np.pi * (size + prefix) / size * each_cfo, dtype)

    def by_user(self, spectra: ComplexArray) -> ComplexArray:
        """Each user's share of the samples, Gamma_1 F^H Psi_k x: (..., vectors, users, samples)."""
        samples = scipy.fft.ifft(spectra[..., None, :] * self._members, norm="ortho", overwrite_x=True)
        samples *= self._ramps
        return samples

    def apply(self, spectra: ComplexArray) -> ComplexArray:
        """The samples that these subcarrier values give."""
        return self.by_user(spectra).sum(axis=-2)

    def solve(self, samples: ComplexArray, iterations: int, within: BoolArray | None = None) -> ComplexArray:
        """The subcarrier values that fit `samples` best, by conjugate gradients on (15), starting from zero.

        Args:
            iterations: I_cg. A system that reaches rounding level stops sooner.
            within: The only subcarriers that may be used, (..., subcarriers). Null ones never are.
        """
        members = self._members if within is None else self._members * within[..., None, None, :]

        def adjoint(vectors: ComplexArray) -> ComplexArray:
            spectra = scipy.fft.fft(vectors[..., None, :] * self._unramps, norm="ortho", overwrite_x=True)
            spectra *= members
            return spectra.sum(axis=-2)

        residual = adjoint(samples)
        solution, direction = np.zeros_like(residual), residual.copy()
        left = _squared_norm(residual)
        rounding = left * np.finfo(left.dtype).eps ** 2
        for remaining in reversed(range(iterations)):
            active = left > rounding
            if not active.any():
                break
            image = self.apply(direction)
            step = np.divide(left, _squared_norm(image), out=np.zeros_like(left), where=active).astype(image.dtype)
            solution += step * direction
            if remaining:
                residual -= step * adjoint(image)
                left, before = _squared_norm(residual), left
                direction *= np.divide(left, before, out=np.zeros_like(left), where=active).astype(image.dtype)
                direction += residual
        return solution


def _squared_norm(vectors: ComplexArray) -> RealArray:
    return np.vecdot(vectors, vectors).real[..., None]
