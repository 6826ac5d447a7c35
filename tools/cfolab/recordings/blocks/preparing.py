"""From the blocks that the search found to samples that are ready for the estimator."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import chain

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from cfolab.acquisition import integer_cfo
from cfolab.acquisition.integer_cfo import SAME_CFO, Choice, Hypotheses
from cfolab.acquisition.template import Template, explained
from cfolab.cp_ofdm.methods import JOINT
from cfolab.recordings import cleanup
from cfolab.recordings.blocks.config import BlockConfig
from cfolab.recordings.blocks.placing import Block, cut, place
from cfolab.recordings.blocks.scan import Detection, Piece, Segment
from cfolab.signals.arrays import BoolArray, ComplexArray, RealArray, power
from cfolab.support.helpers import Helpers

# If more than this share of the users is missing, the block is taken for that of a smaller crowd.
_MOST_HIDDEN = 0.4
# The users' usual CFOs get a first look in this many windows around a block.
_NEARBY_WINDOWS = 21
# If they are right, they explain more than this share of what the block's own do, even after a drift.
_CLOSE = 0.7


@dataclass(frozen=True)
class Prepared:
    """A block whose whole shifts are settled, with its samples ready for the estimator.

    Attributes:
        first: The sample of the recording that the block's own are counted from.
        samples: Times `gains`, (length, antennas).
        sure: Whether each user's whole shift is beyond doubt.
        floor: The recording's noise floor over the block's power.
        guessed: The users whom the search did not find, and who are there only if the fit says so.
    """

    block: Block
    first: int
    samples: ComplexArray
    gains: RealArray
    sure: BoolArray
    floor: float
    guessed: tuple[int, ...] = ()


def prepare_blocks(config: BlockConfig, detections: list[Detection], helpers: Helpers) -> Iterator[Prepared]:
    """Each block in order. The recording is read again, since the whole shifts are settled by all blocks together."""
    template, hypotheses = config.template, [detection.hypotheses for detection in detections]
    choices = integer_cfo.choose(hypotheses, template.max_cfo)
    usual = _usual_cfo(hypotheses, choices, template.users)
    chosen: dict[Segment, list[tuple[Block, Choice]]] = {}
    for detection, choice in zip(detections, choices, strict=True):
        chosen.setdefault(detection.segment, []).append((detection.block, choice))
    prepare = partial(_prepare_segment, template, usual, config.starts_given)
    tasks = ((segment, config.resampled.reader(segment.first, segment.stop), chosen[segment]) for segment in chosen)
    for prepared in chain.from_iterable(helpers.map(prepare, tasks, len(chosen))):
        yield _with_hidden_users(prepared, template, usual) if config.method is JOINT else prepared


def _prepare_segment(
    template: Template,
    usual: RealArray,
    starts_given: bool,
    segment: Segment,
    read: Callable[[], ComplexArray],
    chosen: list[tuple[Block, Choice]],
) -> list[Prepared]:
    piece = Piece.of(segment, cleanup.without_offset(read(), segment.offset))
    noise_floor = cleanup.noise_floor(piece.levelled, template.subcarriers)
    prepared = []
    for found, choice in chosen:
        block, sure = _settle(piece.levelled, template, found, choice, usual[found.users]), choice.sure
        if starts_given:
            sure = sure & (abs(block.window - found.window) <= 2 * template.taps)
            block = replace(block, start=found.start, window=min(block.window, found.start))
        prepared.append(_prepare(piece, noise_floor, template, block, sure))
    return prepared


def _prepare(piece: Piece, noise_floor: float, template: Template, block: Block, sure: BoolArray) -> Prepared:
    scale = cleanup.peak(piece.samples[block.window : block.window + template.length])
    window = cut(piece.samples, template, block.window) / scale
    window, gains = cleanup.polish(window, template, block.users, block.cfo, piece.segment.gains)
    floor = noise_floor / power(cut(piece.levelled, template, block.window)).mean()
    return Prepared(block, piece.segment.first, window * gains * scale, gains, sure, floor)


def _settle(samples: ComplexArray, template: Template, block: Block, choice: Choice, usual: RealArray) -> Block:
    """The block under the chosen CFOs, or under its users' usual ones if those fit better still."""
    if (choice.cfo != block.cfo).any():
        block = place(samples, template, choice.window, block.users, choice.cfo)
    unusual = np.abs(block.cfo - usual) > SAME_CFO
    if not unusual.any():
        return block
    other = np.where(unusual, usual, block.cfo)
    windows = sliding_window_view(samples, template.length, axis=0).mT
    centres = np.clip(block.window + template.taps * np.array([-1, 0, 1]), 0, len(windows) - 1)
    nearby = np.linspace(centres[0] - template.taps, centres[-1] + template.taps, _NEARBY_WINDOWS).astype(int)
    nearby = nearby.clip(0, len(windows) - 1)
    by_own = explained(template.analysis(block.users, block.cfo), windows[[block.window]])
    by_usual = explained(template.analysis(block.users, other), windows[nearby]).max()
    if by_usual < _CLOSE * by_own:
        return block
    tried = [place(samples, template, int(near), block.users, other) for near in centres]
    return min([block, *tried], key=lambda candidate: candidate.misfit(samples, template))


def _with_hidden_users(prepared: Prepared, template: Template, usual: RealArray) -> Prepared:
    """A crowd can hide a few of its users from the search, and one who is left out of the fit spoils it for all."""
    block, everyone = prepared.block, np.arange(template.users)
    hidden = np.setdiff1d(everyone, block.users)
    if template.has_room(block.users) or not 0 < len(hidden) <= _MOST_HIDDEN * template.users:
        return prepared
    cfo, sure = np.nan_to_num(usual), np.ones(template.users, bool)
    cfo[block.users], sure[block.users] = block.cfo, prepared.sure
    return replace(prepared, block=replace(block, users=everyone, cfo=cfo), sure=sure, guessed=tuple(hidden))


def _usual_cfo(blocks: Sequence[Hypotheses], choices: Sequence[Choice], users: int) -> RealArray:
    """Each user's most common CFO, (users,); NaN if it is never present."""
    seen: list[list[float]] = [[] for _ in range(users)]
    for block, choice in zip(blocks, choices, strict=True):
        for user, cfo in zip(block.users, choice.cfo, strict=True):
            seen[user].append(cfo)
    usual = np.full(users, np.nan)
    for user, values in enumerate(map(np.sort, seen)):
        if len(values):
            neighbours = np.searchsorted(values, values + SAME_CFO) - np.searchsorted(values, values - SAME_CFO)
            commonest = values[neighbours.argmax()]
            usual[user] = np.median(values[np.abs(values - commonest) < SAME_CFO])
    return usual
