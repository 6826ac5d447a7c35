"""Two received symbols with given CFOs undone by zero forcing: Lee et al. (15)."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import scipy.fft

from cfolab.ofdma.allocation import Allocation
from cfolab.ofdma.interference import Interference
from cfolab.signals.arrays import ArrayLike, ComplexArray, RealArray
from cfolab.signals.checks import as_signal, require, require_counts


@dataclass(frozen=True, eq=False)
class Compensated:
    """What `compensate` returns, and what each later step of the receiver starts from.

    Attributes:
        samples: The two symbols in time, scaled so that each frame's largest subcarrier is 1, (..., 2, samples).
        scale: That largest magnitude, (..., 1, 1).
        cfo: The offsets that are undone, in subcarrier spacings, (..., users).
    """

    samples: ComplexArray
    scale: RealArray
    allocation: Allocation
    prefix: int
    cfo: RealArray
    cg_iterations: int

    @cached_property
    def interference(self) -> Interference:
        """Q at these CFOs."""
        return Interference(self.allocation, self.prefix, self.cfo, self.samples.dtype)

    @cached_property
    def symbols(self) -> ComplexArray:
        """g_1 and g_2, over `scale`, (..., 2, subcarriers). They are solved for when first read."""
        symbols = self.interference.solve(self.samples, self.cg_iterations)
        symbols[..., 1, :] *= self.interference.turn.conj()
        return symbols

    def at(self, cfo: ArrayLike) -> "Compensated":
        """The same received symbols with other CFOs undone, (..., users) in subcarrier spacings."""
        offsets, shape = np.asarray(cfo), self.cfo.shape
        require(offsets.dtype.kind in "iuf" and np.isfinite(offsets).all(), "cfo must hold finite real numbers")
        require((np.abs(offsets) <= self.allocation.subcarriers).all(), "cfo must be in subcarrier spacings, not Hz")
        try:
            offsets = np.broadcast_to(offsets, shape)
        except ValueError:
            raise ValueError(f"cfo must be shaped (..., users), here {shape}, not {offsets.shape}") from None
        return replace(self, cfo=offsets.astype(float))


def compensate(
    received: ArrayLike, allocation: Allocation, prefix: int, cfo: ArrayLike = 0, *, cg_iterations: int = 16
) -> Compensated:
    """g_l = Q_l^-1 r_l by FFT-based conjugate gradients. With null subcarriers it is the least-squares fit.

    Args:
        received: Two consecutive symbols after the FFT, in FFT order and at any scale, (..., 2, subcarriers).
        prefix: Samples of cyclic prefix between them, N_g.
        cfo: In subcarrier spacings, (..., users).
        cg_iterations: I_cg. Convergence slows as the CFOs of neighbouring users come to differ by a whole spacing.
    """
    spectra = as_signal("received", received, "2", "subcarriers")
    require(isinstance(allocation, Allocation), "allocation must be an Allocation(owner, pilot)")
    size, batch = allocation.subcarriers, spectra.shape[:-2]
    require(
        spectra.shape[-2:] == (2, size),
        f"received must be shaped (..., 2, {size}), two symbols of the allocation's subcarriers, not {spectra.shape}",
    )
    require(spectra.any(axis=-1).all(), "one of the two received symbols is all zero")
    require_counts(0, prefix=prefix)
    require_counts(cg_iterations=cg_iterations)
    try:
        batch = np.broadcast_shapes(batch, allocation.owner.shape[:-1])
    except ValueError:
        raise ValueError(f"received has frames {batch}, but allocation {allocation.owner.shape[:-1]}") from None
    scale = np.abs(spectra).max(axis=(-2, -1), keepdims=True)
    samples = np.broadcast_to(scipy.fft.ifft(spectra / scale, norm="ortho"), (*batch, 2, size))
    return Compensated(samples, scale, allocation, prefix, np.zeros((*batch, allocation.users)), cg_iterations).at(cfo)
