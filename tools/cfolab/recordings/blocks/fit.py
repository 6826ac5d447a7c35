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

_SEGMENTS = 16  # a step is tried between each two
_SUSPECT, _CERTAIN = 2e-3, 1e-7  # chances, for one trial, below which the error is widened and the row is flagged
_HARMLESS_BIAS = 0.02  # spacings
_HARMLESS_SHARE = 0.01  # of the signal's energy; an oscillator's wander stays below it
_GROSS_SHARE, _GROSS_RATIO = 0.25, 5.0  # a stretch's residual over the mean signal, and over the median residual
_BURIED_MISFIT, _BURIED_RATIO = 0.3, 10.0  # more than hard clipping leaves, and that over the noise floor
_SOUND_SHARE = 0.75  # of the blocks; with fewer, a buried one is likelier to share the others' fault
_COLOURED = 1.5  # a ratio of the noise where the signal lies to the mean noise that is beyond chance
_LOADING = 1e-11  # a part of the block may have fewer samples than the users have taps
_SKIRTS = 0.1  # the share of a CFO's effect that falls outside the pilot's band, generously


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
    if not verdict.fault and (_has_gap(residual, signal) or _changes(residual, span, noise, signal)):
        verdict = replace(verdict, fault=INTERRUPTED)
    if span.size:
        phase = phase_of(template.subcarriers * np.arange(template.repeats), template.subcarriers)
        verdict = replace(verdict, antennas=fits_by_antenna(residual, fitted, phase, span.shape[1] / len(span)))
    # Without room for least squares, the residual is of a fit with a prior, and holds some of the signal.
    coloured = span.size and not 1 / _COLOURED < noise.colour < _COLOURED
    return replace(verdict, scale=float(np.sqrt(noise.colour))) if coloured else verdict


def beside_floor(verdict: Verdict, misfit: float, over_floor: float) -> Verdict:
    """The verdict on a block with this misfit, whose power is `over_floor` times the recording's noise floor."""
    return replace(verdict, misfit=misfit, buried=misfit > _BURIED_MISFIT and misfit * over_floor > _BURIED_RATIO)


def compare(verdicts: list[Verdict], complete: list[bool]) -> list[Verdict]:
    """Fault the buried blocks, in which the tests have no power, unless steady interference accounts for them.

    It does if the recording's other blocks are sound and as noisy, and the block is `complete`, with every user.
    """
    typical = np.median([verdict.misfit for verdict in verdicts])
    sound = np.mean([not verdict.fault for verdict in verdicts]) > _SOUND_SHARE
    return [
        replace(verdict, fault=BURIED)
        if verdict.buried and not verdict.fault and not (sound and whole and verdict.misfit < 2 * typical)
        else verdict
        for verdict, whole in zip(verdicts, complete, strict=True)
    ]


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
        (length, antennas), size = residual.shape, template.subcarriers
        carriers = np.any([np.roll(template.used[user], round(f)) for user, f in zip(users, cfo, strict=True)], axis=0)
        in_band = carriers[np.round(np.arange(length) / template.repeats).astype(int) % size]
        spectrum = scipy.fft.fft(residual, axis=0, norm="ortho")
        directions = adjoint(fitted) @ fitted / power(fitted).sum()
        met = ((spectrum @ directions) * spectrum.conj()).real.sum(axis=1)
        each, spare = energy(spectrum) / antennas, length - taken
        level, band = met.sum() / spare, 1.0
        if (spare_in_band := in_band.sum() - taken) >= _SEGMENTS:
            inside = met[in_band].sum() / spare_in_band
            # Loud neighbours, such as the data beside a PSS, reach the signal only through its skirts.
            level = inside + _SKIRTS * level if inside < level / _COLOURED else max(level, inside)
            band = max(band, each[in_band].sum() / spare_in_band / (each.sum() / spare))
        return cls(each.sum() * antennas, spare, level, band, level / (each.sum() / spare))


def _fit_disturbance(
    residual: ComplexArray, signals: ComplexArray, span: ComplexArray, template: Template, cfo: RealArray, noise: _Noise
) -> Verdict:
    """Judge by the likeliest of a step at each place and a steady slip."""
    users, length, _ = signals.shape
    time = (np.arange(length) - (length - 1) / 2)[:, None] / template.subcarriers
    ramps = rotation(cfo, np.arange(length), template.subcarriers)[..., None]
    spectra = scipy.fft.fft(signals * ramps.conj(), axis=1) * (2j * np.pi * scipy.fft.fftfreq(length))[:, None]
    fitted, slope = signals.sum(axis=0), (scipy.fft.ifft(spectra, axis=1) * ramps).sum(axis=0)

    # What a change of gain, of phase, of delay, of the sample rate and of each CFO would add to the block.
    changes = np.concatenate([[fitted, 1j * fitted, slope, time * slope], 2j * np.pi * time * signals])
    gram, overlap = _by_segment(changes, residual, span)
    always, trials = _hypotheses(users, len(overlap) // len(changes))
    counts = trials.any(axis=1).sum(axis=1)

    # Least squares on each trial's columns, beside those that are always fitted.
    inverse = np.linalg.pinv(always.T @ gram @ always, rcond=1e-11, hermitian=True)
    mimic = inverse @ always.T @ gram @ trials
    distinct = trials - always @ mimic
    seen = overlap @ distinct
    weights = (np.linalg.pinv(distinct.mT @ gram @ distinct, rcond=1e-9, hermitian=True) @ seen[..., None])[..., 0]
    drops = np.vecdot(weights, seen).clip(0)
    levels = noise.level * (1 - drops / noise.energy).clip(1e-6)
    chances = scipy.special.fdtrc(counts, (2 * noise.spare - counts - users).clip(1), 2 * drops / levels / counts)
    best = np.lexsort((-drops, chances))[0]

    bias = np.abs(mimic[best] @ weights[best])[:users]
    if chances[best] >= _CERTAIN:
        return Verdict(bias=bias * (chances[best] < _SUSPECT))
    # The disturbance may not be of quite this shape, so half of what its energy could do at most is added.
    bias = np.hypot(bias, np.sqrt(inverse.diagonal()[:users].clip(0) * drops[best]) / 2)
    if bias.max() < _HARMLESS_BIAS and drops[best] < _HARMLESS_SHARE * power(fitted).sum():
        return Verdict(bias=bias)
    if best == len(trials) - 1:
        return Verdict(WRONG_RATE, bias, stretch=-weights[best, 0] / template.subcarriers)
    gain, phase, delay = weights[best] ** 2 * (distinct[best].T @ gram @ distinct[best]).diagonal()
    return Verdict(LOST_SAMPLES if delay > gain + phase else GAIN_STEP, bias)


@cache
def _hypotheses(users: int, segments: int) -> tuple[RealArray, RealArray]:
    """As columns of weights on `_by_segment`'s changes: what is always fitted, and what each trial adds."""
    everywhere = np.tile(np.eye(4 + users), (segments, 1))
    after = np.arange(len(everywhere)) // (4 + users) >= np.arange(1, segments)[:, None]
    slip = np.pad(everywhere[None, :, 3:4], [(0, 0), (0, 0), (0, 2)])
    return everywhere[:, [*range(4, 4 + users), 0, 1, 2]], np.concatenate([everywhere[:, :3] * after[..., None], slip])


def _by_segment(changes: ComplexArray, residual: ComplexArray, span: ComplexArray) -> tuple[RealArray, RealArray]:
    """Real inner products of the changes, each confined to each segment and less what a channel could mimic.

    Returns:
        Those with each other, and with the residual. The index is segment * len(changes) + change.
    """
    count, segments = len(changes), min(_SEGMENTS, len(residual) // 4)
    changes = np.ascontiguousarray(_cut(changes, segments).swapaxes(0, 1))
    mimicked = (adjoint(_cut(span, segments))[:, None] @ changes).reshape(segments * count, -1).view(float)
    own, left = changes.reshape(segments, count, -1).view(float), _cut(residual, segments).view(float)
    gram = -(mimicked @ mimicked.T)
    np.einsum("sasb->sab", gram.reshape(segments, count, segments, count))[:] += own @ own.mT
    return gram, (own @ left.reshape(segments, -1, 1)).ravel()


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
    return bool(levels.max() > max(_GROSS_SHARE * signal / len(residual), _GROSS_RATIO * np.median(levels)))


def _changes(residual: ComplexArray, span: ComplexArray, noise: _Noise, signal: float) -> bool:
    """Whether the block's two ends need different channels: Chow's test, at each quarter."""
    length, taken = span.shape
    if not taken or noise.energy <= _HARMLESS_SHARE * signal:
        return False
    quarters = _cut(span, 4)
    gram, seen = ((adjoint(quarters) @ x)[:3].cumsum(axis=0) for x in (quarters, _cut(residual, 4)))
    # The span is orthonormal and the residual lies outside it, so the late end has what the early end lacks.
    ends = np.stack([gram, np.eye(taken) - gram]) + _LOADING * np.eye(taken)
    drop = (seen.conj() * np.linalg.solve(ends, seen[None])).real.sum(axis=(0, 2, 3))
    early = length * np.arange(1, 4) // 4
    dimensions = np.minimum(early, taken) + np.minimum(length - early, taken)
    testable = (taken < dimensions) & (dimensions <= ROOM * length) & (drop > _HARMLESS_SHARE * signal)
    drop, added, spare = drop[testable], dimensions[testable] - taken, length - dimensions[testable]
    ratio = drop / added / (noise.band * np.maximum(noise.energy - drop, 1e-30) / spare)
    return bool((scipy.special.fdtrc(2 * added, 2 * spare, ratio) < _CERTAIN).any())
