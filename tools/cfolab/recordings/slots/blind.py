"""Values that a slot file may have wrong, measured in the recording so that few of them need be tried."""

from dataclasses import replace

import numpy as np
import scipy.fft

from cfolab.cp_ofdm.filtered_phase import positions
from cfolab.recordings.pilots.schedules import Pattern
from cfolab.recordings.slots.config import SlotConfig
from cfolab.recordings.slots.hypotheses import Slot
from cfolab.recordings.slots.search import SlotSearch
from cfolab.recordings.spectrum import LENGTH_ERROR, likely_lengths, power_spectrum
from cfolab.signals.arrays import energy
from cfolab.waveforms.nr import Pusch

_SHORTEST_SYMBOL = 100  # samples
_PEAKS, _RATES_TO_A_PEAK = 2, 4
_CLOCKS_MHZ = (64, 100, 184.32, 200, 245.76, 250)  # of common radios, which divide them by a whole number
_MISSING = 0.25  # of the first symbol's energy
_STANDS_OUT = 4.0  # the level within the taps over that at a typical delay, from which pilots are taken to be there
_SLOTS = 4  # in which an allocation's place is sought


def sample_rates(config: SlotConfig, position: float, spacing_hz: float) -> list[float]:
    """Round rates at which a symbol would be as long as the lag of the recording's strongest autocorrelation."""
    recording, rates = config.recording, []
    spectrum = power_spectrum(recording, position, config.schedule.subcarriers)
    for length in likely_lengths(spectrum, _SHORTEST_SYMBOL)[:_PEAKS]:
        measured = spacing_hz * length
        rounded = [1e6 * clock / max(round(1e6 * clock / measured), 1) for clock in _CLOCKS_MHZ]
        rounded += [float(f"{measured:.{digits}g}") for digits in (2, 3, 4)] + [spacing_hz * round(length)]
        close = [rate for rate in dict.fromkeys(rounded) if abs(rate - measured) < LENGTH_ERROR * spacing_hz]
        rates += close[:_RATES_TO_A_PEAK]
    return [rate for rate in rates if abs(rate / (recording.sample_rate or np.inf) - 1) > 1e-6]


def slots_near(search: SlotSearch, position: float, count: int = _SLOTS, quick: bool = True) -> list[Slot]:
    """Those within `count` slots' time from `position` on, a share of the way through the recording."""
    period = search.schedule.period
    first = max(round(position * search.recording.samples) - period // 2, 0)
    return replace(search, quick=quick).scan(lambda _: None, first, first + count * period)[0]


def whole_shift(config: SlotConfig, position: float) -> int:
    """The multiple of half a PRB by which the pilots lie higher than described, anywhere in the band; else 0."""
    size, numbers = config.schedule.subcarriers, scipy.fft.fftfreq(config.schedule.subcarriers)
    used = size * numbers[config.schedule.patterns[0].symbols.any(axis=(0, 1))]
    halves = np.arange(np.ceil((-size / 2 - used.min()) / 6), (size / 2 - used.max()) / 6).astype(int)
    slots = slots_near(replace(config.search, shifts=12 * halves), position)
    return int(np.median([slot.shift for slot in slots[: 1 + (len(slots) - 1) // 2 * 2]])) // 2 if slots else 0


def lacks_later_pilots(config: SlotConfig, slot: Slot) -> bool:
    """Whether the pilots after the first symbol, or the first pair, show at no delay."""
    pattern, excerpt = config.schedule.patterns[slot.pattern], config.search.excerpt(slot.window)
    first, *later = (
        excerpt.matches(Pattern(pattern.symbols[:, group], pattern.starts[group]), np.array([slot.shift]), config.taps)[
            0
        ]
        for group in positions(pattern.starts, config.schedule.subcarriers)
    )
    return all(match.energy < _MISSING * first.energy for match in later)


def first_prb(config: SlotConfig, allocation: Pusch, slot: Slot, key: str) -> int | None:
    """The value of `start_prb` or `second_hop_prb` under which that hop's first pilot symbol matches best, if any."""
    size, pattern = config.schedule.subcarriers, config.schedule.patterns[slot.pattern]
    excerpt, scores = config.search.excerpt(slot.window), {}
    for first in range(allocation.grid_prbs - allocation.prbs + 1):
        try:
            other = replace(allocation, carrier_prbs=allocation.grid_prbs, **{key: first})  # type: ignore[arg-type]
            symbol = 0 if key == "start_prb" else np.searchsorted(other.dmrs_symbols, other.hops[first].start)
            pilots = other.pilots(size, pattern.slot or 0)[:, symbol]
        except ValueError:
            continue
        starts = other.symbol_starts(size, pattern.slot or 0)[other.dmrs_symbols]
        spectrum = excerpt.spectra(replace(pattern, starts=starts[[symbol]] - starts[0]), 0, slot.shift)[0]
        profile = energy(scipy.fft.ifft(spectrum * pilots.conj()[:, None]), axis=(0, 1))
        level, floor = profile[: config.taps].mean(), np.median(profile)
        if level > _STANDS_OUT * floor:
            scores[first] = level - floor
    return max(scores, key=scores.__getitem__, default=getattr(allocation, key))
