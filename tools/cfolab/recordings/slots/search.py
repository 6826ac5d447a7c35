"""Where the slots are, which pattern each one holds, and the offset that its users have in common.

A matched filter for every slot number, offset, user and antenna would cost too much. The product of two nearby
subcarriers, summed over the antennas, is free of the channel, and one matrix product compares it with every pattern.
That proposes places. The matched filter then confirms and places each.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import scipy.fft
import scipy.special
from numpy.lib.stride_tricks import sliding_window_view

from cfolab.recordings import cleanup
from cfolab.recordings.finder import Advance
from cfolab.recordings.formats import Recording
from cfolab.recordings.pilots.schedules import Pattern, Schedule
from cfolab.recordings.sums import moving_sum
from cfolab.signals.arrays import ComplexArray, IntArray, RealArray, adjoint, energy, power
from cfolab.signals.rotation import rotation

_PIECE_VALUES = 2**19  # samples times antennas
_HOPS = 4  # windows to a symbol
_LAGS = range(1, 13)  # between the two subcarriers
_PROPOSED, _FOUND, _EXPECTED = 1e-6, 1e-10, 1e-5  # the chances that noise is proposed, found, or found next to a slot
_AS_GOOD = 0.8  # of the best offset's energy; of those that come this near, the smallest is taken
_SLACK = 1e-3  # of the users' energy, which a window may lose and still count as covering the channels
_TINY = 1e-30


@dataclass(frozen=True)
class Slot:
    """One slot in a recording.

    Attributes:
        pattern: Its place in `Schedule.patterns`.
        start, window: Those of its first symbol, as in `result.Frame`.
        shift: The users' common offset in half spacings, roughly.
        is_ambiguous: Whether an offset a whole spacing or more from that one fits as well.
        chance: That noise alone would look as much like the pilots.
        strengths: How far each symbol stands above chance, (symbols,).
    """

    pattern: int
    start: int
    window: int
    shift: int
    is_ambiguous: bool
    chance: float
    strengths: RealArray


@dataclass(frozen=True)
class SlotSearch:
    """`recording` is at the schedule's rate, and offsets are sought within ±`max_cfo` spacings."""

    recording: Recording
    schedule: Schedule
    taps: int
    max_cfo: float

    def scan(self, advance: Advance, stop: int | None = None) -> list[Slot]:
        """Every slot that begins before sample `stop`, in order. `advance` is told the samples that are done."""
        stop = min(stop or self.recording.samples, self.recording.samples)
        length = self.schedule.patterns[0].length
        found: dict[int, Slot] = {}
        step = max(_PIECE_VALUES // self.recording.antennas, 2 * length)

        def consider(near: int, pattern: int, shift: int, limit: float) -> None:
            recent = list(found)[-_PIECE_VALUES // length :]
            if all(abs(near - start) > length - self.schedule.subcarriers // 2 for start in recent):
                slot = self._confirm(near, pattern, shift)
                if slot is not None and slot.chance < limit:
                    found[slot.start] = slot
                    waiting.extend(self._neighbours(slot))

        for first in range(0, stop, step):
            for near, pattern, shift, chance in self._proposals(first, min(first + step, stop)):
                if chance > _PROPOSED:
                    break
                waiting: list[tuple[int, int, int]] = []
                consider(near, pattern, shift, _FOUND)
                while waiting:
                    if first - step <= (neighbour := waiting.pop())[0] < min(first + 2 * step, stop):
                        consider(*neighbour, _EXPECTED)
            advance(min(step, stop - first))
        return [found[start] for start in sorted(found)]

    def at(self, start: int) -> Slot | None:
        """The likeliest slot whose first symbol begins near `start`, or None if it would not be whole."""
        hop = self.schedule.subcarriers // _HOPS
        _, pattern, shift, _ = next(self._proposals(start - hop // 2, start + hop // 2), (0, 0, 0, 1))
        return self._confirm(start, pattern, shift, reach=self.taps)

    def windows(self, window: int, pattern: Pattern, shift: float) -> ComplexArray:
        """A slot's samples from `window` on, derotated by `shift` spacings, (samples, antennas)."""
        samples = self._read(window, window + pattern.length)
        return samples * rotation(-shift, np.arange(len(samples)), self.schedule.subcarriers, samples.dtype)[:, None]

    def _read(self, first: int, stop: int) -> ComplexArray:
        """Samples without the DC offset, with zeros beyond the recording's ends, and tuned to the carrier."""
        size, inside = self.schedule.subcarriers, max(first, 0)
        if inside >= min(stop, self.recording.samples):
            return np.zeros((stop - first, self.recording.antennas), np.complex64)
        piece = cleanup.read_clean(self.recording, inside, stop, size)
        piece = np.pad(piece, [(inside - first, stop - inside - len(piece)), (0, 0)])
        if self.schedule.offset:
            piece *= rotation(-self.schedule.offset, first + np.arange(len(piece)), size)[:, None]
        return piece

    def _neighbours(self, slot: Slot) -> Iterator[tuple[int, int, int]]:
        patterns = self.schedule.patterns
        before, after = (slot.pattern - 1) % len(patterns), (slot.pattern + 1) % len(patterns)
        back, forth = patterns[before].to_next, patterns[slot.pattern].to_next
        if back and forth:
            yield slot.start - back, before, slot.shift
            yield slot.start + forth, after, slot.shift

    @cached_property
    def _shifts(self) -> IntArray:
        """In half spacings, from the smallest."""
        most = int(np.ceil(2 * self.max_cfo - 0.5))
        return np.array(sorted(range(-most, most + 1), key=abs))

    @cached_property
    def _products(self) -> tuple[int, IntArray, ComplexArray]:
        """The lag that suits the pilots, the subcarriers with a product, and those: (patterns, symbols, those)."""

        def products(symbols: ComplexArray, lag: int) -> ComplexArray:
            return np.sum(symbols * np.roll(symbols, -lag, axis=-1).conj(), axis=0)

        sizes = np.array([power(products(self.schedule.patterns[0].symbols, lag)).sum() for lag in _LAGS])
        lag = _LAGS[np.argmax(sizes >= _AS_GOOD * sizes.max())]
        table = np.array([products(pattern.symbols, lag) for pattern in self.schedule.patterns])
        used = np.flatnonzero(table.any(axis=(0, 1)))
        return lag, used, (table[..., used] / (np.abs(table).max() + _TINY)).astype(np.complex64)

    def _proposals(self, first: int, stop: int) -> Iterator[tuple[int, int, int, float]]:
        """A start, a pattern, a shift and its chance for each window from `first` to `stop`, the likeliest first."""
        size, pattern = self.schedule.subcarriers, self.schedule.patterns[0]
        hop, (lag, used, table) = max(size // _HOPS, 1), self._products
        places, offsets = len(range(first, stop + 1, hop)), np.round(pattern.starts / hop).astype(int)
        piece = self._read(first, first + (places + offsets[-1]) * hop + size)
        if cleanup.is_silent(piece):
            return
        seen = np.zeros((places + offsets[-1], 2 * size), np.complex64)
        for antenna in (piece / cleanup.peak(piece)).astype(np.complex64).T:
            spectra = scipy.fft.fft(sliding_window_view(antenna, size)[::hop][: len(seen)], 2 * size, norm="ortho")
            seen += spectra * np.roll(spectra, -2 * lag, axis=-1).conj()

        scores, typical = np.zeros((len(self._shifts), places, len(table))), power(table).mean(axis=0)
        for score, shift in zip(scores, self._shifts, strict=True):
            moved = seen[:, (2 * used + shift) % (2 * size)]
            for symbol, offset in enumerate(offsets):
                part = moved[offset : offset + places]
                score += power(part @ adjoint(table[:, symbol])) / (power(part) @ typical[symbol] + _TINY)[:, None]
        by_place = scores.swapaxes(0, 1).reshape(places, -1)
        for place in np.argsort(-by_place.max(axis=-1)).tolist():
            shift, number = divmod(int(by_place[place].argmax()), len(table))
            chance = scipy.special.gammaincc(len(offsets), by_place[place].max())
            yield first + place * hop, number, int(self._shifts[shift]), chance

    def _confirm(self, near: int, number: int, proposed: int, reach: int | None = None) -> Slot | None:
        """The slot within `reach` samples of `near`, by default half a symbol. None if the recording cuts it."""
        pattern, size = self.schedule.patterns[number], self.schedule.subcarriers
        piece = self._read(near - size // 2, near + pattern.length + size // 2 + 1)
        piece = (piece / cleanup.peak(piece)).astype(np.complex64)
        spectra = scipy.fft.fft(piece[np.add.outer(pattern.starts, np.arange(2 * size))].mT)
        templates = scipy.fft.fft(scipy.fft.ifft(pattern.symbols), 2 * size).conj().astype(np.complex64)
        lags = np.abs(np.arange(size - self.taps + 1) + self.taps // 2 - size // 2) <= (reach or size)

        def best_window(shift: int) -> tuple[float, int]:
            matched = scipy.fft.ifft(spectra * np.roll(templates, shift, axis=-1)[:, :, None], overwrite_x=True)
            sums = moving_sum(energy(matched[..., :size], axis=(0, 1, 2)), self.taps)
            return float(sums[lags].max() - np.median(sums)), int((sums * lags).argmax())

        tried = {
            int(shift): best_window(shift) for shift in self._shifts if abs(shift - proposed) <= 2 or abs(shift) <= 1
        }
        good = [shift for shift in tried if tried[shift][0] >= _AS_GOOD * max(tried.values())[0]] or [0]
        shift = max((shift for shift in tried if abs(shift - good[0]) <= 1), key=tried.__getitem__)
        is_ambiguous = any(abs(other - shift) >= 2 for other in good)

        window = near - size // 2 + tried[shift][1]
        spectra = self._spectra(window, pattern, shift)
        later, first_path = _placed(spectra, pattern, self.taps)
        start, window = window + first_path, window + later
        if start < 0 or start + pattern.length > self.recording.samples + self.taps // 2:
            return None
        window = int(np.clip(window, 0, max(self.recording.samples - pattern.length, 0)))
        chance, strengths = _weigh(self._spectra(window, pattern, shift), pattern, self.taps)
        return Slot(number, max(start, window), window, shift, is_ambiguous, chance, strengths)

    def _spectra(self, window: int, pattern: Pattern, shift: int) -> ComplexArray:
        """Each symbol's, (symbols, antennas, subcarriers)."""
        samples = self.windows(window, pattern, shift / 2)
        windows = samples[np.add.outer(pattern.starts, np.arange(self.schedule.subcarriers))]
        return scipy.fft.fft(windows.mT / cleanup.peak(samples))


def _profiles(spectra: ComplexArray, filters: ComplexArray) -> RealArray:
    """The energy at each delay, (users, symbols, delays), through `filters` shaped like the pilots."""
    return energy(scipy.fft.ifft(spectra * filters.conj()[:, :, None], overwrite_x=True), axis=-2)


def _placed(spectra: ComplexArray, pattern: Pattern, taps: int) -> tuple[int, int]:
    """How many samples later the window should open to cover every user's channel, and when the first path comes."""
    size = spectra.shape[-1]
    numbers = scipy.fft.fftfreq(size, 1 / size)
    band = numbers[pattern.symbols.any(axis=(0, 1))]
    taper = np.sin(np.pi * (numbers - band.min() + 1) / (np.ptp(band) + 2)) ** 2  # against the sidelobes
    delays = np.arange(-(taps // 2), taps + taps // 2)
    profiles = _profiles(spectra, pattern.symbols * taper).sum(axis=1)
    floors = np.median(profiles, axis=-1, keepdims=True)
    excess = profiles[:, delays] - floors
    # Each user who is clearly there counts alike, however weak.
    profile = np.sum(excess / np.maximum(excess.sum(axis=-1, keepdims=True), taps * floors + _TINY), axis=0)

    sums = moving_sum(profile, taps)
    wobble = np.std(np.diff(np.sort(profile)[: len(profile) // 2])) if len(profile) > 4 else 0
    covering = np.flatnonzero(sums >= sums.max() - _SLACK * abs(sums.max()) - wobble)
    chosen = covering[np.abs(covering - (covering[0] + 2 * covering[-1]) / 3).argmin()]  # more room for echoes
    within = profile[chosen : chosen + taps]
    rise = int(np.argmax(within >= within.max() / 2))
    return int(delays[chosen]), int(delays[chosen + rise])


def _weigh(spectra: ComplexArray, pattern: Pattern, taps: int) -> tuple[float, RealArray]:
    """The chance that other signals would put as much into the users' first `taps` delays, and each symbol's excess."""
    sent = pattern.symbols != 0
    levels = energy(spectra, axis=-2)[:, None]
    typical = np.median(levels[:, 0][sent.any(axis=0)])
    spectra = spectra / np.sqrt(levels + typical + _TINY)  # so that no few subcarriers rule
    profiles = _profiles(spectra, np.sign(pattern.symbols))
    ratios = profiles[..., :taps].mean(axis=-1) / (profiles.mean(axis=-1) + _TINY)

    # By chance each ratio is the mean of this many independent unit exponentials.
    heard = np.concatenate(spectra * sent.any(axis=0)[:, None], axis=-1)
    products = heard @ adjoint(heard)
    antennas = np.trace(products).real ** 2 / (power(products).sum() + _TINY)
    likeness = power(scipy.fft.ifft(sent)[..., :taps]) / np.maximum(sent.mean(axis=-1, keepdims=True), _TINY) ** 2
    pairs = np.r_[taps, 2 * np.arange(taps - 1, 0, -1)]
    cells = sent.any(axis=-1) * antennas * taps**2 / (likeness @ pairs + _TINY)
    totals, counts = np.sum(cells * ratios, axis=-1), cells.sum(axis=-1)
    alone = len(counts) * scipy.special.gammaincc(counts + _TINY, totals).min()
    chance = min(alone, scipy.special.gammaincc(counts.sum() + _TINY, totals.sum()))
    return float(chance), np.sum(cells * (ratios - 1), axis=0) / (cells.sum(axis=0) + _TINY)
