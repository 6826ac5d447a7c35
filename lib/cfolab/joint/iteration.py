"""The loop: sweep until each frame settles, and stop working on those that have."""

from collections.abc import Callable
from dataclasses import dataclass, fields, replace
from typing import TypeVar

import numpy as np

from cfolab.signals.arrays import BoolArray, ComplexArray, RealArray

RANGE_INFORMATION = 12.0  # 1 / variance of a CFO uniform within ±0.5: all that is known of a silent user
_SETTLED_STEP = 0.1  # standard errors
_SETTLED_VARIANCE = 0.04  # a relative change
_SETTLED_NOISE = 0.1  # likewise
_STEPS_TO_COME = 30  # a CFO that has not settled is taken to be this many of its last steps from where it will


@dataclass
class Fit:
    """What has been found so far. The first axis of every array, in subclasses too, holds separate problems.

    Attributes:
        cfo: (frames, users).
        variance: Of each CFO's error, (frames, users).
        channels: In each user's modes, (frames, users, modes, antennas).
        noise: (frames,).
        converged: (frames,).
    """

    cfo: RealArray
    variance: RealArray
    channels: ComplexArray
    noise: RealArray
    converged: BoolArray


State = TypeVar("State", bound=Fit)


def take(found: Fit, frames: BoolArray) -> Fit:
    """A copy of some frames of a fit."""
    return Fit(*(getattr(found, field.name)[frames] for field in fields(Fit)))


def put(found: Fit, frames: BoolArray, other: Fit) -> None:
    """Overwrite some frames of a fit with another fit, which has just those frames."""
    for field in fields(Fit):
        getattr(found, field.name)[frames] = getattr(other, field.name)


def stepped(cfo: RealArray, step: RealArray, limit: float) -> RealArray:
    """The CFOs after a step of at most `limit`, kept within ±0.5."""
    return np.clip(cfo + np.clip(step, -limit, limit), -0.5, 0.5)


def settle(state: State, sweep: Callable[[State], BoolArray | None], most_sweeps: int) -> State:
    """Call `sweep`, which works in place and may return which problems have run away, to be given up.

    A problem's result does not depend on the others in its batch.
    """
    result, active = state, np.arange(len(state.cfo))
    moved = np.zeros(state.cfo.shape)
    for number in range(1, most_sweeps + 1):
        cfo, variance, noise = state.cfo.copy(), state.variance.copy(), state.noise.copy()
        lost = sweep(state)
        still = np.abs(state.cfo - cfo) < _SETTLED_STEP * np.sqrt(state.variance)
        still &= np.abs(state.variance / variance - 1) < _SETTLED_VARIANCE
        state.converged = still.reshape(len(active), -1).all(axis=-1)
        state.converged &= np.abs(state.noise / noise - 1) < _SETTLED_NOISE
        done = state.converged | (number == most_sweeps)
        if lost is not None:
            state.variance[lost] = 1 / RANGE_INFORMATION
            done |= lost
        if done.any():
            moved[active[done]] = (state.cfo - cfo)[done]
            for field in fields(state):
                getattr(result, field.name)[active[done]] = getattr(state, field.name)[done]
            if done.all():
                break
            active = active[~done]
            state = replace(state, **{field.name: getattr(state, field.name)[~done] for field in fields(state)})
    unsettled = ~result.converged
    result.variance[unsettled] += (_STEPS_TO_COME * moved[unsettled]) ** 2
    return result
