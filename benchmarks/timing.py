"""Processor time on one thread, and the machine's own unit to measure it in."""

import time
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from cfolab.signals.arrays import complex_normal
from cfolab.support.cores import on_one_thread


@dataclass(frozen=True)
class Workload:
    """One row of the speed table.

    Attributes:
        library: Does the work for `frames` frames, as a paper-size sweep does.
        plain: Does it for one frame in double precision, vectorised within the frame.
    """

    name: str
    frames: int
    library: Callable[[], object]
    plain: Callable[[], object]


def seconds(work: Callable[[], object], repeats: int = 7) -> float:
    """The least processor time of several runs, after one to warm up."""

    def once() -> float:
        start = time.process_time()
        work()
        return time.process_time() - start

    return on_one_thread(lambda: min([once() for _ in range(repeats + 1)][1:]))


def unit_seconds() -> float:
    """The time of one 1024 x 1024 complex64 matrix product."""
    matrix = complex_normal(np.random.default_rng(0), (1024, 1024), dtype=np.complex64)
    return seconds(lambda: matrix @ matrix, 3)
