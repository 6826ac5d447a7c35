"""Trying a setup on a piece of the recording, so that the recording can decide between several."""

from dataclasses import dataclass

import numpy as np

from cfolab.acquisition import rivals
from cfolab.acquisition.template import Template
from cfolab.recordings.fit import examine
from cfolab.recordings.search.placing import Block, cut
from cfolab.recordings.search.scan import search_piece
from cfolab.recordings.setups import Setup
from cfolab.signals.arrays import ComplexArray
from cfolab.signals.rotation import rotation

WIDE_PROBE, NARROW_PROBE = 2**16, 2**12  # samples times antennas: to find blocks, and to look into a known one
_FEWEST_BLOCKS = 8  # lengths of a block in a probe
_MOST_BLOCKS = 8  # that a probe looks into
_CLEARLY_BETTER = 0.7  # times the misfit


@dataclass(frozen=True)
class Probe:
    """The strongest few blocks in a piece.

    Attributes:
        misfit: Their median noise over their power: near 0 for a perfect fit, and 1 if there is no block.
        steady: Whether most of them pass the check of the fit.
        farthest: The CFO that is farthest from zero.
    """

    blocks: int = 0
    misfit: float = 1.0
    steady: bool = False
    farthest: float = 0.0

    def beats(self, other: "Probe") -> bool:
        """Whether it is clearly the better."""
        return self.blocks > 0 and (not other.blocks or self.misfit < _CLEARLY_BETTER * other.misfit)


def probe(setup: Setup, position: float, values: int, fewer_taps: int | None = None) -> Probe:
    """Search about `values` samples times antennas around `position`, a share of the way through the recording.

    With `fewer_taps`, blocks whose channels would fit within that many are not counted.
    """
    recording, template = setup.samples, setup.template
    length = _length(setup, values)
    first = max(min(round(position * recording.samples) - length // 2, recording.samples - length), 0)
    piece, blocks = search_piece(recording, template, first, first + length, _MOST_BLOCKS)
    if piece is None:
        return Probe()
    ways = [rivals.find_rivals(piece.levelled, template, block.window, block.users, block.cfo) for block in blocks]
    misfits, faults, cfo = [], [], []
    for block, choice in zip(blocks, rivals.choose(ways, template.max_cfo), strict=True):
        window = cut(piece.levelled, template, choice.window)
        misfit = template.misfit(window, block.users, choice.cfo)
        if fewer_taps is None or misfit < _CLEARLY_BETTER * _short_misfit(window, template, block, fewer_taps):
            misfits.append(misfit)
            faults.append(bool(examine(window, template, block.users, choice.cfo, None).fault))
            cfo += choice.cfo.tolist()
    if len(misfits) <= len(blocks) / 2:
        return Probe()
    return Probe(len(misfits), float(np.median(misfits)), bool(np.mean(faults) < 0.5), max(cfo, key=abs))


def decide(setups: list[Setup], starts: list[int]) -> Setup | None:
    """The setup that fits best in the first piece where any finds a block. An earlier one wins a tie.

    The pieces lie around `starts`, if there are any.
    """
    # The pieces overlap by half, so that every block lies wholly within one.
    steps = max(2 * setup.samples.samples // _length(setup, WIDE_PROBE) for setup in setups) or 1
    positions = np.divide(starts, setups[0].recording.samples) if starts else (np.arange(steps) + 0.5) / steps
    for position in positions:
        best, best_probe = None, Probe()
        for setup in setups:
            if (found := probe(setup, position, WIDE_PROBE)).beats(best_probe):
                best, best_probe = setup, found
        if best is not None:
            return best
    return None


def _length(setup: Setup, values: int) -> int:
    return max(values // setup.recording.antennas, _FEWEST_BLOCKS * setup.template.length)


def _short_misfit(window: ComplexArray, template: Template, block: Block, taps: int) -> float:
    """The least misfit of any `taps` neighbours among the template's taps, in this very window."""
    delays = np.arange(0, template.taps - taps + 1, max(taps // 8, 1))
    ramps = rotation(-delays, np.arange(template.subcarriers), template.subcarriers)
    shorter = (Template(template.symbols * ramp, taps, template.repeats) for ramp in ramps)
    return min(short.misfit(window, block.users, block.cfo) for short in shorter)
