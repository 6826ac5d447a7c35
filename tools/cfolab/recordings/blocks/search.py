"""The training blocks in one piece of a recording.

A matched filter proposes places, `presence` judges them, and each window is then slid until the channels fit.
"""

from dataclasses import replace

import numpy as np
import scipy.fft
import scipy.ndimage

from cfolab.acquisition import presence
from cfolab.acquisition.template import Template
from cfolab.recordings.blocks.matching import beats_chance, match
from cfolab.recordings.blocks.placing import Block, cut, cyclic_delays, place, settle_delay
from cfolab.recordings.blocks.quiet import worth_searching
from cfolab.recordings.sums import moving_sum
from cfolab.signals.arrays import ComplexArray, IntArray, RealArray, adjoint, energy

FALSE_ALARM = 1e-10  # the chance that one place without a block passes
_BATCH_VALUES = 2**17
_LEAST_CONCENTRATION = 0.8  # times that of independent antennas
_USUAL_NARROWNESS = 1.5  # guard bands and fading give this much, and the first hurdle is low enough for it
_PEAKS_PER_BLOCK = 16  # that are judged when only the strongest blocks are wanted
_PREFIX_STRENGTH = 0.7  # of a block's, which a match just before it must exceed to be more than its prefix


def find_blocks(piece: ComplexArray, template: Template, most: int | None = None) -> list[Block]:
    """The blocks that lie wholly within a piece, or the `most` strongest, in order.

    Args:
        piece: (samples, antennas), in single precision with a peak near 1.
    """
    if len(piece) < template.length or not piece.any():
        return []
    screened = worth_searching(piece, template)
    if screened is None:
        return _find_among(piece, template, np.arange(len(piece)), most)
    kept, loud = screened
    blocks = _find_among(piece, template, np.flatnonzero(kept), most)
    if all(loud[block.window + template.length // 2] for block in blocks):
        return blocks
    # What seemed to be noise is as loud as a block, so it may be a steady signal with fainter blocks in it.
    return _find_among(piece, template, np.arange(len(piece)), most)


def _scores(piece: ComplexArray, template: Template, kept: IntArray) -> tuple[RealArray, RealArray, IntArray]:
    """`match` at the places whose blocks lie within the samples `kept`, zero elsewhere; and its likely peaks."""
    scores = np.zeros((2, len(piece) - template.length + 1), np.float32)
    if len(kept) < template.length:
        return scores[0], scores[1], kept[:0]
    near, score = match(piece if len(kept) == len(piece) else piece[kept], template)
    places = kept[: len(score)]
    unbroken = kept[template.length - 1 :] - places == template.length - 1
    scores[:, places] = near * unbroken, score * unbroken

    reach = 2 * min(template.taps, template.subcarriers // 4) + 1
    is_peak = np.any([values == scipy.ndimage.maximum_filter1d(values, reach) for values in (near, score)], axis=0)
    is_likely = beats_chance(near, score, template, _LEAST_CONCENTRATION / piece.shape[1])
    return scores[0], scores[1], places[is_peak & is_likely & unbroken]


def _find_among(piece: ComplexArray, template: Template, kept: IntArray, most: int | None) -> list[Block]:
    near, score, peaks = _scores(piece, template, kept)
    if most is not None:
        peaks = peaks[np.argsort(-score[peaks])[: _PEAKS_PER_BLOCK * most]]
    size = max(_BATCH_VALUES // (template.length * max(piece.shape[1], template.subcarriers // 16)), 1)
    batches = np.split(peaks, range(size, len(peaks), size))
    passed = [at for batch in batches for at in _judge(piece, template, batch, near[batch], score[batch])]
    if not passed:
        return []

    # Part of a block matches too, and for a chirp as closely as the whole, but with less energy. So the match with
    # the most energy goes first, and sets how much another needs to count as a block of its own.
    length, taps = template.length, template.taps
    delays = {delay for _, _, delay in cyclic_delays(template.symbols) if delay}
    strength = score * moving_sum(energy(piece), length)
    needed = np.zeros(len(score))
    blocks: list[Block] = []
    for at in sorted(passed, key=lambda at: -strength[at]):
        if strength[at] <= needed[at] or len(blocks) == most:
            continue
        block = place(piece, template, int(at), *presence.survey(cut(piece, template, at), template).likely())
        if delays:
            settled = settle_delay(piece, template, block, delays)
            if settled is None and needed[at : at + length // 2].any():
                continue  # the front of a long prefix
            block = settled or block
        if strength[at] > needed[min(block.start, len(score) - 1)]:
            blocks.append(block)
            prefix_alone = needed[max(block.start - length - taps // 2, 0) : block.start]
            np.maximum(prefix_alone, _PREFIX_STRENGTH * strength[at], out=prefix_alone)
            needed[max(block.start - length + taps, 0) : block.window + length - taps] = np.inf
    return sorted(blocks, key=lambda block: block.start)


def block_at(piece: ComplexArray, template: Template, start: int) -> Block:
    """The block of all users that the caller says begins at `start`."""
    earlier = max(start - template.taps // 2, 0)  # a start that is a little late loses the first paths
    surveys = {at: presence.survey(cut(piece, template, at), template) for at in {start, earlier}}
    near = max(surveys, key=lambda at: (surveys[at].evidence.sum(), at))
    placed = place(piece, template, near, np.arange(template.users), surveys[near].expected())
    return replace(placed, start=start, window=min(placed.window, start))


def _judge(piece: ComplexArray, template: Template, places: IntArray, near: RealArray, far: RealArray) -> IntArray:
    """The places that hold a block, given their scores."""
    size = template.subcarriers
    symbols = piece[places[:, None] + np.arange(size)]
    symbols /= np.sqrt(energy(symbols, axis=(1, 2)) + 1e-30)[:, None, None]
    gram = adjoint(symbols) @ symbols if piece.shape[1] < size else symbols @ adjoint(symbols)
    concentration = (energy(gram, axis=(1, 2)) - 1 / size).clip(0) * _narrowness(symbols, template.taps)
    places = places[beats_chance(near, far, template, concentration)]
    if not len(places):
        return places
    windows = piece[places[:, None] + np.arange(template.length)]
    evidence, cfo = presence.weigh(windows, template)
    pooled, needed = presence.pool(evidence), -np.log(FALSE_ALARM)
    for index in np.flatnonzero((needed / 3 < pooled) & (pooled <= needed)):
        if len(group := presence.likeliest(template, evidence[index])) > 1:
            pooled[index] = presence.weigh_together(windows[index].astype(complex), template, group, cfo[index, group])
    return places[pooled > needed]


def _narrowness(symbols: ComplexArray, taps: int) -> RealArray:
    """The factor by which a narrow band, such as a spur's, raises the variance of a chance match.

    Args:
        symbols: Each of unit energy, (places, subcarriers, antennas).
    """
    size = symbols.shape[1]
    spectrum = energy(scipy.fft.fft(symbols, axis=1, norm="ortho"))
    smooth = scipy.ndimage.uniform_filter1d(spectrum, max(size // taps, 1), mode="wrap")
    return (size * energy(smooth) / _USUAL_NARROWNESS).clip(1)
