"""From prepared blocks to checked estimates."""

import warnings
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import partial

import numpy as np

from cfolab.acquisition import presence, wide
from cfolab.acquisition.template import Template
from cfolab.acquisition.tuning import Tuning
from cfolab.cp_ofdm.methods import JOINT, Method
from cfolab.cp_ofdm.training import pseudo_inverse, rotated_pilots, separate_channels, side_by_side, unstacked
from cfolab.estimation import estimate
from cfolab.recordings import result
from cfolab.recordings.blocks import fit
from cfolab.recordings.blocks.config import BlockConfig
from cfolab.recordings.blocks.evidence import pool, weigh_together
from cfolab.recordings.blocks.placing import fine_start
from cfolab.recordings.blocks.preparing import Prepared, prepare_blocks
from cfolab.recordings.blocks.scan import Detection
from cfolab.recordings.blocks.search import FALSE_ALARM
from cfolab.recordings.finder import Advance
from cfolab.recordings.request import MethodOptions
from cfolab.recordings.result import Frame, Verdict, first_flags
from cfolab.signals.arrays import BoolArray, ComplexArray, RealArray, energy, power, unit_power
from cfolab.signals.result import Estimate, UnresolvedWarning, map_arrays
from cfolab.signals.rotation import rotation
from cfolab.support.helpers import Helpers

# The progress bar takes a step after about this many samples times antennas.
_BATCH_VALUES = 2**15
# A batch has this many frames for `joint` to learn the array from, unless they would hold more values than this.
_LEARNT_FRAMES = 24
_LEARNT_VALUES = 2**19
# At most this many batches are held in memory while different sets of users take turns.
_WAITING_BATCHES = 4
# An absent user fits only the others' errors, so its standard error is at least this many times the median.
_VAGUER_THAN_OTHERS = 3.0
# A CFO with a larger standard error than this, in spacings, is not resolved.
_VAGUE_STD = 0.1
# An estimate this near to where the estimator stops may truly lie beyond.
_AT_THE_STOP = 1e-3
# The fit of all users together vouches only for a user above this SNR, and within this much of the median.
_FAINTEST_DB = -3.0
_BELOW_OTHERS_DB = 6.0


@dataclass(frozen=True)
class _Receiver:
    """What a helper process needs of a `BlockConfig`, which also holds the whole recording."""

    template: Template
    symbols: ComplexArray
    method: Method
    options: MethodOptions
    positions: RealArray | None
    ratio: Fraction
    starts_given: bool


def estimate_frames(
    config: BlockConfig, detections: list[Detection], advance: Advance, helpers: Helpers
) -> list[Frame]:
    """A frame for each block, in order."""
    template = config.template
    receiver = _Receiver(
        template=template,
        symbols=config.pilots.symbols,
        method=config.method,
        options=config.request.method,
        positions=config.positions,
        ratio=config.ratio,
        starts_given=config.starts_given,
    )
    values = template.length * config.recording.antennas
    size = max(_BATCH_VALUES // values, min(_LEARNT_FRAMES, _LEARNT_VALUES // values), 1)
    tasks = ((receiver, batch) for batch in _batches(prepare_blocks(config, detections, helpers), size))
    frames: list[Frame] = []
    for batch in helpers.map(_frames_of, tasks, len(detections) // size):
        frames += batch
        advance(len(batch))
    frames.sort(key=lambda frame: frame.start)
    complete = [len(frame.users) == template.users for frame in frames]
    verdicts = fit.compare([frame.verdict for frame in frames], complete)
    return [
        replace(frame.flagged(result.POOR_FIT), verdict=verdict) if verdict.fault else frame
        for frame, verdict in zip(frames, verdicts, strict=True)
    ]


def _batches(blocks: Iterable[Prepared], size: int) -> Iterator[list[Prepared]]:
    """Neighbouring blocks that hold the same users, about `size` at a time, with few held back meanwhile.

    A batch waits until as many again have followed it, so that a recording's last frames have enough to learn from.
    """
    waiting: dict[tuple[int, ...], list[Prepared]] = {}
    for prepared in blocks:
        group = waiting.setdefault(tuple(prepared.block.users), [])
        group.append(prepared)
        if len(group) == 2 * size:
            yield group[:size]
            del group[:size]
        elif sum(map(len, waiting.values())) > _WAITING_BATCHES * size:
            yield waiting.pop(max(waiting, key=lambda users: len(waiting[users])))
    yield from waiting.values()


def _frames_of(receiver: _Receiver, batch: list[Prepared]) -> list[Frame]:
    pairs = zip(batch, _estimate_batch(receiver, batch), strict=True)
    return [_checked_frame(receiver, *_without_absent_users(*pair)) for pair in pairs]


def _without_absent_users(prepared: Prepared, found: Estimate) -> tuple[Prepared, Estimate]:
    if not prepared.guessed:
        return prepared, found
    block = prepared.block
    assert found.cfo_std is not None
    sharp = found.cfo_std < _VAGUER_THAN_OTHERS * np.median(found.cfo_std)
    kept = ~np.isin(block.users, prepared.guessed) | (_is_loud(found) & sharp & found.resolved)
    block = replace(block, users=block.users[kept], cfo=block.cfo[kept])
    found = map_arrays(found, lambda _, values: values[kept] if values.ndim else values)
    return replace(prepared, block=block, sure=prepared.sure[kept]), found


def _is_loud(found: Estimate) -> BoolArray:
    """The users whom the fit of all users together can vouch for."""
    assert found.snr_db is not None
    return found.snr_db > np.fmax(_FAINTEST_DB, np.median(found.snr_db) - _BELOW_OTHERS_DB)


def _estimate_batch(receiver: _Receiver, batch: list[Prepared]) -> list[Estimate]:
    """For blocks that hold the same users."""
    template, users = receiver.template, batch[0].block.users
    length = template.length if receiver.method.uses_repeats else template.subcarriers
    received = np.array([prepared.samples[:length] for prepared in batch])
    symbols = np.broadcast_to(receiver.symbols[users], (len(batch), len(users), template.subcarriers))
    options = receiver.options
    angles = None if options.aoa_deg is None else np.atleast_1d(options.aoa_deg)[users]
    estimator = partial(
        estimate,
        taps=template.taps,
        method=receiver.method.name,
        aoa_deg=angles,
        spread_deg=options.spread_deg,
        positions=receiver.positions,
        same_users=receiver.method is JOINT,
    )
    rough = wide.aim(template, np.array([prepared.block.cfo for prepared in batch]))
    with warnings.catch_warnings(action="ignore", category=UnresolvedWarning):  # The rows get flags instead.
        found = Tuning.around(rough, template.subcarriers).estimate(estimator, received, symbols)
    if found.channels is None:
        found = _add_least_squares(found.cfo, received[:, : template.subcarriers], symbols[0], template.taps)
    elif found.snr_db is None and found.noise_variance is not None:
        signals = rotated_pilots(symbols, found.cfo, template.taps) @ found.channels
        snr = power(signals).mean(axis=(-2, -1)) / found.noise_variance[:, None]
        found = replace(found, snr_db=10 * np.log10(np.maximum(snr, 1e-10)))
    return [_select(found, index) for index in range(len(batch))]


def _checked_frame(receiver: _Receiver, prepared: Prepared, found: Estimate) -> Frame:
    template, block = receiver.template, prepared.block
    assert found.channels is not None
    window = unit_power(prepared.samples, (0, 1))[0]
    verdict = _examine(receiver, prepared, found)
    std = None if found.cfo_std is None else np.hypot(found.cfo_std * verdict.scale, verdict.bias)

    widest = np.minimum(template.max_cfo, template.periods[block.users] / 2 - _AT_THE_STOP)
    reasons = {
        result.NO_PILOT: receiver.starts_given and ~_is_there(window, template, found),
        result.OUT_OF_RANGE: np.abs(found.cfo) > widest,
        result.POOR_FIT: bool(verdict.fault),
        result.AMBIGUOUS: ~prepared.sure,
        result.UNRESOLVED: False if found.resolved is None or std is None else ~found.resolved | (std > _VAGUE_STD),
    }
    resolved = None if found.resolved is None else ~np.any(np.broadcast_arrays(*reasons.values()), axis=0)
    reasons[result.NOT_CONVERGED] = found.converged is not None and not found.converged
    found = replace(found, channels=found.channels / prepared.gains, cfo_std=std, resolved=resolved)

    start: float = block.start
    if receiver.ratio < 1 and not receiver.starts_given:  # The recording has finer samples than the search.
        start = block.window + max(fine_start(window, template, block.users, found.cfo), 0)
    start, opening = (round((prepared.first + sample) / receiver.ratio) for sample in (start, block.window))
    return Frame(int(start), opening, block.users, found, first_flags(reasons), verdict)


def _examine(receiver: _Receiver, prepared: Prepared, found: Estimate) -> Verdict:
    """By least squares where there is room, so that the verdict is the same for every method."""
    template, users = receiver.template, prepared.block.users
    window, scale = unit_power(prepared.samples, (0, 1))
    if template.has_room(users):
        cfo = presence.refine(window, template, users, prepared.block.cfo)
        verdict = fit.examine(window, template, users, cfo, None)
        return fit.beside_floor(verdict, template.misfit(window, users, cfo), 1 / prepared.floor)
    if found.converged is None or found.channels is None:  # This method's channels are from least squares too.
        return Verdict()
    one_symbol = rotated_pilots(receiver.symbols[users], found.cfo, template.taps) @ found.channels
    phasors = rotation(found.cfo, np.arange(template.repeats), 1)[..., None, None]
    signals = (phasors * one_symbol[:, None]).reshape(len(users), template.length, -1)
    return fit.examine(window, template, users, found.cfo, signals / scale)


def _is_there(window: ComplexArray, template: Template, found: Estimate) -> BoolArray:
    """Whether each user's pilot is in a block that was not searched for, at the CFO that was estimated."""
    seen, users = presence.survey(window, template), np.arange(template.users)
    there = (seen.evidence > presence.EXPECTED) & (np.abs(seen.cfo - found.cfo) < 0.5)
    there &= pool(seen.evidence) > presence.PRESENT
    if template.has_room(users) or found.snr_db is None:
        return there
    # So many users hide each other. Once the block itself is beyond doubt, their fitted powers vouch for them.
    evidence = float(pool(seen.evidence))
    if template.users * template.taps < template.length:
        evidence = max(evidence, weigh_together(window, template, users, found.cfo))
    return there | (_is_loud(found) & (evidence > -np.log(FALSE_ALARM)))


def _add_least_squares(cfo: RealArray, received: ComplexArray, pilots: ComplexArray, taps: int) -> Estimate:
    """Channels for a method that gives none, and SNRs if the fit leaves samples over to measure the noise by."""
    _, samples, antennas = received.shape
    unknowns = len(pilots) * taps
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
