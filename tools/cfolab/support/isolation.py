"""A call in a process of its own, for compiled parsers that a damaged file can crash, or make fill the memory."""

import os
import pickle
import subprocess
import sys
from collections.abc import Callable
from contextlib import suppress
from typing import Any, TypeVar

from cfolab.support.cores import leave_with

Result = TypeVar("Result")


def isolated(function: Callable[..., Result], *arguments: Any, most_bytes: int) -> Result:
    """The function's result or exception. On Linux, more memory than `most_bytes` is a MemoryError within it.

    It uses no `multiprocessing`, whose own workers may not start processes.

    Raises:
        ChildProcessError: The process has crashed.
    """
    command = [sys.executable, "-P", "-m", __name__, str(os.getpid()), str(most_bytes)]
    settings = {"PYTHONPATH": os.pathsep.join(map(str, sys.path)), "OPENBLAS_NUM_THREADS": "1"}
    job = pickle.dumps((function, arguments))
    done = subprocess.run(command, input=job, capture_output=True, env=os.environ | settings, check=False)
    if done.returncode:
        raise ChildProcessError(f"its reader crashed, with status {done.returncode}")
    outcome = pickle.loads(done.stdout)
    if isinstance(outcome, Exception):
        raise outcome
    return outcome


def _serve(parent: int, most_bytes: int) -> None:
    leave_with(parent)
    function, arguments = pickle.load(sys.stdin.buffer)
    if sys.platform == "linux":
        import resource

        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
        with suppress(ValueError):  # a lower limit is in force already
            resource.setrlimit(resource.RLIMIT_DATA, (most_bytes, most_bytes))
    try:
        outcome = function(*arguments)
    except Exception as error:
        outcome = error
    pickle.dump(outcome, sys.stdout.buffer, pickle.HIGHEST_PROTOCOL)


if __name__ == "__main__":
    _serve(*map(int, sys.argv[1:]))
