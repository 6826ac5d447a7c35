"""Pilot symbols that lie apart: what is sent in each slot, and when."""

from dataclasses import dataclass, field, replace
from fractions import Fraction
from functools import cached_property
from pathlib import Path

import numpy as np

from cfolab.cp_ofdm.filtered_phase import positions
from cfolab.recordings.pilots import USUAL_TAPS
from cfolab.signals.arrays import BoolArray, ComplexArray, IntArray
from cfolab.signals.rotation import rotation
from cfolab.waveforms.allocation import Allocation


@dataclass(frozen=True)
class Pattern:
    """The pilot symbols of one slot. Times count from the first one's first sample after its prefix.

    Attributes:
        symbols: (users, symbols, subcarriers), in FFT order.
        starts: The first sample of each after its prefix.
        slot: Its number in the frame, if the pilots show it.
        to_next: Samples from its first symbol to the next pattern's, if that is fixed.
        prefixes: Where each prefix in the slot begins and ends, those of the data too: (all symbols, 2), if known.
    """

    symbols: ComplexArray
    starts: IntArray
    slot: int | None = None
    to_next: int | None = None
    prefixes: IntArray = field(default_factory=lambda: np.zeros((0, 2), int))

    @property
    def length(self) -> int:
        """Samples from the first symbol's start to the last one's end."""
        return int(self.starts[-1]) + self.symbols.shape[-1]


@dataclass(frozen=True, kw_only=True)
class Schedule:
    """The patterns that may be in a recording, in the order in which they follow each other.

    Attributes:
        unknown: The subcarriers that may carry data, as in `estimate_symbols`.
        taps: What the caller's `taps` is by default.
        ratio: The rate that the patterns are at, over the recording's.
        offset: How far the subcarriers are meant to lie above the FFT's, in spacings.
        allocation: The description, for LTE and NR.
    """

    patterns: tuple[Pattern, ...]
    path: Path
    unknown: BoolArray | None = None
    taps: int = USUAL_TAPS
    ratio: Fraction = Fraction(1)
    offset: float = 0.0
    allocation: Allocation | None = None
    warnings: tuple[str, ...] = ()

    @property
    def subcarriers(self) -> int:
        """The FFT size."""
        return self.patterns[0].symbols.shape[-1]

    @property
    def period(self) -> int:
        """The fewest samples from one slot to the next."""
        return min(pattern.to_next or pattern.length for pattern in self.patterns)

    @cached_property
    def hops(self) -> list[IntArray]:
        """The pilot symbols of each frequency hop. A transmitter need not keep its phase from one hop to the next."""
        if self.allocation is None:
            return [np.arange(len(self.patterns[0].starts))]
        return [np.flatnonzero(np.isin(self.allocation.dmrs_symbols, hop)) for hop in self.allocation.hops.values()]

    @cached_property
    def alias(self) -> float:
        """How far apart, in spacings, two CFOs are that rotate a hop's last pilots alike. Infinite if none do."""
        starts = self.patterns[0].starts
        groups = [
            [starts[hop][group].mean() for group in positions(starts[hop], self.subcarriers)] for hop in self.hops
        ]
        distance = max(np.ptp(times) for times in groups)
        return float(self.subcarriers / distance) if distance else np.inf

    @cached_property
    def margins(self) -> tuple[int, int]:
        """Samples before and after a slot's start that hold all its symbols, and one more on each side."""
        before = max(-pattern.prefixes.min(initial=0) for pattern in self.patterns)
        after = max(pattern.prefixes.max(initial=pattern.starts[-1]) for pattern in self.patterns)
        return int(before) + self.subcarriers, int(after) + 2 * self.subcarriers

    def rotated(self, cfo: float) -> "Schedule":
        """With the phase from one symbol to the next that this CFO gives, and no rotation within them."""
        phasors = [rotation(cfo, pattern.starts, self.subcarriers, np.complex64) for pattern in self.patterns]
        pairs = zip(self.patterns, phasors, strict=True)
        rotated = [replace(pattern, symbols=pattern.symbols * phasor[:, None]) for pattern, phasor in pairs]
        return replace(self, patterns=tuple(rotated))

    def conjugated(self) -> "Schedule":
        """With the complex conjugate on each subcarrier."""
        return replace(self, patterns=tuple(replace(one, symbols=one.symbols.conj()) for one in self.patterns))

    def moved(self, spacings: float) -> "Schedule":
        """Sent on subcarriers that lie so much higher. Unlike a CFO, that starts anew in each symbol."""
        return replace(self.rotated(-spacings), offset=self.offset + spacings)
