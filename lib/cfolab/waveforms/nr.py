"""The 5G NR uplink's demodulation reference signal (DM-RS) and timing: 3GPP TS 38.211, Release 15.

It covers the PUSCH without transform precoding (CP-OFDM) or frequency hopping, with the normal cyclic prefix.
Section and table numbers are that specification's.
"""

from dataclasses import dataclass
from fractions import Fraction
from functools import cache

import numpy as np

from cfolab.signals.arrays import BoolArray, ComplexArray, IntArray, phasor
from cfolab.signals.checks import require, require_counts

SLOT_SYMBOLS = 14
FFT_STEP = 128  # the prefixes are whole samples if the FFT size is a multiple of this
MOST_PRBS = 275
_GOLD_SKIP = 1600  # N_c of 5.2.1
_GOLD_BITS = 31

# Tables 6.4.1.1.3-3 and -4. For each mapping type and DM-RS length: from which duration on the DM-RS lies where,
# beside its first symbol, for dmrs-AdditionalPosition 1, 2 and 3.
_ADDITIONAL: dict[tuple[str, int], dict[int, tuple[tuple[int, ...], ...]]] = {
    ("A", 1): {
        4: ((), (), ()),
        8: ((7,), (7,), (7,)),
        10: ((9,), (6, 9), (6, 9)),
        12: ((9,), (6, 9), (5, 8, 11)),
        13: ((11,), (7, 11), (5, 8, 11)),
    },
    ("B", 1): {
        1: ((), (), ()),
        5: ((4,), (4,), (4,)),
        8: ((6,), (3, 6), (3, 6)),
        10: ((8,), (4, 8), (3, 6, 9)),
        12: ((10,), (5, 10), (3, 6, 9)),
    },
    ("A", 2): {4: ((),), 10: ((8,),), 13: ((10,),)},
    ("B", 2): {5: ((),), 8: ((5,),), 10: ((7,),), 12: ((9,),)},
}


@dataclass(frozen=True, kw_only=True)
class Pusch:
    """One PUSCH allocation, which all its ports share. The fields are the keys of a slot file.

    Attributes:
        carrier_prbs: The size of the resource grid, whose middle is at DC. By default it ends with the allocation.
        offset_to_carrier: PRBs from Point A, where the sequence begins, to the grid.
        carrier_frequency_hz: f0 of 5.4, from which each symbol gets a phase. 0 for a generator that leaves that out.
        start_prb: The allocation's first PRB within the grid.
        start_symbol, symbols: S and L, the allocation in time.
        dmrs_length: 1 for a single symbol, 2 for a double.
        ports: DM-RS ports, from 0. Each is a user.
        cdm_groups_without_data: The others carry data. By default none does.
        scrambling_id, n_scid: N_ID and n_SCID, for all ports or as a list with one for each.

    >>> slot = Pusch(subcarrier_spacing_khz=30, prbs=24, ports=(0, 1, 2, 3), scrambling_id=1)
    >>> slot.dmrs_symbols.tolist(), slot.symbol_starts(512)[slot.dmrs_symbols].tolist(), slot.pilots(512).shape
    ([2, 11], [1140, 6072], (4, 2, 512))
    """

    subcarrier_spacing_khz: int
    prbs: int
    ports: tuple[int, ...]
    scrambling_id: int | tuple[int, ...]
    n_scid: int | tuple[int, ...] = 0
    carrier_prbs: int | None = None
    offset_to_carrier: int = 0
    carrier_frequency_hz: float = 0.0
    start_prb: int = 0
    mapping_type: str = "A"
    start_symbol: int = 0
    symbols: int = SLOT_SYMBOLS
    dmrs_type: int = 1
    dmrs_length: int = 1
    dmrs_type_a_position: int = 2
    dmrs_additional_position: int = 1
    cdm_groups_without_data: int | None = None

    def __post_init__(self) -> None:
        self._require_among(subcarrier_spacing_khz=(15, 30, 60, 120), mapping_type=("A", "B"))
        self._require_among(dmrs_type=(1, 2), dmrs_length=(1, 2), dmrs_type_a_position=(2, 3))
        self._check_frequencies()
        self._check_times()
        self._check_ports()

    def _require_among(self, why: str = "", **choices: tuple[object, ...]) -> None:
        for key, allowed in choices.items():
            listed = f"{', '.join(map(str, allowed[:-1]))} or {allowed[-1]}"
            require(getattr(self, key) in allowed, f"{key} must be {listed}{why}, not {getattr(self, key)!r}")

    def _check_frequencies(self) -> None:
        require_counts(prbs=self.prbs)
        require_counts(0, start_prb=self.start_prb, offset_to_carrier=self.offset_to_carrier)
        require_counts(carrier_prbs=self.grid_prbs)
        end = self.start_prb + self.prbs
        require(end <= self.grid_prbs, f"start_prb + prbs is {end}, beyond carrier_prbs ({self.grid_prbs})")
        require(self.grid_prbs <= MOST_PRBS, f"a carrier has at most {MOST_PRBS} PRBs, not {self.grid_prbs}")
        require(self.offset_to_carrier <= 2199, f"offset_to_carrier is at most 2199, not {self.offset_to_carrier}")
        frequency = self.carrier_frequency_hz
        require(frequency == 0 or 1e6 <= frequency < 1e12, f"carrier_frequency_hz must be in Hz, or 0, not {frequency}")

    def _check_times(self) -> None:
        require_counts(0, start_symbol=self.start_symbol)
        require_counts(min(_ADDITIONAL[self.mapping_type, self.dmrs_length]), symbols=self.symbols)
        end = self.start_symbol + self.symbols
        require(end <= SLOT_SYMBOLS, f"start_symbol + symbols is {end}, beyond the slot's {SLOT_SYMBOLS}")
        require(self.mapping_type == "B" or self.start_symbol == 0, "start_symbol must be 0 with mapping_type A")
        if self.dmrs_length == 2:
            self._require_among(" with dmrs_length 2", dmrs_additional_position=(0, 1))
        elif self.mapping_type == "A" and self.dmrs_type_a_position == 3:
            self._require_among(" with dmrs_type_a_position 3", dmrs_additional_position=(0, 1, 2))
        self._require_among(dmrs_additional_position=(0, 1, 2, 3))
        require(self.dmrs_symbols[-1] < end, f"the DM-RS needs symbol {self.dmrs_symbols[-1]}, past the allocation")

    def _check_ports(self) -> None:
        require(len(self.ports), "ports must name at least one port")
        count = 2 * self.cdm_groups * self.dmrs_length
        kind = f"{'double' if self.dmrs_length == 2 else 'single'}-symbol DM-RS type {self.dmrs_type}"
        for port in self.ports:
            require_counts(0, port=port)
            hint = "; it needs dmrs_length 2" if self.dmrs_length == 1 and port < 2 * count else ""
            require(port < count, f"{kind} has ports 0 to {count - 1}, and no port {port}{hint}")
        for key, largest in {"scrambling_id": 65535, "n_scid": 1}.items():
            values = np.atleast_1d(getattr(self, key))
            require(len(values) in (1, len(self.ports)), f"{key} must be one number, or one for each port")
            fits = values.dtype.kind in "iu" and ((values >= 0) & (values <= largest)).all()
            require(fits, f"{key} must be from 0 to {largest}, not {getattr(self, key)}")
        require(len(set(self._senders())) == len(self.ports), "ports holds a port twice with the same scrambling")
        if self.cdm_groups_without_data is not None:
            needed = max(port // 2 % self.cdm_groups for port in self.ports) + 1
            enough = self.cdm_groups_without_data in range(needed, self.cdm_groups + 1)
            require(enough, f"cdm_groups_without_data must be from {needed} to {self.cdm_groups} for these ports")

    @property
    def grid_prbs(self) -> int:
        """`carrier_prbs`, or its default."""
        return self.start_prb + self.prbs if self.carrier_prbs is None else self.carrier_prbs

    @property
    def cdm_groups(self) -> int:
        """How many sets of subcarriers the DM-RS type has."""
        return self.dmrs_type + 1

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

    @property
    def dmrs_symbols(self) -> IntArray:
        """Which of the slot's symbols hold the DM-RS, from 0, (DM-RS symbols,)."""
        table = _ADDITIONAL[self.mapping_type, self.dmrs_length]
        row = ((), *table[max(duration for duration in table if duration <= self.symbols)])
        first = self.dmrs_type_a_position if self.mapping_type == "A" else 0
        positions = self.start_symbol + np.array([first, *row[self.dmrs_additional_position]])
        return np.add.outer(positions, np.arange(self.dmrs_length)).ravel()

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
        per_sample = Fraction(self.carrier_frequency_hz) / (FFT_STEP * 1000 * self.subcarrier_spacing_khz)
        turns = [float(per_sample * int(earlier + start) % 1) for start in self.symbol_starts(FFT_STEP, slot)]
        return phasor(-2 * np.pi * np.array(turns))

    @property
    def subcarrier_numbers(self) -> IntArray:
        """The allocation's subcarriers, counted from DC, (12 prbs,)."""
        return 12 * self.start_prb - 6 * self.grid_prbs + np.arange(12 * self.prbs)

    def bins(self, fft: int) -> IntArray:
        """Where the allocation's subcarriers lie in the FFT, from the lowest to the highest, (12 prbs,)."""
        numbers = self.subcarrier_numbers
        needed = 2 * max(-numbers[0], numbers[-1] + 1)
        require(needed <= fft, f"the allocation needs an FFT of {needed} or more, and is wider than this one of {fft}")
        return numbers % fft

    def dmrs(self, slot: int = 0) -> ComplexArray:
        """6.4.1.1, for data of unit power: (ports, DM-RS symbols, 12 prbs), from the lowest subcarrier."""
        require(slot in range(self.slots_in_frame), f"slot must be from 0 to {self.slots_in_frame - 1}, not {slot}")
        first = 12 * (self.offset_to_carrier + self.start_prb)
        group, index = self._groups(first + np.arange(12 * self.prbs))
        values = np.zeros((len(self.ports), len(self.dmrs_symbols), len(index)), complex)
        for row, (port, identity, n_scid) in zip(values, self._senders(), strict=True):
            over_frequency = (-1) ** (index * port % 2) * (group == port // 2 % self.cdm_groups)
            for number, symbol in enumerate(self.dmrs_symbols.tolist()):
                seed = (2**17 * (SLOT_SYMBOLS * slot + symbol + 1) * (2 * identity + 1) + 2 * identity + n_scid) % 2**31
                signs = 1 - 2.0 * gold(seed, 2 * int(index.max()) + 2)
                over_time = -1 if port >= 2 * self.cdm_groups and number % 2 else 1
                row[number] = over_time * over_frequency * (signs[2 * index] + 1j * signs[2 * index + 1])
        return values * np.sqrt(self._groups_without_data / 2)  # the boost is that of TS 38.214, Table 6.2.2-1

    def pilots(self, fft: int, slot: int = 0) -> ComplexArray:
        """The DM-RS with its carrier phases, as `estimate_symbols` takes it: (ports, DM-RS symbols, fft)."""
        pilots = np.zeros((len(self.ports), len(self.dmrs_symbols), fft), complex)
        pilots[..., self.bins(fft)] = self.dmrs(slot) * self.carrier_phases(slot)[self.dmrs_symbols, None]
        return pilots

    def data_mask(self, fft: int) -> BoolArray:
        """Where the slot carries data, (14, fft)."""
        mask = np.zeros((SLOT_SYMBOLS, fft), bool)
        mask[self.start_symbol : self.start_symbol + self.symbols, self.bins(fft)] = True
        mask[self.dmrs_symbols[:, None], self.bins(fft)] = ~self._reserved
        return mask

    def unknown(self, fft: int) -> BoolArray:
        """The subcarriers of a DM-RS symbol that may carry data, this allocation's or another's, (fft,)."""
        mask = np.ones(fft, bool)
        mask[self.bins(fft)] = ~self._reserved
        return mask

    @property
    def _groups_without_data(self) -> int:
        return self.cdm_groups_without_data or self.cdm_groups

    @property
    def _reserved(self) -> BoolArray:
        return self._groups(np.arange(12 * self.prbs))[0] < self._groups_without_data

    def _groups(self, subcarrier: IntArray) -> tuple[IntArray, IntArray]:
        """The CDM group of each subcarrier, counted from Point A, and its place 2n + k' in the sequence."""
        if self.dmrs_type == 1:
            return subcarrier % 2, subcarrier // 2
        return subcarrier % 6 // 2, 2 * (subcarrier // 6) + subcarrier % 2

    def _senders(self) -> list[tuple[int, ...]]:
        """Each port with its N_ID and n_SCID."""
        columns = np.broadcast_arrays(self.ports, self.scrambling_id, self.n_scid)
        return [tuple(row) for row in np.transpose(columns).tolist()]


def gold(seed: int, length: int) -> IntArray:
    """The pseudo-random bits c(n) of 5.2.1 for c_init = `seed`."""
    first, by_bit = _registers(1 << (length - 1).bit_length())
    chosen = [bit for bit in range(_GOLD_BITS) if seed >> bit & 1]
    return first[:length] ^ np.bitwise_xor.reduce(by_bit[chosen, :length], axis=0)


@cache
def _registers(length: int) -> tuple[IntArray, IntArray]:
    """x1, and x2 for each single bit of the seed: x2 is linear in the seed, so any other is a sum of these."""
    total, step = _GOLD_SKIP + length, _GOLD_BITS - 3
    first = np.zeros(total + 2 * _GOLD_BITS, np.uint8)
    first[0] = 1
    second = np.eye(_GOLD_BITS, len(first), dtype=np.uint8)
    for n in range(0, total, step):
        new = slice(n + _GOLD_BITS, n + _GOLD_BITS + step)
        first[new] = first[n + 3 : n + 3 + step] ^ first[n : n + step]
        second[:, new] = np.bitwise_xor.reduce([second[:, n + lag : n + lag + step] for lag in range(4)])
    return first[_GOLD_SKIP:total], second[:, _GOLD_SKIP:total]
