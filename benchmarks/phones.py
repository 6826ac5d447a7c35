"""LTE and NR uplinks as phones send them, made in the time domain, with known starts and CFOs."""

from dataclasses import asdict, dataclass
from fractions import Fraction
from pathlib import Path

import numpy as np
import scipy.fft
import yaml

from cfolab.signals.arrays import ComplexArray, IntArray, complex_normal, phasor
from cfolab.signals.pilots import random_qpsk
from cfolab.waveforms.allocation import SLOT_SYMBOLS, Allocation
from cfolab.waveforms.lte import LtePusch

_LEAD = 2  # symbols of silence at each end
_PATHS = 6


@dataclass(frozen=True)
class Phones:
    """Slots in a row, through paths that fade independently at each antenna and keep each user's mean power.

    Attributes:
        cfo, late, gain_db: Each user's, or one for all. They are in spacings, in prefixes and in decibels.
        snr_db: On one subcarrier and antenna.
        spread: The last path's delay, in prefixes.
        doppler: The largest Doppler shift of a path, in spacings.
        shift: How far the subcarriers lie above the FFT's, anew in each symbol. By default it is the standard's.
        prefix: The samples in every prefix, for a generator that departs from the standard.
    """

    allocation: Allocation
    cfo: float | tuple[float, ...] = 0.02
    late: float | tuple[float, ...] = 0
    gain_db: float | tuple[float, ...] = 0
    snr_db: float = 20
    antennas: int = 2
    slots: int = 4
    first_slot: int = 0
    spread: float = 0.3
    doppler: float = 0
    shift: float | None = None
    prefix: int | None = None

    @property
    def sample_rate(self) -> float:
        """In Hz."""
        return self.allocation.usual_fft * self.allocation.spacing_hz

    def draw(self, rng: np.random.Generator) -> tuple[ComplexArray, IntArray]:
        """The samples, (samples, antennas), and each slot's first DM-RS symbol."""
        fft, (sent, starts) = self.allocation.usual_fft, self._sent(rng)
        time, frequency = np.arange(sent.shape[1]), scipy.fft.fftfreq(sent.shape[1])
        samples = complex_normal(rng, (self.antennas, len(time)), 10 ** (-self.snr_db / 10))
        users = np.broadcast_arrays(np.arange(len(sent)), self.cfo, self.late, self.gain_db)
        for user, cfo, late, gain_db in zip(*users, strict=True):
            delays = np.r_[0, rng.random(_PATHS - 1)]
            gains = complex_normal(rng, (_PATHS, self.antennas)) * np.exp(-2 * delays)[:, None]
            gains[0] = phasor(np.angle(gains[0]))
            gains *= 10 ** (gain_db / 20) * np.sqrt(self.antennas) / np.linalg.norm(gains)
            spectrum = scipy.fft.fft(sent[user])
            for delay, gain in zip(
                (late + self.spread * delays) * self.allocation.prefixes(fft).min(), gains, strict=True
            ):
                offset = cfo + self.doppler * np.cos(np.pi * rng.random())
                path = scipy.fft.ifft(spectrum * phasor(-2 * np.pi * frequency * delay))
                samples += np.outer(gain, path * phasor(2 * np.pi * offset * time / fft))
        return samples.T, starts

    def _sent(self, rng: np.random.Generator) -> tuple[ComplexArray, IntArray]:
        allocation, fft = self.allocation, self.allocation.usual_fft
        shift = isinstance(allocation, LtePusch) / 2 if self.shift is None else self.shift
        cycles = Fraction(getattr(allocation, "carrier_frequency_hz", 0)) / Fraction(self.sample_rate)
        silence = np.zeros((len(allocation.dmrs()), _LEAD * fft))
        pieces, starts, at = [silence], [], _LEAD * fft
        for slot in ((self.first_slot + np.arange(self.slots)) % allocation.slots_in_frame).tolist():
            values = np.zeros((len(silence), SLOT_SYMBOLS, 12 * allocation.prbs), complex)
            values[:, allocation.dmrs_symbols] = allocation.dmrs(slot)
            grid = allocation.placed(values, fft)
            grid += allocation.data_mask(fft) * random_qpsk(rng, grid.shape)
            for symbol, usual in enumerate(allocation.prefixes(fft, slot).tolist()):
                time = np.arange(-(usual if self.prefix is None else self.prefix), fft)
                starts.append(at - int(time[0]))
                restart = phasor(2 * np.pi * (shift * time / fft - float(cycles * starts[-1] % 1)))
                pieces.append(scipy.fft.ifft(grid[:, symbol], norm="ortho")[:, time] * restart)
                at += len(time)
        sent = np.hstack([*pieces, silence])
        sent = np.pad(sent, [(0, 0), (0, scipy.fft.next_fast_len(sent.shape[1]) - sent.shape[1])])
        return sent, np.array(starts[allocation.dmrs_symbols[0] :: SLOT_SYMBOLS])


def write_slot_file(folder: Path, allocation: Allocation) -> Path:
    """The slot file that describes an allocation."""
    keys = {key: list(value) if isinstance(value, tuple) else value for key, value in asdict(allocation).items()}
    keys["standard"] = "lte" if isinstance(allocation, LtePusch) else "nr"
    path = folder / "slot.yaml"
    path.write_text(yaml.safe_dump({key: value for key, value in keys.items() if value is not None}))
    return path
