"""Recordings with known starts and CFOs, to time the search on."""

import json
from collections.abc import Iterable
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

import numpy as np

from cfolab.recordings.pilots import load_pilots
from cfolab.recordings.simulation import simulate_recording
from cfolab.signals.arrays import complex_normal


@dataclass(frozen=True)
class Capture:
    """The arguments of `estimate_recording`, and the truth: `starts`, (frames,), and `cfo`, (frames, users)."""

    arguments: dict[str, Any]
    starts: list[int]
    cfo: list[list[float]]

    def save(self, folder: Path) -> None:
        """As `capture.json`, for another process."""
        (folder / "capture.json").write_text(json.dumps(asdict(self)))


def simulated(folder: Path, **options: Any) -> Capture:
    """What `cfolab simulate` writes with these options."""
    made = simulate_recording(folder / "x", **options)
    arguments = {"recording": str(made.recording), "pilots": str(made.pilots), "taps": options.get("taps", 10)}
    return Capture(arguments, made.starts.tolist(), [made.cfo.tolist()] * len(made.starts))


def wifi(folder: Path, antennas: int, packets: int, data_symbols: int, gap: int) -> Capture:
    """802.11 long training fields and data at 20 dB, `gap` samples apart, each with a new channel and CFO."""
    rng = np.random.default_rng(0)
    pilot = load_pilots("wifi-ltf").symbols[0]
    training = np.fft.ifft(pilot, norm="ortho")[np.arange(-32, 128) % 64]
    cfo = rng.uniform(-0.4, 0.4, packets)

    def bursts() -> Iterable[np.ndarray]:
        for offset in cfo:
            data = np.fft.ifft(pilot * 1j ** rng.integers(4, size=(data_symbols, 64)), norm="ortho")
            sent = np.concatenate([np.zeros(gap), training, np.hstack([data[:, -16:], data]).ravel(), np.zeros(4)])
            channel = complex_normal(rng, (4, antennas)) * 0.7 ** np.arange(4)[:, None]
            channel *= np.sqrt(antennas) / np.linalg.norm(channel)
            heard = np.stack([np.roll(sent, tap) for tap in range(4)], axis=1) @ channel
            heard *= np.exp(2j * np.pi * offset * np.arange(len(sent)) / 64)[:, None]
            yield heard + complex_normal(rng, heard.shape, 0.01)

    with (folder / "x.bin").open("wb") as file:
        for burst in bursts():
            burst.astype(np.complex64).tofile(file)
    starts = gap + 32 + len(burst) * np.arange(packets)
    arguments = {"recording": str(folder / "x.bin"), "pilots": "wifi-ltf", "datatype": "cf32_le", "antennas": antennas}
    return Capture(arguments, starts.tolist(), cfo[:, None].tolist())
