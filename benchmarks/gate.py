"""What the search's gate loses and adds at the detection threshold: `python -m benchmarks.gate`. It takes minutes.

Each scene's blocks lie within 2 dB of the SNR at which half are found, and are searched with and without the gate.
"""

from collections.abc import Callable
from dataclasses import dataclass
from unittest import mock

import numpy as np

from cfolab.acquisition.template import Template
from cfolab.recordings.blocks import search
from cfolab.recordings.pilots import load_pilots
from cfolab.signals.arrays import ComplexArray, IntArray, RealArray, complex_normal, unit_power
from cfolab.signals.pilots import random_qpsk
from cfolab.signals.rotation import rotation
from cfolab.support.cores import one_blas_thread

SEED, BLOCKS = 2200, 600


@dataclass(frozen=True)
class Scene:
    """Blocks with a data symbol after each, every one with new channels and CFOs within ±7.5 spacings.

    Attributes:
        pilots: A name that `load_pilots` knows; `qpsk`; `comb`, on every other subcarrier; or `chirp`.
        paths: The taps that hold a path, all equally strong. By default it is all of them.
        spur: The power of a tone over that of the noise.
    """

    pilots: str = "qpsk"
    users: int = 1
    antennas: int = 4
    subcarriers: int = 64
    taps: int = 10
    paths: tuple[int, ...] | None = None
    spur: float = 0

    def template(self, rng: np.random.Generator) -> Template:
        """What is searched for."""
        symbols, repeats, number = random_qpsk(rng, (self.users, self.subcarriers)), 1, np.arange(self.subcarriers)
        if self.pilots == "comb":
            symbols *= number % 2
        elif self.pilots == "chirp":  # Zadoff-Chu with a guard band, so that its whole shifts can be told apart
            symbols = np.exp(-25j * np.pi * number * (number + 1) / 53)[None] * (number < 53)
        elif self.pilots != "qpsk":
            named = load_pilots(self.pilots)
            symbols, repeats = named.symbols, named.repeats
        return Template(unit_power(symbols, (-1,))[0], self.taps, repeats, max_cfo=8)

    def draw(self, rng: np.random.Generator, template: Template, snr_db: RealArray) -> tuple[ComplexArray, IntArray]:
        """Samples with a block at each SNR, and the blocks' starts."""
        size, length, taps = template.subcarriers, template.length, self.taps
        starts = length * (2 + 7 * np.arange(len(snr_db))) + rng.integers(length, size=len(snr_db))
        samples = complex_normal(rng, (starts[-1] + 4 * length, self.antennas))
        tone = rotation(rng.uniform(3, 20), np.arange(len(samples)), size)[:, None]
        samples += self.spur**0.5 * tone * np.exp(2j * np.pi * rng.random(self.antennas))
        paths = self.paths or range(taps)
        for start, level in zip(starts, snr_db, strict=True):
            for pilot in template.symbols:
                training, data = np.fft.ifft([pilot, pilot * random_qpsk(rng, (size,))], norm="ortho")
                sent = np.r_[training[np.arange(-taps, length) % size], data[-taps:], data, np.zeros(taps)]
                channel = complex_normal(rng, (len(paths), self.antennas))
                channel *= 10 ** (level / 20) * np.sqrt(self.antennas) / np.linalg.norm(channel)
                heard = np.stack([np.roll(sent, path) for path in paths], axis=1) @ channel
                heard *= rotation(rng.uniform(-7.5, 7.5), np.arange(len(sent)), size)[:, None]
                samples[start - taps : start - taps + len(sent)] += heard
        return (samples / np.abs(samples).max()).astype(np.complex64), starts


SCENES = {
    "One antenna": Scene(antennas=1),
    "Four antennas": Scene(),
    "64 antennas": Scene(antennas=64),
    "Two users, eight antennas": Scene(users=2, antennas=8),
    "Four users, one antenna": Scene(users=4, antennas=1),
    "Four users, 64 antennas": Scene(users=4, antennas=64),
    "802.11, one antenna": Scene("wifi-ltf", antennas=1, paths=(0, 1, 2)),
    "802.11, four antennas": Scene("wifi-ltf"),
    "A chirp": Scene("chirp"),
    "LTE's PSS, a chirp": Scene("lte-pss-0", antennas=1, paths=(0, 1, 2)),
    "A comb": Scene("comb"),
    "A spur as strong as the noise": Scene(spur=1),
    "802.11 with a spur 10 dB over the noise": Scene("wifi-ltf", spur=10),
    "32 subcarriers": Scene(subcarriers=32, taps=6),
    "75 subcarriers": Scene(subcarriers=75),
    "256 subcarriers": Scene(subcarriers=256, taps=18),
    "1,024 subcarriers": Scene(subcarriers=1024, taps=72, antennas=2),
    "Two paths, at the first and the last tap": Scene(paths=(0, 9)),
}


def found(samples: ComplexArray, template: Template, gated: bool) -> set[int]:
    """The starts of the blocks that the search finds."""
    gate: Callable[..., IntArray | None] = search.likely_paths if gated else lambda *_: None
    with mock.patch.object(search, "likely_paths", gate):
        return {block.start for block in search.find_blocks(samples, template)}


def at_threshold(scene: Scene, rng: np.random.Generator, blocks: int) -> tuple[float, set[int], set[int]]:
    """The SNR in dB at which half of the blocks are found, and the starts around it without the gate and with it."""
    template, levels = scene.template(rng), np.linspace(-25, 15, 80)
    snr_db = levels[-len(found(scene.draw(rng, template, levels)[0], template, gated=False))]
    samples, _ = scene.draw(rng, template, snr_db + np.linspace(-2, 2, blocks))
    return snr_db, found(samples, template, gated=False), found(samples, template, gated=True)


def main() -> None:
    """Print the table. A block counts as the same only at the very same start."""
    print("| Scene | SNR (dB) | Found without the gate | Lost | Added |\n|---|--:|--:|--:|--:|")
    totals = np.zeros(3, int)
    for number, (name, scene) in enumerate(SCENES.items()):
        with one_blas_thread():
            snr_db, plain, gated = at_threshold(scene, np.random.default_rng([SEED, number]), BLOCKS)
        counts = len(plain), len(plain - gated), len(gated - plain)
        totals += counts
        print(f"| {name} | {round(snr_db)} |", " | ".join(map(str, counts)), "|", flush=True)
    print("| All | |", " | ".join(map(str, totals)), "|")


if __name__ == "__main__":
    main()
