"""How many cores to use, keeping BLAS to one of them, and what becomes of workers when a process is killed."""

import os
import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import BrokenExecutor
from contextlib import AbstractContextManager, contextmanager
from functools import cache
from typing import Any

import numpy as np
from threadpoolctl import ThreadpoolController

_WATCH_SECONDS = 0.5


class WorkerError(RuntimeError):
    """The workers that the environment asks for cannot be had, or one of them has died."""


def leave_with(parent: int) -> None:
    """End this process soon after the one with that number, which cannot stop it if it is killed itself."""

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(_WATCH_SECONDS)
        os._exit(1)

    if os.name == "posix":  # Windows goes on naming a parent that has ended
        threading.Thread(target=watch, daemon=True).start()


@contextmanager
def naming_dead_workers() -> Iterator[None]:
    """Within this block, a worker's death is a `WorkerError` of one sentence."""
    try:
        yield
    except BrokenExecutor as error:
        if type(error).__name__ != "TerminatedWorkerError":  # such as a task that cannot be unpickled
            raise
        cause = "The usual cause is a lack of memory: set CFOLAB_WORKERS=1 to use no workers"
        raise WorkerError(f"a worker process was killed or has crashed. {cause}") from None


def worker_count() -> int:
    """CFOLAB_WORKERS, or else the number of cores that this process may use."""
    setting = os.environ.get("CFOLAB_WORKERS", "").strip()
    if not setting:
        from joblib import cpu_count  # which is slow to import

        return int(cpu_count())
    if not (setting.isdecimal() and int(setting) > 0):
        raise WorkerError(f"CFOLAB_WORKERS must be a whole number above 0, not {setting!r}")
    return int(setting)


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
