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
from cfolab.signals.arrays import IntArray, energy
from cfolab.waveforms.nr import Pusch

_SHORTEST_SYMBOL = 100  # No symbol is taken to have fewer samples than this.
# This many peaks of the autocorrelation are tried, each with up to this many round rates.
_PEAKS = 2
_RATES_TO_A_PEAK = 4
# Common radios divide one of these clocks by a whole number.
_CLOCKS_MHZ = (64, 100, 184.32, 200, 245.76, 250)
# A later pilot symbol is missing if it matches with less than this share of the first one's energy.
_MISSING = 0.25
# Pilots are there if the level within the taps is this many times that at a typical delay.
_STANDS_OUT = 4.0
# An allocation's place is sought in this many slots.
_SLOTS = 4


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
    slots, _ = replace(search, quick=quick).scan(lambda _: None, first, first + count * period)
    return slots


def whole_shift(config: SlotConfig, position: float) -> int:
    """The multiple of half a PRB by which the pilots lie higher than described, anywhere in the band; else 0."""
    size, half_prb = config.schedule.subcarriers, 6
    is_used = config.schedule.patterns[0].symbols.any(axis=(0, 1))
    used = size * scipy.fft.fftfreq(size)[is_used]
    room_below, room_above = size / 2 + used.min(), size / 2 - used.max()
    steps = np.arange(np.ceil(-room_below / half_prb), room_above / half_prb).astype(int)
    slots = slots_near(replace(config.search, shifts=2 * half_prb * steps), position)
    if not slots:
        return 0
    odd_count = len(slots) if len(slots) % 2 else len(slots) - 1  # Their median is then one of them.
    return int(np.median([slot.shift for slot in slots[:odd_count]])) // 2


def lacks_later_pilots(config: SlotConfig, slot: Slot) -> bool:
    """Whether the pilots after the first symbol, or the first pair, show at no delay."""
    pattern, excerpt = config.schedule.patterns[slot.pattern], config.search.excerpt(slot.window)

    def energy_of(symbols: IntArray) -> float:
        part = Pattern(pattern.symbols[:, symbols], pattern.starts[symbols])
        (match,) = excerpt.matches(part, np.array([slot.shift]), config.taps)
        return match.energy

    first, *later = map(energy_of, positions(pattern.starts, config.schedule.subcarriers))
    return all(each < _MISSING * first for each in later)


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
        one_symbol = replace(pattern, starts=starts[[symbol]] - starts[0])
        (spectrum,) = excerpt.spectra(one_symbol, 0, slot.shift)
        profile = energy(scipy.fft.ifft(spectrum * pilots.conj()[:, None]), axis=(0, 1))
        level, floor = profile[: config.taps].mean(), np.median(profile)
        if level > _STANDS_OUT * floor:
            scores[first] = level - floor
    return max(scores, key=scores.__getitem__, default=getattr(allocation, key))
