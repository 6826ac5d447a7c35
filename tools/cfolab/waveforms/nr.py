"""The 5G NR uplink's demodulation reference signal (DM-RS) and timing: 3GPP TS 38.211, Release 15.

It covers the PUSCH with the normal cyclic prefix, and without group or sequence hopping.
Section and table numbers are that specification's.
"""

from dataclasses import dataclass

import numpy as np

from cfolab.signals.arrays import BoolArray, ComplexArray, IntArray
from cfolab.signals.checks import require, require_counts
from cfolab.waveforms.allocation import SLOT_SYMBOLS, Allocation
from cfolab.waveforms.sequences import TOO_SHORT, gold, low_papr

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
class Pusch(Allocation):
    """One PUSCH allocation, which all its ports share. The fields are the keys of a slot file.

    Attributes:
        offset_to_carrier: PRBs from Point A, where the sequence begins, to the grid.
        carrier_frequency_hz: f0 of 5.4, from which each symbol gets a phase. 0 for a generator that leaves that out.
        second_hop_prb: With frequency hopping, the first PRB of the second half of the symbols.
        start_symbol, symbols: S and L, the allocation in time.
        dmrs_length: 1 for a single symbol, 2 for a double.
        ports: DM-RS ports, from 0. Each is a user.
        cdm_groups_without_data: The others carry data. By default none does.
        scrambling_id, n_scid: N_ID and n_SCID, for all ports or as a list with one for each.
        transform_precoding: Whether it is DFT-spread OFDM. `scrambling_id` is then the DM-RS's n_ID^RS.

    >>> slot = Pusch(subcarrier_spacing_khz=30, prbs=24, ports=(0, 1, 2, 3), scrambling_id=1)
    >>> slot.dmrs_symbols.tolist(), slot.symbol_starts(512)[slot.dmrs_symbols].tolist(), slot.pilots(512).shape
    ([2, 11], [1140, 6072], (4, 2, 512))
    """

    ports: tuple[int, ...]
    scrambling_id: int | tuple[int, ...]
    n_scid: int | tuple[int, ...] = 0
    offset_to_carrier: int = 0
    carrier_frequency_hz: float = 0.0
    second_hop_prb: int | None = None
    mapping_type: str = "A"
    start_symbol: int = 0
    symbols: int = SLOT_SYMBOLS
    dmrs_type: int = 1
    dmrs_length: int = 1
    dmrs_type_a_position: int = 2
    dmrs_additional_position: int = 1
    cdm_groups_without_data: int | None = None
    transform_precoding: bool = False

    def __post_init__(self) -> None:
        self._require_among(subcarrier_spacing_khz=(15, 30, 60, 120), mapping_type=("A", "B"))
        self._require_among(dmrs_type=(1, 2), dmrs_length=(1, 2), dmrs_type_a_position=(2, 3))
        super().__post_init__()
        self._check_frequencies()
        self._check_times()
        self._check_ports()

    def _require_among(self, why: str = "", **choices: tuple[object, ...]) -> None:
        for key, allowed in choices.items():
            listed = f"{', '.join(map(str, allowed[:-1]))} or {allowed[-1]}"
            require(getattr(self, key) in allowed, f"{key} must be {listed}{why}, not {getattr(self, key)!r}")

    def _check_frequencies(self) -> None:
        require_counts(0, offset_to_carrier=self.offset_to_carrier, second_hop_prb=self.second_hop_prb or 0)
        require(self.second_hop_prb != self.start_prb, "second_hop_prb must differ from start_prb")
        if self.transform_precoding:
            require(self.dmrs_type == 1, "transform_precoding needs dmrs_type 1")
            require(self._groups_without_data == 2, "transform_precoding needs cdm_groups_without_data 2")
            require(self.prbs >= 5, f"with transform_precoding, prbs must be at least 5, not {self.prbs}: {TOO_SHORT}")
        require(self.offset_to_carrier <= 2199, f"offset_to_carrier is at most 2199, not {self.offset_to_carrier}")
        frequency = self.carrier_frequency_hz
        require(frequency == 0 or 1e6 <= frequency < 1e12, f"carrier_frequency_hz must be in Hz, or 0, not {frequency}")

    def _check_times(self) -> None:
        require_counts(0, start_symbol=self.start_symbol)
        require_counts(min(_ADDITIONAL[self.mapping_type, self.dmrs_length]), symbols=self.symbols)
        end = self.start_symbol + self.symbols
        require(end <= SLOT_SYMBOLS, f"start_symbol + symbols is {end}, beyond the slot's {SLOT_SYMBOLS}")
        require(self.mapping_type == "B" or self.start_symbol == 0, "start_symbol must be 0 with mapping_type A")
        if len(self.hops) > 1:
            require(self.dmrs_length == 1, "second_hop_prb needs dmrs_length 1")
            fewest = 8 if self.mapping_type == "A" else 2
            require(self.symbols >= fewest, f"second_hop_prb needs at least {fewest} symbols, not {self.symbols}")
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
    def restart_hz(self) -> float:
        """The carrier frequency, whose phase starts anew in each symbol: 5.4."""
        return self.carrier_frequency_hz

    @property
    def hops(self) -> dict[int, range]:
        """Each first PRB that is used, with its symbols. The second hop takes the later half."""
        first, middle, end = self.start_symbol + np.array([0, self.symbols // 2, self.symbols])
        if self.second_hop_prb is None:
            return {self.start_prb: range(first, end)}
        return {self.start_prb: range(first, middle), self.second_hop_prb: range(middle, end)}

    @property
    def cdm_groups(self) -> int:
        """How many sets of subcarriers the DM-RS type has."""
        return self.dmrs_type + 1

    @property
    def dmrs_symbols(self) -> IntArray:
        """Which of the slot's symbols hold the DM-RS, from 0, (DM-RS symbols,): 6.4.1.1.3."""
        first = self.dmrs_type_a_position if self.mapping_type == "A" else 0
        if len(self.hops) > 1:
            return self._hopping_dmrs_symbols(first)
        table = _ADDITIONAL[self.mapping_type, self.dmrs_length]
        row = ((), *table[max(duration for duration in table if duration <= self.symbols)])
        positions = self.start_symbol + np.array([first, *row[self.dmrs_additional_position]])
        return np.add.outer(positions, np.arange(self.dmrs_length)).ravel()

    def _hopping_dmrs_symbols(self, first: int) -> IntArray:
        """Table 6.4.1.1.3-6: each hop has one, and another four symbols later if that is asked for and fits."""
        positions: list[int] = []
        for symbols, at in zip(self.hops.values(), (first, 0), strict=True):
            positions += symbols[at : at + 5 : 4] if self.dmrs_additional_position else [symbols[at]]
        return np.array(positions)

    def dmrs(self, slot: int = 0) -> ComplexArray:
        """6.4.1.1, for data of unit power: (ports, DM-RS symbols, 12 prbs), from the lowest subcarrier."""
        require(slot in range(self.slots_in_frame), f"slot must be from 0 to {self.slots_in_frame - 1}, not {slot}")
        values = np.zeros((len(self.ports), len(self.dmrs_symbols), 12 * self.prbs), complex)
        for number, symbol in enumerate(self.dmrs_symbols.tolist()):
            (first_prb,) = (first for first, symbols in self.hops.items() if symbol in symbols)
            first = 0 if self.transform_precoding else 12 * (self.offset_to_carrier + first_prb)
            group, index = self._groups(first + np.arange(12 * self.prbs))
            for row, (port, identity, n_scid) in zip(values, self._senders(), strict=True):
                over_frequency = (-1) ** (index * port % 2) * (group == port // 2 % self.cdm_groups)
                over_time = -1 if port >= 2 * self.cdm_groups and number % 2 else 1
                sequence = self._sequence(int(index.max()) + 1, SLOT_SYMBOLS * slot + symbol, identity, n_scid)
                row[number] = over_time * over_frequency * sequence[index]
        return values * np.sqrt(self._groups_without_data / 2)  # the boost is that of TS 38.214, Table 6.2.2-1

    def _sequence(self, length: int, symbol: int, identity: int, n_scid: int) -> ComplexArray:
        """r(n) times the square root of 2, in this symbol of the frame."""
        if self.transform_precoding:
            return np.sqrt(2) * low_papr(length, identity % 30)
        signs = 1 - 2.0 * gold((2**17 * (symbol + 1) * (2 * identity + 1) + 2 * identity + n_scid) % 2**31, 2 * length)
        return signs[::2] + 1j * signs[1::2]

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
