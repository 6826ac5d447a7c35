"""The correlator, then the phase between the first and the last third of the pilot. Not in the paper."""

import numpy as np

from cfolab.signals.arrays import ArrayLike, RealArray, phasor
from cfolab.single_carrier import correlator
from cfolab.single_carrier.pilots import unit_blocks


def from_blocks(blocks: ArrayLike, period: int) -> RealArray:
    """A CFO in radians a sample, with the arguments of `correlator.from_blocks` and about twice its multiplications.

    The correlator's estimate lets the blocks of each third add up in phase. At high SNR the variance is about 9/8 of
    the bound.
    """
    scaled = unit_blocks(blocks)
    count = scaled.shape[-2]
    third = max(round(count / 3), 1)
    phase_step = correlator.from_blocks(scaled, period) * period
    aligned = scaled * phasor(-np.multiply.outer(phase_step, np.arange(count)), scaled.dtype)[..., None]
    first, last = aligned[..., :third, :].sum(axis=-2), aligned[..., -third:, :].sum(axis=-2)
    phase_step = phase_step + np.angle(np.vecdot(first, last)) / (count - third)
    return np.angle(phasor(phase_step)) / period
