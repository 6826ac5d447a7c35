"""The channels' posterior under any prior over space, by expectation propagation: the users take turns."""

import numpy as np
import scipy.fft

from cfolab.joint import check, geometry
from cfolab.joint.covariances import diagonal, inner, inverse, plus, times
from cfolab.joint.iteration import RANGE_INFORMATION, Fit, settle
from cfolab.joint.modes import Modes
from cfolab.joint.space import SPARSITY, Prior, growth
from cfolab.joint.user_update import State, update_user
from cfolab.signals.arrays import BoolArray, ComplexArray, RealArray, adjoint, energy

# Tuned on other seeds than those of the published figures.
_MOST_SWEEPS = 150
_QUIETEST = 1e-8  # noise over the received power; it keeps a noiseless frame's matrices invertible
_FIRST_TEMPERATURE = 0.01  # over the received power
_FIRST_EXCESS = 0.03  # over the power in a beam
_COOLING = ((0.55, 0.75), (0.25, 0.88))  # from the crowding of the busiest beam to the temperature's factor in a sweep
_RUNAWAY = 10.0  # one user's energy over the block's. Pilots that are far from random can make the updates diverge
_LEAST_LEFT = 0.1  # the least share of the free dimensions that is taken to lie within the band
_PATH_COOLING = 0.7  # the least such factor while the users' paths are being learnt


def solve(
    received: ComplexArray,
    modes: Modes,
    start: RealArray,
    prior: Prior,
    sectors: BoolArray | None = None,
    group: int = 1,
    one_cfo: bool = False,
) -> Fit:
    """Fit the CFOs, the priors and the noise.

    Args:
        received: Of unit mean power, (frames, samples, antennas).
        start: The CFOs to begin from, (frames, users).
        sectors: In which of the prior's directions to begin each user's spectrum, (frames, users, directions).
        group: This many frames in a row share their priors over space.
        one_cfo: They share their CFOs too, as the parts of one array do.
    """

    def sweep(state: State) -> BoolArray:
        floor = _floor(state, prior)
        state.residual = modes.masked(state.residual.mT).mT  # the messages stand in for what may not be looked at
        for user in range(start.shape[-1]):
            update_user(state, user, floor, modes, prior, one_cfo)
        _learn_noise(state, floor, prior)
        return inner(state.channels, state.channels).max(axis=(1, 2)) > _RUNAWAY * received[0].size

    state = settle(_first_state(received, modes, start, prior, sectors, group), sweep, _MOST_SWEEPS)
    floor = _floor(state, prior)
    # A group has one noise level, but each frame was scaled by its own power.
    level = _residual_power(state, floor)[0].sum(axis=-1)
    level /= level.mean(axis=1, keepdims=True)
    channels = state.channels.mT @ prior.transform.conj()
    return Fit(
        cfo=state.cfo.reshape(start.shape),
        variance=check.propagated_variance(state, floor, level, modes).reshape(start.shape),
        channels=channels.reshape(-1, *channels.shape[2:]),
        noise=(state.noise[:, None] * level).ravel(),
        converged=np.repeat(state.converged, group),
    )


def solve_line(received: ComplexArray, modes: Modes, start: RealArray, sectors: BoolArray | None) -> Fit:
    """`solve` for a uniform line. A long one is cut into parts that see the same spectra, so its cost grows linearly.

    Args:
        sectors: Among the directions of one part, which has `geometry.part_size` antennas.
    """
    (frames, users), antennas = start.shape, received.shape[-1]
    size = geometry.part_size(antennas)
    parts = -(-antennas // size)
    if parts == 1:
        return solve(received, modes, start, geometry.line(size), sectors)
    members = np.linspace(0, antennas - size, parts).round().astype(int)[:, None] + np.arange(size)
    each = np.repeat(np.arange(frames), parts)
    cut = np.moveaxis(received[..., members], -2, 1).reshape(len(each), -1, size)
    found = solve(cut, modes.of_frames(each), start[each], geometry.line(size), sectors, parts, one_cfo=True)

    channels = np.empty((*found.channels[::parts].shape[:-1], antennas), complex)
    channels[..., members] = np.moveaxis(found.channels.reshape(frames, parts, *found.channels.shape[1:]), 1, -2)
    information = np.sum((1 / found.variance - RANGE_INFORMATION).reshape(frames, parts, users), axis=1)
    noise = found.noise.reshape(frames, parts).mean(axis=1)
    return Fit(found.cfo[::parts], 1 / (information + RANGE_INFORMATION), channels, noise, found.converged[::parts])


def _first_state(
    received: ComplexArray,
    modes: Modes,
    start: RealArray,
    prior: Prior,
    sectors: BoolArray | None,
    group: int,
) -> State:
    """Users who have sent no message yet, and who share all the power that arrives."""

    def grouped(values: ComplexArray) -> ComplexArray:
        return values.reshape(-1, group, *values.shape[1:])

    dtype = received.dtype if prior.uncoupled else complex  # full covariances are too ill-conditioned for less
    beams = grouped(prior.transform.astype(dtype) @ received.mT)
    strengths = grouped(modes.strengths)
    groups, _, users, count = strengths.shape
    antennas, samples = beams.shape[-2:]
    probes = grouped(np.concatenate([modes.basis, 1j * modes.phase[:, None] * modes.basis], axis=-1).conj())

    occupied = strengths.sum(axis=-1).mean(axis=1)
    spatial = prior.start(beams, occupied, sectors)
    covariances = np.stack([prior.covariance(spatial[:, user]) for user in range(users)], axis=2)
    covariances = diagonal(covariances) if prior.uncoupled else covariances.astype(complex)
    levels = energy(beams).mean(axis=1) @ prior.noise_smoother / samples
    return State(
        cfo=grouped(start).copy(),
        variance=np.ones((groups, group, users)),
        channels=np.zeros((groups, group, users, antennas, count), complex),
        noise=np.maximum(levels.min(axis=-1) / 2, _FIRST_TEMPERATURE),
        converged=np.zeros(groups, bool),
        residual=beams,
        messages=np.zeros((groups, group, users, antennas, samples), dtype),
        uncertainty=covariances * (occupied / samples)[:, None, :, None, None],
        excess=_FIRST_EXCESS * levels,
        temperature=np.full(groups, _FIRST_TEMPERATURE),
        spatial=spatial,
        wiener=plus(np.zeros_like(covariances), np.ones((1, 1))),
        gains=strengths.copy(),
        nuisance_gains=strengths.copy(),
        trust=np.zeros((groups, group, users)),
        delay_filter=strengths[..., None] * np.eye(count, dtype=complex),
        path_beams=np.zeros((groups, group, users, antennas, count), complex),
        band=grouped(np.asarray(modes.symbols.any(axis=1))),
        strengths=strengths,
        probes=probes.astype(dtype),
        slopes=adjoint(probes) @ probes[..., count:],
    )


def _floor(state: State, prior: Prior) -> RealArray:
    """The noise and the excess in each beam, as a diagonal covariance."""
    return (state.noise[:, None] + state.excess @ prior.noise_smoother)[:, None, :, None]


def _residual_power(state: State, floor: RealArray) -> tuple[RealArray, RealArray, RealArray]:
    """The power of C^-1 y in each beam, (groups, frames, beams); what the model expects; and each beam's crowding.

    The powers are those within the users' band, where whatever the model leaves out lies. Crowding is the share of
    the samples that the users' modes take up.
    """
    precision = inverse(plus(state.uncertainty.sum(axis=2), floor))
    weighted = times(precision, state.residual)
    if not state.band.all():
        windows = weighted.reshape(*weighted.shape[:-1], *state.band.shape[-2:])
        weighted = (scipy.fft.fft(windows, norm="ortho") * state.band[:, :, None]).reshape(weighted.shape)
    band = state.band.sum(axis=(-2, -1))
    seen = np.vecdot(weighted, weighted).real / band[..., None]

    floor = floor[:, 0, :, 0]
    crowding = 1 - floor * diagonal(precision)[:, 0, :, 0]
    left = 1 - crowding * weighted.shape[-1] / band.mean(axis=1, keepdims=True)
    return seen, np.maximum(left, _LEAST_LEFT * (1 - crowding)) / floor, crowding


def _learn_noise(state: State, floor: RealArray, prior: Prior) -> None:
    """Learn the white noise, and above it a smooth excess that absorbs whatever the model leaves out."""
    seen, expected, crowding = _residual_power(state, floor)
    seen, smoother = seen.mean(axis=1), prior.noise_smoother
    excess = state.excess * growth(seen @ smoother / (SPARSITY * expected @ smoother))
    state.excess = np.clip(excess, _QUIETEST, len(smoother))

    # Trusting the data too soon freezes power that the first sweeps gave to the wrong user. That happens where
    # the users' modes nearly fill a beam's samples, so the assumed noise comes down slowly there.
    dropped = 1 - np.einsum("gfumm->g", state.delay_filter).real / state.gains.sum(axis=(1, 2, 3))
    cooling = np.maximum(np.interp((crowding @ smoother).max(axis=-1), *_COOLING), _PATH_COOLING * (dropped > 0.25))
    state.temperature = np.maximum(state.temperature * cooling, _QUIETEST)
    state.noise = np.clip(state.noise * growth(seen.sum(axis=-1) / expected.sum(axis=-1)), state.temperature, 1)
