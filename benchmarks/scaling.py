"""How a sweep's time and memory grow with its size, and what a second worker gives."""

import os
import time
import tracemalloc
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

import cfolab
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


def _cost(uplink: Uplink, method: str, trials: int) -> tuple[float, int]:
    """Seconds and peak bytes, from separate runs because tracing is slow."""
    tracemalloc.start()
    _seconds(uplink, method, trials, 2)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return _seconds(uplink, method, trials, 2), peak


def main() -> None:
    os.environ.update(CFOLAB_PROGRESS="0", CFOLAB_WORKERS="1")
    base = replace(FOUR, antennas=64)
    print("| Method | Ten times the | Time | Peak memory |\n|---|---|--:|--:|")
    for method, trials in [("fs-beam", 100), ("joint", 10)]:
        _seconds(base, method, 2, 2)
        seconds, peak = _cost(base, method, trials)
        for name, (longer, larger) in {
            "antennas": _cost(replace(base, antennas=640), method, trials),
            "subcarriers": _cost(replace(base, subcarriers=640), method, trials),
            "trials": _cost(base, method, 10 * trials),
        }.items():
            print(f"| {method} | {name} | ×{longer / seconds:.1f} | ×{larger / peak:.1f} |")

    times = []
    for workers in "12":
        os.environ["CFOLAB_WORKERS"] = workers
        _seconds(FOUR, "fs-beam", 200, 10)  # starts the workers
        times.append(_seconds(FOUR, "fs-beam", 5000, 10))
    print(f"\nTwo workers are {times[0] / times[1]:.2f} times as fast as one.")


if __name__ == "__main__":
    main()
