"""The search over a whole recording, piece by piece."""

from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from cfolab.acquisition.rivals import Rivals, find_rivals
from cfolab.acquisition.template import Template
from cfolab.recordings import cleanup
from cfolab.recordings.formats import Recording
from cfolab.recordings.search.blocks import block_at, find_blocks
from cfolab.recordings.search.placing import Block, cut
from cfolab.signals.arrays import ComplexArray, RealArray, row_energies
from cfolab.signals.checks import require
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


@dataclass(frozen=True)
class Finding:
    """The blocks in the piece from `first` to `stop`, with their places counted from `first`.

    Attributes:
        gains: Those of the piece that they were found in.
        loudest: The most energy in one block's length, and the sample of the recording where that begins.
    """

    first: int
    stop: int
    blocks: list[Block]
    rivals: list[Rivals]
    gains: RealArray
    loudest: tuple[float, int]

    def reread(self, recording: Recording, subcarriers: int) -> Piece:
        """The piece again."""
        return Piece.of(cleanup.read_clean(recording, self.first, self.stop, subcarriers), self.gains, subcarriers)


def scan(recording: Recording, template: Template, advance: Callable[[int], object]) -> Iterator[Finding]:
    """Each piece with the blocks that no earlier piece gave. `advance` is told the samples that are done."""
    margin = 3 * template.length  # a block and the partial matches beside it are always seen together
    step, free_from = max(_PIECE_VALUES // recording.antennas, 8 * margin), 0
    cores = range(0, recording.samples, step)
    bounds = [(max(core - margin, 0), core + step + margin) for core in cores]
    for core, (first, stop), (piece, blocks) in zip(cores, bounds, _searched(recording, template, bounds), strict=True):
        # Neighbouring pieces may place a block a sample apart, so their claims overlap.
        lowest = max(free_from, core - template.length // 2) - first
        blocks = [block for block in blocks if lowest <= block.start < core + step - first]
        if blocks:
            free_from = first + blocks[-1].start + template.length // 2
        if piece is not None:
            yield _finding(piece, template, first, stop, blocks)
        advance(min(step, recording.samples - core))


def _searched(
    recording: Recording, template: Template, bounds: list[tuple[int, int]]
) -> Iterator[tuple[Piece | None, list[Block]]]:
    """`search_piece` for each of these, in order, with a piece on each core. Only this thread reads the file."""
    threads = min(worker_count(), _MOST_THREADS)
    waiting: deque[Future[tuple[Piece | None, list[Block]]]] = deque()
    with ThreadPoolExecutor(threads) as pool:
        for first, stop in bounds:
            samples = recording.read(first, min(stop, recording.samples) - first)
            waiting.append(pool.submit(_search_samples, samples, template, None))
            if len(waiting) > threads:
                yield waiting.popleft().result()
        yield from (future.result() for future in waiting)


def search_piece(
    recording: Recording, template: Template, first: int, stop: int, most: int | None = None
) -> tuple[Piece | None, list[Block]]:
    """The piece under the gains that show the most users, and its blocks; None if it is digital silence."""
    return _search_samples(recording.read(first, min(stop, recording.samples) - first), template, most)


def _search_samples(samples: ComplexArray, template: Template, most: int | None) -> tuple[Piece | None, list[Block]]:
    pieces = _under_each_gain(cleanup.without_offset(samples, template.subcarriers), template.subcarriers)
    searched = [(piece, find_blocks(piece.levelled, template, most)) for piece in pieces]
    return max(searched, key=lambda pair: sum(len(block.users) for block in pair[1]), default=(None, []))


def visit(
    recording: Recording, template: Template, starts: Sequence[int], advance: Callable[[int], object]
) -> Iterator[Finding]:
    """As `scan`, for blocks whose starts are given. `advance` is told the starts that are done."""
    margin = _AROUND_START * template.length
    for start in starts:
        first, stop = max(start - margin, 0), start + margin
        pieces = _under_each_gain(
            cleanup.read_clean(recording, first, stop, template.subcarriers), template.subcarriers
        )
        heard = pieces and cut(pieces[0].samples, template, start - first).any()
        require(heard, f"the block at --start {start} is all zero")
        placed = [(piece, block_at(piece.levelled, template, start - first)) for piece in pieces]
        piece, block = min(placed, key=lambda pair: pair[1].misfit(pair[0].levelled, template))
        yield _finding(piece, template, first, stop, [block])
        advance(1)


def _under_each_gain(samples: ComplexArray, subcarriers: int) -> list[Piece]:
    choices = [] if cleanup.is_silent(samples) else cleanup.search_gains(samples, subcarriers)
    return [Piece.of(samples, gains, subcarriers) for gains in choices]


def _finding(piece: Piece, template: Template, first: int, stop: int, blocks: list[Block]) -> Finding:
    rivals = [find_rivals(piece.levelled, template, block.window, block.users, block.cfo) for block in blocks]
    count = len(piece.levelled) // template.length
    levels = row_energies(piece.levelled[: count * template.length].reshape(count, -1)) if count else np.zeros(1)
    loudest = float(np.sqrt(levels.max())) * cleanup.peak(piece.samples), first + int(levels.argmax()) * template.length
    return Finding(first, stop, blocks, rivals, piece.gains, loudest)
