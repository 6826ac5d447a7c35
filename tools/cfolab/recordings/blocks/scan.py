"""The search over a whole recording, piece by piece."""

from collections import deque
from collections.abc import Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from cfolab.acquisition.integer_cfo import Hypotheses, list_hypotheses
from cfolab.acquisition.template import Template
from cfolab.recordings import cleanup
from cfolab.recordings.blocks.placing import Block, cut
from cfolab.recordings.blocks.search import block_at, find_blocks
from cfolab.recordings.finder import Advance
from cfolab.recordings.formats import Recording
from cfolab.signals.arrays import ComplexArray, RealArray, row_energies
from cfolab.support.cores import worker_count

_PIECE_VALUES = 2**18  # samples times antennas
_MOST_THREADS = 8  # one thread reads for them all
_AROUND_START = 16  # blocks on each side of a given start, to measure the DC offset and the noise floors in


@dataclass(frozen=True)
class Piece:
    """Some of a recording.

    Attributes:
        samples: Without the DC offset, (samples, antennas).
        gains: What levels the antennas, (antennas,).
        levelled: The samples under those gains, in single precision with a peak of 1.
    """

    samples: ComplexArray
    gains: RealArray
    levelled: ComplexArray
    subcarriers: int

    @classmethod
    def of(cls, samples: ComplexArray, gains: RealArray, subcarriers: int) -> "Piece":
        """From what `read_clean` gave."""
        levelled = cleanup.unit_peak(samples)
        if (gains != 1).any():
            levelled = cleanup.unit_peak(levelled * gains.astype(samples.real.dtype))
        return cls(samples, gains, levelled.astype(np.complex64, copy=False), subcarriers)

    @cached_property
    def floor(self) -> float:
        """The noise floor of the levelled samples."""
        return cleanup.noise_floor(self.levelled, self.subcarriers)

    def hypotheses(self, template: Template, block: Block) -> Hypotheses:
        """The integer CFOs that may explain one of its blocks."""
        return list_hypotheses(self.levelled, template, block.window, block.users, block.cfo)


@dataclass(frozen=True, eq=False)
class Segment:
    """Where a piece lies and which gains it was searched under, so that its samples need not be kept."""

    first: int
    stop: int
    gains: RealArray

    def reread(self, recording: Recording, subcarriers: int) -> Piece:
        """The piece again."""
        return Piece.of(cleanup.read_clean(recording, self.first, self.stop, subcarriers), self.gains, subcarriers)


@dataclass(frozen=True)
class Detection:
    """A block, with its places counted from its segment's first sample, and the integer CFOs that may explain it."""

    segment: Segment
    block: Block
    hypotheses: Hypotheses


def scan(recording: Recording, template: Template, advance: Advance) -> tuple[list[Detection], int]:
    """Every block in order, and where the loudest stretch of a block's length begins."""
    margin = 3 * template.length  # a block and the partial matches beside it are always seen together
    step, free_from = max(_PIECE_VALUES // recording.antennas, 8 * margin), 0
    cores = range(0, recording.samples, step)
    bounds = [(max(core - margin, 0), core + step + margin) for core in cores]
    detections, loudest = [], (0.0, 0)
    for core, (first, stop), (piece, blocks) in zip(cores, bounds, _searched(recording, template, bounds), strict=True):
        # Neighbouring pieces may place a block a sample apart, so their claims overlap.
        lowest = max(free_from, core - template.length // 2) - first
        blocks = [block for block in blocks if lowest <= block.start < core + step - first]
        if blocks:
            free_from = first + blocks[-1].start + template.length // 2
        if piece is not None:
            segment = Segment(first, stop, piece.gains)
            detections += [Detection(segment, block, piece.hypotheses(template, block)) for block in blocks]
            loudest = max(loudest, _loudest(piece, first, template.length))
        advance(min(step, recording.samples - core))
    return detections, loudest[1]


def _searched(
    recording: Recording, template: Template, bounds: list[tuple[int, int]]
) -> Iterator[tuple[Piece | None, list[Block]]]:
    """`search_piece` for each of these, in order, with a piece on each core. Only this thread reads the file."""
    threads = min(worker_count(), _MOST_THREADS)
    waiting: deque[Future[tuple[Piece | None, list[Block]]]] = deque()
    with ThreadPoolExecutor(threads) as pool:
        for first, stop in bounds:
            samples = recording.read_until(first, stop)
            waiting.append(pool.submit(_search_samples, samples, template, None))
            if len(waiting) > threads:
                yield waiting.popleft().result()
        yield from (future.result() for future in waiting)


def search_piece(
    recording: Recording, template: Template, first: int, stop: int, most: int | None = None
) -> tuple[Piece | None, list[Block]]:
    """The piece under the gains that show the most users, and its blocks; None if it is digital silence."""
    return _search_samples(recording.read_until(first, stop), template, most)


def _search_samples(samples: ComplexArray, template: Template, most: int | None) -> tuple[Piece | None, list[Block]]:
    pieces = _under_each_gain(cleanup.without_offset(samples, template.subcarriers), template.subcarriers)
    searched = [(piece, find_blocks(piece.levelled, template, most)) for piece in pieces]
    return max(searched, key=lambda pair: sum(len(block.users) for block in pair[1]), default=(None, []))


def detect_at(recording: Recording, template: Template, start: int) -> Detection | None:
    """The block that the caller says begins at `start`, or None if it is digital silence."""
    margin = _AROUND_START * template.length
    first, stop = max(start - margin, 0), start + margin
    pieces = _under_each_gain(cleanup.read_clean(recording, first, stop, template.subcarriers), template.subcarriers)
    if not (pieces and cut(pieces[0].samples, template, start - first).any()):
        return None
    placed = [(piece, block_at(piece.levelled, template, start - first)) for piece in pieces]
    piece, block = min(placed, key=lambda pair: pair[1].misfit(pair[0].levelled, template))
    return Detection(Segment(first, stop, piece.gains), block, piece.hypotheses(template, block))


def _under_each_gain(samples: ComplexArray, subcarriers: int) -> list[Piece]:
    choices = [] if cleanup.is_silent(samples) else cleanup.search_gains(samples, subcarriers)
    return [Piece.of(samples, gains, subcarriers) for gains in choices]


def _loudest(piece: Piece, first: int, length: int) -> tuple[float, int]:
    """The highest level of any `length` samples, and the sample of the recording where they begin."""
    count = len(piece.levelled) // length
    levels = row_energies(piece.levelled[: count * length].reshape(count, -1)) if count else np.zeros(1)
    return float(np.sqrt(levels.max())) * cleanup.peak(piece.samples), first + int(levels.argmax()) * length
