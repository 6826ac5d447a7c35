"""Speed beside an earlier release, in one run: `python -m benchmarks.release [--pipeline] [COMMIT]`.

Each measurement runs in a process of its own, once with each library. `--pipeline` times `./run` in a fresh clone of
each commit instead, which takes several minutes.
"""

import argparse
import json
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np

import cfolab
from benchmarks.timing import seconds
from cfolab.cp_ofdm.uplink import Uplink
from cfolab.signals.arrays import complex_normal

ROOT = Path(__file__).parents[1]
NINE_ANGLES = (38, 50, 70, 75, 95, 97, 117, 122, 142)
LONG_TRAINING = "++--++-+-++++++--++-+-++++0+--++-+-+-----++--+-+-++++"  # 802.11, subcarriers -26 to 26
CAPTURE_SAMPLES, PACKETS = 20_000_000, 20  # a second at 20 MS/s


def joint(users: int, antennas: int, frames: int) -> tuple[float, str]:
    """Processor seconds for a frame at 20 dB, and the MSE."""
    angles = NINE_ANGLES if users == 9 else (30, 60, 120, 150)
    uplink = Uplink(users=users, aoa_deg=angles, antennas=antennas, spread_deg=10, precision="single")
    drawn = uplink.draw(np.random.default_rng(0), frames, 20)
    estimate = partial(cfolab.estimate, drawn.training, drawn.pilots)
    mse_db = 10 * np.log10(drawn.squared_errors(estimate().cfo).mean())
    return seconds(estimate, 2) / frames, f"MSE {mse_db:.1f} dB"


def search(clock: Callable[[], float]) -> tuple[float, str]:
    """Seconds for a second of noise with a few 802.11 packets in it, and how many are found."""
    rng = np.random.default_rng(0)
    samples = complex_normal(rng, (CAPTURE_SAMPLES,), 0.01, np.complex64)
    values = np.zeros(64)
    values[np.arange(-26, 27)] = ["-0+".index(sign) - 1 for sign in LONG_TRAINING]
    training = np.fft.ifft(values, norm="ortho")[np.arange(-32, 128) % 64]
    for start in np.linspace(10_000, CAPTURE_SAMPLES - 10_000, PACKETS).astype(int):
        packet = np.concatenate([training, complex_normal(rng, (2000,), 0.8)])
        samples[start : start + len(packet)] += packet * np.exp(2j * np.pi * 0.1 * np.arange(len(packet)) / 64)
    times = []
    for _ in range(2):
        begun = clock()
        found = cfolab.estimate_recording(samples, "wifi-ltf", sample_rate=20e6)
        times.append(clock() - begun)
    return min(times), f"{len(found.frames)} of {PACKETS} found"


WORK: dict[str, Callable[[], tuple[float, str]]] = {
    "Joint receiver, nine users, 64 antennas": partial(joint, 9, 64, 32),
    "Joint receiver, four users, 64 antennas": partial(joint, 4, 64, 32),
    "Joint receiver, four users, 640 antennas": partial(joint, 4, 640, 2),
    "A quiet second of 802.11, processor time": partial(search, time.process_time),
    "The same on all cores, elapsed time": partial(search, time.perf_counter),
}


def _measured(name: str, library: Path) -> tuple[float, str]:
    environment = os.environ | {"PYTHONPATH": str(library), "OPENBLAS_NUM_THREADS": "1", "CFOLAB_PROGRESS": "0"}
    command = [sys.executable, "-m", "benchmarks.release", "--only", name]
    taken, outcome = json.loads(subprocess.check_output(command, cwd=ROOT, env=environment))
    return taken, outcome


def _clone(commit: str, folder: Path) -> Path:
    subprocess.run(["git", "clone", "--quiet", "--no-checkout", ROOT, folder], check=True)
    subprocess.run(["git", "checkout", "--quiet", "--detach", commit], cwd=folder, check=True)
    return folder


def _first_run(clone: Path) -> tuple[float, str]:
    begun = time.perf_counter()
    subprocess.run(["./run"], cwd=clone, check=True, capture_output=True)
    taken = time.perf_counter() - begun
    return taken, f"{len(list(clone.glob('build/preview/*/*')))} figures"


def _print_row(name: str, then: tuple[float, str], now: tuple[float, str]) -> None:
    print(f"| {name} | {then[0]:.3g} s, {then[1]} | {now[0]:.3g} s, {now[1]} | {then[0] / now[0]:.2f} |", flush=True)


def main() -> None:
    """The command line."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("commit", nargs="?", default="397787e")
    parser.add_argument("--pipeline", action="store_true")
    parser.add_argument("--only", choices=WORK, help=argparse.SUPPRESS)
    arguments = parser.parse_args()
    if arguments.only:
        print(json.dumps(WORK[arguments.only]()))
        return
    print(f"| Work | {arguments.commit} | Now | Times as fast |\n|---|---|---|--:|")
    with tempfile.TemporaryDirectory() as folder:
        earlier = _clone(arguments.commit, Path(folder, "earlier"))
        if arguments.pipeline:
            _print_row("`./run` in a fresh clone", _first_run(earlier), _first_run(_clone("HEAD", Path(folder, "now"))))
            return
        for name in WORK:
            _print_row(name, _measured(name, earlier / "lib"), _measured(name, ROOT / "lib"))


if __name__ == "__main__":
    main()
