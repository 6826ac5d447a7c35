"""A full disk and SIGTERM leave no half-written file. A limit on the size of files stands in for the disk."""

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
