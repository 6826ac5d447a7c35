"""The loop that both solvers share: sweep until each frame settles, and stop working on those that have."""

from collections.abc import Callable
from dataclasses import dataclass, fields, replace
from typing import TypeVar

import numpy as np

from cfolab.signals.arrays import BoolArray, ComplexArray, RealArray

RANGE_INFORMATION = 12.0  # 1 / variance of a CFO uniform within ±0.5: all that is known of a silent user
_SETTLED_STEP = 0.1  # standard errors
_SETTLED_VARIANCE, _SETTLED_NOISE = 0.04, 0.1  # relative changes


@dataclass
class State:
    """What a solver has found so far. Every array, in subclasses too, has the frames on its first axis.

    Attributes:
        cfo: (frames, users).
        variance: Of each CFO's error, (frames, users).
        channels: (frames, users, taps, antennas), in the solver's own coordinates until it has finished.
        noise: (frames,).
    """

    cfo: RealArray
    variance: RealArray
    channels: ComplexArray
    noise: RealArray
    converged: BoolArray


SomeState = TypeVar("SomeState", bound=State)


def settle(state: SomeState, sweep: Callable[[SomeState, int], None], most_sweeps: int) -> State:
    """Call `sweep(state, number)`, which works in place. A frame's result does not depend on its batch."""
    result = State(*(getattr(state, field.name).copy() for field in fields(State)))
    active = np.arange(len(state.cfo))
    for number in range(most_sweeps):
        cfo, variance, noise = state.cfo.copy(), state.variance.copy(), state.noise.copy()
        sweep(state, number)
        still = np.abs(state.cfo - cfo) < _SETTLED_STEP * np.sqrt(state.variance)
        still &= np.abs(state.variance / variance - 1) < _SETTLED_VARIANCE
        state.converged = still.all(axis=-1) & (np.abs(state.noise / noise - 1) < _SETTLED_NOISE)
        done = state.converged | (number == most_sweeps - 1)
        if done.any():
            for field in fields(State):
                getattr(result, field.name)[active[done]] = getattr(state, field.name)[done]
            if done.all():
                break
            active = active[~done]
            state = replace(state, **{field.name: getattr(state, field.name)[~done] for field in fields(state)})
    return result
