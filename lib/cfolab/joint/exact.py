"""The channels' exact posterior, within reach when the prior is white over space: the antennas are then snapshots."""

from dataclasses import dataclass

import numpy as np

from cfolab.cp_ofdm.training import side_by_side, stacked, unstacked
from cfolab.joint import check
from cfolab.joint.basis import Convolved, coordinates
from cfolab.joint.covariances import TINY
from cfolab.joint.delay import above_noise
from cfolab.joint.iteration import RANGE_INFORMATION, Fit, settle, take
from cfolab.joint.modes import Modes
from cfolab.joint.posterior import Inverted, Iterated
from cfolab.joint.slepian import WEAKEST
from cfolab.signals.arrays import ComplexArray, IntArray, RealArray, adjoint, energy

_MOST_SWEEPS = 60
_FIRST_NOISE = 0.3  # over the received power
_QUIETEST = 1e-11  # likewise; it keeps a noiseless frame's matrices invertible
_SINGLE_ROUNDING = 3e-5  # the least loading in single precision
_NEGLIGIBLE_SLOPE = 0.01  # squared standard errors. Beyond it, a large array is biased without the determinant's slope
_FAINTEST = 1e-3  # the least energy of a user, over the noise in one sample
_SAME_CHANNEL = 1e-4  # of its energy. While no channel moves by more, modes that hardly overlap keep their information


@dataclass
class _State(Fit):
    frames: IntArray  # which of the batch's these are
    seen: ComplexArray  # what may be looked at of the block, (frames, rows, antennas)
    powers: RealArray  # the prior's variance of each mode, (frames, users, modes)
    information: RealArray  # on the CFOs in unit noise, (frames, users, users)


def solve(received: ComplexArray, modes: Modes, start: RealArray) -> Fit:
    """Fisher scoring on all CFOs at once, with the channels integrated out.

    Args:
        received: Of unit mean power, (frames, samples, antennas).
        start: The CFOs to begin from, (frames, users).
    """
    (frames, users, count), (samples, antennas) = modes.strengths.shape, received.shape[-2:]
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
    swept, some = state.frames, modes

    def sweep(state: _State) -> None:
        nonlocal posterior, swept, some
        if len(state.frames) < len(swept):  # the others have settled
            unsettled = np.isin(swept, state.frames)
            posterior, swept, some = take(posterior, unsettled), state.frames, some.of_frames(unsettled)
        posterior = kind.of(some, state.cfo, _loading(state, some), posterior)
        _sweep(state, some, posterior, needs_determinant)

    found = settle(state, sweep, _MOST_SWEEPS)
    # Without this, a channel that outlasts the taps gives a chirp a wrong CFO with a small standard error.
    felt, mean_power = check.felt_noise(found, check.residual(found, received, modes), modes, modes.phase)
    variance = found.variance * np.maximum(felt / np.maximum(mean_power, TINY), 1)
    return Fit(found.cfo, variance, found.channels, found.noise, found.converged)


def _loading(state: _State, modes: Modes) -> RealArray:
    loading = state.noise[:, None] / state.powers.reshape(len(state.noise), -1)
    return np.maximum(loading, _SINGLE_ROUNDING).astype(np.float32) if modes.is_light else loading


def _sweep(state: _State, modes: Modes, posterior: Inverted | Iterated, needs_determinant: bool) -> None:
    _, users, count, antennas = state.channels.shape
    noise = state.noise
    # The last sweep's channels are corrected, so that A need only be nearly right.
    left = state.seen - posterior.observe(modes, modes.signals(state.cfo, state.channels).sum(axis=1))
    channels, residual = posterior.fit(modes, left, stacked(state.channels))
    channels = unstacked(channels, count)
    moved = energy(channels - state.channels, axis=(-2, -1)) > _SAME_CHANNEL * energy(channels, axis=(-2, -1))
    state.channels[:] = channels
    _learn_powers(state, modes, residual, posterior.determined().astype(float).reshape(state.powers.shape))

    changes = side_by_side(modes.slope(modes.phase) * modes.signals(state.cfo, state.channels))
    changes = posterior.observe(modes, changes)
    score = 2 * np.einsum("fuaa->fu", unstacked(coordinates(residual, changes), antennas)).real
    if needs_determinant:
        assert isinstance(posterior, Inverted)
        of_determinant = posterior.determinant_slopes(modes, state.cfo).reshape(-1, users, count).sum(axis=-1)
        score = score - 2 * antennas * noise[:, None] * of_determinant
    if moved.any() or not modes.is_light:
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
    (frames, users), loading = posterior.cfo.shape, posterior.loading[..., None]
    distinct = changes
    # Between the symbols of a slot they mimic next to nothing, which the sum over the antennas shows at little cost.
    if isinstance(posterior, Inverted) or posterior.can_mimic(modes, _by_user(changes, users).sum(axis=-1).mT):
        no_channels = np.zeros((*posterior.loading.shape, changes.shape[-1]), changes.dtype)
        mimic, left = posterior.fit(modes, changes, no_channels)
        distinct = np.concatenate([left, np.sqrt(loading) * mimic], axis=-2)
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
    expected = strengths > WEAKEST
    level = np.sum(expected * fitted / strengths, axis=-1) / np.sum(expected * determined, axis=-1)
    level = np.maximum(level, _FAINTEST * state.noise[:, None] / strengths.sum(axis=-1))
    # A spare mode is taken up only if it stands out from what noise and the other modes put there.
    mode_noise = state.powers * (1 - determined) / determined
    surplus = mode_noise * above_noise(fitted / (determined**2 * mode_noise), antennas)
    state.powers = np.maximum(level[..., None] * strengths, surplus * ~expected)

    left = antennas * np.maximum(modes.rows - determined.sum(axis=(-2, -1)), 1)
    state.noise = np.maximum(energy(residual, axis=(-2, -1)) / left, _QUIETEST)
