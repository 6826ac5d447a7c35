"""The channels' exact posterior, within reach when the prior is white over space: the antennas are then snapshots."""

from dataclasses import dataclass

import numpy as np

from cfolab.cp_ofdm.training import side_by_side, stacked, unstacked
from cfolab.joint import check
from cfolab.joint.delay import WEAKEST, Modes, above_noise
from cfolab.joint.iteration import RANGE_INFORMATION, Fit, settle, stepped
from cfolab.signals.arrays import ComplexArray, RealArray, adjoint, energy, phasor

_MOST_SWEEPS = 60
_LARGEST_TURN = 0.5  # radians that one step may turn the outermost sample by
_FIRST_NOISE = 0.3  # over the received power
_QUIETEST = 1e-11  # likewise; it keeps a noiseless frame's matrices invertible
_FAINTEST = 1e-3  # the least energy of a user, over the noise in one sample


@dataclass
class _State(Fit):
    received: ComplexArray
    residual: ComplexArray
    basis: ComplexArray
    strengths: RealArray
    powers: RealArray  # the prior's variance of each mode, (frames, users, modes)


def solve(received: ComplexArray, modes: Modes, start: RealArray) -> Fit:
    """Fisher scoring on all CFOs at once, with the channels integrated out.

    Args:
        received: Of unit mean power, (frames, samples, antennas).
        start: The CFOs to begin from, (frames, users).
    """
    frames, users, samples, count = modes.basis.shape
    strengths = np.maximum(modes.strengths, WEAKEST)
    state = _State(
        cfo=start.copy(),
        variance=np.ones((frames, users)),
        channels=np.zeros((frames, users, count, received.shape[-1]), complex),
        noise=np.full(frames, _FIRST_NOISE),
        converged=np.zeros(frames, bool),
        received=received.astype(complex),
        residual=received.astype(complex),
        basis=modes.basis,
        strengths=strengths,
        powers=strengths * samples / (users * strengths.sum(axis=-1, keepdims=True)),
    )
    found = settle(state, lambda state: _sweep(state, modes.phase), _MOST_SWEEPS)
    found.variance *= np.maximum(check.white_misfit(found, found.residual, modes), 1)
    return found


def _sweep(state: _State, phase: RealArray) -> None:
    count = state.powers.shape[-1]
    rotated = phasor(state.cfo[..., None] * phase)[..., None] * state.basis
    model = side_by_side(rotated)
    loading = state.noise[:, None] / state.powers.reshape(len(model), -1)
    posterior = np.linalg.inv(adjoint(model) @ model + loading[..., None] * np.eye(model.shape[-1]))
    estimator = posterior @ adjoint(model)
    state.channels = unstacked(estimator @ state.received, count)
    state.residual = state.received - model @ stacked(state.channels)

    _step_cfos(state, 1j * phase[:, None] * rotated, model, estimator, loading, _LARGEST_TURN / phase.max())
    determined = np.einsum("fms,fsm->fm", estimator, model).real
    _learn_powers(state, determined.reshape(state.powers.shape))


def _step_cfos(
    state: _State, sloped: ComplexArray, model: ComplexArray, estimator: ComplexArray, loading: RealArray, limit: float
) -> None:
    """One scoring step. Only the part of a CFO's effect that no change of the channels can mimic informs on it."""
    frames, users, count, antennas = state.channels.shape
    changes = sloped @ state.channels
    mimic = estimator[:, None] @ changes
    distinct = np.concatenate([changes - model[:, None] @ mimic, np.sqrt(loading)[:, None, :, None] * mimic], axis=-2)
    distinct = distinct.reshape(frames, users, -1)
    information = 2 * (distinct @ adjoint(distinct)).real / state.noise[:, None, None]
    covariance = np.linalg.inv(information + RANGE_INFORMATION * np.eye(users))

    score = 2 * (changes.conj() * state.residual[:, None]).real.sum(axis=(-2, -1)) / state.noise[:, None]
    score -= 2 * antennas * (unstacked(estimator, count) * sloped.mT).real.sum(axis=(-2, -1))  # the determinant
    state.cfo = stepped(state.cfo, (covariance @ score[..., None])[..., 0], limit)
    state.variance = covariance.diagonal(axis1=-2, axis2=-1).copy()


def _learn_powers(state: _State, determined: RealArray) -> None:
    """MacKay's updates: energy over the number of parameters that the data determine, (frames, users, modes)."""
    _, samples, antennas = state.received.shape
    determined = np.clip(determined, 1e-30, 1 - 1e-15)
    fitted = energy(state.channels) / antennas
    expected = state.strengths > WEAKEST
    level = np.sum(expected * fitted / state.strengths, axis=-1) / np.sum(expected * determined, axis=-1)
    level = np.maximum(level, _FAINTEST * state.noise[:, None] / state.strengths.sum(axis=-1))
    # A spare mode is taken up only if it stands out from what noise and the other modes put there.
    mode_noise = state.powers * (1 - determined) / determined
    surplus = mode_noise * above_noise(fitted / (determined**2 * mode_noise), antennas)
    state.powers = np.maximum(level[..., None] * state.strengths, surplus * ~expected)

    left = antennas * np.maximum(samples - determined.sum(axis=(-2, -1)), 1)
    state.noise = np.maximum(energy(state.residual, axis=(-2, -1)) / left, _QUIETEST)
