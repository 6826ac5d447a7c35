"""Square QAM of unit mean power. Order 4 is QPSK."""

import math

import numpy as np

from cfolab.signals.arrays import ComplexArray, DTypeLike, IntArray, from_db
from cfolab.signals.checks import require


def qam_side(order: int) -> int:
    """Levels on each axis; raises unless `order` is 4, 16, 64, ..."""
    side = math.isqrt(max(order, 0))
    require(side * side == order and side.bit_count() == 1 < side, f"qam_order must be 4, 16, 64, ..., not {order}")
    return side


def _half_step(order: int) -> float:
    return math.sqrt(1.5 / (order - 1))


def modulate(symbols: IntArray, order: int, dtype: DTypeLike = np.complex128) -> ComplexArray:
    """The constellation points of symbol numbers 0 to order - 1, counted row by row, in the shape of `symbols`."""
    side = qam_side(order)
    levels = (2 * np.arange(side) - side + 1) * _half_step(order)
    return np.add.outer(levels, 1j * levels).ravel().astype(dtype)[symbols]


def decide(points: ComplexArray, order: int) -> IntArray:
    """The number of the constellation point nearest to each of `points`, in an array of their shape.

    >>> decide(modulate(np.array([0, 7, 15]), 16) + 0.1j, 16)
    array([ 0,  7, 15])
    """
    side = qam_side(order)
    row, column = (
        np.clip(np.floor(part / (2 * _half_step(order)) + side / 2), 0, side - 1).astype(int)
        for part in (points.real, points.imag)
    )
    return row * side + column


def awgn_ser(snr_db: float, order: int) -> float:
    """Exact symbol error rate of one user in white Gaussian noise."""
    per_axis = (1 - 1 / qam_side(order)) * math.erfc(_half_step(order) * math.sqrt(from_db(snr_db)))
    return per_axis * (2 - per_axis)
