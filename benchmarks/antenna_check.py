"""How often a sound array is blamed, and a second oscillator found: `python -m benchmarks.antenna_check [SEED]`.

Each recording has 1 to 3 users, 2 to 16 antennas, 1 to 30 training blocks and an SNR from 0 to 35 dB. Its channels have
1 to 12 paths, and are fixed or drawn afresh for each block. Some move within a block, and some radios distort.
"""

import os
import sys

import numpy as np

from cfolab import estimate_recording
from cfolab.signals.arrays import ComplexArray, complex_normal, from_db
from cfolab.signals.pilots import random_qpsk

SEED, RECORDINGS = 3501, 600
SECOND_OSCILLATORS = (0, 0.02, 0.05, 0.2)  # how many spacings more the last antenna sees
SIZE, PREFIX = 64, 16


def random_recording(rng: np.random.Generator) -> tuple[ComplexArray, ComplexArray, int]:
    """The samples, the pilots, and how often those are repeated."""
    users, antennas, frames, repeats, paths = (
        int(rng.choice(values)) for values in ([1, 1, 2, 3], [2, 2, 4, 16], [1, 2, 4, 10, 30], [1, 2], [1, 1, 4, 12])
    )
    pilots = random_qpsk(rng, (users, SIZE))
    sent = np.pad(np.fft.ifft(pilots, norm="ortho")[:, np.arange(-PREFIX, repeats * SIZE) % SIZE], [(0, 0), (150, 50)])
    time = np.arange(sent.shape[1]) / SIZE
    sent = sent * np.exp(2j * np.pi * np.outer(rng.uniform(-0.3, 0.3, users), time))
    delayed = np.concatenate([np.roll(sent, delay, axis=1) * 0.7**delay for delay in range(paths)]).T

    # Two rays with opposite Doppler shifts.
    doppler = np.exp(2j * np.pi * rng.choice([0, 0, 0.005]) * time)[:, None]
    channels = complex_normal(rng, (int(rng.choice([1, frames])), 2, users * paths, antennas), 0.5)
    blocks = [delayed @ one * doppler + delayed @ other / doppler for one, other in channels]
    samples = np.concatenate(blocks * (frames // len(blocks)))
    samples += samples.conj() * complex_normal(rng, (antennas,), rng.choice([0, 0, from_db(-25)]))
    return samples + complex_normal(rng, samples.shape, from_db(-rng.uniform(0, 35))), pilots, repeats


def blames_the_antennas(rng: np.random.Generator, second_oscillator: float) -> bool:
    """Whether the warnings or the error do."""
    samples, pilots, repeats = random_recording(rng)
    samples[:, -1] *= np.exp(2j * np.pi * second_oscillator * np.arange(len(samples)) / SIZE)
    try:
        said = " ".join(estimate_recording(samples, pilots, repeats=repeats, max_cfo=1, time_axis=0).warnings)
    except ValueError as error:
        said = str(error)
    return "antennas" in said


def main(seed: int = SEED) -> None:
    """Print the table."""
    os.environ.update(CFOLAB_PROGRESS="0", CFOLAB_WORKERS="1")
    print("| The last antenna is off by (spacings) | Recordings | The antennas are blamed |\n|--:|--:|--:|")
    for offset in SECOND_OSCILLATORS:
        numbers = range(RECORDINGS if offset == 0 else RECORDINGS // 4)
        blamed = sum(blames_the_antennas(np.random.default_rng([seed, number]), offset) for number in numbers)
        print(f"| {offset} | {len(numbers)} | {blamed} |", flush=True)


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
