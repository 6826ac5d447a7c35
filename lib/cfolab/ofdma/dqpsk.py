"""Gray-coded DQPSK from one symbol to the next. The numbers 0, 1, 2 and 3 stand for -1, j, -j and 1."""

import numpy as np

from cfolab.ofdma.compensation import Compensated
from cfolab.signals.arrays import ComplexArray, DTypeLike, IntArray
from cfolab.signals.checks import require
from cfolab.signals.constellations import decide, modulate

REPEAT = 3  # the number whose ratio is 1, which a pilot sends
_EIGHTH_TURN = (1 + 1j) / 2**0.5


def ratios(numbers: IntArray, dtype: DTypeLike = np.complex128) -> ComplexArray:
    """b, the second symbol over the first, for each of the DQPSK `numbers` 0 to 3, in an array of their shape.

    >>> ratios(np.arange(4)).round().tolist() == [-1, 1j, -1j, 1]
    True
    """
    return modulate(numbers, 4, dtype) / _EIGHTH_TURN


def detect(compensated: Compensated) -> IntArray:
    """The number nearest to (14) on each data subcarrier, and `REPEAT` on the others, (..., subcarriers)."""
    require(isinstance(compensated, Compensated), "compensated must come from compensate or initialiser.estimate")
    phases = np.sign(compensated.symbols)
    decided = decide(phases[..., 0, :].conj() * phases[..., 1, :] * _EIGHTH_TURN, 4)
    return np.where(compensated.allocation.data, decided, REPEAT)
