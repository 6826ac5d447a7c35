"""The channels' posterior under any prior over space, by expectation propagation: the users take turns."""

import math
from dataclasses import replace

import numpy as np

from cfolab.joint import geometry
from cfolab.joint.covariances import diagonal, inner, plus
from cfolab.joint.delay import Delays
from cfolab.joint.iteration import RANGE_INFORMATION, Fit, settle
from cfolab.joint.messages import Messages
from cfolab.joint.modes import Modes
from cfolab.joint.noise import Noise
from cfolab.joint.space import Prior
from cfolab.joint.user_update import State, update_user
from cfolab.joint.variance import checked_variance
from cfolab.signals.arrays import BoolArray, ComplexArray, RealArray, adjoint, row_energies

_MOST_SWEEPS = 150
# Pilots that are far from random can make the updates diverge. A fit is given up once one user has
# this many times the energy of the whole block.
_RUNAWAY = 10.0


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
        floor, messages = state.assumed.floor(prior.noise_smoother), state.messages
        # On subcarriers that may not be looked at, the messages stand in for the block.
        messages.residual = modes.masked(messages.residual.mT).mT
        for user in range(start.shape[-1]):
            update_user(state, user, floor, modes, prior, one_cfo)
        state.assumed.learn(messages, prior.noise_smoother)
        state.noise = state.assumed.white
        strongest = inner(state.channels, state.channels).max(axis=(1, 2))
        return strongest > _RUNAWAY * received[0].size

    state = _first_state(received, modes, start, prior, sectors, group)
    state = settle(state, sweep, _MOST_SWEEPS)
    floor = state.assumed.floor(prior.noise_smoother)
    level = state.assumed.by_frame(state.messages, prior.noise_smoother)
    channels = state.channels.mT @ prior.transform.conj()
    noise = np.median(floor, axis=(2, 3)) * level  # An excess that most beams have is white noise too.
    return Fit(
        cfo=state.cfo.reshape(start.shape),
        variance=checked_variance(state, floor, level, modes).reshape(start.shape),
        channels=channels.reshape(-1, *channels.shape[2:]),
        noise=noise.ravel(),
        converged=np.repeat(state.converged, group),
    )


def solve_line(
    received: ComplexArray, modes: Modes, start: RealArray, sectors: BoolArray | None, coupled: bool = False
) -> Fit:
    """`solve` for a uniform line. A long one is cut into parts that see the same spectra, so its cost grows linearly.

    Args:
        sectors: Among the directions of one part, which has `geometry.part_size` antennas.
        coupled: Whether to follow how the interference in different beams is correlated, which is slower.
    """
    frames, users = start.shape
    antennas = received.shape[-1]
    size = geometry.part_size(antennas)
    parts = math.ceil(antennas / size)
    prior = replace(geometry.line(size), uncoupled=not coupled)
    if parts == 1:
        return solve(received, modes, start, prior, sectors)

    # Each part is solved as a frame of its own, in one group with the other parts of its frame.
    first_antennas = np.linspace(0, antennas - size, parts).round().astype(int)
    members = first_antennas[:, None] + np.arange(size)
    frame_of_part = np.repeat(np.arange(frames), parts)
    blocks = np.moveaxis(received[..., members], -2, 1).reshape(frames * parts, -1, size)
    found = solve(blocks, modes.of_frames(frame_of_part), start[frame_of_part], prior, sectors, parts, one_cfo=True)

    count = found.channels.shape[2]
    by_part = found.channels.reshape(frames, parts, users, count, size)
    channels = np.empty((frames, users, count, antennas), complex)
    channels[..., members] = np.moveaxis(by_part, 1, -2)
    information = (1 / found.variance - RANGE_INFORMATION).reshape(frames, parts, users)
    return Fit(
        cfo=found.cfo[::parts],
        variance=1 / (information.sum(axis=1) + RANGE_INFORMATION),
        channels=channels,
        noise=found.noise.reshape(frames, parts).mean(axis=1),
        converged=found.converged[::parts],
    )


def _first_state(
    received: ComplexArray, modes: Modes, start: RealArray, prior: Prior, sectors: BoolArray | None, group: int
) -> State:
    """Users who have sent no message yet, and who share all the power that arrives."""

    def grouped(values: ComplexArray) -> ComplexArray:
        return values.reshape(-1, group, *values.shape[1:])

    # Full covariances are too ill-conditioned for single precision.
    dtype = received.dtype if prior.uncoupled else complex
    beams = grouped(prior.transform.astype(dtype) @ received.mT)
    strengths = grouped(modes.strengths)
    groups, _, users, count = strengths.shape
    antennas, samples = beams.shape[-2:]
    derivative = 1j * modes.phase[:, None] * modes.matrix
    waves = grouped(np.concatenate([modes.matrix, derivative], axis=-1).conj())

    mode_counts = strengths.sum(axis=-1).mean(axis=1)
    expected = grouped(modes.rotated(start) * np.sqrt(modes.strengths)[:, :, None]).astype(dtype)
    in_own_modes = beams[:, :, None] @ expected.conj()
    parameters = prior.start(beams, in_own_modes, mode_counts, sectors)
    covariances = np.stack([prior.covariance(parameters[:, user]) for user in range(users)], axis=2)
    covariances = diagonal(covariances) if prior.uncoupled else covariances.astype(complex)
    uncertainty = covariances * (mode_counts / samples)[:, None, :, None, None]
    signals = np.zeros((groups, group, users, antennas, samples), dtype)
    noise = Noise.of(row_energies(beams).mean(axis=1) @ prior.noise_smoother / samples)
    return State(
        cfo=grouped(start).copy(),
        variance=np.ones((groups, group, users)),
        channels=np.zeros((groups, group, users, antennas, count), complex),
        noise=noise.white,
        converged=np.zeros(groups, bool),
        messages=Messages(signals, beams, uncertainty),
        assumed=noise,
        delays=Delays.of(strengths, antennas),
        spatial=parameters,
        wiener=plus(np.zeros_like(covariances), np.ones((1, 1))),
        probes=waves.astype(dtype),
        slopes=adjoint(waves) @ waves[..., count:],
    )
