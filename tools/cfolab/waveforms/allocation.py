"""What the uplinks of LTE and NR share: a slot of 14 symbols, and resource blocks (PRBs) of 12 subcarriers."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from cfolab.signals.arrays import BoolArray, ComplexArray, IntArray, phasor
from cfolab.signals.checks import require, require_counts

SLOT_SYMBOLS = 14
FFT_STEP = 128  # the prefixes are whole samples if the FFT size is a multiple of this
MOST_PRBS = 275


@dataclass(frozen=True, kw_only=True)
class Allocation(ABC):
    """Where a PUSCH lies in frequency and time. Section numbers are those of 3GPP TS 38.211.

    Attributes:
        carrier_prbs: The size of the resource grid, whose middle is at DC. By default it ends with the allocation.
        start_prb: The allocation's first PRB within the grid.
    """

    subcarrier_spacing_khz: int
    prbs: int
    start_prb: int = 0
    carrier_prbs: int | None = None

    def __post_init__(self) -> None:
        require_counts(prbs=self.prbs)
        require_counts(0, start_prb=self.start_prb)
        require_counts(carrier_prbs=self.grid_prbs)
        key, end = "start_prb" if max(self.hops) == self.start_prb else "second_hop_prb", max(self.hops) + self.prbs
        require(end <= self.grid_prbs, f"{key} + prbs is {end}, beyond carrier_prbs ({self.grid_prbs})")
        require(self.grid_prbs <= MOST_PRBS, f"a carrier has at most {MOST_PRBS} PRBs, not {self.grid_prbs}")

    @property
    @abstractmethod
    def dmrs_symbols(self) -> IntArray:
        """Which of the slot's symbols hold the demodulation reference signal (DM-RS), from 0, (DM-RS symbols,)."""

    @abstractmethod
    def dmrs(self, slot: int = 0) -> ComplexArray:
        """For data of unit power: (users, DM-RS symbols, 12 prbs), from the lowest subcarrier."""

    @property
    @abstractmethod
    def restart_hz(self) -> float:
        """The frequency whose phase the transmitter starts anew in each symbol."""

    @property
    def hops(self) -> dict[int, range]:
        """Each first PRB that is used, with the symbols that use it."""
        return {self.start_prb: range(SLOT_SYMBOLS)}

    @property
    def grid_prbs(self) -> int:
        """`carrier_prbs`, or its default."""
        return max(self.hops) + self.prbs if self.carrier_prbs is None else self.carrier_prbs

    @property
    def spacing_hz(self) -> float:
        """The subcarrier spacing in hertz."""
        return 1e3 * self.subcarrier_spacing_khz

    @property
    def slots_in_frame(self) -> int:
        """The slot numbers, after which the DM-RS repeats."""
        return 10 * self.subcarrier_spacing_khz // 15

    @property
    def usual_fft(self) -> int:
        """The smallest power of two that holds the carrier with a guard band."""
        return max(FFT_STEP, 1 << int(np.ceil(np.log2(12 * self.grid_prbs / 0.85))))

    def prefixes(self, fft: int, slot: int = 0) -> IntArray:
        """Samples of cyclic prefix before each symbol, (14,): 5.3.1. One in each half subframe is longer."""
        require(fft % FFT_STEP == 0 < fft, f"the FFT size must be a multiple of {FFT_STEP}, not {fft}")
        slots = self.slots_in_frame // 10
        is_long = (SLOT_SYMBOLS * slot + np.arange(SLOT_SYMBOLS)) % (7 * slots) == 0
        return (9 + slots * is_long) * (fft // FFT_STEP)

    def symbol_starts(self, fft: int, slot: int = 0) -> IntArray:
        """The first sample after each prefix, counted from the start of the slot, (14,)."""
        return np.cumsum(self.prefixes(fft, slot) + fft) - fft

    def slot_samples(self, fft: int, slot: int = 0) -> int:
        """The length of the slot in samples."""
        return int(self.symbol_starts(fft, slot)[-1]) + fft

    def carrier_phases(self, slot: int = 0) -> ComplexArray:
        """What 5.4 multiplies each symbol by, (14,), as a receiver with a continuous oscillator at f0 sees it."""
        earlier = sum(self.slot_samples(FFT_STEP, each) for each in range(slot % (self.slots_in_frame // 10)))
        per_sample = Fraction(self.restart_hz) / (FFT_STEP * 1000 * self.subcarrier_spacing_khz)
        turns = [float(per_sample * int(earlier + start) % 1) for start in self.symbol_starts(FFT_STEP, slot)]
        return phasor(-2 * np.pi * np.array(turns))

    @property
    def subcarrier_numbers(self) -> IntArray:
        """The allocation's subcarriers in its first hop, counted from DC, (12 prbs,)."""
        return 12 * self.start_prb - 6 * self.grid_prbs + np.arange(12 * self.prbs)

    def bins(self, fft: int) -> IntArray:
        """Where those lie in the FFT, from the lowest to the highest, (12 prbs,)."""
        needed = 12 * max(self.grid_prbs - 2 * min(self.hops), 2 * (max(self.hops) + self.prbs) - self.grid_prbs)
        require(needed <= fft, f"the allocation needs an FFT of {needed} or more, and is wider than this one of {fft}")
        return self.subcarrier_numbers % fft

    def placed(self, values: np.ndarray, fft: int) -> np.ndarray:
        """Each symbol's values on its own hop, and zeros elsewhere: (..., 14, 12 prbs) to (..., 14, fft)."""
        grid = np.zeros((*values.shape[:-1], fft), values.dtype)
        for first, symbols in self.hops.items():
            some = slice(symbols.start, symbols.stop)
            grid[..., some, (self.bins(fft) + 12 * (first - self.start_prb)) % fft] = values[..., some, :]
        return grid

    def pilots(self, fft: int, slot: int = 0) -> ComplexArray:
        """The DM-RS with its carrier phases, as `estimate_symbols` takes it: (users, DM-RS symbols, fft)."""
        sent = self.dmrs(slot)
        values = np.zeros((len(sent), SLOT_SYMBOLS, 12 * self.prbs), complex)
        values[:, self.dmrs_symbols] = sent * self.carrier_phases(slot)[self.dmrs_symbols, None]
        return self.placed(values, fft)[:, self.dmrs_symbols]

    def data_mask(self, fft: int) -> BoolArray:
        """Where the slot carries data, (14, fft)."""
        mask = np.ones((SLOT_SYMBOLS, 12 * self.prbs), bool)
        mask[self.dmrs_symbols] = ~self._reserved
        return self.placed(mask, fft)

    def unknown(self, fft: int) -> BoolArray:
        """The subcarriers of a DM-RS symbol that may carry data, this allocation's or another's.

        It is (fft,), or (DM-RS symbols, fft) with frequency hopping.
        """
        reserved = self.placed(np.tile(self._reserved, (SLOT_SYMBOLS, 1)), fft)[self.dmrs_symbols]
        return ~(reserved if len(self.hops) > 1 else reserved[0])

    @property
    def _reserved(self) -> BoolArray:
        """The allocation's subcarriers that hold no data in a DM-RS symbol."""
        return np.ones(12 * self.prbs, bool)
