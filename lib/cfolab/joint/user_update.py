"""One user's update in expectation propagation: its CFO, its prior over delay, its message and its prior over space.

The user sees the block less the others' *messages*, their estimated signals, with the messages' uncertainty as
extra noise. notebooks/tutorials/deriving_the_joint_receiver.ipynb derives each step, in the symbols used here.
"""

from dataclasses import dataclass

import numpy as np

from cfolab.joint.cavity import Cavity
from cfolab.joint.covariances import inner, times
from cfolab.joint.delay import Delays
from cfolab.joint.iteration import RANGE_INFORMATION, Fit
from cfolab.joint.messages import Messages
from cfolab.joint.modes import Modes
from cfolab.joint.noise import Noise
from cfolab.joint.space import Prior
from cfolab.signals.arrays import ComplexArray, RealArray, adjoint, phasor


@dataclass
class State(Fit):
    """`Fit` for groups of frames, and the work in progress.

    Here `cfo` is (groups, frames, users), `channels` is (..., beams, modes), and `noise` and
    `converged` are (groups,).

    Attributes:
        assumed: The noise that the updates assume.
        spatial: The parameters of each user's prior over space, (groups, users, ...).
        wiener: G = S W, the filter over space that they give, shaped like the messages' uncertainty.
        probes: conj([Q, D Q]), where D is the derivative of a rotation, (..., users, samples, 2 modes).
        slopes: conj([Q, D Q]^H D Q), (..., users, 2 modes, modes).
    """

    messages: Messages
    assumed: Noise
    delays: Delays
    spatial: ComplexArray
    wiener: ComplexArray
    probes: ComplexArray
    slopes: ComplexArray


def update_user(state: State, user: int, floor: RealArray, modes: Modes, prior: Prior, one_cfo: bool) -> None:
    """Update all that belongs to one user. `floor` is the noise, as a diagonal covariance."""
    delays, probes = state.delays, state.probes[:, :, user]
    own_covariance = prior.covariance(state.spatial[:, user])
    cavity = Cavity.of(own_covariance, state.messages.others(user, floor))
    state.wiener[:, :, user] = cavity.wiener

    # Until `send` replaces it, the user's message holds the block less the other users' messages.
    without_others = state.messages.signals[:, :, user]
    without_others += state.messages.residual

    def derotated(columns: ComplexArray) -> ComplexArray:
        ramp = phasor(state.cfo[:, :, user, None] * -modes.phase, probes.dtype)
        return columns * ramp[..., None]

    projected = (without_others @ derotated(probes)).astype(complex)
    filtered = cavity.filter(_step_cfo(state, user, cavity, projected, one_cfo))
    delays.learn(user, filtered, state.wiener, modes.room)
    waves = derotated(probes[..., : probes.shape[-1] // 2])
    state.channels[:, :, user] = state.messages.send(user, filtered, delays, waves)
    state.spatial[:, user] = prior.learn(state.spatial[:, user], filtered, delays.filter[:, :, user])


def _step_cfo(state: State, user: int, cavity: Cavity, projected: ComplexArray, one_cfo: bool) -> ComplexArray:
    """Fisher scoring on the log-likelihood tr c^H (T^-1 - W) c F, from `projected`, which is [c, dc/dphi].

    The part of the change that stays within the user's own modes is left out, since its channel can mimic that.
    It returns c at the new CFO, to first order.
    """
    count = projected.shape[-1] // 2
    coordinates, change = projected[..., :count], projected[..., count:]
    slopes = state.slopes[:, :, user]
    inside, whole = slopes[..., :count, :], slopes[..., count:, :]
    mimicked = state.delays.nuisance_gains[:, :, user, :, None] * inside
    distinct = whole - adjoint(inside) @ mimicked
    weighted = cavity.filter(coordinates @ state.delays.filter[:, :, user]).weighted
    channel = times(cavity.others, weighted)

    score = 2 * inner(change - coordinates @ mimicked, weighted)
    information = 2 * inner(channel, weighted @ distinct)
    state.variance[:, :, user] = 1 / (np.maximum(information, 0) + RANGE_INFORMATION)
    if one_cfo:
        score = score.sum(axis=1, keepdims=True)
        information = information.sum(axis=1, keepdims=True)
    newton_step = score / (np.maximum(information, 0) + RANGE_INFORMATION)
    cfo = np.clip(state.cfo[:, :, user] + newton_step, -0.5, 0.5)
    step = cfo - state.cfo[:, :, user]
    state.cfo[:, :, user] = cfo
    return coordinates + step[..., None, None] * change
