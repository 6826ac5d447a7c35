"""A full disk or a killed process leaves no partial file and no worker. A limit on files stands in for the disk."""

import os
import signal
import subprocess
import sys
import time

import pytest

resource = pytest.importorskip("resource")
COMMAND = [sys.executable, "-B", "-c", "from cfolab.cli import main; main()"]


@pytest.mark.slow
@pytest.mark.parametrize("target", ["x", "cfo.png", "cfo.pdf"])
def test_a_file_that_does_not_fit_gets_one_clear_line_and_is_not_left_behind(made, tmp_path, target):
    estimate = ["estimate", made.recording, "--pilots", made.pilots, "--plot"]
    done = subprocess.run(
        [*COMMAND, *(["simulate"] if target == "x" else estimate), target],
        cwd=tmp_path,
        capture_output=True,
        text=True,
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (4096, 4096)),
    )
    assert done.returncode == 1 and done.stderr.endswith(f"Error: {target} cannot be written: File too large\n")
    assert "Traceback" not in done.stderr and not list(tmp_path.iterdir())


@pytest.mark.slow
def test_sigterm_leaves_no_partial_file(tmp_path):
    with subprocess.Popen([*COMMAND, "simulate", "x", "--frames", "20000", "--antennas", "1"], cwd=tmp_path) as process:
        while process.poll() is None and not list(tmp_path.iterdir()):
            time.sleep(0.01)
        process.terminate()
    assert process.returncode == 143 and not list(tmp_path.iterdir())


@pytest.mark.slow
def test_a_second_simulation_of_the_same_name_is_refused_and_a_killed_one_blocks_nobody(run, tmp_path):
    small = ["simulate", tmp_path / "x", "--frames", 1, "--antennas", 1]
    with subprocess.Popen([*COMMAND, "simulate", "x", "--frames", "900000", "--antennas", "1"], cwd=tmp_path) as first:
        while first.poll() is None and len(list(tmp_path.iterdir())) < 4:
            time.sleep(0.01)
        refused = run(*small)[2]
        first.kill()
    assert "another run is writing it" in refused
    assert run(*small)[0] == 0 and not list(tmp_path.glob(".*"))


# Each worker prints its number, and then works for far longer than any test.
WORK = """
import os, sys, time
from cfolab.montecarlo import Budget, sweep
from cfolab.support import helpers
from cfolab.support.cores import WorkerError

def work(*_, main=os.getpid(), **__):
    if os.getpid() != main:
        print(os.getpid(), flush=True)
    time.sleep(0.1 if os.getpid() == main else 600)

try:
    {}
except WorkerError as error:
    sys.exit(str(error))
"""
JOBS = {
    "recording": "with helpers.Helpers() as some: list(some.map(work, [()] * 9000, 9000))",
    "sweep": "sweep(work, Budget(seed=1, min_trials=8, max_trials=8, batch_size=1))",
}


@pytest.mark.slow
@pytest.mark.parametrize("job", JOBS)
@pytest.mark.parametrize("victim", ["main", "worker"])
def test_a_killed_process_takes_its_workers_along_and_a_killed_worker_is_named(monkeypatch, job, victim):
    monkeypatch.setenv("CFOLAB_WORKERS", "2")
    monkeypatch.setenv("CFOLAB_PROGRESS", "0")
    script = [sys.executable, "-c", WORK.format(JOBS[job])]
    with subprocess.Popen(script, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True) as main:
        worker = int(main.stdout.readline())
        os.kill(main.pid if victim == "main" else worker, signal.SIGKILL)
        said = main.communicate(timeout=120)[1]  # the pipes stay open for as long as any worker lives
    if victim == "worker":
        assert said.startswith("a worker process was killed") and len(said.splitlines()) == 1
