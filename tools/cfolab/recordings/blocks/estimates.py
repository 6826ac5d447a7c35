"""From the blocks that the search found to checked estimates."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from functools import partial
from itertools import groupby

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from cfolab.acquisition import integer_cfo, presence, wide
from cfolab.acquisition.template import Template, explained
from cfolab.acquisition.tuning import Tuning
from cfolab.cp_ofdm.methods import JOINT
from cfolab.cp_ofdm.training import pseudo_inverse, rotated_pilots, separate_channels, side_by_side, unstacked
from cfolab.estimation import estimate
from cfolab.recordings import cleanup, result
from cfolab.recordings.blocks import fit
from cfolab.recordings.blocks.config import BlockConfig
from cfolab.recordings.blocks.placing import Block, cut, fine_start, place
from cfolab.recordings.blocks.scan import Detection, Piece
from cfolab.recordings.blocks.search import FALSE_ALARM
from cfolab.recordings.finder import Advance
from cfolab.recordings.result import Frame, Verdict, first_flags
from cfolab.signals.arrays import BoolArray, ComplexArray, RealArray, energy, power, unit_power
from cfolab.signals.result import Estimate, map_arrays
from cfolab.signals.rotation import rotation
from cfolab.support.helpers import Helpers

_BATCH_VALUES = 2**15  # samples times antennas between two steps of the progress bar
_LEARNT_FRAMES = 24  # a batch has this many for `joint` to learn the array from
_LEARNT_VALUES = 2**19  # unless they would hold more values than this
_WAITING_BATCHES = 4  # the most that is held in memory while different sets of users take turns
_VAGUER_THAN_OTHERS = 3.0  # a hidden user's standard error over the median; an absent one fits only their errors
_MOST_HIDDEN = 0.4  # of the users; with more missing, the block is taken for that of a smaller crowd
_NEARBY_WINDOWS = 21  # in which the usual CFOs get a first look
_CLOSE = 0.7  # of a block's own fit. The usual CFOs keep more than this, even if they have drifted
_VAGUE_STD = 0.1  # spacings
_AT_THE_STOP = 1e-3  # an estimate this near to where the estimator stops may truly lie beyond
_FAINTEST_DB, _BELOW_OTHERS_DB = -3.0, 6.0  # of a user who is vouched for only by the fit of all users together


@dataclass(frozen=True)
class _Prepared:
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


def estimate_frames(
    config: BlockConfig, detections: list[Detection], advance: Advance, helpers: Helpers
) -> list[Frame]:
    """A frame for each block, in order."""
    frames = sorted(_each_frame(config, detections, advance), key=lambda frame: frame.start)
    verdicts = fit.compare([frame.verdict for frame in frames], [len(f.users) == config.template.users for f in frames])
    return [
        replace(frame.flagged(result.POOR_FIT), verdict=verdict) if verdict.fault else frame
        for frame, verdict in zip(frames, verdicts, strict=True)
    ]


def _each_frame(config: BlockConfig, detections: list[Detection], advance: Advance) -> Iterator[Frame]:
    values = config.template.length * config.recording.antennas
    size = max(_BATCH_VALUES // values, min(_LEARNT_FRAMES, _LEARNT_VALUES // values), 1)
    for batch in _batches(_each_block(config, detections), size):
        for prepared, found in zip(batch, _estimate_batch(config, batch), strict=True):
            yield _checked_frame(config, *_without_absent_users(prepared, found))
        advance(len(batch))


def _each_block(config: BlockConfig, detections: list[Detection]) -> Iterator[_Prepared]:
    template, hypotheses = config.template, [detection.hypotheses for detection in detections]
    choices = integer_cfo.choose(hypotheses, template.max_cfo)
    usual = integer_cfo.usual_cfo(hypotheses, choices, template.users)
    for segment, in_segment in groupby(zip(detections, choices, strict=True), lambda pair: pair[0].segment):
        piece = segment.reread(config.resampled, template.subcarriers)
        for detection, choice in in_segment:
            block, sure = detection.block, choice.sure
            settled = _settle(piece.levelled, template, block, choice, usual[block.users])
            if config.starts_given:
                sure = sure & (abs(settled.window - block.window) <= 2 * template.taps)
                settled = replace(settled, start=block.start, window=min(settled.window, block.start))
            prepared = _prepare(piece, segment.first, template, settled, sure)
            yield _with_hidden_users(prepared, template, usual) if config.method is JOINT else prepared


def _batches(blocks: Iterable[_Prepared], size: int) -> Iterator[list[_Prepared]]:
    """Neighbouring blocks that hold the same users, about `size` at a time, with few held back meanwhile.

    A batch waits until as many again have followed it, so that a recording's last frames have enough to learn from.
    """
    waiting: dict[tuple[int, ...], list[_Prepared]] = {}
    for prepared in blocks:
        group = waiting.setdefault(tuple(prepared.block.users), [])
        group.append(prepared)
        if len(group) == 2 * size:
            yield group[:size]
            del group[:size]
        elif sum(map(len, waiting.values())) > _WAITING_BATCHES * size:
            yield waiting.pop(max(waiting, key=lambda users: len(waiting[users])))
    yield from waiting.values()


def _settle(
    samples: ComplexArray, template: Template, block: Block, choice: integer_cfo.Choice, usual: RealArray
) -> Block:
    """The block under the chosen CFOs, or under its users' usual ones if those fit better still."""
    if (choice.cfo != block.cfo).any():
        block = place(samples, template, choice.window, block.users, choice.cfo)
    unusual = np.abs(block.cfo - usual) > integer_cfo.SAME_CFO
    if not unusual.any():
        return block
    other = np.where(unusual, usual, block.cfo)
    windows = sliding_window_view(samples, template.length, axis=0).mT
    nears = np.clip(block.window + template.taps * np.array([-1, 0, 1]), 0, len(windows) - 1)
    nearby = np.linspace(nears[0] - template.taps, nears[-1] + template.taps, _NEARBY_WINDOWS).astype(int)
    own = explained(template.analysis(block.users, block.cfo), windows[[block.window]])
    if explained(template.analysis(block.users, other), windows[nearby.clip(0, len(windows) - 1)]).max() < _CLOSE * own:
        return block
    tried = [place(samples, template, int(near), block.users, other) for near in nears]
    return min([block, *tried], key=lambda candidate: candidate.misfit(samples, template))


def _prepare(piece: Piece, first: int, template: Template, block: Block, sure: BoolArray) -> _Prepared:
    scale = cleanup.peak(piece.samples[block.window : block.window + template.length])
    window = cut(piece.samples, template, block.window) / scale
    window, gains = cleanup.polish(window, template, block.users, block.cfo, piece.gains)
    floor = piece.floor / power(cut(piece.levelled, template, block.window)).mean()
    return _Prepared(block, first, window * gains * scale, gains, sure, floor)


def _with_hidden_users(prepared: _Prepared, template: Template, usual: RealArray) -> _Prepared:
    """A crowd can hide a few of its users from the search, and one who is left out of the fit spoils it for all."""
    block, everyone = prepared.block, np.arange(template.users)
    hidden = np.setdiff1d(everyone, block.users)
    if template.has_room(block.users) or not 0 < len(hidden) <= _MOST_HIDDEN * template.users:
        return prepared
    cfo, sure = np.nan_to_num(usual), np.ones(template.users, bool)
    cfo[block.users], sure[block.users] = block.cfo, prepared.sure
    return replace(prepared, block=replace(block, users=everyone, cfo=cfo), sure=sure, guessed=tuple(hidden))


def _without_absent_users(prepared: _Prepared, found: Estimate) -> tuple[_Prepared, Estimate]:
    if not prepared.guessed:
        return prepared, found
    block = prepared.block
    assert found.cfo_std is not None
    sharp = found.cfo_std < _VAGUER_THAN_OTHERS * np.median(found.cfo_std)
    kept = ~np.isin(block.users, prepared.guessed) | (_is_loud(found) & sharp & found.resolved)
    return (
        replace(prepared, block=replace(block, users=block.users[kept], cfo=block.cfo[kept]), sure=prepared.sure[kept]),
        map_arrays(found, lambda _, values: values[kept] if values.ndim else values),
    )


def _is_loud(found: Estimate) -> BoolArray:
    """The users whom the fit of all users together can vouch for."""
    assert found.snr_db is not None
    return found.snr_db > np.fmax(_FAINTEST_DB, np.median(found.snr_db) - _BELOW_OTHERS_DB)


def _estimate_batch(config: BlockConfig, batch: list[_Prepared]) -> list[Estimate]:
    """For blocks that hold the same users."""
    template, users = config.template, batch[0].block.users
    length = template.length if config.method.uses_repeats else template.subcarriers
    received = np.array([prepared.samples[:length] for prepared in batch])
    symbols = np.broadcast_to(config.pilots.symbols[users], (len(batch), len(users), template.subcarriers))
    options = config.request.method
    angles = None if options.aoa_deg is None else np.atleast_1d(options.aoa_deg)[users]
    estimator = partial(
        estimate,
        taps=template.taps,
        method=config.method.name,
        aoa_deg=angles,
        spread_deg=options.spread_deg,
        positions=config.positions,
        same_users=config.method is JOINT,
    )
    rough = wide.aim(template, np.array([prepared.block.cfo for prepared in batch]))
    found = Tuning.around(rough, template.subcarriers).estimate(estimator, received, symbols)
    if found.channels is None:
        found = _add_least_squares(found.cfo, received[:, : template.subcarriers], symbols[0], template.taps)
    elif found.snr_db is None and found.noise_variance is not None:
        heard = power(rotated_pilots(symbols, found.cfo, template.taps) @ found.channels).mean(axis=(-2, -1))
        found = replace(found, snr_db=10 * np.log10(np.maximum(heard / found.noise_variance[:, None], 1e-10)))
    return [_select(found, index) for index in range(len(batch))]


def _checked_frame(config: BlockConfig, prepared: _Prepared, found: Estimate) -> Frame:
    template, block = config.template, prepared.block
    assert found.channels is not None
    window = unit_power(prepared.samples, (0, 1))[0]
    verdict = _examine(config, prepared, found)
    std = None if found.cfo_std is None else np.hypot(found.cfo_std * verdict.scale, verdict.bias)

    widest = np.minimum(template.max_cfo, template.periods[block.users] / 2 - _AT_THE_STOP)
    reasons = {
        result.NO_PILOT: config.starts_given and ~_is_there(window, template, found),
        result.OUT_OF_RANGE: np.abs(found.cfo) > widest,
        result.POOR_FIT: bool(verdict.fault),
        result.AMBIGUOUS: ~prepared.sure,
        result.UNRESOLVED: False if found.resolved is None or std is None else ~found.resolved | (std > _VAGUE_STD),
    }
    resolved = None if found.resolved is None else ~np.any(np.broadcast_arrays(*reasons.values()), axis=0)
    reasons[result.NOT_CONVERGED] = found.converged is not None and not found.converged
    found = replace(found, channels=found.channels / prepared.gains, cfo_std=std, resolved=resolved)

    start: float = block.start
    if config.ratio < 1 and not config.starts_given:  # the recording has finer samples than the search
        start = block.window + max(fine_start(window, template, block.users, found.cfo), 0)
    start, opening = (round((prepared.first + sample) / config.ratio) for sample in (start, block.window))
    return Frame(int(start), opening, block.users, found, first_flags(reasons), verdict)


def _examine(config: BlockConfig, prepared: _Prepared, found: Estimate) -> Verdict:
    """By least squares where there is room, so that the verdict is the same for every method."""
    template, users = config.template, prepared.block.users
    window, scale = unit_power(prepared.samples, (0, 1))
    if template.has_room(users):
        cfo = presence.refine(window, template, users, prepared.block.cfo)
        verdict = fit.examine(window, template, users, cfo, None)
        return fit.beside_floor(verdict, template.misfit(window, users, cfo), 1 / prepared.floor)
    if found.converged is None or found.channels is None:  # this method's channels are from least squares too
        return Verdict()
    one_symbol = rotated_pilots(config.pilots.symbols[users], found.cfo, template.taps) @ found.channels
    phasors = rotation(found.cfo, np.arange(template.repeats), 1)[..., None, None]
    signals = (phasors * one_symbol[:, None]).reshape(len(users), template.length, -1)
    return fit.examine(window, template, users, found.cfo, signals / scale)


def _is_there(window: ComplexArray, template: Template, found: Estimate) -> BoolArray:
    """Whether each user's pilot is in a block that was not searched for, at the CFO that was estimated."""
    seen, users = presence.survey(window, template), np.arange(template.users)
    there = (seen.evidence > presence.EXPECTED) & (np.abs(seen.cfo - found.cfo) < 0.5)
    there &= presence.pool(seen.evidence) > presence.PRESENT
    if template.has_room(users) or found.snr_db is None:
        return there
    # So many users hide each other. Once the block itself is beyond doubt, their fitted powers vouch for them.
    evidence = float(presence.pool(seen.evidence))
    if template.users * template.taps < template.length:
        evidence = max(evidence, presence.weigh_together(window, template, users, found.cfo))
    return there | (_is_loud(found) & (evidence > -np.log(FALSE_ALARM)))


def _add_least_squares(cfo: RealArray, received: ComplexArray, pilots: ComplexArray, taps: int) -> Estimate:
    """Channels for a method that gives none, and SNRs if the fit leaves samples over to measure the noise by."""
    (_, samples, antennas), unknowns = received.shape, len(pilots) * taps
    if unknowns >= samples:
        return Estimate(cfo=cfo, channels=separate_channels(received, pilots, cfo, taps))
    matrices = rotated_pilots(pilots, cfo, taps)
    inverse = pseudo_inverse(side_by_side(matrices))
    channels = unstacked(inverse @ received, taps)
    signals = matrices @ channels
    noise = energy(received - signals.sum(axis=1), axis=(1, 2)) / ((samples - unknowns) * antennas)
    # Each user's fit holds some noise as well, the more so where the pilots are alike.
    fitted_noise = energy(matrices @ unstacked(inverse, taps), axis=(2, 3))
    snr = (energy(signals, axis=(2, 3)) / (noise[:, None] * antennas) - fitted_noise) / samples
    snr_db = 10 * np.log10(np.where(snr > 0, snr, np.nan))
    return Estimate(cfo=cfo, channels=channels, noise_variance=noise, snr_db=snr_db)


def _select(batch: Estimate, index: int) -> Estimate:
    return map_arrays(batch, lambda _, values: values[index])
