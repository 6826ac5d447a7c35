"""Sharing a job between this process and helper processes, which are started only if it is long."""

import multiprocessing
import os
import signal
import threading
import time
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future
from typing import Any, Self, TypeVar

from cfolab.support.cores import leave_with, naming_dead_workers, on_one_thread, worker_count

_WORTH_STARTING = 1.0  # seconds of work that are left. A helper takes about half a second to start
_MOST_PROCESSES = 8
_QUEUED = 3  # tasks for each helper, so that it has work while this process does a task of its own
_MOST_RESULTS = 32  # that wait for an earlier one
_IDLE_SECONDS = 10  # after which a helper leaves

Result = TypeVar("Result")


class Helpers:
    """A context in which `map` uses every core. Threads would not: small NumPy calls hold the interpreter's lock."""

    def __init__(self, most: int = _MOST_PROCESSES) -> None:
        self._most = most  # processes, with this one
        self._pool: Any = None
        self._considered = False
        self._threads_before = set(threading.enumerate())
        self._started: list[Future[None]] = []  # a first task for each helper

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        if self._pool is not None:
            self._pool.shutdown(kill_workers=True)
            for thread in set(threading.enumerate()) - self._threads_before:
                if thread.name == "QueueFeederThread":  # if Python exits before it does, loky warns of a leak
                    thread.join(1)

    def map(self, function: Callable[..., Result], tasks: Iterable[tuple[Any, ...]], count: int) -> Iterator[Result]:
        """The result for each tuple of arguments, in order. There are about `count` of them."""
        with naming_dead_workers():
            yield from self._shared(function, tasks, count)

    def _shared(
        self, function: Callable[..., Result], tasks: Iterable[tuple[Any, ...]], count: int
    ) -> Iterator[Result]:
        waiting: deque[Future[Result]] = deque()
        for number, task in enumerate(tasks, 1):
            room = min(_QUEUED * sum(future.done() for future in self._started), count - number)
            if sum(not future.done() for future in waiting) < room:
                waiting.append(self._pool.submit(on_one_thread, function, *task))
            else:
                begun = time.perf_counter()
                waiting.append(Future())
                waiting[-1].set_result(function(*task))
                if (time.perf_counter() - begun) * (count - number) > _WORTH_STARTING and not self._considered:
                    self._start(function)
            while waiting and (waiting[0].done() or len(waiting) > _MOST_RESULTS):
                yield waiting.popleft().result()
        yield from (future.result() for future in waiting)

    def _start(self, function: Callable[..., Any]) -> None:
        """A process that is itself somebody's worker starts none."""
        self._considered = True
        count = min(worker_count(), self._most) - 1
        if count and multiprocessing.parent_process() is None:
            from joblib.externals.loky import ProcessPoolExecutor

            self._pool = ProcessPoolExecutor(
                count,
                timeout=_IDLE_SECONDS,
                initializer=leave_with,
                initargs=(os.getpid(),),
                env={"OPENBLAS_NUM_THREADS": "1"},
            )
            self._started = [self._pool.submit(_get_ready, function) for _ in range(count)]


def _get_ready(function: Callable[..., Any]) -> None:
    """Receiving `function` has made this helper import it. Ctrl-C is left to the main process."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
