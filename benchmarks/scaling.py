"""How time and memory grow with the size of a sweep and of a recording, and what a second worker gives a sweep."""

import os
import tempfile
import time
import tracemalloc
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np

import cfolab
from benchmarks import captures
from benchmarks.timing import seconds
from benchmarks.workloads.zhang2018 import FOUR
from cfolab.cp_ofdm.uplink import Uplink
from cfolab.montecarlo import Budget, Errors, sweep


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


def _cost(work: Callable[[], object]) -> tuple[float, int]:
    """Processor seconds, and peak bytes from another run because tracing is slow."""
    taken = seconds(work, 1)
    tracemalloc.start()
    work()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return taken, peak


def _recording_cost(**options: int) -> tuple[float, int]:
    with tempfile.TemporaryDirectory() as folder:
        capture = captures.simulated(Path(folder), snr_db=25, **options)
        return _cost(partial(cfolab.estimate_recording, **capture.arguments))


def _print_row(work: str, name: str, base: tuple[float, int], larger: tuple[float, int]) -> None:
    print(f"| {work} | {name} | ×{larger[0] / base[0]:.1f} | ×{larger[1] / base[1]:.1f} |", flush=True)


def main() -> None:
    os.environ.update(CFOLAB_PROGRESS="0", CFOLAB_WORKERS="1")
    print("| Work | Ten times the | Time | Peak memory |\n|---|---|--:|--:|")
    sizes = {"subcarriers": 400, "users": 2, "antennas": 16, "frames": 2}
    cost = _recording_cost(**sizes)
    for name, size in sizes.items():
        _print_row("A recording", name, cost, _recording_cost(**sizes | {name: 10 * size}))

    base = Uplink(users=2, antennas=64, subcarriers=256, precision="single")
    for method, trials in [("fs-beam", 20), ("joint", 10)]:
        cost = _cost(partial(_seconds, base, method, trials, 2))
        for name in ("subcarriers", "users", "antennas"):
            larger = replace(base, **{name: 10 * getattr(base, name)})
            _print_row(method, name, cost, _cost(partial(_seconds, larger, method, trials, 2)))
        _print_row(method, "trials", cost, _cost(partial(_seconds, base, method, 10 * trials, 2)))

    times = []
    for workers in "12":
        os.environ["CFOLAB_WORKERS"] = workers
        _seconds(FOUR, "fs-beam", 200, 10)  # starts the workers
        times.append(_seconds(FOUR, "fs-beam", 5000, 10))
    print(f"\nTwo workers are {times[0] / times[1]:.2f} times as fast as one.")


if __name__ == "__main__":
    main()
