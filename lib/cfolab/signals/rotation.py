"""The phase ramp that a carrier frequency offset puts on a signal."""

import numpy as np

from cfolab.signals.arrays import ArrayLike, ComplexArray, DTypeLike, RealArray, phasor


def rotation(cfo: ArrayLike, time: RealArray, subcarriers: int, dtype: DTypeLike = np.complex128) -> ComplexArray:
    """exp(j 2 pi cfo time / subcarriers): the diagonal of the papers' E(phi).

    Args:
        cfo: Offsets in subcarrier spacings, (...).
        time: Sample numbers, (samples,).

    Returns:
        (..., samples).
    """
    return phasor(np.multiply.outer(cfo, (2 * np.pi / subcarriers) * time), dtype)


def derotate(block: ComplexArray, cfo: ArrayLike) -> ComplexArray:
    """Undo `cfo`, (...) in subcarrier spacings, on one OFDM block, (..., samples, branches)."""
    samples = block.shape[-2]
    return block * rotation(cfo, -np.arange(samples), samples, block.dtype)[..., None]
