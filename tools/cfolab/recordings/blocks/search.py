"""The training blocks in one piece of a recording.

The gate says where to look, matched filters propose places there, and `presence` judges them. Each window is then slid
until the channels fit.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import scipy.ndimage

from cfolab.acquisition import presence
from cfolab.acquisition.template import Template
from cfolab.recordings.blocks.evidence import pool, weigh_together
from cfolab.recordings.blocks.gate import likely_paths
from cfolab.recordings.blocks.matching import Candidates, Concentrations, beats_chance, find_candidates
from cfolab.recordings.blocks.placing import Block, cut, cyclic_delays, place, settle_delay
from cfolab.signals.arrays import ComplexArray

# This is the chance that one place without a block passes.
FALSE_ALARM = 1e-10
_BATCH_VALUES = 2**17
# Only a block within a stretch of this many block lengths around a candidate can rule it out.
_NEIGHBOURHOOD = 5
# If only the strongest blocks are wanted, this many peaks are judged for each.
_PEAKS_PER_BLOCK = 16
# A match just before a block is only that block's prefix, unless it has this share of its strength.
_PREFIX_STRENGTH = 0.7


def find_blocks(piece: ComplexArray, template: Template, most: int | None = None) -> list[Block]:
    """The blocks that lie wholly within a piece, or the `most` strongest, in order.

    Part of a block matches too, and for a chirp as closely as the whole, but with less energy. So the match with the
    most energy goes first, and sets how much another needs to count as a block of its own.

    Args:
        piece: (samples, antennas), in single precision with a peak near 1.
    """
    if len(piece) < template.length or not piece.any():
        return []
    candidates = find_candidates(piece, template, likely_paths(piece, template))
    if most is not None:
        candidates = candidates.take(np.argsort(-candidates.score)[: _PEAKS_PER_BLOCK * most])
    length, taps = template.length, template.taps
    delays = {delay for _, _, delay in cyclic_delays(template.symbols) if delay}
    needed = np.zeros(len(piece), np.float32)  # A further block must be stronger than this at its place.
    concentrations = Concentrations(piece, template)
    blocks: list[Block] = []
    for batch in _batches(candidates, template, piece.shape[1]):
        free = batch.take(batch.strength > needed[batch.place])
        likely = free.take(beats_chance(free.near, free.score, template, concentrations.at(free.place)))
        for at, strength, weighed in _judge(piece, template, likely):
            if strength <= needed[at] or len(blocks) == most:
                continue
            users, cfo = presence.survey(cut(piece, template, at), template, weighed).likely()
            block = place(piece, template, at, users, cfo)
            if delays:
                settled = settle_delay(piece, template, block, delays)
                if settled is None and needed[at : at + length // 2].any():
                    continue  # This is only the front of a long prefix.
                block = settled or block
            if strength > needed[min(block.start, len(piece) - length)]:
                blocks.append(block)
                prefix_alone = needed[max(block.start - length - taps // 2, 0) : block.start]
                np.maximum(prefix_alone, _PREFIX_STRENGTH * strength, out=prefix_alone)
                needed[max(block.start - length + taps, 0) : block.window + length - taps] = np.inf
    return sorted(blocks, key=lambda block: block.start)


def _batches(candidates: Candidates, template: Template, antennas: int) -> Iterator[Candidates]:
    """The strongest first. Those with no stronger neighbour go ahead, since a block there rules out its neighbours."""
    candidates = candidates.take(np.argsort(-candidates.strength, kind="stable"))
    cells = candidates.place // template.length
    strongest = np.zeros(cells.max(initial=0) + 1, candidates.strength.dtype)
    np.maximum.at(strongest, cells, candidates.strength)
    leads = candidates.strength >= scipy.ndimage.maximum_filter1d(strongest, _NEIGHBOURHOOD)[cells]
    size = max(_BATCH_VALUES // (template.length * max(antennas, template.subcarriers // 16)), 1)
    for group in (candidates.take(leads), candidates.take(~leads)):
        yield from (group.take(slice(first, first + size)) for first in range(0, len(group.place), size))


def block_at(piece: ComplexArray, template: Template, start: int) -> Block:
    """The block of all users that the caller says begins at `start`."""
    earlier = max(start - template.taps // 2, 0)  # A start that is a little late loses the first paths.
    surveys = {at: presence.survey(cut(piece, template, at), template) for at in {start, earlier}}
    near = max(surveys, key=lambda at: (surveys[at].evidence.sum(), at))
    placed = place(piece, template, near, np.arange(template.users), surveys[near].expected())
    return replace(placed, start=start, window=min(placed.window, start))


def _judge(piece: ComplexArray, template: Template, batch: Candidates) -> Iterator[tuple[int, float, presence.Survey]]:
    """The place and strength of each candidate that holds a block, and what `presence.weigh` found there."""
    if not len(batch.place):
        return
    windows = piece[batch.place[:, None] + np.arange(template.length)]
    evidence, cfo = presence.weigh(windows, template)
    pooled, needed = pool(evidence), -np.log(FALSE_ALARM)
    # Users who drown each other may still pass together.
    for index in np.flatnonzero((needed / 3 < pooled) & (pooled <= needed)):
        if len(group := presence.likeliest(template, evidence[index])) > 1:
            pooled[index] = weigh_together(windows[index].astype(complex), template, group, cfo[index, group])
    for index in np.flatnonzero(pooled > needed):
        yield int(batch.place[index]), batch.strength[index], presence.Survey(evidence[index], cfo[index])
