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
from cfolab.joint.effective_noise import drift_variance, effective_noise
from cfolab.joint.iteration import RANGE_INFORMATION, Fit, put
from cfolab.joint.leftover import Leftover, phase_noise_variance, pilot_explains
from cfolab.joint.modes import Modes
from cfolab.signals.arrays import BoolArray, ComplexArray, RealArray, adjoint, energy, phasor

# Lobes are sought this many spacings from zero. That is beyond the range, so that a CFO out there is noticed.
_REACH = 0.65
_POINTS_TO_A_LOBE = 32
# A lobe must beat the others by this log-likelihood ratio, or it may have won by chance.
_DECISIVE = 7.0
# The phase has jumped between the symbols if the rotation within them misses the CFO by both this
# many standard errors and this share of a lobe's width.
_JUMP_STANDARD_ERRORS = 5.0
_JUMP_LOBES = 0.25
# The rotation within a symbol is linear in the CFO only up to this many spacings.
_LARGEST_OFFSET = 0.3
# What the users' channels can mimic is taken out in this many passes. With one, a crowd picks wrong lobes.
_PASSES = 4
# The first guess often misses the lobe of a user who is far off, so a frame is fitted up to this many times.
_MOST_FITS = 6
# A mean CFO of this many spacings leaks unknown data into the pilots at -29 dB, and is worth taking out.
_WORTH_RETUNING = 0.02


@dataclass(frozen=True)
class _Lobes:
    """The peaks of a function of the CFO. Both arrays are (..., points of the grid), with -inf between the peaks."""

    cfo: RealArray
    height: RealArray

    @classmethod
    def of(cls, grid: RealArray, curve: RealArray) -> "_Lobes":
        padded = np.concatenate([curve[..., 1:2], curve, curve[..., -2:-1]], axis=-1)
        before, after = padded[..., :-2], padded[..., 2:]
        is_peak = (curve >= before) & (curve >= after)

        # A parabola through three points places each peak between the points of the grid.
        bend = 2 * curve - before - after
        offset = (after - before) / np.where(is_peak & (bend > 0), 2 * bend, np.inf)
        height = np.where(is_peak, curve + offset * (after - before) / 4, -np.inf)
        return cls(grid + offset * (grid[1] - grid[0]), height)

    def competing(self, margin: float) -> BoolArray:
        """The lobes that come within `margin` of the highest."""
        return self.height >= self.height.max(axis=-1, keepdims=True) - margin

    def choose(self, margin: float) -> RealArray:
        """The CFO of the competing lobe nearest to zero, which is what a base station would take."""
        from_zero = np.where(self.competing(margin), np.abs(self.cfo), np.inf)
        nearest = from_zero.argmin(axis=-1, keepdims=True)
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
    block = modes.masked(received).astype(modes.basis.dtype)
    fits = _MOST_FITS if near is None else 0
    start = _first_guess(block, modes) if near is None else near
    found, resolved = _fit_best_lobes(block, modes, start, fits, phase_noise)

    powers = inner(found.channels, found.channels) + TINY
    common = np.average(found.cfo, axis=-1, weights=powers)
    again = retune & (np.abs(common) > _WORTH_RETUNING)
    if again.any():
        common, retuned = common[again, None], modes.of_frames(again)
        block = modes.masked(modes.derotated(received[again, None], common)[:, 0])
        start = found.cfo[again] - common
        refitted, resolved[again] = _fit_best_lobes(block, retuned, start, fits, phase_noise)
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
    same_lobe = _lobe_width(modes) / 4
    elsewhere = np.abs(chosen.clip(-0.5, 0.5) - found.cfo) > same_lobe
    has_one_lobe = (competing.sum(axis=-1) == 1) & (np.abs(chosen) < 0.5)
    resolved &= has_one_lobe & ~elsewhere & ~is_contradicted

    # If the lobe is in doubt, the variance grows by the mean squared distance to the competing lobes.
    chances = competing * np.exp(lobes.height - lobes.height.max(axis=-1, keepdims=True))
    distances = np.abs(lobes.cfo - found.cfo[..., None])
    weighted_squares = chances * distances**2 * (distances > same_lobe)
    lobe_variance = weighted_squares.sum(axis=-1) / chances.sum(axis=-1)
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
        with_drift = np.maximum(found.variance, drift_variance(found, leftover.residual, modes))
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
    grid, each_frame, residual = _grid(modes), np.arange(frames), block[:, None]
    kept_share = np.sinc(grid) ** 2  # A symbol keeps this much of a user who is so far off.
    energies = _between_symbols(residual, modes.basis, modes.counted, grid, modes.centres)
    loudness = np.max(kept_share * energies, axis=-1)

    # The loudest user of each frame goes first, and is then taken out of the block.
    for rank, user in enumerate(np.argsort(-loudness).T, 1):
        basis, counted = modes.basis[each_frame, user, None], modes.counted[each_frame, user, None]
        lobes = _Lobes.of(grid, _between_symbols(residual, basis, counted, grid, modes.centres))
        guess = replace(lobes, height=lobes.height * kept_share).choose(margin=0)
        cfo[each_frame, user] = guess[:, 0]
        if rank < users:
            without_user = outside(modes.derotated(residual, guess), basis)
            residual = modes.derotated(without_user, -guess)
    return cfo


def _weigh(found: Fit, residual: ComplexArray, modes: Modes) -> tuple[_Lobes, BoolArray]:
    """Each user's lobes with their log-likelihoods, and whether the rotation within the symbols contradicts its CFO."""
    grid, centres = _grid(modes), symbol_centres(modes)
    within = modes.phase - np.repeat(centres, modes.symbols.shape[-1])

    # The phase between the symbols says where the lobes are.
    own = residual[:, None] + modes.signals(found.cfo, found.channels)
    own *= phasor(-found.cfo[..., None] * within, own.dtype)[..., None]
    energies = _between_symbols(own, modes.basis, _gains(found, modes), grid, centres)
    between = _Lobes.of(grid, energies)

    # The rotation within the symbols gives a rough CFO, and each lobe pays for its distance from that.
    offset, unit_variance = within_symbols(found, residual, modes, within)
    rough_cfo = found.cfo + offset.clip(-_LARGEST_OFFSET, _LARGEST_OFFSET)
    misses = between.cfo - rough_cfo[..., None]
    heights = between.height - misses**2 / (2 * unit_variance[..., None])

    # The effective noise is costly, and at worst it is the sum over the antennas. So it is measured
    # only if that worst case could change a decision.
    noise = found.noise[:, None]
    antennas = residual.shape[-1]
    is_far = np.abs(offset) > _JUMP_LOBES * _lobe_width(modes)
    at_worst = _Lobes(between.cfo, heights / (antennas * noise[..., None]))
    if is_far.any() or np.any(at_worst.competing(_DECISIVE).sum(axis=-1) > 1):
        effective, _ = effective_noise(found, residual, modes, within)
        noise = np.maximum(effective, noise)
    is_significant = offset**2 > _JUMP_STANDARD_ERRORS**2 * noise * unit_variance
    return _Lobes(between.cfo, heights / noise[..., None]), is_far & is_significant


def _between_symbols(
    blocks: ComplexArray, basis: Basis, gains: RealArray, grid: RealArray, centres: RealArray
) -> RealArray:
    """The energy in each user's modes if whole symbols are rotated back by each CFO of `grid`: (frames, users, points).

    Args:
        blocks: (frames, users or 1, samples, antennas).
        gains: The weight of each mode, (frames, users, modes).
    """
    windows = blocks.reshape(*blocks.shape[:2], len(centres), -1, blocks.shape[-1])
    amplitudes = np.sqrt(gains, dtype=float)[:, :, None, :, None]
    seen = coordinates(windows, by_symbol(basis, len(centres))) * amplitudes
    seen = seen.reshape(*seen.shape[:3], -1)
    phasors = phasor(-np.outer(grid, centres))
    return np.vecdot(phasors, phasors @ (seen @ adjoint(seen))).real


def within_symbols(found: Fit, residual: ComplexArray, modes: Modes, within: RealArray) -> tuple[RealArray, RealArray]:
    """How far the rotation within the symbols alone would move each CFO, and the variance of that in unit noise.

    It is one step of Fisher scoring on all CFOs together, for the phases `within`.
    """
    frames, users, _, antennas = found.channels.shape

    # Only the part of a CFO's effect that no channel can mimic is evidence.
    distinct = modes.masked(side_by_side(modes.slope(within) * modes.signals(found.cfo, found.channels)))
    gains = _gains(found, modes).astype(distinct.real.dtype)
    passes = 1 if modes.is_light else _PASSES
    for user in passes * list(range(users)):
        basis, ramp = modes.basis[:, user], modes.ramps(found.cfo[:, user])
        mimic = coordinates(ramp.conj() * distinct, basis) * gains[:, user, :, None]
        distinct = distinct - ramp * (basis @ mimic)

    def by_user(values: ComplexArray) -> ComplexArray:
        return values.reshape(frames, -1, users, antennas).swapaxes(1, 2).reshape(frames, users, -1)

    distinct = by_user(modes.masked(distinct))
    information = 2 * (distinct @ adjoint(distinct)).real.astype(float)
    from_range = RANGE_INFORMATION * found.noise[:, None, None] * np.eye(users)
    covariance = np.linalg.inv(information + from_range)
    score = 2 * np.vecdot(distinct, residual.reshape(frames, 1, -1)).real
    step = (covariance @ score[..., None])[..., 0]
    return step, covariance.diagonal(axis1=-2, axis2=-1)


def _gains(found: Fit, modes: Modes) -> RealArray:
    """About the share of each mode that the fit keeps, (frames, users, modes)."""
    noise = found.noise[:, None, None]
    levels = energy(found.channels) / found.channels.shape[-1]
    strongest = levels.sum(axis=-1) / modes.strengths.sum(axis=-1)
    expected = modes.strengths * strongest[..., None]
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
    points = int(2 * _REACH * _POINTS_TO_A_LOBE / _lobe_width(modes))
    return np.linspace(-_REACH, _REACH, points)
