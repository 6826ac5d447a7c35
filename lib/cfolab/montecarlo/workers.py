"""Where batches run: local processes, or the Dask cluster that CFOLAB_CLUSTER names."""

import os
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from contextvars import ContextVar
from functools import cache, partial
from typing import Any

import numpy as np
from threadpoolctl import ThreadpoolController

from cfolab.montecarlo.cluster import open_cluster
from cfolab.montecarlo.cores import Mapper, worker_count

_STAY_HERE = ContextVar("stay_here", default=False)


@cache
def _prepare_process() -> ThreadpoolController:
    import scipy.linalg  # noqa: F401  (loads SciPy's own BLAS, so that the controller finds it)

    # Freeing one large block makes glibc keep such blocks. Otherwise it hands each batch's temporaries back
    # to the kernel and faults them in again.
    np.empty(31 * 2**20, np.uint8)
    return ThreadpoolController()


def one_blas_thread() -> AbstractContextManager[object]:
    """A block with single-threaded BLAS, which avoids oversubscription and rounds alike on every back end."""
    return _prepare_process().limit(limits=1)


def on_one_thread(function: Callable[..., Any], *arguments: Any) -> Any:
    """Call within `one_blas_thread`."""
    with one_blas_thread():
        return function(*arguments)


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

        with Parallel(worker_count(), return_as="generator", max_nbytes=None) as pool:
            yield lambda function, tasks: pool(delayed(on_one_thread)(function, *task) for task in tasks)
