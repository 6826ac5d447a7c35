"""Wall time and peak memory of a command with all its processes: `... benchmarks.pipeline dvc repro -f preview`."""

import contextlib
import subprocess
import sys
import time

import psutil


def _resident_bytes(process: psutil.Process) -> int:
    total = 0
    with contextlib.suppress(psutil.Error):  # a process may end while it is being read
        for member in [process, *process.children(recursive=True)]:
            total += member.memory_info().rss
    return total


def main() -> None:
    start, peak = time.perf_counter(), 0
    with subprocess.Popen(sys.argv[1:]) as run:
        process = psutil.Process(run.pid)
        while run.poll() is None:
            peak = max(peak, _resident_bytes(process))
            time.sleep(0.5)
    print(f"{(time.perf_counter() - start) / 60:.1f} minutes, at most {peak / 1e9:.2f} GB resident")
    raise SystemExit(run.returncode)


if __name__ == "__main__":
    main()
