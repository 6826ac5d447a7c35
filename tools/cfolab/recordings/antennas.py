"""Whether the columns or files of a recording are the antennas of one receiver, as every estimator assumes."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np
import scipy.special

from cfolab.recordings.finder import Finder, Mistake, Probe
from cfolab.recordings.formats.recording import one_antenna
from cfolab.recordings.request import PLAIN_JOINT
from cfolab.recordings.result import AntennaFits, Frame
from cfolab.signals.arrays import ComplexArray, RealArray, energy

# An antenna holds the pilots if its misfit is below the first of these, and does not if it is above the second.
_CLEAN = 0.2
_BY_CHANCE = 0.75
# If two antennas are this many spacings apart, one CFO fits only one of them.
_FAR_APART = 0.25
# An antenna lacks the frames if it misses this share of them. At most so many antennas are then searched alone.
_MOSTLY = 0.8
_MOST_PROBED = 3
# This is the chance of a false alarm for one recording.
_FALSE_ALARMS = 1e-4
# A moving channel, or a distortion that every frame shares, may set two antennas this many spacings
# apart. More is allowed if there are few frames, or only one.
_HARMLESS = 0.01
_HARMLESS_IN_FEW = 0.025
_HARMLESS_IN_ONE = 0.05
# This many spacings are allowed for a moving channel, which is scaled up for a faded antenna.
_DOPPLER = 0.005
# With fewer frames than this, Student's t would excuse any gap.
_FEW_FRAMES = 6
_TINY = 1e-30

_NO_OSCILLATOR = (
    "The antennas disagree on the CFO, so they do not share one oscillator: antennas {} and {} differ the most. "
    "Lock the radios to one reference, or estimate each radio's samples by themselves."
)
_NOT_TOGETHER = (
    "The {} antennas do not hold the same frames at the same time. If they are buffers or consecutive files of one "
    "antenna, join them end to end. If they are radios that are not synchronised, estimate each by itself."
)


def fits_by_antenna(residual: ComplexArray, fitted: ComplexArray, phase: RealArray, load: float) -> AntennaFits:
    """From one frame's fit, (samples, antennas), which takes up the share `load` of the samples' dimensions.

    Args:
        phase: What a CFO of one spacing rotates each sample by, counted from the middle, (samples,).
    """
    noise = energy(residual, axis=0) / max(1 - load, _TINY)
    change = 1j * phase[:, None] * fitted
    information = energy(change, axis=0) + _TINY
    received = energy(residual + fitted, axis=0) + _TINY
    return AntennaFits(
        received=received,
        misfit=(noise + _TINY) / received,
        offset=np.vecdot(change.T, residual.T).real / information,
        variance=noise / len(residual) / (2 * information) + _TINY,
    )


def check_antennas(finder: Finder[Any], frames: Sequence[Frame]) -> Mistake | None:
    """What the frames that were found say against their antennas, if anything."""
    frames = [frame for frame in frames if frame.verdict.antennas is not None]
    if not frames or finder.config.recording.antennas == 1:
        return None
    fits = [frame.verdict.antennas for frame in frames if frame.verdict.antennas]
    received = np.array([fit.received for fit in fits])
    misfit = np.array([fit.misfit for fit in fits])
    offset = np.array([fit.offset for fit in fits])
    variance = np.array([fit.variance for fit in fits])
    reference = int(np.argmax(np.sum(misfit < _CLEAN, axis=0)))
    for antenna in _without_the_frames(frames, misfit, reference)[:_MOST_PROBED]:
        position = frames[misfit[:, antenna].argmin()].start / finder.config.recording.samples
        if _holds_pilots(alone := _probe_alone(finder, antenna, position)):
            usual = _probe_alone(finder, reference, position).farthest
            if usual is None or alone.farthest is None or abs(alone.farthest - usual) < _FAR_APART:
                return _not_together(finder)
            return _no_oscillator(finder, reference, antenna)
    pair = _disagreeing(offset, np.where(misfit < _BY_CHANCE, variance, np.inf), received)
    return None if pair is None else _no_oscillator(finder, *pair)


def check_lone_antennas(finder: Finder[Any]) -> Mistake | None:
    """For a recording in which nothing was found, perhaps because each antenna's frames drown in the others' data."""
    tried = range(min(finder.config.recording.antennas, _MOST_PROBED))
    holding = sum(_holds_pilots(_probe_alone(finder, antenna, 0)) for antenna in tried) if len(tried) > 1 else 0
    return _not_together(finder) if holding else None


def _not_together(finder: Finder[Any]) -> Mistake:
    """The CFOs of the frames that were found are right all the same."""
    return Mistake(_NOT_TOGETHER.format(finder.config.recording.antennas), finder.config.request, spoils=False)


def _no_oscillator(finder: Finder[Any], one: int, other: int) -> Mistake:
    return Mistake(_NO_OSCILLATOR.format(*sorted([one + 1, other + 1])), finder.config.request)


def _without_the_frames(frames: Sequence[Frame], misfit: RealArray, reference: int) -> list[int]:
    """The antennas that lack the frames which the `reference` holds. `misfit` is (frames, antennas)."""
    is_clean = misfit < _CLEAN
    if is_clean.any(axis=1).mean() <= 0.5:
        return []
    held = is_clean[:, reference]
    # Fading does not leave an antenna much worse off than a very clean one, frame after frame.
    without_pilots = np.clip(10 * misfit[held, reference, None], 2 * _CLEAN, _BY_CHANCE)
    lacks = np.mean(misfit[held] > without_pilots, axis=0) >= _MOSTLY
    # An antenna at another site may well receive other users alone.
    users = np.concatenate([frame.users for frame, is_held in zip(frames, held, strict=True) if is_held])
    of_others = np.array([not np.isin(frame.users, users).any() for frame in frames])
    lacks &= ~is_clean[of_others].any(axis=0)
    return [int(antenna) for antenna in np.argsort(misfit.min(axis=0)) if lacks[antenna]]


def _probe_alone(finder: Finder[Any], antenna: int, position: float) -> Probe:
    request = replace(finder.config.request, method=PLAIN_JOINT)
    with suppress(ValueError):
        ways = finder.for_request(request, one_antenna(finder.config.recording, antenna))
        return min((way.probe(position, True, request) for way in ways), key=lambda found: found.misfit)
    return Probe()


def _holds_pilots(found: Probe) -> bool:
    return found.steady and max(found.misfit, found.noise) < _CLEAN


def _disagreeing(offset: RealArray, variance: RealArray, received: RealArray) -> tuple[int, int] | None:
    """The antenna whose CFO differs most from the clearest one's, and that one. The arrays are (frames, antennas)."""
    reference = int(np.argmin(np.median(variance, axis=0)))
    chance, excess = _FALSE_ALARMS / (2 * offset.shape[1]), {}
    for antenna in np.delete(np.arange(offset.shape[1]), reference).tolist():
        variances = variance[:, antenna] + variance[:, reference]
        kept = np.isfinite(variances)
        if kept.sum() > len(kept) / 2:
            gaps = offset[kept, antenna] - offset[kept, reference]
            # A moving channel turns its phase the faster, the more deeply it has faded.
            fading = np.sqrt(np.median(received[kept, reference] / received[kept, antenna]))
            excess[antenna] = _beyond_chance(gaps, variances[kept], chance, _DOPPLER * fading)
    worst = max(excess, key=excess.__getitem__, default=reference)
    return (reference, worst) if excess.get(worst, 0) > 1 else None


def _beyond_chance(gaps: RealArray, variances: RealArray, chance: float, by_movement: float) -> float:
    """The mean of the frames' gaps between two antennas, over the largest that needs no explaining."""
    count, weights = len(gaps), 1 / (variances + np.median(variances))
    weights /= weights.sum()
    mean = weights @ gaps
    deviations = -scipy.special.ndtri(chance)
    by_noise = deviations * np.sqrt(weights**2 @ variances)
    if count == 1:
        return float(abs(mean) / max(by_noise, by_movement, _HARMLESS_IN_ONE))
    scatter = weights @ (gaps - mean) ** 2 / (1 - weights @ weights)
    if count < _FEW_FRAMES:
        return float(abs(mean) / max(by_noise, by_movement, deviations * np.sqrt(scatter), _HARMLESS_IN_FEW))
    by_scatter = -scipy.special.stdtrit(count - 1, chance) * np.sqrt(scatter * (weights @ weights))
    # What the fit leaves need not be noise. If the frames scatter less than it says, it is the same in all of them.
    by_distortion = deviations * np.sqrt(max(weights @ variances - 2 * scatter, 0))
    return float(abs(mean) / max(by_noise, by_movement, by_scatter, by_distortion, _HARMLESS))
