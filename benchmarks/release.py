"""Speed beside an earlier release, in one run: `python -m benchmarks.release [COMMIT] [--only WORDS]`.

Each measurement runs in a process of its own, on one core. The two libraries take turns, and the least time counts.
It needs 2 GB in the temporary folder and about ten minutes, most of them for the earlier release.
"""

import argparse
import json
import os
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from functools import partial
from pathlib import Path

from benchmarks import captures

ROOT = Path(__file__).parents[1]
LONG_ENOUGH = 60  # seconds of the first turn, from which there is no second
MOST_TURNS = 3

one_frame = partial(captures.simulated, frames=1)
TARGETS_FROM = "d0689b6"  # the commit that the targets are ratios to
WORK = {  # the target, and what writes the recording
    "One frame, 512 subcarriers, 36 taps, 16 antennas": (6, partial(one_frame, subcarriers=512, taps=36, antennas=16)),
    "One frame, 512 subcarriers, 10 taps, 64 antennas": (6, partial(one_frame, subcarriers=512, antennas=64)),
    "One frame, 2,048 subcarriers, 144 taps, 16 antennas": (
        6,
        partial(one_frame, subcarriers=2048, taps=144, antennas=16),
    ),
    "One frame, 4,096 subcarriers, 288 taps, 16 antennas": (
        6,
        partial(one_frame, subcarriers=4096, taps=288, antennas=16),
    ),
    "Busy 802.11, 4 antennas": (5, partial(captures.wifi, antennas=4, packets=60, data_symbols=300, gap=400)),
    "Busy, 2 users, 8 antennas": (5, partial(captures.simulated, users=2, antennas=8, frames=20, data_symbols=500)),
    "Busy, 4 users, 32 antennas": (5, partial(captures.simulated, frames=5, data_symbols=300)),
    "Busy 802.11, 1 antenna": (1.8, partial(captures.wifi, antennas=1, packets=100, data_symbols=300, gap=400)),
    "Busy, 1 user, 1 antenna": (1.8, partial(captures.simulated, users=1, antennas=1, frames=100, data_symbols=500)),
    "Packed 802.11, 4 antennas": (1.5, partial(captures.wifi, antennas=4, packets=300, data_symbols=3, gap=200)),
    "Packed, 2 users, 4 antennas": (1.5, partial(captures.simulated, users=2, antennas=4, frames=400)),
    "Quiet 802.11, 4 antennas": (None, partial(captures.wifi, antennas=4, packets=20, data_symbols=25, gap=10**5)),
    "Quiet 802.11, 1 antenna": (None, partial(captures.wifi, antennas=1, packets=20, data_symbols=25, gap=10**6)),
    "The joint receiver, 32 frames of 9 users on 64 antennas": (1.3, None),
}
TWO_CORES = "Two cores over one, 1.8 GB of busy 802.11 on 4 antennas"


@contextmanager
def checked_out(commit: str) -> Iterator[Path]:
    """A temporary clone of this repository at that commit."""
    with tempfile.TemporaryDirectory() as folder:
        subprocess.run(["git", "clone", "--quiet", "--no-checkout", ROOT, folder], check=True)
        subprocess.run(["git", "checkout", "--quiet", "--detach", commit], cwd=folder, check=True)
        yield Path(folder)


def environment(checkout: Path, cores: int) -> dict[str, str]:
    """For a process that runs the library of that checkout on so many cores."""
    settings = {"OPENBLAS_NUM_THREADS": "1", "CFOLAB_PROGRESS": "0", "CFOLAB_WORKERS": str(cores)}
    return os.environ | settings | {"PYTHONPATH": str(checkout / "lib")}


def _measured(folder: Path | None, checkout: Path, cores: int) -> tuple[float, str]:
    command = [sys.executable, "-P", str(ROOT / "benchmarks/timed_run.py"), *([str(folder)] if folder else [])]
    taken, outcome = json.loads(subprocess.check_output(command, env=environment(checkout, cores)))
    return taken, outcome


def _print_row(name: str, target: float | None, folder: Path | None, *ways: tuple[Path, int]) -> None:
    """`ways` are two checkouts, each with its number of cores."""
    turns: list[list[tuple[float, str]]] = []
    while len(turns) < MOST_TURNS and (not turns or sum(taken for taken, _ in turns[0]) < LONG_ENOUGH):
        turns.append([_measured(folder, *way) for way in ways])
    then, now = map(min, zip(*turns, strict=True))
    cells = [f"{taken:.3g} s; {outcome}" for taken, outcome in (then, now)]
    print("|", " | ".join([name, *cells, f"{then[0] / now[0]:.2f}", str(target or "")]), "|", flush=True)


def _machine_limit(folder: Path) -> float:
    """What a second core adds on this machine when nothing is shared or waited for."""
    alone, together = [], []
    for _ in range(MOST_TURNS):
        alone.append(1 / _measured(folder, ROOT, 1)[0])
        with ThreadPoolExecutor(2) as runs:
            together.append(sum(1 / taken for taken, _ in runs.map(_measured, [folder] * 2, [ROOT] * 2, [1, 1])))
    return max(together) / max(alone)


def main() -> None:
    """The command line."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("commit", nargs="?", default=TARGETS_FROM)
    parser.add_argument("--only", default="", help="the rows whose names hold these words")
    arguments = parser.parse_args()
    print(f"| Work | {arguments.commit} | Now | Times as fast | Target against {TARGETS_FROM} |")
    print("|---|---|---|--:|--:|")
    with tempfile.TemporaryDirectory() as temporary, checked_out(arguments.commit) as earlier:
        folder = Path(temporary)
        for name, (target, write) in WORK.items():
            if arguments.only in name:
                if write:
                    write(folder).save(folder)
                _print_row(name, target, folder if write else None, (earlier, 1), (ROOT, 1))
        if arguments.only in TWO_CORES:
            captures.wifi(folder, antennas=4, packets=2300, data_symbols=300, gap=400).save(folder)
            _print_row(TWO_CORES, 1.6, folder, (ROOT, 1), (ROOT, 2))
            print(f"\nTwo separate runs at once do {_machine_limit(folder):.2f} times the work of one.")


if __name__ == "__main__":
    main()
