"""Batches on a dask.distributed cluster."""

from collections import deque
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, contextmanager
from typing import Any

from cfolab.support.cores import WorkerError, worker_count

Mapper = Callable[[Callable[..., Any], Iterable[tuple[Any, ...]]], Iterable[Any]]
"""Calls a function on each tuple of arguments, and yields the results in order."""

_CONNECT_SECONDS = 5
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
        if not client.nthreads():
            print(f"Waiting for a worker to join the scheduler at {address}", flush=True)
            try:
                client.wait_for_workers(1, timeout=_WAIT_FOR_WORKER_SECONDS)
            except TimeoutError:
                raise WorkerError(f"the Dask scheduler at {address} has no workers") from None

        def mapper(function: Callable[..., Any], tasks: Iterable[tuple[Any, ...]]) -> Iterator[Any]:
            # A bounded queue keeps memory flat. The scheduler reruns whatever a lost worker held.
            depth = 8 * max(sum(client.nthreads().values()), 2)
            queue: deque[Any] = deque()
            for task in tasks:
                queue.append(client.submit(function, *task, pure=False))
                if len(queue) >= depth:
                    yield queue.popleft().result()
            while queue:
                yield queue.popleft().result()

        yield mapper
