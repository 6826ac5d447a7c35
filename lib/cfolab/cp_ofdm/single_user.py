"""The maximum-likelihood CFO of one user with an unknown channel, which the baselines are built from."""

from functools import lru_cache

import numpy as np

from cfolab.signals.arrays import ComplexArray, IntArray, RealArray, adjoint
from cfolab.signals.rotation import rotation


def search_cfo(block: ComplexArray, projector: ComplexArray, subcarriers: int, max_cfo: float = 0.5) -> RealArray:
    """The CFO within ±`max_cfo` that puts most of a block into the pilot's subspace: a grid, then Newton's method.

    Args:
        block: (..., samples, branches).
        projector: Q Q^H for the user's `pilot_basis` Q, (..., samples, samples).
        subcarriers: The FFT size, whose spacing is the unit of the result. `samples` may be fewer.

    Returns:
        (...).
    """
    samples = block.shape[-2]
    products = (block @ adjoint(block)) * projector.mT
    # The energy is Re sum_d by_lag[d] exp(-j 2 pi cfo d / N), plus a constant, over the lower diagonals d.
    lags = np.arange(1, samples)
    by_diagonal, firsts = _lower_diagonals(samples)
    products = np.take(products.reshape(*products.shape[:-2], -1), by_diagonal, axis=-1)
    by_lag = np.add.reduceat(products, firsts, axis=-1).astype(np.complex128)

    grid, rotations = _grid(float(max_cfo), samples, subcarriers)
    cfo, spacing = grid[(by_lag @ rotations).real.argmax(axis=-1)], grid[1] - grid[0]
    slope = 2 * np.pi * lags / subcarriers
    for _ in range(2):
        terms = by_lag * rotation(cfo, -lags, subcarriers)
        rise, bend = terms.imag @ slope, terms.real @ slope**2
        step = np.divide(rise, bend, out=np.zeros_like(rise), where=bend > 0)
        cfo = np.clip(cfo + np.clip(step, -spacing, spacing), -max_cfo, max_cfo)
    return cfo


@lru_cache(maxsize=2)
def _lower_diagonals(samples: int) -> tuple[IntArray, IntArray]:
    """The flat indices of a square matrix's lower diagonals, one after another, and where each diagonal begins."""
    rows, columns = np.triu_indices(samples - 1)
    return (columns + 1) * samples + columns - rows, np.flatnonzero(rows == columns)


@lru_cache(maxsize=2)
def _grid(max_cfo: float, samples: int, subcarriers: int) -> tuple[RealArray, ComplexArray]:
    """The trial CFOs, and the rotations that undo them at each lag, (lags, trials)."""
    grid = np.linspace(-max_cfo, max_cfo, 51)
    return grid, rotation(grid, -np.arange(1, samples), subcarriers).T
