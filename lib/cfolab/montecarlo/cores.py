"""How many cores to use, and what local workers and a cluster have in common."""

import os
from collections.abc import Callable, Iterable
from typing import Any

Mapper = Callable[[Callable[..., Any], Iterable[tuple[Any, ...]]], Iterable[Any]]
"""Calls a function on each tuple of arguments, and yields the results in order."""


class WorkerError(RuntimeError):
    """The workers that the environment asks for cannot be had."""


def worker_count() -> int:
    """CFOLAB_WORKERS, or else the number of cores that this process may use."""
    from joblib import cpu_count

    setting = os.environ.get("CFOLAB_WORKERS", "").strip()
    if setting and not (setting.isdecimal() and int(setting) > 0):
        raise WorkerError(f"CFOLAB_WORKERS must be a whole number above 0, not {setting!r}")
    return int(setting) if setting else int(cpu_count())
