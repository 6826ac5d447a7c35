"""Time and peak memory of a command with all its processes: `python -m benchmarks.pipeline dvc repro -f preview`."""

import contextlib
import subprocess
import sys
import time

import psutil


def _sample(process: psutil.Process, seconds: dict[psutil.Process, float]) -> int:
    """Note the processor time that each process has used so far, and return their resident bytes."""
    total = 0
    with contextlib.suppress(psutil.Error):  # a process may end while it is being read
        for member in [process, *process.children(recursive=True)]:
            used = member.cpu_times()
            seconds[member] = used.user + used.system
            total += member.memory_info().rss
    return total


def main() -> None:
    start, peak = time.perf_counter(), 0
    seconds: dict[psutil.Process, float] = {}
    with subprocess.Popen(sys.argv[1:]) as run:
        process = psutil.Process(run.pid)
        while run.poll() is None:
            peak = max(peak, _sample(process, seconds))
            time.sleep(0.25)
    elapsed, used = (time.perf_counter() - start) / 60, sum(seconds.values()) / 60
    print(f"{elapsed:.1f} minutes, {used:.1f} processor minutes, at most {peak / 1e9:.2f} GB resident")
    raise SystemExit(run.returncode)


if __name__ == "__main__":
    main()
