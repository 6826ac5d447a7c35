"""The loop: sweep until each frame settles, and stop working on those that have."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, TypeVar

import numpy as np

from cfolab.signals.arrays import BoolArray, ComplexArray, IntArray, RealArray

RANGE_INFORMATION = 12.0  # 1 / variance of a CFO uniform within ±0.5: all that is known of a silent user
_SETTLED_STEP = 0.1  # standard errors
_SETTLED_VARIANCE, _SETTLED_NOISE = 0.04, 0.1  # relative changes
_STEPS_TO_COME = 30  # are added to the error of a CFO that has not settled, or it would be reported as if it had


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
            if state is not result:
                put(result, active[done], take(state, done))
            if done.all():
                break
            active, state = active[~done], take(state, ~done)
    unsettled = ~result.converged
    result.variance[unsettled] += (_STEPS_TO_COME * moved[unsettled]) ** 2
    return result
