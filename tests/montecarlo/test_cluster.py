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


@pytest.mark.slow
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


@pytest.mark.slow
def test_killed_worker_loses_nothing(scheduler, tmp_path, monkeypatch):
    local = sweep(make_trial(), BUDGET, scale=[1, 2])
    monkeypatch.setenv("CFOLAB_CLUSTER", scheduler)
    assert_frame_equal(sweep(make_trial(tmp_path / "killed"), BUDGET, scale=[1, 2]), local, check_exact=True)
    assert (tmp_path / "killed").exists()


@pytest.mark.slow
def test_local_cluster_gives_the_local_result(monkeypatch):
    local = sweep(make_trial(), BUDGET, scale=[1])
    monkeypatch.setenv("CFOLAB_CLUSTER", "local")
    assert_frame_equal(sweep(make_trial(), BUDGET, scale=[1]), local, check_exact=True)


@pytest.mark.slow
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


@pytest.mark.slow
def test_local_cluster_works_in_a_script_without_a_main_guard(tmp_path):
    script = """
from cfolab.montecarlo import Budget, Errors, sweep
print("begun")
def trial(rng, frames, scale):
    yield Errors("guess", "mse", scale + 0 * rng.random(frames))
print(sweep(trial, Budget(seed=0, min_trials=4, max_trials=4, batch_size=2), scale=[3]).value.item())
"""
    (tmp_path / "script.py").write_text(script)
    environment = os.environ | {"CFOLAB_CLUSTER": "local", "CFOLAB_WORKERS": "1"}
    printed = subprocess.check_output([sys.executable, tmp_path / "script.py"], env=environment, text=True, timeout=120)
    assert printed.split() == ["begun", "3.0"]


@pytest.mark.slow
def test_sweep_whose_workers_have_all_left_says_so_and_gives_up(monkeypatch, capsys):
    monkeypatch.setattr(cluster, "_CHECK_SECONDS", 0.1)
    monkeypatch.setattr(cluster, "_WAIT_FOR_WORKER_SECONDS", 0.5)
    options = {"host": "127.0.0.1", "protocol": "tcp://", "dashboard_address": None, "processes": False}
    with (
        distributed.LocalCluster(n_workers=1, **options) as ours,
        cluster.open_cluster(ours.scheduler_address) as mapper,
    ):
        assert list(mapper(abs, [(-1,)])) == [1]
        ours.scale(0)
        while ours.scheduler.workers:
            time.sleep(0.05)
        with pytest.raises(WorkerError, match="has no workers"):
            list(mapper(abs, [(-1,)]))
    assert "All workers have left" in capsys.readouterr().out
