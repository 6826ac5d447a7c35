"""The solver for few antennas: Gaussian maximum likelihood that assumes nothing of the array."""

from dataclasses import dataclass

import numpy as np

from cfolab.cp_ofdm.known_signal import KnownSignal
from cfolab.cp_ofdm.training import side_by_side, unstacked
from cfolab.joint.iteration import RANGE_INFORMATION, State, settle
from cfolab.signals.arrays import ComplexArray, RealArray, adjoint, energy

_MOST_SWEEPS = 60
_LARGEST_TURN = 0.5  # radians that one step may turn the outermost sample by
_QUIETEST = 1e-11  # noise over the received power; it keeps a noiseless frame's matrices invertible


@dataclass
class _State(State):
    received: ComplexArray
    matrices: ComplexArray
    tap_power: RealArray  # (frames, users)


def solve(received: ComplexArray, known: KnownSignal, start: RealArray) -> State:
    """Fisher scoring on all CFOs at once, with the channels integrated out.

    Each user's taps are Gaussian with one unknown power, which is learnt along with the noise.

    Args:
        received: Of unit mean power, (frames, samples, antennas).
        start: The CFOs to begin from, (frames, users).
    """
    frames, users, _, taps = known.matrices.shape
    state = _State(
        cfo=start.copy(),
        variance=np.ones((frames, users)),
        channels=np.zeros((frames, users, taps, received.shape[-1]), np.complex128),
        noise=np.full(frames, 0.3),
        converged=np.zeros(frames, bool),
        received=received.astype(np.complex128),
        matrices=known.matrices.astype(np.complex128),
        tap_power=np.full((frames, users), 1 / (users * taps)),
    )
    return settle(state, lambda state, _: _sweep(state, known.phase), _MOST_SWEEPS)


def _sweep(state: _State, phase: RealArray) -> None:
    frames, users, samples, taps = state.matrices.shape
    antennas, noise = state.received.shape[-1], state.noise[:, None]
    each = KnownSignal(state.matrices, phase).rotated(state.cfo)
    model, sloped = side_by_side(each), 1j * phase[:, None] * each
    loading = np.repeat(noise / state.tap_power, taps, axis=-1)
    posterior = np.linalg.inv(adjoint(model) @ model + loading[..., None] * np.eye(users * taps))
    estimator = posterior @ adjoint(model)
    fitted = estimator @ state.received
    residual = state.received - model @ fitted
    state.channels = unstacked(fitted, taps)

    # What a change of each CFO does to the block, and the part of that which no change of channels can mimic.
    changes = sloped @ state.channels
    mimic = estimator[:, None] @ changes
    distinct = np.concatenate([changes - model[:, None] @ mimic, np.sqrt(loading)[:, None, :, None] * mimic], axis=-2)
    distinct = distinct.reshape(frames, users, -1)
    information = 2 * (distinct @ adjoint(distinct)).real / noise[..., None] + RANGE_INFORMATION * np.eye(users)
    score = 2 * (changes.conj() * residual[:, None]).real.sum(axis=(-2, -1)) / noise
    score -= 2 * antennas * (unstacked(estimator, taps) * sloped.mT).real.sum(axis=(-2, -1))  # the determinant
    covariance = np.linalg.inv(information)
    step, limit = (covariance @ score[..., None])[..., 0], _LARGEST_TURN / phase.max()
    state.cfo = np.clip(state.cfo + np.clip(step, -limit, limit), -0.5, 0.5)
    state.variance = covariance.diagonal(axis1=-2, axis2=-1).copy()

    # MacKay's updates: energy over the number of parameters that the data determine.
    determined = (1 - loading * posterior.diagonal(axis1=-2, axis2=-1).real).reshape(frames, users, taps).sum(axis=-1)
    learnt = energy(state.channels, axis=(-2, -1)) / (antennas * np.maximum(determined, 1e-9))
    state.tap_power = np.maximum(learnt, 1e-3 * noise / (samples * taps))
    left = antennas * np.maximum(samples - determined.sum(axis=-1), 1)
    state.noise = np.maximum(energy(residual, axis=(-2, -1)) / left, _QUIETEST)
