"""Batches on a dask.distributed cluster."""

import sys
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, contextmanager
from types import ModuleType
from typing import Any

from cfolab.support.cores import WorkerError, worker_count

Mapper = Callable[[Callable[..., Any], Iterable[tuple[Any, ...]]], Iterable[Any]]
"""Calls a function on each tuple of arguments, and yields the results in order."""

_CONNECT_SECONDS = 5
_CHECK_SECONDS = 2  # between looks at whether any worker is left
_WAIT_FOR_WORKER_SECONDS = 600  # long enough for a batch queue to start a job


@contextmanager
def open_cluster(address: str) -> Iterator[Mapper]:
    """Connect to a scheduler's address, or start a cluster on loopback if it is `local`."""
    try:
        import distributed
    except ImportError:
        raise WorkerError('CFOLAB_CLUSTER needs Dask: install the extra, pip install ".[cluster]"') from None

    with ExitStack() as stack:
        if address == "local":
            with _main_script_hidden():
                cluster = distributed.LocalCluster(
                    n_workers=worker_count(),
                    threads_per_worker=1,
                    host="127.0.0.1",
                    dashboard_address=None,
                    scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
                )
            address = stack.enter_context(cluster).scheduler_address
        elif ":" not in address:
            raise WorkerError(f"CFOLAB_CLUSTER must be 'local' or like tcp://127.0.0.1:8786, not {address!r}")
        try:
            client = stack.enter_context(distributed.Client(address, timeout=_CONNECT_SECONDS, set_as_default=False))
        except (OSError, ValueError) as error:
            raise WorkerError(f"no Dask scheduler answers at {address} (CFOLAB_CLUSTER): {error}") from None

        def require_a_worker(news: str) -> None:
            if not client.nthreads():
                print(f"{news} the scheduler at {address}", flush=True)
                try:
                    client.wait_for_workers(1, timeout=_WAIT_FOR_WORKER_SECONDS)
                except TimeoutError:
                    raise WorkerError(f"the Dask scheduler at {address} has no workers") from None

        def result(future: Any) -> Any:
            while not future.done():
                try:
                    future.exception(timeout=_CHECK_SECONDS)  # this only waits
                except TimeoutError:
                    require_a_worker("All workers have left. Waiting for one to join")
            return future.result()

        require_a_worker("Waiting for a worker to join")

        def mapper(function: Callable[..., Any], tasks: Iterable[tuple[Any, ...]]) -> Iterator[Any]:
            # A bounded queue keeps memory flat. The scheduler reruns whatever a lost worker held.
            depth = 8 * max(sum(client.nthreads().values()), 2)
            queue: deque[Any] = deque()
            for task in tasks:
                queue.append(client.submit(function, *task, pure=False))
                if len(queue) >= depth:
                    yield result(queue.popleft())
            while queue:
                yield result(queue.popleft())

        yield mapper


@contextmanager
def _main_script_hidden() -> Iterator[None]:
    """New processes would run the script again, sweep and all. They need none of it: functions travel by value."""
    script, sys.modules["__main__"] = sys.modules["__main__"], ModuleType("__main__")
    try:
        yield
    finally:
        sys.modules["__main__"] = script
