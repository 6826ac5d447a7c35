"""The stretches of a recording that are not worth the matched filters, because they hold nothing but noise.

A block that the filters can find is louder than the noise around it. One user's repeated symbol also correlates with
itself a symbol later, whatever its CFO. Both are cheap to measure, and a stretch is skipped only if it shows neither.
"""

import numpy as np
import scipy.ndimage

from cfolab.acquisition.template import Template
from cfolab.recordings.sums import moving_sum
from cfolab.signals.arrays import BoolArray, ComplexArray, RealArray, row_energies

_CELLS_IN_A_SYMBOL = 4
_LOUD = 3.3  # standard deviations of the noise's energy. The faintest block that can be found stands out by about six
_REPEATED = 6.0  # the squared correlation over its mean in noise, which exceeds this at one place in 400
_QUIET_SHARE, _QUIET_DEVIATIONS = 0.16, 1.0  # this quantile of the energy lies so far below its mean in noise
_FEWEST_BLOCKS = 64  # in a piece, to measure the noise from
_MOST_KEPT = 0.5  # beyond this share, skipping saves too little


def worth_searching(piece: ComplexArray, template: Template) -> tuple[BoolArray, BoolArray] | None:
    """Which samples to search and which of them are loud, both (samples,); or None to search them all.

    Only a single repeated pilot at a single antenna is screened. Several users' correlations can cancel, and an array
    finds blocks that are too faint for this.
    """
    cell, rest = divmod(template.subcarriers, _CELLS_IN_A_SYMBOL)
    is_simple = template.users == piece.shape[1] == 1 and template.repeats > 1 and not rest
    if not is_simple or len(piece) < _FEWEST_BLOCKS * template.length:
        return None
    cells = piece[: len(piece) // cell * cell].reshape(-1, cell)
    span = template.length // cell
    levels = moving_sum(row_energies(cells), span)
    products = np.vecdot(cells[:-_CELLS_IN_A_SYMBOL], cells[_CELLS_IN_A_SYMBOL:])
    correlations = np.abs(moving_sum(products, span - _CELLS_IN_A_SYMBOL))

    loud = levels > _noise_level(levels, template.length) * (1 + _LOUD / np.sqrt(template.length))
    overlap = template.length - template.subcarriers
    repeated = correlations > levels * np.sqrt(_REPEATED * overlap) / template.length

    def samples(places: BoolArray, margin: int) -> BoolArray:
        """Those of the blocks that begin at these places, with so many cells more on each side."""
        middles = np.pad(places, (span // 2, span - span // 2))
        return np.repeat(scipy.ndimage.maximum_filter1d(middles, span + 2 * margin + 1), cell)[: len(piece)]

    kept = samples(loud | repeated, _CELLS_IN_A_SYMBOL + -(-template.taps // cell))
    return (kept, samples(loud, 0)) if kept.mean() < _MOST_KEPT else None


def _noise_level(levels: RealArray, length: int) -> float:
    """The mean energy of `length` samples of noise, from the quieter places."""
    quiet = np.quantile(levels[::_CELLS_IN_A_SYMBOL], _QUIET_SHARE)
    return float(quiet / (1 - _QUIET_DEVIATIONS / np.sqrt(length)))
