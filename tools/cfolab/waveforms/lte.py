"""LTE's primary synchronisation signal (PSS) and its uplink's pilots. Section numbers are those of 3GPP TS 36.211."""

from dataclasses import dataclass

import numpy as np

from cfolab.signals.arrays import ComplexArray, IntArray, phasor
from cfolab.signals.checks import require
from cfolab.waveforms.allocation import Allocation
from cfolab.waveforms.sequences import TOO_SHORT, gold, low_papr
from cfolab.waveforms.waveform import Waveform

ROOTS = (25, 29, 34)  # for N_ID^(2) = 0, 1, 2
_LENGTH = 63


def pss(*identities: int) -> Waveform:
    """6.11.1, with a user for each N_ID^(2): a Zadoff-Chu sequence without the middle value, which falls on DC."""
    index = np.arange(_LENGTH)
    values = np.exp(-1j * np.pi * np.outer(np.take(ROOTS, identities), index * (index + 1)) / _LENGTH)
    values[:, _LENGTH // 2] = 0
    rates = (1.92e6, 2e6, 2.048e6, 2.4e6, 3.84e6, 7.68e6, 15.36e6, 30.72e6)
    return Waveform(values=values, spacing_hz=15e3, subcarriers=128, usual_rates=rates)


@dataclass(frozen=True, kw_only=True)
class LtePusch(Allocation):
    """One PUSCH allocation, with the normal prefix. The fields are the keys of a slot file, and a slot is a subframe.

    The subcarriers lie half a spacing above the FFT's. `pilots` are for samples that have been tuned down by that.

    Attributes:
        cyclic_shifts: For each user, n_DMRS^(1) + n_DMRS^(2) modulo 12. The configured `cyclicShift` and the
            grant's field are not those numbers, but their places in Tables 5.5.2.1.1-2 and 5.5.2.1.1-1.
        delta_ss: The higher layers' groupAssignmentPUSCH.

    >>> LtePusch(cell_id=11, carrier_prbs=50, prbs=8, cyclic_shifts=(0, 6)).pilots(1024, slot=2).shape
    (2, 2, 1024)
    """

    subcarrier_spacing_khz: int = 15
    cell_id: int
    cyclic_shifts: tuple[int, ...] = (0,)
    group_hopping: bool = False
    delta_ss: int = 0

    def __post_init__(self) -> None:
        require(self.carrier_prbs is not None, "carrier_prbs is missing")
        super().__post_init__()
        require(self.subcarrier_spacing_khz == 15, "LTE's subcarrier_spacing_khz is 15")
        require(self.prbs >= 3, f"prbs must be at least 3, not {self.prbs}: {TOO_SHORT}")
        require(self.cell_id in range(504), f"cell_id must be from 0 to 503, not {self.cell_id}")
        require(self.delta_ss in range(30), f"delta_ss must be from 0 to 29, not {self.delta_ss}")
        usable = 0 < len(self.cyclic_shifts) == len(set(self.cyclic_shifts) & set(range(12)))
        require(usable, f"cyclic_shifts must be different numbers from 0 to 11, not {list(self.cyclic_shifts)}")

    @property
    def dmrs_symbols(self) -> IntArray:
        """The middle symbol of each half of the subframe, (2,)."""
        return np.array([3, 10])

    @property
    def restart_hz(self) -> float:
        """The shift of half a subcarrier, whose phase starts anew in each symbol: 5.6."""
        return self.spacing_hz / 2

    def dmrs(self, slot: int = 0) -> ComplexArray:
        """5.5.2.1.1 in subframe `slot`: (users, 2, 12 prbs)."""
        require(slot in range(10), f"the subframe must be from 0 to 9, not {slot}")
        halves, first_group = 2 * slot + np.arange(2), (self.cell_id + self.delta_ss) % 30
        groups = (first_group + self.group_hopping * _octets(self.cell_id // 30, 8 * halves)) % 30
        shifts = np.add.outer(self.cyclic_shifts, _octets(self.cell_id // 30 * 32 + first_group, 56 * halves))
        ramps = phasor(2 * np.pi / 12 * np.multiply.outer(shifts, np.arange(12 * self.prbs)))
        return ramps * [low_papr(12 * self.prbs, group) for group in groups]


def _octets(seed: int, firsts: IntArray) -> IntArray:
    """The numbers that eight pseudo-random bits make from each of these places on, with the lowest bit first."""
    return gold(seed, int(firsts.max()) + 8)[np.add.outer(firsts, np.arange(8))] @ 2 ** np.arange(8)
