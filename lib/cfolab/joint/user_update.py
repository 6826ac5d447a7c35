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

    Here `cfo` is (groups, frames, users), `channels` is (..., beams, modes), and `noise` and `converged` are (groups,).
    """

    messages: Messages
    assumed: Noise
    delays: Delays
    spatial: ComplexArray  # the parameters of each user's prior over space, (groups, users, ...)
    wiener: ComplexArray  # G = S W, the filter over space that they give, shaped like the messages' uncertainty
    probes: ComplexArray  # conj([Q, D Q]), where D is the derivative of a rotation, (..., users, samples, 2 modes)
    slopes: ComplexArray  # conj([Q, D Q]^H D Q), (..., users, 2 modes, modes)


def update_user(state: State, user: int, floor: RealArray, modes: Modes, prior: Prior, one_cfo: bool) -> None:
    """Update all that belongs to one user. `floor` is the noise, as a diagonal covariance."""
    delays, waves = state.delays, state.probes[:, :, user]
    cavity = Cavity.of(prior.covariance(state.spatial[:, user]), state.messages.others(user, floor))
    state.wiener[:, :, user] = cavity.wiener
    own = state.messages.signals[:, :, user]
    own += state.messages.residual

    def derotated(columns: ComplexArray) -> ComplexArray:
        return columns * phasor(state.cfo[:, :, user, None] * -modes.phase, waves.dtype)[..., None]

    projected = (own @ derotated(waves)).astype(complex)
    heard = cavity.hear(_step_cfo(state, user, cavity, projected, one_cfo))
    delays.learn(user, heard, state.wiener, modes.room)
    state.channels[:, :, user] = state.messages.send(user, heard, delays, derotated(waves[..., : waves.shape[-1] // 2]))
    state.spatial[:, user] = prior.learn(state.spatial[:, user], heard, delays.filter[:, :, user])


def _step_cfo(state: State, user: int, cavity: Cavity, projected: ComplexArray, one_cfo: bool) -> ComplexArray:
    """Fisher scoring on the log-likelihood tr c^H (T^-1 - W) c F, from `projected`, which is [c, dc/dphi].

    The part of the change that stays within the user's own modes is left out, since its channel can mimic that.
    It returns c at the new CFO, to first order.
    """
    count = projected.shape[-1] // 2
    coordinates, change = projected[..., :count], projected[..., count:]
    inside, whole = state.slopes[:, :, user, :count], state.slopes[:, :, user, count:]
    mimicked = state.delays.nuisance_gains[:, :, user, :, None] * inside
    weighted = cavity.hear(coordinates @ state.delays.filter[:, :, user]).weighted

    score = 2 * inner(change - coordinates @ mimicked, weighted)
    information = 2 * inner(times(cavity.others, weighted), weighted @ (whole - adjoint(inside) @ mimicked))
    state.variance[:, :, user] = 1 / (np.maximum(information, 0) + RANGE_INFORMATION)
    if one_cfo:
        score, information = (values.sum(axis=1, keepdims=True) for values in (score, information))
    cfo = np.clip(state.cfo[:, :, user] + score / (np.maximum(information, 0) + RANGE_INFORMATION), -0.5, 0.5)
    step = cfo - state.cfo[:, :, user]
    state.cfo[:, :, user] = cfo
    return coordinates + step[..., None, None] * change
