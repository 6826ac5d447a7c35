import json
import os
import signal
import socket
import subprocess
import sys
import time

import distributed
import nbformat
import pytest
from pandas.testing import assert_frame_equal

from cfolab.montecarlo import Budget, Errors, cluster, sweep
from cfolab.replication import stage
from cfolab.support.cores import WorkerError

BUDGET = Budget(seed=9, min_trials=200, max_trials=2000, batch_size=20)


@pytest.fixture(scope="module")
def scheduler(tmp_path_factory):
    """A scheduler and two workers, each a process of its own, started as the manual says."""
    folder = tmp_path_factory.mktemp("cluster")
    shared = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
    shared += ["--scheduler-file", str(folder / "scheduler.json")]
    commands = [["scheduler", "--port", "0"]] + [["worker", "--nthreads", "1", "--no-nanny"]] * 2
    processes = [subprocess.Popen([sys.executable, "-m", "dask", *each, *shared], cwd=folder) for each in commands]
    try:
        for _ in range(1200):
            if (folder / "scheduler.json").exists() and (folder / "scheduler.json").stat().st_size:
                break
            time.sleep(0.1)
        address = json.loads((folder / "scheduler.json").read_text())["address"]
        with distributed.Client(address) as client:
            client.wait_for_workers(2, timeout=120)
        yield address
    finally:
        for process in processes:
            process.kill()
            process.wait()


def make_trial(victim=None):
    def trial(rng, frames, scale):
        values = rng.normal(size=(frames, 40))
        if victim and scale == 2 and values[0, 0] > 1 and not victim.exists():
            victim.touch()
            os.kill(os.getpid(), signal.SIGKILL)
        yield Errors("guess", "mse", scale * (values @ values.T).diagonal(), median=True)

    return trial


def test_notebook_gives_the_same_files_on_a_cluster(scheduler, root, tmp_path, monkeypatch):
    name, tables = "zhang2018/fig03_convergence", []
    for part in (f"notebooks/{name}.ipynb", f"params/{name}.yaml"):
        (tmp_path / part).parent.mkdir(parents=True)
        (tmp_path / part).write_bytes((root / part).read_bytes().replace(b"_trials: 30\n", b"_trials: 10\n"))
    assert "def trial" in str(nbformat.read(tmp_path / f"notebooks/{name}.ipynb", 4).cells)
    for address in ("", scheduler):
        monkeypatch.setenv("CFOLAB_CLUSTER", address)
        stage.run(tmp_path, "preview", name)
        tables.append([path.read_bytes() for path in sorted((tmp_path / "build/preview" / name).iterdir())])
    assert len(tables[0]) == 4 and tables[0] == tables[1]


def test_killed_worker_loses_nothing(scheduler, tmp_path, monkeypatch):
    local = sweep(make_trial(), BUDGET, scale=[1, 2])
    monkeypatch.setenv("CFOLAB_CLUSTER", scheduler)
    assert_frame_equal(sweep(make_trial(tmp_path / "killed"), BUDGET, scale=[1, 2]), local, check_exact=True)
    assert (tmp_path / "killed").exists()


def test_local_cluster_gives_the_local_result(monkeypatch):
    local = sweep(make_trial(), BUDGET, scale=[1])
    monkeypatch.setenv("CFOLAB_CLUSTER", "local")
    assert_frame_equal(sweep(make_trial(), BUDGET, scale=[1]), local, check_exact=True)


def test_unreachable_scheduler_is_named(monkeypatch):
    monkeypatch.setattr(cluster, "_CONNECT_SECONDS", 1)
    with socket.socket() as ours:  # bound but not listening, so nothing else can answer on this port
        ours.bind(("127.0.0.1", 0))
        monkeypatch.setenv("CFOLAB_CLUSTER", f"tcp://127.0.0.1:{ours.getsockname()[1]}")
        with pytest.raises(WorkerError, match=r"no Dask scheduler answers at tcp://127\.0\.0\.1"):
            sweep(make_trial(), BUDGET, scale=[1])


def test_missing_extra_is_named(monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    monkeypatch.setenv("CFOLAB_CLUSTER", "local")
    with pytest.raises(WorkerError, match=r"\[cluster\]"):
        sweep(make_trial(), BUDGET, scale=[1])
