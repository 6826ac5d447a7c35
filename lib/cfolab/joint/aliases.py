"""Symbols that lie apart: which lobe of the likelihood a CFO is in.

The phase from one symbol to another repeats every subcarriers / distance spacings, so the likelihood has a row of
narrow lobes, the *aliases*. Only the slight rotation within a symbol makes one of them higher than the rest. The
receiver climbs one lobe; this module chooses where it starts, and says whether another would have done as well.

Two adjacent symbols count as one here, because users may differ only across them and would be mixed up.
"""

from dataclasses import dataclass, replace

import numpy as np

from cfolab.cp_ofdm.training import side_by_side
from cfolab.joint import check, receiver
from cfolab.joint.basis import Basis, by_symbol, coordinates, outside
from cfolab.joint.covariances import TINY, inner
from cfolab.joint.iteration import RANGE_INFORMATION, Fit, put
from cfolab.joint.leftover import Leftover, phase_noise_variance, pilot_explains
from cfolab.joint.modes import Modes
from cfolab.signals.arrays import BoolArray, ComplexArray, RealArray, adjoint, energy, phasor

_REACH = 0.65  # spacings; beyond the range, so that a CFO out there is seen to be
_POINTS_TO_A_LOBE = 32
_DECISIVE = 7.0  # a log-likelihood ratio. With less, a lobe that won by chance would be called resolved
# Standard errors and lobes. A rotation within the symbols this far off shows that the phase jumped between them.
_BETWEEN_LOBES = 5.0, 0.25
_LARGEST_JUMP = 0.3  # spacings; the rotation within a symbol is linear in the CFO only so far
_PASSES = 4  # over the users, to take out what their channels can mimic. With one, a crowd picks wrong lobes
_MOST_FITS = 6  # the first guess often misses the lobe of a user who is far off
_WORTH_RETUNING = 0.02  # spacings. Without retuning, unknown data then leak into the pilots at -29 dB or more


@dataclass(frozen=True)
class _Lobes:
    """The peaks of a function of the CFO. Both arrays are (..., points of the grid), with -inf between the peaks."""

    cfo: RealArray
    height: RealArray

    @classmethod
    def of(cls, grid: RealArray, curve: RealArray) -> "_Lobes":
        padded = np.concatenate([curve[..., 1:2], curve, curve[..., -2:-1]], axis=-1)
        before, after = padded[..., :-2], padded[..., 2:]
        is_peak, bend = (curve >= before) & (curve >= after), 2 * curve - before - after
        offset = (after - before) / np.where(is_peak & (bend > 0), 2 * bend, np.inf)  # by a parabola
        height = np.where(is_peak, curve + offset * (after - before) / 4, -np.inf)
        return cls(grid + offset * (grid[1] - grid[0]), height)

    def competing(self, margin: float) -> BoolArray:
        """The lobes that come within `margin` of the highest."""
        return self.height >= self.height.max(axis=-1, keepdims=True) - margin

    def choose(self, margin: float) -> RealArray:
        """The CFO of the competing lobe nearest to zero, which is what a base station would take."""
        nearest = np.where(self.competing(margin), np.abs(self.cfo), np.inf).argmin(axis=-1, keepdims=True)
        return np.take_along_axis(self.cfo, nearest, axis=-1)[..., 0]


def fit(
    received: ComplexArray, modes: Modes, retune: bool, near: RealArray | None = None, phase_noise: bool = True
) -> tuple[Fit, BoolArray]:
    """`receiver.climb` from the right lobes, for windows of unit power. `cfolab.estimate_symbols` calls this.

    Args:
        retune: Whether to take out the users' mean CFO before looking, so that unknown data stay on their subcarriers.
        near: CFOs that are known to be on the right lobes, (frames, users).
        phase_noise: Whether the variances allow for it. That would hide a jump of the phase from a later check.
    """
    block, fits = modes.masked(received).astype(modes.basis.dtype), _MOST_FITS if near is None else 0
    start = _first_guess(block, modes) if near is None else near
    found, resolved = _fit_best_lobes(block, modes, start, fits, phase_noise)

    powers = inner(found.channels, found.channels) + TINY
    common = np.average(found.cfo, axis=-1, weights=powers)
    again = retune & (np.abs(common) > _WORTH_RETUNING)
    if again.any():
        common, retuned = common[again, None], modes.of_frames(again)
        block = modes.masked(modes.derotated(received[again, None], common)[:, 0])
        refitted, resolved[again] = _fit_best_lobes(block, retuned, found.cfo[again] - common, fits, phase_noise)
        put(found, again, replace(refitted, cfo=refitted.cfo + common))
    return found, resolved & (np.abs(found.cfo) < 0.5)


def _fit_best_lobes(
    block: ComplexArray, modes: Modes, start: RealArray, fits_left: int, phase_noise: bool
) -> tuple[Fit, BoolArray]:
    """The fit, made again while some user has a better lobe, and which users are resolved."""
    found, resolved = receiver.climb(block, modes, start.clip(-0.5, 0.5), receiver.Scene())
    leftover = Leftover.of(found, block, modes)
    _widen(found, leftover, modes, phase_noise)
    resolved &= check.located(found) & pilot_explains(leftover, found, block, modes)
    if modes.symbols.shape[-2] == 1 or not fits_left:
        return found, resolved
    lobes, is_contradicted = _weigh(found, leftover.residual, modes)
    chosen, competing = lobes.choose(_DECISIVE), lobes.competing(_DECISIVE)
    near = _lobe_width(modes) / 4
    elsewhere = np.abs(chosen.clip(-0.5, 0.5) - found.cfo) > near
    resolved &= ~elsewhere & ~is_contradicted & (competing.sum(axis=-1) == 1) & (np.abs(chosen) < 0.5)

    # Where the lobe is in doubt, so is the CFO, by far more than the lobe's own width says.
    chances = competing * np.exp(lobes.height - lobes.height.max(axis=-1, keepdims=True))
    distances = np.abs(lobes.cfo - found.cfo[..., None])
    lobe_variance = np.sum(chances * distances**2 * (distances > near), axis=-1) / chances.sum(axis=-1)
    found.variance = np.minimum(found.variance + lobe_variance, 1 / RANGE_INFORMATION)

    again = elsewhere.any(axis=-1)
    if again.any() and fits_left > 1:
        start = np.where(elsewhere, chosen, found.cfo)[again]
        refitted, resolved[again] = _fit_best_lobes(
            block[again], modes.of_frames(again), start, fits_left - 1, phase_noise
        )
        put(found, again, refitted)
    return found, resolved


def _widen(found: Fit, leftover: Leftover, modes: Modes, phase_noise: bool) -> None:
    """Add to the variances, in place, what moving channels and then phase noise do."""
    if modes.symbols.shape[-2] > 1:
        with_drift = np.maximum(found.variance, check.drift_variance(found, leftover.residual, modes))
        # A channel that moves also bends the phase, and must not be counted a second time.
        leftover = replace(leftover, power=leftover.power * with_drift / found.variance)
        found.variance = with_drift
    if phase_noise:
        found.variance += phase_noise_variance(leftover, found.variance, modes)


def _first_guess(block: ComplexArray, modes: Modes) -> RealArray:
    """Each user's lobe nearest to zero, (frames, users). A start at zero would cost several more fits."""
    frames, users = modes.strengths.shape[:2]
    cfo = np.zeros((frames, users))
    if modes.symbols.shape[-2] == 1:
        return cfo
    grid, each, left = _grid(modes), np.arange(frames), block[:, None]
    likely = np.sinc(grid) ** 2  # what a symbol keeps of a user who is so far off
    loudness = np.max(likely * _between_symbols(left, modes.basis, modes.counted, grid, modes.centres), axis=-1)
    for rank, user in enumerate(np.argsort(-loudness).T, 1):  # the loudest goes first, and is taken out of the block
        basis, counted = modes.basis[each, user, None], modes.counted[each, user, None]
        lobes = _Lobes.of(grid, _between_symbols(left, basis, counted, grid, modes.centres))
        guess = replace(lobes, height=lobes.height * likely).choose(0)
        cfo[each, user] = guess[:, 0]
        if rank < users:
            left = modes.derotated(outside(modes.derotated(left, guess), basis), -guess)
    return cfo


def _weigh(found: Fit, left: ComplexArray, modes: Modes) -> tuple[_Lobes, BoolArray]:
    """Each user's lobes with their log-likelihoods, and whether the rotation within the symbols contradicts its CFO."""
    grid, centres = _grid(modes), symbol_centres(modes)
    within = modes.phase - np.repeat(centres, modes.symbols.shape[-1])
    own = left[:, None] + modes.signals(found.cfo, found.channels)
    own *= phasor(-found.cfo[..., None] * within, own.dtype)[..., None]
    between = _Lobes.of(grid, _between_symbols(own, modes.basis, _gains(found, modes), grid, centres))
    offset, unit_variance = within_symbols(found, left, modes, within)
    misses = between.cfo - (found.cfo + offset.clip(-_LARGEST_JUMP, _LARGEST_JUMP))[..., None]
    heights = between.height - misses**2 / (2 * unit_variance[..., None])

    noise = found.noise[:, None]
    far = np.abs(offset) > _BETWEEN_LOBES[1] * _lobe_width(modes)
    worst = _Lobes(between.cfo, heights / (left.shape[-1] * noise[..., None]))
    if far.any() or (worst.competing(_DECISIVE).sum(axis=-1) > 1).any():  # else even noise that adds up cannot matter
        noise = np.maximum(check.felt_noise(found, left, modes, within)[0], noise)
    is_contradicted = far & (offset**2 > _BETWEEN_LOBES[0] ** 2 * noise * unit_variance)
    return _Lobes(between.cfo, heights / noise[..., None]), is_contradicted


def _between_symbols(
    blocks: ComplexArray, basis: Basis, gains: RealArray, grid: RealArray, centres: RealArray
) -> RealArray:
    """The energy in each user's modes if whole symbols are rotated back by each CFO of `grid`: (frames, users, points).

    Args:
        blocks: (frames, users or 1, samples, antennas).
        gains: The weight of each mode, (frames, users, modes).
    """
    windows = blocks.reshape(*blocks.shape[:2], len(centres), -1, blocks.shape[-1])
    seen = coordinates(windows, by_symbol(basis, len(centres))) * np.sqrt(gains, dtype=float)[:, :, None, :, None]
    seen = seen.reshape(*seen.shape[:3], -1)
    phasors = phasor(-np.outer(grid, centres))
    return np.vecdot(phasors, phasors @ (seen @ adjoint(seen))).real


def within_symbols(found: Fit, left: ComplexArray, modes: Modes, within: RealArray) -> tuple[RealArray, RealArray]:
    """How far the rotation within the symbols alone would move all CFOs together, and its variance in unit noise."""
    frames, users, _, antennas = found.channels.shape
    changes = modes.masked(side_by_side(modes.slope(within) * modes.signals(found.cfo, found.channels)))
    distinct, gains = changes, _gains(found, modes).astype(changes.real.dtype)
    for user in [*range(users)] * (1 if modes.is_light else _PASSES):
        basis, ramp = modes.basis[:, user], modes.ramps(found.cfo[:, user])
        mimic = coordinates(ramp.conj() * distinct, basis) * gains[:, user, :, None]
        distinct = distinct - ramp * (basis @ mimic)

    def by_user(values: ComplexArray) -> ComplexArray:
        return values.reshape(frames, -1, users, antennas).swapaxes(1, 2).reshape(frames, users, -1)

    distinct = by_user(modes.masked(distinct))
    information = 2 * (distinct @ adjoint(distinct)).real.astype(float)
    covariance = np.linalg.inv(information + RANGE_INFORMATION * found.noise[:, None, None] * np.eye(users))
    score = 2 * np.vecdot(distinct, left.reshape(frames, 1, -1)).real
    return (covariance @ score[..., None])[..., 0], covariance.diagonal(axis1=-2, axis2=-1)


def _gains(found: Fit, modes: Modes) -> RealArray:
    """About the share of each mode that the fit keeps, (frames, users, modes)."""
    levels, noise = energy(found.channels) / found.channels.shape[-1], found.noise[:, None, None]
    expected = modes.strengths * (levels.sum(axis=-1) / modes.strengths.sum(axis=-1))[..., None]
    return np.maximum(expected / (expected + noise), levels > noise)


def symbol_centres(modes: Modes) -> RealArray:
    """`Modes.centres`, with adjacent symbols given the middle of their pair, unless that pair is all there is."""
    centres, first = modes.centres, 0
    while len(centres) > 2 and first + 1 < len(centres):
        is_pair = centres[first + 1] - centres[first] < 4 * np.pi
        if is_pair:
            centres[first : first + 2] = centres[first : first + 2].mean()
        first += 2 if is_pair else 1
    return centres


def _lobe_width(modes: Modes) -> float:
    return float(2 * np.pi / np.ptp(modes.phase))


def _grid(modes: Modes) -> RealArray:
    return np.linspace(-_REACH, _REACH, int(2 * _REACH * _POINTS_TO_A_LOBE / _lobe_width(modes)))
