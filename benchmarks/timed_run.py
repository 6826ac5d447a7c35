"""One measurement for `benchmarks.release`, with whichever cfolab is on the path: of a capture, or of the receiver."""

import json
import sys
import time
from pathlib import Path

import numpy as np

from cfolab import estimate, estimate_recording
from cfolab.cp_ofdm.uplink import Uplink


def search(folder: Path) -> tuple[float, str]:
    """Elapsed seconds from the file to the answer, the frames that are found, and their RMS error in spacings."""
    capture = json.loads((folder / "capture.json").read_text())
    begun = time.perf_counter()
    found = estimate_recording(**capture["arguments"])
    taken = time.perf_counter() - begun
    nearest = np.abs(np.subtract.outer(found.starts, capture["starts"])).argmin(axis=1)
    error = np.sqrt(np.nanmean((found.cfo - np.array(capture["cfo"])[nearest]) ** 2))
    return taken, f"{len(found.starts)} of {len(capture['starts'])} frames, error {error:.2e}"


def receiver() -> tuple[float, str]:
    """The least seconds of a few runs at 20 dB, and the MSE."""
    angles = (38, 50, 70, 75, 95, 97, 117, 122, 142)
    uplink = Uplink(users=9, aoa_deg=angles, antennas=64, spread_deg=10, precision="single")
    frames, times = uplink.draw(np.random.default_rng(0), 32, 20), []
    for _ in range(5):
        begun = time.perf_counter()
        found = estimate(frames.training, frames.pilots)
        times.append(time.perf_counter() - begun)
    return min(times), f"MSE {10 * np.log10(frames.squared_errors(found.cfo).mean()):.2f} dB"


if __name__ == "__main__":
    print(json.dumps(search(Path(sys.argv[1])) if sys.argv[1:] else receiver()))
