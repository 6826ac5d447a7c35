"""How many cores to use, and keeping BLAS to one of them."""

import os
from collections.abc import Callable
from contextlib import AbstractContextManager
from functools import cache
from typing import Any

import numpy as np
from threadpoolctl import ThreadpoolController


class WorkerError(RuntimeError):
    """The workers that the environment asks for cannot be had."""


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
