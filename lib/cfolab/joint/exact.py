"""The channels' exact posterior, within reach when the prior is white over space: the antennas are then snapshots."""

from dataclasses import dataclass

import numpy as np

from cfolab.cp_ofdm.training import side_by_side, stacked, unstacked
from cfolab.joint import check
from cfolab.joint.basis import Convolved, coordinates
from cfolab.joint.covariances import TINY
from cfolab.joint.delay import above_noise
from cfolab.joint.effective_noise import effective_noise
from cfolab.joint.iteration import RANGE_INFORMATION, Fit, settle, take
from cfolab.joint.modes import Modes
from cfolab.joint.posterior import Inverted, Iterated
from cfolab.joint.slepian import WEAKEST
from cfolab.signals.arrays import ComplexArray, IntArray, RealArray, adjoint, energy

_MOST_SWEEPS = 60
# These two are shares of the received power. The second keeps a noiseless frame's matrices invertible.
_FIRST_NOISE = 0.3
_QUIETEST = 1e-11
# In single precision, a smaller loading than this would be lost in the rounding.
_SINGLE_ROUNDING = 3e-5
# The slope of the likelihood's determinant is left out while the bias that this causes is below so
# many squared standard errors. That bias grows with the array.
_NEGLIGIBLE_SLOPE = 0.01
# A user's energy is taken to be at least this share of the noise in one sample.
_FAINTEST = 1e-3
# For modes that hardly overlap, the information is kept while no channel moves by this share of its energy.
_SAME_CHANNEL = 1e-4


@dataclass
class _State(Fit):
    """`Fit`, and the work in progress.

    Attributes:
        frames: Which of the batch's frames these are.
        seen: What may be looked at of the block, (frames, rows, antennas).
        powers: The prior's variance of each mode, (frames, users, modes).
        information: Fisher's information on the CFOs in unit noise, (frames, users, users).
    """

    frames: IntArray
    seen: ComplexArray
    powers: RealArray
    information: RealArray


def solve(received: ComplexArray, modes: Modes, start: RealArray) -> Fit:
    """Fisher scoring on all CFOs at once, with the channels integrated out.

    Args:
        received: Of unit mean power, (frames, samples, antennas).
        start: The CFOs to begin from, (frames, users).
    """
    frames, users, count = modes.strengths.shape
    samples, antennas = received.shape[-2:]
    strengths = np.maximum(modes.strengths, WEAKEST)
    needs_determinant = antennas * modes.load / modes.rows > _NEGLIGIBLE_SLOPE
    kind = Iterated if isinstance(modes.basis, Convolved) and not needs_determinant else Inverted
    state = _State(
        cfo=start.copy(),
        variance=np.ones((frames, users)),
        channels=np.zeros((frames, users, count, antennas), complex),
        noise=np.full(frames, _FIRST_NOISE * (modes.load if kind is Iterated else 1)),
        converged=np.zeros(frames, bool),
        frames=np.arange(frames),
        seen=kind.observe(modes, received.astype(modes.basis.dtype)),
        powers=strengths * samples / (users * strengths.sum(axis=-1, keepdims=True)),
        information=np.zeros((frames, users, users)),
    )
    posterior: Inverted | Iterated | None = None
    active_frames, active_modes = state.frames, modes

    def sweep(state: _State) -> None:
        nonlocal posterior, active_frames, active_modes
        if len(state.frames) < len(active_frames):  # Some frames have settled since the last sweep.
            unsettled = np.isin(active_frames, state.frames)
            posterior = take(posterior, unsettled)
            active_frames, active_modes = state.frames, active_modes.of_frames(unsettled)
        posterior = kind.of(active_modes, state.cfo, _loading(state, active_modes), posterior)
        _sweep(state, active_modes, posterior, needs_determinant)

    found = settle(state, sweep, _MOST_SWEEPS)

    # The variances assume white noise, so they are raised if the effective noise is larger. Otherwise a
    # channel that outlasts the taps would give a chirp a wrong CFO with a small standard error.
    residual = check.residual(found, received, modes)
    effective, mean_power = effective_noise(found, residual, modes, modes.phase)
    misfit = np.maximum(effective / np.maximum(mean_power, TINY), 1)
    return Fit(found.cfo, found.variance * misfit, found.channels, found.noise, found.converged)


def _loading(state: _State, modes: Modes) -> RealArray:
    """The noise over each mode's prior variance, (frames, users * modes)."""
    loading = state.noise[:, None] / state.powers.reshape(len(state.noise), -1)
    if modes.is_light:
        return np.maximum(loading, _SINGLE_ROUNDING).astype(np.float32)
    return loading


def _sweep(state: _State, modes: Modes, posterior: Inverted | Iterated, needs_determinant: bool) -> None:
    """Update the channels, then the prior and the noise, and then the CFOs."""
    _, users, count, antennas = state.channels.shape
    last_noise = state.noise

    # The last sweep's channels are corrected, so that A need only be nearly right.
    fitted = posterior.observe(modes, modes.signals(state.cfo, state.channels).sum(axis=1))
    channels, residual = posterior.fit(modes, state.seen - fitted, stacked(state.channels))
    channels = unstacked(channels, count)
    movement = energy(channels - state.channels, axis=(-2, -1))
    has_moved = movement > _SAME_CHANNEL * energy(channels, axis=(-2, -1))
    state.channels[:] = channels
    determined = posterior.determined().astype(float).reshape(state.powers.shape)
    _learn_powers(state, modes, residual, determined)

    changes = side_by_side(modes.slope(modes.phase) * modes.signals(state.cfo, state.channels))
    changes = posterior.observe(modes, changes)
    by_antenna = unstacked(coordinates(residual, changes), antennas)
    score = 2 * np.einsum("fuaa->fu", by_antenna).real
    if needs_determinant:
        assert isinstance(posterior, Inverted)
        slopes = posterior.determinant_slopes(modes, state.cfo).reshape(-1, users, count)
        score = score - 2 * antennas * last_noise[:, None] * slopes.sum(axis=-1)
    if has_moved.any() or not modes.is_light:
        state.information[:] = _information(changes, modes, posterior)

    information = state.information / state.noise[:, None, None]
    covariance = np.linalg.inv(information + RANGE_INFORMATION * np.eye(users))
    step = (covariance @ score[..., None])[..., 0] / state.noise[:, None]
    state.cfo = np.clip(state.cfo + step, -0.5, 0.5)
    state.variance = covariance.diagonal(axis1=-2, axis2=-1).copy()


def _information(changes: ComplexArray, modes: Modes, posterior: Inverted | Iterated) -> RealArray:
    """Fisher's information in unit noise: only the part of a CFO's effect that the channels cannot mimic counts.

    Args:
        changes: What each CFO does to the block, (frames, rows, users * antennas).
    """
    frames, users = posterior.cfo.shape
    distinct = changes
    # Between the symbols of a slot, the channels can mimic next to nothing. The sum over the
    # antennas shows that at little cost, and the fit below is then left out.
    if isinstance(posterior, Inverted) or posterior.can_mimic(modes, _by_user(changes, users).sum(axis=-1).mT):
        no_channels = np.zeros((*posterior.loading.shape, changes.shape[-1]), changes.dtype)
        mimic, residual = posterior.fit(modes, changes, no_channels)
        cost_in_prior = np.sqrt(posterior.loading[..., None]) * mimic
        distinct = np.concatenate([residual, cost_in_prior], axis=-2)
    distinct = _by_user(distinct, users).reshape(frames, users, -1)
    return 2 * (distinct @ adjoint(distinct)).real


def _by_user(columns: ComplexArray, users: int) -> ComplexArray:
    """The inverse of `side_by_side`."""
    return columns.reshape(*columns.shape[:2], users, -1).swapaxes(1, 2)


def _learn_powers(state: _State, modes: Modes, residual: ComplexArray, determined: RealArray) -> None:
    """MacKay's updates: energy over the number of parameters that the data determine, (frames, users, modes)."""
    antennas, strengths = residual.shape[-1], np.maximum(modes.strengths, WEAKEST)
    determined = np.clip(determined, 1e-30, 1 - 1e-15)
    fitted = energy(state.channels) / antennas
    is_main = strengths > WEAKEST
    level = np.sum(is_main * fitted / strengths, axis=-1) / np.sum(is_main * determined, axis=-1)
    level = np.maximum(level, _FAINTEST * state.noise[:, None] / strengths.sum(axis=-1))

    # A spare mode is taken up only if it stands out from what noise and the other modes put there.
    mode_noise = state.powers * (1 - determined) / determined
    over_noise = fitted / (determined**2 * mode_noise)
    surplus = mode_noise * above_noise(over_noise, antennas)
    state.powers = np.maximum(level[..., None] * strengths, surplus * ~is_main)

    freedom = antennas * np.maximum(modes.rows - determined.sum(axis=(-2, -1)), 1)
    state.noise = np.maximum(energy(residual, axis=(-2, -1)) / freedom, _QUIETEST)
