"""Trying a configuration on a piece of the recording, so that the recording can decide between several."""

import numpy as np

from cfolab.acquisition import integer_cfo
from cfolab.acquisition.template import Template
from cfolab.recordings.blocks.config import BlockConfig
from cfolab.recordings.blocks.fit import examine
from cfolab.recordings.blocks.placing import Block, cut
from cfolab.recordings.blocks.scan import search_piece
from cfolab.recordings.finder import CLEARLY_BETTER, Probe
from cfolab.signals.arrays import ComplexArray
from cfolab.signals.rotation import rotation

# A probe reads this many samples times antennas to find blocks, and this many to look into a known one.
WIDE_PROBE = 2**16
NARROW_PROBE = 2**12
# It is at least this many blocks long, and looks into at most this many.
_FEWEST_BLOCKS = 8
_MOST_BLOCKS = 8


def probe(config: BlockConfig, position: float, values: int, fewer_taps: int | None = None) -> Probe:
    """Search about `values` samples times antennas around `position`, a share of the way through the recording.

    With `fewer_taps`, blocks whose channels would fit within that many are not counted.
    """
    recording, template = config.resampled, config.template
    length = _length(config, values)
    centred = round(position * recording.samples) - length // 2
    first = max(min(centred, recording.samples - length), 0)
    piece, blocks = search_piece(recording.read_until(first, first + length), first, template, _MOST_BLOCKS)
    if piece is None:
        return Probe()
    hypotheses = [piece.hypotheses(template, block) for block in blocks]
    misfits, faults, cfo = [], [], []
    for block, choice in zip(blocks, integer_cfo.choose(hypotheses, template.max_cfo), strict=True):
        window = cut(piece.levelled, template, choice.window)
        misfit = template.misfit(window, block.users, choice.cfo)
        if fewer_taps is None or misfit < CLEARLY_BETTER * _short_misfit(window, template, block, fewer_taps):
            misfits.append(misfit)
            faults.append(bool(examine(window, template, block.users, choice.cfo, None).fault))
            cfo += choice.cfo.tolist()
    if len(misfits) <= len(blocks) / 2:
        return Probe()
    return Probe(
        frames=len(misfits),
        misfit=float(np.median(misfits)),
        steady=bool(np.mean(faults) < 0.5),
        farthest=max(cfo, key=abs),
    )


def best_fitting(configs: list[BlockConfig], starts: list[int]) -> BlockConfig | None:
    """The one that fits best in the first piece where any finds a block. An earlier one wins a tie.

    The pieces lie around `starts`, if there are any.
    """
    # The pieces overlap by half, so that every block lies wholly within one.
    steps = max(2 * config.resampled.samples // _length(config, WIDE_PROBE) for config in configs) or 1
    positions = np.divide(starts, configs[0].recording.samples) if starts else (np.arange(steps) + 0.5) / steps
    for position in positions:
        best, best_probe = None, Probe()
        for config in configs:
            if (found := probe(config, position, WIDE_PROBE)).beats(best_probe):
                best, best_probe = config, found
        if best is not None:
            return best
    return None


def _length(config: BlockConfig, values: int) -> int:
    return max(values // config.recording.antennas, _FEWEST_BLOCKS * config.template.length)


def _short_misfit(window: ComplexArray, template: Template, block: Block, taps: int) -> float:
    """The least misfit of any `taps` neighbours among the template's taps, in this very window."""
    delays = np.arange(0, template.taps - taps + 1, max(taps // 8, 1))
    ramps = rotation(-delays, np.arange(template.subcarriers), template.subcarriers)
    shorter = (Template(template.symbols * ramp, taps, template.repeats) for ramp in ramps)
    return min(short.misfit(window, block.users, block.cfo) for short in shorter)
