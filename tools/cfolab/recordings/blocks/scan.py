"""The search over a whole recording, piece by piece."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from cfolab.acquisition.integer_cfo import Hypotheses, list_hypotheses
from cfolab.acquisition.template import Template
from cfolab.recordings import cleanup
from cfolab.recordings.blocks.placing import Block, cut
from cfolab.recordings.blocks.search import block_at, find_blocks
from cfolab.recordings.finder import Advance
from cfolab.recordings.formats import Recording
from cfolab.signals.arrays import ComplexArray, RealArray, row_energies
from cfolab.support.helpers import Helpers

# A piece holds about this many samples times antennas.
_PIECE_VALUES = 2**18
# The DC offset and the noise floors are measured over this many blocks on each side of a given start.
_AROUND_START = 16


@dataclass(frozen=True, eq=False)
class Segment:
    """Where a piece lies and how it was cleaned up for the search, so that its samples need not be kept.

    Attributes:
        offset: The receiver's DC offset, (antennas,).
        gains: What levels the antennas, (antennas,).
    """

    first: int
    stop: int
    offset: ComplexArray
    gains: RealArray


@dataclass(frozen=True)
class Piece:
    """Some of a recording.

    Attributes:
        samples: Without the DC offset, (samples, antennas).
        levelled: Those under the gains, in single precision with a peak of 1.
    """

    segment: Segment
    samples: ComplexArray
    levelled: ComplexArray

    @classmethod
    def of(cls, segment: Segment, samples: ComplexArray) -> "Piece":
        """From the segment's samples without their DC offset."""
        levelled = cleanup.unit_peak(samples)
        if (segment.gains != 1).any():
            levelled = cleanup.unit_peak(levelled * segment.gains.astype(samples.real.dtype))
        return cls(segment, samples, levelled.astype(np.complex64, copy=False))

    def hypotheses(self, template: Template, block: Block) -> Hypotheses:
        """The integer CFOs that may explain one of its blocks."""
        return list_hypotheses(self.levelled, template, block.window, block.users, block.cfo)


@dataclass(frozen=True)
class Detection:
    """A block, with its places counted from its segment's first sample, and the integer CFOs that may explain it."""

    segment: Segment
    block: Block
    hypotheses: Hypotheses

    @property
    def start(self) -> int:
        """The block's start in the recording."""
        return self.segment.first + self.block.start


def scan(recording: Recording, template: Template, advance: Advance, helpers: Helpers) -> tuple[list[Detection], int]:
    """Every block in order, and where the loudest stretch of a block's length begins."""
    margin = 3 * template.length  # A block and the partial matches beside it are then seen together.
    step, free_from = max(_PIECE_VALUES // recording.antennas, 8 * margin), 0
    cores = range(0, recording.samples, step)
    bounds = ((max(core - margin, 0), core + step + margin) for core in cores)
    tasks = ((recording.reader(first, stop), first, template) for first, stop in bounds)
    detections, loudest = [], (0.0, 0)
    for core, (found, loud) in zip(cores, helpers.map(_detect, tasks, len(cores)), strict=True):
        # Neighbouring pieces may place a block a sample apart, so their claims overlap.
        lowest = max(free_from, core - template.length // 2)
        found = [detection for detection in found if lowest <= detection.start < core + step]
        if found:
            free_from = found[-1].start + template.length // 2
        detections += found
        loudest = max(loudest, loud)
        advance(min(step, recording.samples - core))
    return detections, loudest[1]


def _detect(
    read: Callable[[], ComplexArray], first: int, template: Template
) -> tuple[list[Detection], tuple[float, int]]:
    """The blocks in samples that begin at the recording's sample `first`, and their `_loudest` stretch."""
    piece, blocks = search_piece(read(), first, template)
    if piece is None:
        return [], (0.0, 0)
    detections = [Detection(piece.segment, block, piece.hypotheses(template, block)) for block in blocks]
    return detections, _loudest(piece, template.length)


def search_piece(
    recorded: ComplexArray, first: int, template: Template, most: int | None = None
) -> tuple[Piece | None, list[Block]]:
    """The piece under the gains that show the most users, and its blocks; None if it is digital silence."""
    pieces = _under_each_gain(recorded, first, template.subcarriers)
    searched = [(piece, find_blocks(piece.levelled, template, most)) for piece in pieces]
    return max(searched, key=lambda pair: sum(len(block.users) for block in pair[1]), default=(None, []))


def detect_at(recording: Recording, template: Template, start: int) -> Detection | None:
    """The block that the caller says begins at `start`, or None if it is digital silence."""
    margin = _AROUND_START * template.length
    first = max(start - margin, 0)
    pieces = _under_each_gain(recording.read_until(first, start + margin), first, template.subcarriers)
    if not (pieces and cut(pieces[0].samples, template, start - first).any()):
        return None
    placed = [(piece, block_at(piece.levelled, template, start - first)) for piece in pieces]
    piece, block = min(placed, key=lambda pair: pair[1].misfit(pair[0].levelled, template))
    return Detection(piece.segment, block, piece.hypotheses(template, block))


def _under_each_gain(recorded: ComplexArray, first: int, subcarriers: int) -> list[Piece]:
    offset = cleanup.dc_offset(recorded, subcarriers)
    samples = cleanup.without_offset(recorded, offset)
    choices = [] if cleanup.is_silent(samples) else cleanup.search_gains(samples, subcarriers)
    return [Piece.of(Segment(first, first + len(recorded), offset, gains), samples) for gains in choices]


def _loudest(piece: Piece, length: int) -> tuple[float, int]:
    """The highest level of any `length` samples, and the sample of the recording where they begin."""
    count = len(piece.levelled) // length
    levels = row_energies(piece.levelled[: count * length].reshape(count, -1)) if count else np.zeros(1)
    where = piece.segment.first + int(levels.argmax()) * length
    return float(np.sqrt(levels.max())) * cleanup.peak(piece.samples), where
