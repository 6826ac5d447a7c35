"""The search over a whole recording, piece by piece."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from cfolab.acquisition.rivals import Rivals, find_rivals
from cfolab.acquisition.template import Template
from cfolab.recordings import cleanup
from cfolab.recordings.formats import Recording
from cfolab.recordings.search.blocks import block_at, find_blocks
from cfolab.recordings.search.placing import Block, cut
from cfolab.signals.arrays import ComplexArray, RealArray, energy
from cfolab.signals.checks import require

_PIECE_VALUES = 2**18  # samples times antennas
_AROUND_START = 16  # blocks on each side of a given start, to measure the DC offset and the noise floors in


@dataclass(frozen=True)
class Piece:
    """Some of a recording.

    Attributes:
        samples: Without the DC offset, (samples, antennas).
        gains: What levels the antennas, (antennas,).
        levelled: The samples under those gains, in single precision with a peak of 1.
        floor: Their noise floor.
    """

    samples: ComplexArray
    gains: RealArray
    levelled: ComplexArray
    floor: float

    @classmethod
    def of(cls, samples: ComplexArray, gains: RealArray, subcarriers: int) -> "Piece":
        """From what `read_clean` gave."""
        levelled = samples / cleanup.peak(samples) * gains.astype(samples.real.dtype)
        levelled = (levelled / cleanup.peak(levelled)).astype(np.complex64, copy=False)
        return cls(samples, gains, levelled, cleanup.noise_floor(levelled, subcarriers))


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
    for core in range(0, recording.samples, step):
        first, stop = max(core - margin, 0), core + step + margin
        piece, blocks = search_piece(recording, template, first, stop)
        # Neighbouring pieces may place a block a sample apart, so their claims overlap.
        lowest = max(free_from, core - template.length // 2) - first
        blocks = [block for block in blocks if lowest <= block.start < core + step - first]
        if blocks:
            free_from = first + blocks[-1].start + template.length // 2
        if piece is not None:
            yield _finding(piece, template, first, stop, blocks)
        advance(min(step, recording.samples - core))


def search_piece(
    recording: Recording, template: Template, first: int, stop: int, most: int | None = None
) -> tuple[Piece | None, list[Block]]:
    """The piece under the gains that show the most users, and its blocks; None if it is digital silence."""
    pieces = _read(recording, first, stop, template.subcarriers)
    searched = [(piece, find_blocks(piece.levelled, template, most)) for piece in pieces]
    return max(searched, key=lambda pair: sum(len(block.users) for block in pair[1]), default=(None, []))


def visit(
    recording: Recording, template: Template, starts: Sequence[int], advance: Callable[[int], object]
) -> Iterator[Finding]:
    """As `scan`, for blocks whose starts are given. `advance` is told the starts that are done."""
    margin = _AROUND_START * template.length
    for start in starts:
        first, stop = max(start - margin, 0), start + margin
        pieces = _read(recording, first, stop, template.subcarriers)
        heard = pieces and cut(pieces[0].samples, template, start - first).any()
        require(heard, f"the block at --start {start} is all zero")
        placed = [(piece, block_at(piece.levelled, template, start - first)) for piece in pieces]
        piece, block = min(placed, key=lambda pair: pair[1].misfit(pair[0].levelled, template))
        yield _finding(piece, template, first, stop, [block])
        advance(1)


def _read(recording: Recording, first: int, stop: int, subcarriers: int) -> list[Piece]:
    samples = cleanup.read_clean(recording, first, stop, subcarriers)
    choices = [] if cleanup.is_silent(samples) else cleanup.search_gains(samples, subcarriers)
    return [Piece.of(samples, gains, subcarriers) for gains in choices]


def _finding(piece: Piece, template: Template, first: int, stop: int, blocks: list[Block]) -> Finding:
    rivals = [find_rivals(piece.levelled, template, block.window, block.users, block.cfo) for block in blocks]
    count = len(piece.levelled) // template.length
    levels = energy(piece.levelled[: count * template.length].reshape(count, -1)) if count else np.zeros(1)
    loudest = float(np.sqrt(levels.max())) * cleanup.peak(piece.samples), first + int(levels.argmax()) * template.length
    return Finding(first, stop, blocks, rivals, piece.gains, loudest)
