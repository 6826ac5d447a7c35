"""How the time of lee2012's LLS grows with the number of subcarriers: `python -m benchmarks.lls_growth`."""

import math
from dataclasses import replace

import numpy as np

from benchmarks.timing import seconds
from cfolab.ofdma import initialiser, line_search
from cfolab.ofdma.uplink import Uplink

SIZES = (128, 256, 512, 1024, 2048, 4096)
BATCH_SUBCARRIERS = 8192  # the same at each size, so that the cache favours none
CFOS = (-0.3, -0.1, 0.1, 0.3)  # far enough apart that no solve stops early


def frame_seconds(subcarriers: int) -> float:
    """Processor time of the initialiser and LLS for one frame: four users, a pilot in each tile of four, 20 dB."""
    count = max(BATCH_SUBCARRIERS // subcarriers, 1)
    uplink = Uplink(
        subcarriers=subcarriers, pilots=subcarriers // 4, prefix_samples=subcarriers // 8, precision="single"
    )
    frames = uplink.draw(np.random.default_rng(0), count, snr_db=20)
    frames = replace(frames, cfo=np.tile(CFOS, (count, 1)))
    inputs = frames.received, frames.allocation, frames.prefix
    return seconds(lambda: line_search.lls(initialiser.estimate(*inputs)), repeats=2) / count


def main() -> None:
    """Print a Markdown table of ratios to the smallest size."""
    # The sizes take turns, so that a busy spell of the machine does not fall on one alone.
    times, base = np.min([[frame_seconds(size) for size in SIZES] for _ in range(10)], axis=0), SIZES[0]
    print(f"| Subcarriers, N | Time over that at N={base} | N log N would give | N² would give | Time over N log N |")
    print("|---|---|---|---|---|")
    for size, time in zip(SIZES, times, strict=True):
        growth, expected = time / times[0], size * math.log(size) / (base * math.log(base))
        print(f"| {size} | {growth:.1f} | {expected:.1f} | {(size / base) ** 2:.0f} | {growth / expected:.2f} |")


if __name__ == "__main__":
    main()
