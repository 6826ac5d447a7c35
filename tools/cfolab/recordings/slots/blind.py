"""Values that a slot file may have wrong, measured in the recording so that few of them need be tried."""

from dataclasses import replace

import numpy as np
import scipy.fft
import scipy.ndimage

from cfolab.cp_ofdm.filtered_phase import positions
from cfolab.recordings import cleanup
from cfolab.recordings.pilots.schedules import Pattern
from cfolab.recordings.slots.config import SlotConfig
from cfolab.recordings.slots.hypotheses import Slot
from cfolab.recordings.slots.search import SlotSearch
from cfolab.signals.arrays import energy
from cfolab.waveforms.nr import Pusch

_VALUES = 2**20  # samples times antennas that are correlated
_SHORTEST_SYMBOL, _LONGEST_SYMBOL = 100, 2**15  # samples
_PROMINENT = 4.0  # a peak of the autocorrelation over its surroundings
_LAG_ERROR = 0.6  # samples
_PEAKS, _RATES_TO_A_PEAK = 2, 4
_CLOCKS_MHZ = (64, 100, 184.32, 200, 245.76, 250)  # of common radios, which divide them by a whole number
_MISSING = 0.25  # of the first symbol's energy
_STANDS_OUT = 4.0  # the level within the taps over that at a typical delay, from which pilots are taken to be there
_SLOTS = 4  # in which an allocation's place is sought


def sample_rates(config: SlotConfig, position: float, spacing_hz: float) -> list[float]:
    """Round rates at which a symbol would be as long as the lag of the recording's strongest autocorrelation."""
    recording = config.recording
    count = _VALUES // recording.antennas
    first = max(min(round(position * recording.samples), recording.samples - count), 0)
    piece = cleanup.unit_peak(cleanup.read_clean(recording, first, first + count, config.schedule.subcarriers))
    spectrum = energy(scipy.fft.fft(piece, scipy.fft.next_fast_len(2 * len(piece)), axis=0))
    levels = np.abs(scipy.fft.ihfft(spectrum))[: min(_LONGEST_SYMBOL, len(piece) // 4)]
    lags, totals = np.arange(len(levels)), np.cumsum(levels)
    earlier = (0.7 * lags).astype(int)
    prominence = levels * (lags - earlier) / (totals - totals[earlier] + 1e-30)
    is_peak = (levels == scipy.ndimage.maximum_filter1d(levels, _SHORTEST_SYMBOL)) & (prominence > _PROMINENT)
    peaks = lags[:-1][is_peak[:-1] & (lags[:-1] > _SHORTEST_SYMBOL)]
    rates = []
    for peak in peaks[np.argsort(-levels[peaks])][:_PEAKS]:
        before, at, after = levels[peak - 1 : peak + 2]
        measured = spacing_hz * (peak + (after - before) / (2 * (2 * at - before - after) + 1e-30))
        rounded = [1e6 * clock / max(round(1e6 * clock / measured), 1) for clock in _CLOCKS_MHZ]
        rounded += [float(f"{measured:.{digits}g}") for digits in (2, 3, 4)] + [spacing_hz * peak]
        close = [rate for rate in dict.fromkeys(rounded) if abs(rate - measured) < _LAG_ERROR * spacing_hz]
        rates += close[:_RATES_TO_A_PEAK]
    return [rate for rate in rates if abs(rate / (recording.sample_rate or np.inf) - 1) > 1e-6]


def slots_near(search: SlotSearch, position: float, count: int = _SLOTS) -> list[Slot]:
    """Those within `count` slots' time from `position` on, a share of the way through the recording."""
    period = search.schedule.period
    first = max(round(position * search.recording.samples) - period // 2, 0)
    return search.scan(lambda _: None, first, first + count * period)[0]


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
