"""How time and memory grow with the size of a sweep and of a recording, and what a second worker gives a sweep."""

import os
import tempfile
import time
import tracemalloc
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from pathlib import Path
from statistics import median

import numpy as np

import cfolab
from benchmarks import captures
from benchmarks.timing import seconds
from benchmarks.workloads.zhang2018 import FOUR
from cfolab.cp_ofdm.uplink import Uplink
from cfolab.montecarlo import Budget, Errors, sweep

TURNS = 5
Work = Callable[[], object]


def _trial(rng: np.random.Generator, count: int, uplink: Uplink, method: str) -> Iterator[Errors]:
    frames = uplink.draw(rng, count, 10)
    result = cfolab.estimate(frames.training, frames.pilots, method=method, spread_deg=uplink.spread_deg)
    yield Errors(method, "cfo_mse", frames.squared_errors(result.cfo))


def _seconds(uplink: Uplink, method: str, trials: int, batch_size: int) -> float:
    start = time.perf_counter()
    sweep(
        _trial,
        Budget(seed=0, min_trials=trials, max_trials=trials, batch_size=batch_size),
        uplink=[uplink],
        method=[method],
    )
    return time.perf_counter() - start


def _peak_bytes(work: Work) -> int:
    tracemalloc.start()
    work()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak


def _print_row(title: str, name: str, base: Work, larger: Work) -> None:
    """The two take turns, so that a change in the machine's speed falls on both."""
    slower = median(seconds(larger, 1) / seconds(base, 1) for _ in range(TURNS))
    print(f"| {title} | {name} | ×{slower:.1f} | ×{_peak_bytes(larger) / _peak_bytes(base):.1f} |", flush=True)


def _recording(folder: str, **sizes: int) -> Work:
    capture = captures.simulated(Path(tempfile.mkdtemp(dir=folder)), snr_db=25, **sizes)
    return partial(cfolab.estimate_recording, **capture.arguments)


def _seconds_with(workers: int) -> float:
    os.environ["CFOLAB_WORKERS"] = str(workers)
    _seconds(FOUR, "fs-beam", 200, 10)  # starts the workers
    return _seconds(FOUR, "fs-beam", 5000, 10)


def main() -> None:
    os.environ.update(CFOLAB_PROGRESS="0", CFOLAB_WORKERS="1")
    print("| Work | Ten times the | Time | Peak memory |\n|---|---|--:|--:|")
    sizes = {"subcarriers": 400, "users": 2, "antennas": 16, "frames": 2}
    with tempfile.TemporaryDirectory() as folder:
        work = _recording(folder, **sizes)
        for name, size in sizes.items():
            _print_row("A recording", name, work, _recording(folder, **sizes | {name: 10 * size}))

    base = Uplink(users=2, antennas=64, subcarriers=256, precision="single")
    for method, trials in [("fs-beam", 20), ("joint", 10)]:
        work = partial(_seconds, base, method, trials, 2)
        for name in ("subcarriers", "users", "antennas"):
            larger = replace(base, **{name: 10 * getattr(base, name)})
            _print_row(method, name, work, partial(_seconds, larger, method, trials, 2))
        _print_row(method, "trials", work, partial(_seconds, base, method, 10 * trials, 2))

    faster = median(_seconds_with(1) / _seconds_with(2) for _ in range(TURNS))
    print(f"\nTwo workers are {faster:.2f} times as fast as one.")


if __name__ == "__main__":
    main()
