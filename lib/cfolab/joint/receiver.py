"""The joint receiver's estimate, for any array and any known symbols."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from cfolab.cp_ofdm.known_signal import schedule
from cfolab.joint import check, exact, geometry, propagation
from cfolab.joint.iteration import RANGE_INFORMATION, Fit, put, take
from cfolab.joint.leftover import Leftover, beyond_taps, is_steady, phase_noise_variance, pilot_explains
from cfolab.joint.modes import TIGHT_LOAD, Modes
from cfolab.signals.arrays import ArrayLike, BoolArray, ComplexArray, IntArray, RealArray, energy, phasor, unit_power
from cfolab.signals.linear_array import beam_window
from cfolab.signals.result import Estimate

# A prior over space needs at least the first of these numbers of antennas. Up to the second, beams
# are too wide to be worth forming, unless the users need the room.
_FEWEST_FOR_BEAMS = 8
_FEW_ANTENNAS = 16
# At least this many delays are added for a channel that outlasts the window.
_MORE_DELAYS = 12
# Such a channel may have further paths that the added delays miss, so its variance is multiplied by this.
_INFLATION = 2.0
# If no delays can be added, other users take up the rest of the channel, and the factor is this.
_INFLATION_IF_CUT = 5.0
# A crowd's fit is in doubt if its variances are this many times those of users who send alone,
_FAR_FROM_ALONE = 3.0
# or if it leaves this share of the power as noise.
_MUCH_LEFT = 0.12
# From this load in a user's own directions, the quick fit for a line is overconfident.
_CROWDED_DIRECTION = 0.75
# A free covariance is learnt only from at least this many snapshots for each antenna.
_FEWEST_SNAPSHOTS = 0.25
# A second fit replaces the first if its variances are below this share of the first's.
_CLEARLY_BETTER = 0.8
_DEFAULT_SPREAD_DEG = 10.0
_LEAST_SNR = 1e-10


@dataclass(frozen=True)
class Scene:
    """What is known of the array and of where the users are.

    Attributes:
        positions: Of the antennas in wavelengths, (antennas, 2 or 3). Without them a line is tried.
        same_users: Whether all the frames are of the same users in the same places.
        sectors: A hint of where each user is among a line's `beam_angles(2 M)`, (frames, users, 2 M), where M is
            `geometry.part_size`.
    """

    positions: RealArray | None = None
    same_users: bool = False
    sectors: BoolArray | None = None


def estimate(
    received: ComplexArray,
    pilots: ComplexArray,
    taps: int,
    spread_deg: float | None = None,
    aoa_deg: ArrayLike | None = None,
    scene: Scene = Scene(),
) -> Estimate:
    """All users' CFOs and channels, and the noise level. `cfolab.estimate` checks the input and calls this.

    Args:
        received: One or more training symbols back to back, (frames, samples, antennas).
        pilots: (frames, users, subcarriers).
        spread_deg, aoa_deg: A hint for a line, which gives the spectra a start that the data can overrule.
    """
    frames, samples, antennas = received.shape
    users, subcarriers = pilots.shape[-2:]
    pilots = np.broadcast_to(pilots, (frames, users, subcarriers))
    if aoa_deg is not None:
        angles = np.broadcast_to(aoa_deg, (frames, users))
        size = geometry.part_size(antennas)
        # Each sector is widened by half a beam, so that none is empty.
        half_beam_deg = 30 / size / np.maximum(np.sin(np.radians(aoa_deg)), 0.1)
        reach_deg = (spread_deg or _DEFAULT_SPREAD_DEG) + half_beam_deg
        scene = replace(scene, sectors=beam_window(angles, reach_deg, 2 * size))

    # More repeats narrow the likelihood's main lobe, so each doubling starts from the fit before it.
    start, repeats = np.zeros((frames, users)), 1
    while repeats * subcarriers < samples:
        block, _ = unit_power(received[:, : repeats * subcarriers], (-2, -1))
        symbols, starts = schedule(pilots, repeats)
        found, _ = climb(block, Modes.of(symbols, starts, taps), start, scene)
        start = found.cfo
        repeats = min(2 * repeats, samples // subcarriers)
    symbols, starts = schedule(pilots, repeats)
    return replace(fit(received, symbols, starts, taps, start, scene), repeats=repeats)


def fit(
    received: ComplexArray, symbols: ComplexArray, starts: IntArray, taps: int, start: RealArray, scene: Scene
) -> Estimate:
    """Fit any known symbols at any known times, climbing from the CFOs `start`, (frames, users).

    Args:
        received: The symbols' FFT windows one after another, (frames, symbols * subcarriers, antennas).
        symbols: (frames, users, symbols, subcarriers).
        starts: The sample at which each window opens, (symbols,).
    """
    block, scale = unit_power(received, (-2, -1))
    modes = Modes.of(symbols, starts, taps)
    found, resolved = climb(block, modes, start, scene)
    leftover = Leftover.of(found, block, modes)
    found.variance += phase_noise_variance(leftover, found.variance, modes)
    resolved &= check.located(found)
    resolved &= pilot_explains(leftover, found, block, modes)
    resolved &= is_steady(leftover, modes)
    result = as_estimate(found, resolved, modes, scale, received.dtype)
    return replace(result, beyond_taps=beyond_taps(leftover, modes))


def climb(block: ComplexArray, modes: Modes, start: RealArray, scene: Scene) -> tuple[Fit, BoolArray]:
    """The nearest maximum of the likelihood for a block of unit power, and which users are resolved there."""
    found, sectors = _fit_each_frame(block, modes, start, scene)
    if scene.same_users and _frames_can_help(found, modes):
        start = np.where(check.located(found), found.cfo, start)
        solver = partial(propagation.solve, prior=geometry.free(block, modes.count), group=len(block))
        pooled = _with_enough_delays(solver, block, modes, start, None, len(block))
        _keep_better(found, np.ones(len(block), bool), pooled, _CLEARLY_BETTER)
    separable = block.shape[-1] >= _FEWEST_FOR_BEAMS or modes.load < 1
    return found, check.located(found) & ~check.confusable(found, modes, sectors) & separable


def as_estimate(found: Fit, resolved: BoolArray, modes: Modes, scale: RealArray, dtype: np.dtype) -> Estimate:
    """A fit in the caller's units. `scale` is what the block was divided by, (frames, 1, 1)."""
    samples, antennas = modes.phase.size, found.channels.shape[-1]
    noise_energy = samples * antennas * found.noise[:, None]
    snr = np.maximum(energy(found.channels, axis=(-2, -1)) / noise_energy, _LEAST_SNR)
    to_first_sample = phasor(found.cfo * modes.phase[0])[..., None, None]
    taps = modes.tap_vectors @ found.channels * to_first_sample * scale[:, None]
    return Estimate(
        cfo=found.cfo,
        cfo_std=np.sqrt(found.variance),
        channels=taps.astype(dtype),
        noise_variance=found.noise * scale[:, 0, 0] ** 2,
        snr_db=10 * np.log10(snr),
        converged=found.converged,
        resolved=resolved,
        subcarriers=modes.symbols.shape[-1],
    )


def _fit_each_frame(block: ComplexArray, modes: Modes, start: RealArray, scene: Scene) -> tuple[Fit, BoolArray | None]:
    """The fit under the priors over space that suit the array, and the hinted sectors if it used them."""
    antennas = block.shape[-1]
    few_beams = antennas <= _FEW_ANTENNAS or modes.observed is not None
    pilots_suffice = scene.positions is None and few_beams and modes.load < TIGHT_LOAD
    if antennas < _FEWEST_FOR_BEAMS or pilots_suffice:
        return exact.solve(block, modes, start), None

    solver: Callable[..., Fit] = _solve_line
    sectors = scene.sectors
    if scene.positions is not None:
        solver, sectors = partial(propagation.solve, prior=geometry.placed(scene.positions)), None
    found = _with_enough_delays(solver, block, modes, start, sectors, group=1)

    # A small array may be no line at all. There it is the fit for a line that must be clearly better.
    may_be_no_line = scene.positions is None and antennas <= _FEW_ANTENNAS and modes.load < 1
    ratio = 1 / _CLEARLY_BETTER if may_be_no_line else _CLEARLY_BETTER
    _try_independent_antennas(found, block, modes, start, ratio)
    return found, None if may_be_no_line else sectors


def _solve_line(block: ComplexArray, modes: Modes, start: RealArray, sectors: BoolArray | None) -> Fit:
    """The quick fit for a line, made again with coupled beams in the frames where users crowd into one direction.

    The quick fit takes the interference in each beam to be independent. One direction that lies across two beams then
    seems to offer twice the room, and more users than the samples can hold come back with small standard errors.
    """
    found = propagation.solve_line(block, modes, start, sectors)
    loads = check.load_in_own_directions(found, modes)
    found.variance[loads >= 1] = 1 / RANGE_INFORMATION  # No fit can separate these users.
    crowded = np.any((loads > _CROWDED_DIRECTION) & check.located(found), axis=-1)
    if crowded.any():
        hint = None if sectors is None else sectors[crowded]
        coupled = propagation.solve_line(block[crowded], modes.of_frames(crowded), start[crowded], hint, coupled=True)
        put(found, crowded, coupled)
    return found


def _try_independent_antennas(found: Fit, block: ComplexArray, modes: Modes, start: RealArray, ratio: float) -> None:
    """Fit the doubtful frames again with no prior over space, and keep that if its variances are below this `ratio`.

    Otherwise a spectrum is forced on an array that has none. That costs a few dB where the pilots alone separate the
    users, and 30 dB or more in a crowd that only its short channels separate.
    """
    doubtful = _is_doubtful(found, block, modes)
    if not doubtful.any():
        return
    block, modes_in_doubt = block[doubtful], modes.of_frames(doubtful)
    if modes.load < 1:
        start = np.where(check.located(found), found.cfo, start)
        second = exact.solve(block, modes_in_doubt, start[doubtful])
        second.variance[check.outlasts_window(second, block, modes_in_doubt)] *= _INFLATION_IF_CUT
    else:
        solver = partial(propagation.solve, prior=geometry.independent(block.shape[-1]))
        second = _with_enough_delays(solver, block, modes_in_doubt, start[doubtful], None, group=1)
    _keep_better(found, doubtful, second, ratio)


def _is_doubtful(found: Fit, block: ComplexArray, modes: Modes) -> BoolArray:
    """The frames in which the prior over space may have done more harm than good."""
    if modes.load < 1:
        by_pilots = _variance_by_pilots(found, modes, modes.load)
        pilots_would_do_better = _ratio(by_pilots, found.variance) < _CLEARLY_BETTER
        return pilots_would_do_better | ~found.converged | (modes.load >= TIGHT_LOAD)
    over_alone = found.variance / _variance_by_pilots(found, modes, load=0)
    is_poor = (np.median(over_alone, axis=-1) > _FAR_FROM_ALONE) | (found.noise > _MUCH_LEFT)
    return is_poor & _fills_space(block, users=found.cfo.shape[-1])


def _fills_space(block: ComplexArray, users: int) -> BoolArray:
    """Whether each frame arrives from as many directions as independent antennas would give.

    If it does not, a fit for independent antennas would mistake its few directions for few paths.
    """
    samples, antennas = block.shape[-2:]
    concentration = energy(block.mT @ block.conj(), axis=(-2, -1)) / (samples * antennas) ** 2
    return concentration < 1 / samples + 1 / antennas + 1 / users


def _with_enough_delays(
    solver: Callable[..., Fit], block: ComplexArray, modes: Modes, start: RealArray, hint: BoolArray | None, group: int
) -> Fit:
    """The solver's fit, made again with more delays for each `group` of frames in which a channel outlasts the window.

    Otherwise the other users' priors grow to absorb what is left of that channel, and their CFOs are drawn to it.
    """
    found = solver(block, modes, start, sectors=hint)
    stray = check.stray_delays(found, block, modes)
    share_of_group = stray.any(axis=(1, 2)).reshape(-1, group).mean(axis=-1)
    again = np.repeat(share_of_group >= 0.5, group)
    count = modes.strengths.shape[-1]
    more = min(max(count // 2, _MORE_DELAYS), modes.room // 2 - count)
    if again.any() and more > 0:
        wider = modes.of_frames(again).widened(stray[again], more)
        hint = None if hint is None else hint[again]
        refitted = _with_enough_delays(solver, block[again], wider, start[again], hint, group)
        refitted.variance = np.minimum(_INFLATION * refitted.variance, 1 / RANGE_INFORMATION)
        refitted.channels = refitted.channels[:, :, :count]
        put(found, again, refitted)
    return found


def _frames_can_help(found: Fit, modes: Modes) -> bool:
    """Whether there are frames enough to learn from, and interference or noise that a covariance would keep out."""
    frames, users, _, antennas = found.channels.shape
    snapshots = frames * modes.count / users
    if frames == 1 or antennas < _FEWEST_FOR_BEAMS or snapshots < _FEWEST_SNAPSHOTS * antennas:
        return False
    noise_in_modes = found.noise[:, None] * antennas * modes.count / users
    faint = energy(found.channels, axis=(-2, -1)) < noise_in_modes
    if modes.load >= 1 or faint.any():
        return True
    alone = _variance_by_pilots(found, modes, modes.load / users)
    return bool(_ratio(alone.ravel(), found.variance.ravel()) < _CLEARLY_BETTER)


def _variance_by_pilots(found: Fit, modes: Modes, load: float) -> RealArray:
    """About what the variances would be if random pilots alone told apart users of this load, (frames, users)."""
    total_snr = energy(found.channels, axis=(-2, -1)) / found.noise[:, None]
    information = 2 * total_snr * modes.phase.var() * (1 - load)
    return 1 / (information + RANGE_INFORMATION)


def _ratio(variance: RealArray, other: RealArray) -> RealArray:
    """The mean over a frame's users of the two variances' ratio, in which one user's loss outweighs another's gain."""
    return np.mean(variance / other, axis=-1)


def _keep_better(found: Fit, frames: BoolArray, second: Fit, ratio: float) -> None:
    """Take over from a second fit of some `frames` those whose variances are below `ratio` times the first's."""
    better = _ratio(second.variance, found.variance[frames]) < ratio
    put(found, np.flatnonzero(frames)[better], take(second, better))
