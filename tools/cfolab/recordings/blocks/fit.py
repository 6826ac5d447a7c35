"""Whether the model holds throughout one block, and what a departure from it may have done to the CFOs.

Three things are looked for in the residual: a step in gain or delay, or a steady slip of the delay, which are fitted
so that the CFOs' bias is known; a channel that changes altogether; and a stretch that the pilots do not explain.
"""

from dataclasses import dataclass, replace
from functools import cache

import numpy as np
import scipy.fft
import scipy.special

from cfolab.acquisition.template import ROOM, Template
from cfolab.cp_ofdm.known_signal import phase_of
from cfolab.recordings.antennas import fits_by_antenna
from cfolab.recordings.result import Verdict
from cfolab.signals.arrays import ComplexArray, IntArray, RealArray, adjoint, energy, power
from cfolab.signals.rotation import rotation

GAIN_STEP = "the gain or phase steps inside the block"
LOST_SAMPLES = "samples are lost or repeated inside the block"
WRONG_RATE = "the symbols are stretched or squeezed, so the sample rate is wrong"
INTERRUPTED = "part of the block is not the pilots"
BURIED = "much of the block is neither the pilots nor noise"

# The block is cut into this many segments, and a step is tried between each two.
_SEGMENTS = 16
# If noise would give a disturbance with less than the first of these probabilities, the standard
# error is widened. Below the second, the row is flagged too.
_SUSPECT = 2e-3
_CERTAIN = 1e-7
# A disturbance is harmless if it biases no CFO by this many spacings, and holds less than this
# share of the signal's energy. An oscillator's wander stays below both.
_HARMLESS_BIAS = 0.02
_HARMLESS_SHARE = 0.01
# A stretch is not the pilots if its residual exceeds both this share of the mean signal and this
# multiple of the median residual.
_GROSS_SHARE = 0.25
_GROSS_RATIO = 5.0
# A block is buried if it leaves a larger share of its power than hard clipping would, and if what
# it leaves is this many times the noise floor.
_BURIED_MISFIT = 0.3
_BURIED_RATIO = 10.0
# If a smaller share of the blocks than this is sound, a buried one probably has the others' fault.
_SOUND_SHARE = 0.75
# The noise is coloured if it differs by this factor between where the signal lies and its mean.
_COLOURED = 1.5
# This keeps least squares solvable on a part of the block with fewer samples than the users have taps.
_LOADING = 1e-11
# At most this share of a CFO's effect falls outside the pilot's band.
_SKIRTS = 0.1


def examine(
    window: ComplexArray, template: Template, users: IntArray, cfo: RealArray, signals: ComplexArray | None
) -> Verdict:
    """Test one block, (length, antennas), in double precision and near unit power.

    Args:
        signals: Each user's fitted part of it, (users, length, antennas), for where least squares has no room.
    """
    span = np.zeros((len(window), 0), complex)
    if template.has_room(users):
        span, signals = template.fit(window, users, cfo)
    elif signals is None:
        return Verdict()
    fitted = signals.sum(axis=0)
    residual, signal = window - fitted, power(fitted).sum()
    if not 1e-9 * signal < power(residual).sum() < 1e9 * signal:
        return Verdict()

    noise = _Noise.of(residual, fitted, template, users, cfo, span.shape[1])
    verdict = _fit_disturbance(residual, signals, span, template, cfo, noise)
    if not verdict.fault and (_has_gap(residual, signal) or _channel_changes(residual, span, noise, signal)):
        verdict = replace(verdict, fault=INTERRUPTED)
    if span.size:
        phase = phase_of(template.subcarriers * np.arange(template.repeats), template.subcarriers)
        verdict = replace(verdict, antennas=fits_by_antenna(residual, fitted, phase, span.shape[1] / len(span)))
    # Without room for least squares, the residual is of a fit with a prior, and holds some of the signal.
    coloured = span.size and not 1 / _COLOURED < noise.colour < _COLOURED
    return replace(verdict, scale=float(np.sqrt(noise.colour))) if coloured else verdict


def beside_floor(verdict: Verdict, misfit: float, over_floor: float) -> Verdict:
    """The verdict on a block with this misfit, whose power is `over_floor` times the recording's noise floor."""
    is_buried = misfit > _BURIED_MISFIT and misfit * over_floor > _BURIED_RATIO
    return replace(verdict, misfit=misfit, buried=is_buried)


def compare(verdicts: list[Verdict], complete: list[bool]) -> list[Verdict]:
    """Fault the buried blocks, in which the tests have no power, unless steady interference accounts for them.

    It does if the recording's other blocks are sound and as noisy, and the block is `complete`, with every user.
    """
    typical = np.median([verdict.misfit for verdict in verdicts])
    mostly_sound = np.mean([not verdict.fault for verdict in verdicts]) > _SOUND_SHARE
    compared = []
    for verdict, is_complete in zip(verdicts, complete, strict=True):
        is_accounted_for = mostly_sound and is_complete and verdict.misfit < 2 * typical
        is_faulty = verdict.buried and not verdict.fault and not is_accounted_for
        compared.append(replace(verdict, fault=BURIED) if is_faulty else verdict)
    return compared


@dataclass(frozen=True)
class _Noise:
    """The residual as the signal meets it.

    Attributes:
        energy: All of it.
        spare: Its complex dimensions at one antenna.
        level: Its variance in the signal's band and from the signal's directions.
        band: Its variance in that band over its mean variance.
        colour: `level` over its mean variance.
    """

    energy: float
    spare: float
    level: float
    band: float
    colour: float

    @classmethod
    def of(
        cls,
        residual: ComplexArray,
        fitted: ComplexArray,
        template: Template,
        users: IntArray,
        cfo: RealArray,
        taken: int,
    ) -> "_Noise":
        length, antennas = residual.shape
        shifted = [np.roll(template.used[user], round(offset)) for user, offset in zip(users, cfo, strict=True)]
        subcarrier_of_bin = np.round(np.arange(length) / template.repeats).astype(int) % template.subcarriers
        in_band = np.any(shifted, axis=0)[subcarrier_of_bin]

        # Each bin's power is measured twice: from the signal's directions, and as a mean over the antennas.
        spectrum = scipy.fft.fft(residual, axis=0, norm="ortho")
        directions = adjoint(fitted) @ fitted / power(fitted).sum()
        along_signal = ((spectrum @ directions) * spectrum.conj()).real.sum(axis=1)
        at_one_antenna = energy(spectrum) / antennas

        spare, spare_in_band = length - taken, in_band.sum() - taken
        mean_level = at_one_antenna.sum() / spare
        level, band = along_signal.sum() / spare, 1.0
        if spare_in_band >= _SEGMENTS:
            inside = along_signal[in_band].sum() / spare_in_band
            if inside < level / _COLOURED:
                # Loud neighbours, such as the data beside a PSS, reach the signal only through its skirts.
                level = inside + _SKIRTS * level
            else:
                level = max(level, inside)
            band = max(band, at_one_antenna[in_band].sum() / spare_in_band / mean_level)
        return cls(at_one_antenna.sum() * antennas, spare, level, band, level / mean_level)


def _fit_disturbance(
    residual: ComplexArray, signals: ComplexArray, span: ComplexArray, template: Template, cfo: RealArray, noise: _Noise
) -> Verdict:
    """Judge by the likeliest of a step at each place and a steady slip."""
    users = len(signals)
    changes = _possible_changes(signals, cfo, template.subcarriers)
    gram, overlap = _by_segment(changes, residual, span)
    always, trials = _hypotheses(users, segments=len(overlap) // len(changes))

    # Each trial's columns are fitted by least squares, beside those that are always fitted.
    inverse = np.linalg.pinv(always.T @ gram @ always, rcond=1e-11, hermitian=True)
    mimic = inverse @ always.T @ gram @ trials
    distinct = trials - always @ mimic
    seen = overlap @ distinct
    trial_inverses = np.linalg.pinv(distinct.mT @ gram @ distinct, rcond=1e-9, hermitian=True)
    weights = (trial_inverses @ seen[..., None])[..., 0]
    drops = np.vecdot(weights, seen).clip(0)

    # An F-test gives the chance that noise alone would let the residual's energy drop so far.
    parameters = trials.any(axis=1).sum(axis=1)
    freedom = (2 * noise.spare - parameters - users).clip(1)
    levels = noise.level * (1 - drops / noise.energy).clip(1e-6)
    chances = scipy.special.fdtrc(parameters, freedom, 2 * drops / levels / parameters)
    best = np.lexsort((-drops, chances))[0]

    bias = np.abs(mimic[best] @ weights[best])[:users]
    if chances[best] >= _CERTAIN:
        return Verdict(bias=bias * (chances[best] < _SUSPECT))

    # The disturbance may not have quite this shape, so half of the largest bias of its energy is added.
    largest_bias = np.sqrt(inverse.diagonal()[:users].clip(0) * drops[best])
    bias = np.hypot(bias, largest_bias / 2)
    signal = power(signals.sum(axis=0)).sum()
    if bias.max() < _HARMLESS_BIAS and drops[best] < _HARMLESS_SHARE * signal:
        return Verdict(bias=bias)
    is_slip = best == len(trials) - 1
    if is_slip:
        return Verdict(WRONG_RATE, bias, stretch=-weights[best, 0] / template.subcarriers)
    column_energies = (distinct[best].T @ gram @ distinct[best]).diagonal()
    gain, phase, delay = weights[best] ** 2 * column_energies
    return Verdict(LOST_SAMPLES if delay > gain + phase else GAIN_STEP, bias)


def _possible_changes(signals: ComplexArray, cfo: RealArray, subcarriers: int) -> ComplexArray:
    """What a change of gain, of phase, of delay, of the sample rate and of each CFO would add to the block."""
    length = signals.shape[1]
    time = (np.arange(length) - (length - 1) / 2)[:, None] / subcarriers
    ramps = rotation(cfo, np.arange(length), subcarriers)[..., None]
    differentiator = (2j * np.pi * scipy.fft.fftfreq(length))[:, None]
    spectra = scipy.fft.fft(signals * ramps.conj(), axis=1) * differentiator
    derivative = (scipy.fft.ifft(spectra, axis=1) * ramps).sum(axis=0)
    fitted = signals.sum(axis=0)
    common = [fitted, 1j * fitted, derivative, time * derivative]
    return np.concatenate([common, 2j * np.pi * time * signals])


@cache
def _hypotheses(users: int, segments: int) -> tuple[RealArray, RealArray]:
    """As columns of weights on `_by_segment`'s changes: what is always fitted, and what each trial adds."""
    gain, phase, delay, rate, *cfos = range(4 + users)
    everywhere = np.tile(np.eye(4 + users), (segments, 1))
    always = everywhere[:, [*cfos, gain, phase, delay]]

    segment = np.arange(len(everywhere)) // (4 + users)
    is_after_step = segment >= np.arange(1, segments)[:, None]
    steps = everywhere[:, [gain, phase, delay]] * is_after_step[..., None]
    slip = np.zeros((1, *steps.shape[1:]))  # It needs one column of the three.
    slip[0, :, 0] = everywhere[:, rate]
    return always, np.concatenate([steps, slip])


def _by_segment(changes: ComplexArray, residual: ComplexArray, span: ComplexArray) -> tuple[RealArray, RealArray]:
    """Real inner products of the changes, each confined to each segment and less what a channel could mimic.

    Returns:
        Those with each other, and with the residual. The index is segment * len(changes) + change.
    """
    count, segments = len(changes), min(_SEGMENTS, len(residual) // 4)
    changes = np.ascontiguousarray(_cut(changes, segments).swapaxes(0, 1))
    mimicked = adjoint(_cut(span, segments))[:, None] @ changes
    mimicked = mimicked.reshape(segments * count, -1).view(float)
    own = changes.reshape(segments, count, -1).view(float)
    gram = -(mimicked @ mimicked.T)
    within_segments = np.einsum("sasb->sab", gram.reshape(segments, count, segments, count))  # This is a view.
    within_segments += own @ own.mT
    residual_parts = _cut(residual, segments).view(float).reshape(segments, -1, 1)
    return gram, (own @ residual_parts).ravel()


def _cut(values: ComplexArray, parts: int) -> ComplexArray:
    """(..., length, columns) to (..., parts, samples, columns), with a zero after each part that is one short."""
    *outer, length, columns = values.shape
    size, longer = divmod(length, parts)
    if longer:
        values = np.insert(values, longer + size * np.arange(longer + 1, parts + 1), 0, axis=-2)
    return np.ascontiguousarray(values).reshape(*outer, parts, size + bool(longer), columns)


def _has_gap(residual: ComplexArray, signal: float) -> bool:
    """Whether some stretch is not the pilots at all, as after lost samples or under another transmission."""
    parts = max(min(8, len(residual) // 8), 1)
    levels = energy(_cut(residual, parts), axis=(1, 2)) * parts / len(residual)
    threshold = max(_GROSS_SHARE * signal / len(residual), _GROSS_RATIO * np.median(levels))
    return bool(levels.max() > threshold)


def _channel_changes(residual: ComplexArray, span: ComplexArray, noise: _Noise, signal: float) -> bool:
    """Whether the block's two ends need different channels: Chow's test, at each quarter."""
    length, taken = span.shape
    if not taken or noise.energy <= _HARMLESS_SHARE * signal:
        return False
    quarters = _cut(span, 4)
    early_gram = (adjoint(quarters) @ quarters)[:3].cumsum(axis=0)
    seen = (adjoint(quarters) @ _cut(residual, 4))[:3].cumsum(axis=0)
    # The span is orthonormal and the residual lies outside it, so the late end has what the early end lacks.
    ends = np.stack([early_gram, np.eye(taken) - early_gram]) + _LOADING * np.eye(taken)
    drop = (seen.conj() * np.linalg.solve(ends, seen[None])).real.sum(axis=(0, 2, 3))
    early = length * np.arange(1, 4) // 4
    dimensions = np.minimum(early, taken) + np.minimum(length - early, taken)
    testable = (taken < dimensions) & (dimensions <= ROOM * length) & (drop > _HARMLESS_SHARE * signal)
    drop, dimensions = drop[testable], dimensions[testable]
    added, spare = dimensions - taken, length - dimensions
    level = noise.band * np.maximum(noise.energy - drop, 1e-30) / spare
    ratio = drop / added / level
    return bool((scipy.special.fdtrc(2 * added, 2 * spare, ratio) < _CERTAIN).any())
