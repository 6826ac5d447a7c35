"""Where batches run: local processes, or the Dask cluster that CFOLAB_CLUSTER names."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from functools import partial

from cfolab.montecarlo.cluster import Mapper, open_cluster
from cfolab.support.cores import leave_with, naming_dead_workers, on_one_thread, worker_count

_STAY_HERE = ContextVar("stay_here", default=False)


@contextmanager
def in_this_process() -> Iterator[None]:
    """Within this block sweeps use no workers, so that a trial need not be picklable and can be debugged."""
    before = _STAY_HERE.set(True)
    try:
        yield
    finally:
        _STAY_HERE.reset(before)


@contextmanager
def open_workers() -> Iterator[Mapper]:
    """The back end that the environment asks for."""
    if _STAY_HERE.get():
        yield lambda function, tasks: (function(*task) for task in tasks)
    elif cluster := os.environ.get("CFOLAB_CLUSTER", "").strip():
        with open_cluster(cluster) as mapper:
            yield lambda function, tasks: mapper(partial(on_one_thread, function), tasks)
    else:
        from joblib import Parallel, delayed

        pool = Parallel(
            worker_count(), return_as="generator", max_nbytes=None, initializer=leave_with, initargs=(os.getpid(),)
        )
        with naming_dead_workers(), pool:
            yield lambda function, tasks: pool(delayed(on_one_thread)(function, *task) for task in tasks)
