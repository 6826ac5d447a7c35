"""The channels' exact posterior, within reach when the prior is white over space: the antennas are then snapshots."""

from dataclasses import dataclass, replace

import numpy as np

from cfolab.cp_ofdm.training import side_by_side, stacked, unstacked
from cfolab.joint import check
from cfolab.joint.covariances import TINY, gram, inverse, plus
from cfolab.joint.delay import above_noise
from cfolab.joint.iteration import RANGE_INFORMATION, Fit, settle
from cfolab.joint.modes import WEAKEST, Modes, coordinates
from cfolab.signals.arrays import ComplexArray, RealArray, adjoint, energy

_MOST_SWEEPS = 60
_FIRST_NOISE = 0.3  # over the received power
_QUIETEST = 1e-11  # likewise; it keeps a noiseless frame's matrices invertible
_SINGLE_ROUNDING = 3e-5  # the least loading in single precision
_STALE_ROTATION = 0.1  # radians. Until a CFO moves this far, modes that hardly overlap are kept, which halves the time
_NEGLIGIBLE_SLOPE = 0.01  # squared standard errors. Beyond it, a large array is biased without the determinant's slope
_FAINTEST = 1e-3  # the least energy of a user, over the noise in one sample


@dataclass
class _State(Fit):
    seen: ComplexArray  # what may be looked at of the block, (frames, rows, antennas)
    basis: ComplexArray
    strengths: RealArray
    powers: RealArray  # the prior's variance of each mode, (frames, users, modes)
    model: ComplexArray  # what may be looked at of A = [E_1 Q_1, ..., E_K Q_K], (frames, rows, users * modes)
    overlaps: ComplexArray  # A^H A
    model_cfo: RealArray  # the CFOs in A


def solve(received: ComplexArray, modes: Modes, start: RealArray) -> Fit:
    """Fisher scoring on all CFOs at once, with the channels integrated out.

    Args:
        received: Of unit mean power, (frames, samples, antennas).
        start: The CFOs to begin from, (frames, users).
    """
    frames, users, samples, count = modes.basis.shape
    strengths = np.maximum(modes.strengths, WEAKEST)
    model = _model(modes, start)
    state = _State(
        cfo=start.copy(),
        variance=np.ones((frames, users)),
        channels=np.zeros((frames, users, count, received.shape[-1]), complex),
        noise=np.full(frames, _FIRST_NOISE),
        converged=np.zeros(frames, bool),
        seen=modes.observe(received.astype(model.dtype)),
        basis=modes.basis,
        strengths=strengths,
        powers=strengths * samples / (users * strengths.sum(axis=-1, keepdims=True)),
        model=model,
        overlaps=gram(model),
        model_cfo=start.copy(),
    )
    found = settle(state, lambda state: _sweep(state, replace(modes, basis=state.basis)), _MOST_SWEEPS)
    # Without this, a channel that outlasts the taps gives a chirp a wrong CFO with a small standard error.
    felt, mean_power = check.felt_noise(found, check.residual(found, received, modes), modes, modes.phase)
    variance = found.variance * np.maximum(felt / np.maximum(mean_power, TINY), 1)
    return Fit(found.cfo, variance, found.channels, found.noise, found.converged)


def _sweep(state: _State, modes: Modes) -> None:
    _, users, count, antennas = state.channels.shape
    if np.abs(state.cfo - state.model_cfo).max() * modes.phase.max() > _STALE_ROTATION * modes.is_light:
        state.model, state.model_cfo = _model(modes, state.cfo), state.cfo.copy()
        state.overlaps = gram(state.model)
    model, noise = state.model, state.noise
    loading = noise[:, None] / state.powers.reshape(len(model), -1)
    if modes.is_light:
        loading = np.maximum(loading, _SINGLE_ROUNDING).astype(np.float32)
    posterior = inverse(plus(state.overlaps, loading[..., None]))
    residual = _fit_channels(state, modes, posterior, loading)
    # The diagonal of posterior A^H A. It equals 1 - loading * posterior, whose difference rounding would swamp.
    determined = np.vecdot(state.overlaps, posterior).real.astype(float)
    _learn_powers(state, residual, determined.reshape(state.powers.shape))

    slope = modes.slope(modes.phase)
    changes = modes.observe(side_by_side(slope * modes.signals(state.cfo, state.channels)))
    score = 2 * np.einsum("fuaa->fu", unstacked(coordinates(residual, changes), antennas)).real
    if antennas * modes.load / residual.shape[1] > _NEGLIGIBLE_SLOPE:
        rotated = model if modes.observed is None else side_by_side(modes.rotated(state.cfo))
        sloped = modes.observe(slope * rotated)
        of_determinant = np.vecdot((model @ posterior).mT, sloped.mT).real.reshape(-1, users, count).sum(axis=-1)
        score = score - 2 * antennas * noise[:, None] * of_determinant
    information = _information(changes, model, posterior, loading, users) / state.noise[:, None, None]
    covariance = np.linalg.inv(information + RANGE_INFORMATION * np.eye(users))
    step = (covariance @ score[..., None])[..., 0] / state.noise[:, None]
    state.cfo = np.clip(state.cfo + step, -0.5, 0.5)
    state.variance = covariance.diagonal(axis1=-2, axis2=-1).copy()


def _model(modes: Modes, cfo: RealArray) -> ComplexArray:
    frames, users, samples, count = modes.basis.shape
    rotated = np.empty((frames, samples, users, count), modes.basis.dtype)  # side by side, with no copy on the way
    np.multiply(modes.basis, modes.ramps(cfo), out=rotated.swapaxes(1, 2))
    return modes.observe(rotated.reshape(frames, samples, -1))


def _fit_channels(state: _State, modes: Modes, posterior: ComplexArray, loading: RealArray) -> ComplexArray:
    """The channels' posterior mean, and its residual. It corrects the last one, so A need only be nearly right."""
    residual = state.seen - modes.observe(modes.signals(state.cfo, state.channels).sum(axis=1))
    gradient = coordinates(residual, state.model) - loading[..., None] * stacked(state.channels)
    correction = posterior @ gradient.astype(posterior.dtype)
    state.channels += unstacked(correction, state.channels.shape[-2])
    return residual - state.model @ correction


def _information(
    changes: ComplexArray, model: ComplexArray, posterior: ComplexArray, loading: RealArray, users: int
) -> RealArray:
    """Fisher's information in unit noise: only the part of a CFO's effect that the channels cannot mimic counts.

    Args:
        changes: What each CFO does to the block, (frames, rows, users * antennas).
    """
    mimic = posterior @ coordinates(changes, model)
    distinct = np.concatenate([changes - model @ mimic, np.sqrt(loading)[..., None] * mimic], axis=-2)
    distinct = distinct.reshape(*distinct.shape[:2], users, -1).swapaxes(1, 2).reshape(len(model), users, -1)
    return 2 * (distinct @ adjoint(distinct)).real


def _learn_powers(state: _State, residual: ComplexArray, determined: RealArray) -> None:
    """MacKay's updates: energy over the number of parameters that the data determine, (frames, users, modes)."""
    _, samples, antennas = residual.shape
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
    state.noise = np.maximum(energy(residual, axis=(-2, -1)) / left, _QUIETEST)
