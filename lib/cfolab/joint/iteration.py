"""The loop: sweep until each frame settles, and stop working on those that have."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, TypeVar

import numpy as np

from cfolab.signals.arrays import BoolArray, ComplexArray, IntArray, RealArray

# This is 1 / variance of a CFO that is uniform within ±0.5, which is all that is known of a silent user.
RANGE_INFORMATION = 12.0
# A fit has settled once a sweep moves no CFO by this many standard errors,
_SETTLED_STEP = 0.1
# and changes the variances and the noise by less than these shares.
_SETTLED_VARIANCE = 0.04
_SETTLED_NOISE = 0.1
# A CFO that has not settled is expected to move by this many times its last step, which is added to its error.
_STEPS_TO_COME = 30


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


def take(batch: Any, rows: BoolArray) -> Any:
    """A copy of some problems of an array, or of a dataclass of arrays and such dataclasses."""
    if isinstance(batch, np.ndarray):
        return batch[rows]
    return type(batch)(**{name: take(part, rows) for name, part in vars(batch).items()})


def put(batch: Any, rows: BoolArray | IntArray, other: Any) -> None:
    """Overwrite some problems of such a batch with another, which has just those."""
    if isinstance(batch, np.ndarray):
        batch[rows] = other
    else:
        for name, part in vars(batch).items():
            put(part, rows, getattr(other, name))


def settle(state: State, sweep: Callable[[State], BoolArray | None], most_sweeps: int) -> State:
    """Call `sweep`, which works in place and may return which problems have diverged. Those are given up.

    A problem's result does not depend on the others in its batch.
    """
    result, active = state, np.arange(len(state.cfo))
    last_step = np.zeros(state.cfo.shape)
    for number in range(1, most_sweeps + 1):
        cfo, variance, noise = state.cfo.copy(), state.variance.copy(), state.noise.copy()
        diverged = sweep(state)
        step = state.cfo - cfo
        is_still = np.abs(step) < _SETTLED_STEP * np.sqrt(state.variance)
        is_still &= np.abs(state.variance / variance - 1) < _SETTLED_VARIANCE
        state.converged = is_still.reshape(len(active), -1).all(axis=-1)
        state.converged &= np.abs(state.noise / noise - 1) < _SETTLED_NOISE

        done = state.converged | (number == most_sweeps)
        if diverged is not None:
            state.variance[diverged] = 1 / RANGE_INFORMATION
            done |= diverged
        if done.any():
            last_step[active[done]] = step[done]
            if state is not result:
                put(result, active[done], take(state, done))
            if done.all():
                break
            active, state = active[~done], take(state, ~done)
    unsettled = ~result.converged
    result.variance[unsettled] += (_STEPS_TO_COME * last_step[unsettled]) ** 2
    return result
