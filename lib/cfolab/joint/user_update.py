"""One user's update in expectation propagation: its CFO, its prior over delay, its message and its prior over space.

The user sees the block less the others' *messages*, their estimated signals, with the messages' uncertainty as
extra noise. notebooks/tutorials/deriving_the_joint_receiver.ipynb derives each step, in the symbols used here.
"""

from dataclasses import dataclass

import numpy as np

from cfolab.joint import delay
from cfolab.joint.cavity import Cavity, Heard
from cfolab.joint.covariances import TINY, diagonal, hermitian, inner, inverse, is_diagonal, plus, times, trace
from cfolab.joint.iteration import RANGE_INFORMATION, Fit, stepped
from cfolab.joint.modes import Modes
from cfolab.joint.space import Prior
from cfolab.signals.arrays import BoolArray, ComplexArray, RealArray, adjoint, energy, phasor

_LARGEST_ROTATION = 0.9  # radians that one step may rotate the outermost sample by
_FLAT = 1 - 1e-5  # modes this strong are a flat pilot's, but for rounding, and have no gains to learn
_FEWEST_PASSED = 1e-6  # dimensions, for a user who is not heard
_CROWDED = (0.6, 0.8)  # the crowding from which a subspace of paths begins to be used, and is used in full


@dataclass
class State(Fit):
    """`Fit` and the work in progress. Arrays begin with (groups, frames), or (groups, 1) if the frames share them.

    Here `channels` is (..., users, beams, modes), and `noise` and `converged` are (groups,).
    """

    residual: ComplexArray  # the block less every user's message, (..., beams, samples)
    messages: ComplexArray  # (..., users, beams, samples)
    uncertainty: ComplexArray  # V, the covariance of each message, (..., users, beams, beams or 1)
    excess: RealArray  # unexplained power above the white noise, (groups, beams)
    temperature: RealArray  # the least noise that is assumed for now, (groups,)

    spatial: ComplexArray  # the parameters of each user's prior over space, (groups, users, ...)
    wiener: ComplexArray  # G = S W, the filter over space that it gives, shaped like V
    gains: RealArray  # of each mode, (..., users, modes)
    nuisance_gains: RealArray  # how far each mode is left out of the CFO's evidence, likewise
    trust: RealArray  # that the user has few paths, (..., users)
    delay_filter: ComplexArray  # F, (..., users, modes, modes)
    path_beams: ComplexArray  # the beamformers that the paths were learnt through, (..., users, beams, modes)

    band: BoolArray  # where anyone sends, (..., symbols, subcarriers)
    strengths: RealArray  # of each mode, (..., users, modes)
    probes: ComplexArray  # conj([Q, D Q]), (..., users, samples, 2 modes)
    slopes: ComplexArray  # conj([Q, D Q]^H D Q), (..., users, 2 modes, modes)

    def others(self, user: int, floor: RealArray) -> ComplexArray:
        """T, the covariance of the noise and of the other users' messages."""
        return plus(np.delete(self.uncertainty, user, axis=2).sum(axis=2), floor)


def update_user(state: State, user: int, floor: RealArray, modes: Modes, prior: Prior, one_cfo: bool) -> None:
    """Update all that belongs to one user. `floor` is the noise, as a diagonal covariance."""
    cavity = Cavity.of(prior.covariance(state.spatial[:, user]), state.others(user, floor))
    state.wiener[:, :, user] = cavity.wiener
    own, probes = state.messages[:, :, user], state.probes[:, :, user]
    own += state.residual

    def derotated(columns: ComplexArray) -> ComplexArray:
        return columns * phasor(state.cfo[:, :, user, None] * -modes.phase, own.dtype)[..., None]

    projected = (own @ derotated(probes)).astype(complex)
    heard = cavity.hear(_step_cfo(state, user, cavity, projected, _LARGEST_ROTATION / modes.phase.max(), one_cfo))
    _learn_delays(state, user, heard, modes.room)
    _send_message(state, user, heard, derotated(probes[..., : state.gains.shape[-1]]), prior)
    state.spatial[:, user] = prior.learn(state.spatial[:, user], heard, state.delay_filter[:, :, user])


def _step_cfo(
    state: State, user: int, cavity: Cavity, projected: ComplexArray, limit: float, one_cfo: bool
) -> ComplexArray:
    """Fisher scoring on the log-likelihood tr c^H (T^-1 - W) c F, from `projected`, which is [c, dc/dphi].

    The part of the change that stays within the user's own modes is left out, since its channel can mimic that.

    Returns:
        c at the new CFO, to first order.
    """
    count = state.gains.shape[-1]
    coordinates, change = projected[..., :count], projected[..., count:]
    inside, whole = state.slopes[:, :, user, :count], state.slopes[:, :, user, count:]
    mimicked = state.nuisance_gains[:, :, user, :, None] * inside
    weighted = cavity.hear(coordinates @ state.delay_filter[:, :, user]).weighted

    score = 2 * inner(change - coordinates @ mimicked, weighted)
    information = 2 * inner(times(cavity.others, weighted), weighted @ (whole - adjoint(inside) @ mimicked))
    state.variance[:, :, user] = 1 / (np.maximum(information, 0) + RANGE_INFORMATION)
    if one_cfo:
        score, information = (values.sum(axis=1, keepdims=True) for values in (score, information))
    cfo = stepped(state.cfo[:, :, user], score / (np.maximum(information, 0) + RANGE_INFORMATION), limit)
    step = cfo - state.cfo[:, :, user]
    state.cfo[:, :, user] = cfo
    return coordinates + step[..., None, None] * change


def _learn_delays(state: State, user: int, heard: Heard, room: int) -> None:
    """Set the delay filter: a gain for each mode and, where the users need the room, the subspace of the paths."""
    strengths, trust = state.strengths[:, :, user], state.trust[:, :, user]
    channel = times(heard.cavity.others, heard.weighted)
    need = np.interp(_crowding(state, channel, heard.weighted) / room, _CROWDED, (0, 1))
    if strengths.min() > _FLAT and not need.any():
        state.delay_filter[:, :, user] = np.eye(strengths.shape[-1])
        return

    passed, snapshots = _spatial_dimensions(heard.cavity)
    scatter = adjoint(heard.coordinates) @ heard.weighted
    gains = delay.mode_gains(diagonal(scatter)[..., 0] / passed, strengths, snapshots)
    with_leakage = state.nuisance_gains[:, :, user] = np.maximum(gains, delay.leak_gains(scatter, strengths))
    # Within a subspace of paths a mode costs next to nothing, so even a faint leak is worth fitting.
    gains = state.gains[:, :, user] = gains + (need * trust)[..., None] * (with_leakage - gains)
    state.delay_filter[:, :, user] = gains[..., None] * np.eye(gains.shape[-1])
    if not need.any():
        return

    # Trust never falls: withdrawing it changes the prior over space, which brings it back, without end.
    root = np.sqrt(gains)[..., None, :]
    found = delay.subspace_trust(adjoint(heard.whitened * root) @ (channel * root), gains, snapshots[..., 0])
    trust[:] = np.maximum(trust, found * (need > 0))
    if not (need * trust).any():
        return
    energies, paths = np.linalg.eigh(root.mT * scatter * root)
    paths *= root.mT
    kept = delay.path_gains(energies / passed, gains, snapshots)[..., None, :]
    dropped = (need * trust)[..., None, None] * (1 - kept)
    state.delay_filter[:, :, user] -= (paths * dropped) @ adjoint(paths)
    state.path_beams[:, :, user] = heard.weighted @ paths * np.sqrt(kept / np.maximum(energies, 1)[..., None, :])


def _spatial_dimensions(cavity: Cavity) -> tuple[RealArray, RealArray]:
    """tr G, the dimensions that the Wiener filter passes, and (tr G)^2 / tr G^2, the snapshots they are worth."""
    stopped = times(cavity.others, cavity.whitener)  # I - G
    antennas = stopped.shape[-1]
    passed = np.maximum(antennas - trace(stopped), _FEWEST_PASSED)
    squared = 2 * passed - antennas + np.einsum("...ab,...ba->...", stopped, stopped).real
    snapshots = np.clip(passed**2 / np.maximum(squared, _FEWEST_PASSED**2), 1, antennas)
    return passed[..., None], snapshots[..., None]


def _crowding(state: State, channel: ComplexArray, weighted: ComplexArray) -> RealArray:
    """How many modes, of all users, compete in the directions of one user's channel."""
    occupied = np.einsum("gu,gfuab->gfab", state.gains.sum(axis=-1).mean(axis=1), state.wiener)
    return inner(weighted, times(occupied, channel)) / np.maximum(inner(weighted, channel), TINY)


def _absorbed(state: State, user: int, cavity: Cavity, prior: Prior) -> ComplexArray:
    """The precision that the user's fit takes out of T^-1, summed over its modes."""
    kept = trace(state.delay_filter[:, :, user])[..., None, None]
    stopped = 1 - prior.overfit(cavity.wiener, kept.sum(axis=1, keepdims=True))
    absorbed = kept.mean(axis=1, keepdims=True) * (cavity.precision - stopped * cavity.stored_whitener)

    # A subspace of paths follows the data, so the modes that it drops are free too, in the directions that taught it.
    dropped = state.gains[:, :, user].sum(axis=-1)[..., None, None] - kept
    if dropped.max() < 1 - _FLAT:
        return absorbed
    beams = state.path_beams[:, :, user]
    followed = energy(beams)[..., None] if is_diagonal(absorbed) else beams @ adjoint(beams)
    return absorbed + np.mean(dropped * followed, axis=1, keepdims=True)


def _send_message(state: State, user: int, heard: Heard, probes: ComplexArray, prior: Prior) -> None:
    """Replace the user's message by its posterior with the cavity divided out, as if spread over all the samples."""
    own, cavity = state.messages[:, :, user], heard.cavity
    absorbed = _absorbed(state, user, cavity, prior) / own.shape[-1]
    total = inverse(cavity.precision - absorbed)  # T + V
    gain = times(total, absorbed)  # V T^-1
    state.uncertainty[:, :, user] = hermitian(times(gain, cavity.others))

    weighted = heard.weighted @ state.delay_filter[:, :, user]
    state.channels[:, :, user] = times(cavity.others, weighted)
    message = times(total, weighted).astype(own.dtype) @ adjoint(probes)
    message -= times(gain, own)
    np.subtract(own, message, out=state.residual)
    own[:] = message
