"""A quick look at every place for every pattern and offset, which proposes places for the matched filter.

The product of two nearby subcarriers, summed over the antennas, is free of the channel, and one matrix product
compares it with every pattern.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import scipy.fft
import scipy.special
from numpy.lib.stride_tricks import sliding_window_view

from cfolab.recordings import cleanup
from cfolab.recordings.pilots.schedules import Schedule
from cfolab.signals.arrays import ComplexArray, IntArray, RealArray, adjoint, power

# This many windows open within one symbol.
HOPS = 4
# The two subcarriers of a product lie one of these distances apart.
_LAGS = range(1, 13)
# The products of a chirp hardly change with its offset or its cyclic shift. So every score with this
# share of the best is proposed.
AS_GOOD = 0.7
# This is the chance that noise is proposed.
_PROPOSED = 1e-6
# This many values are transformed at once, which keeps them in the processor's cache.
_CACHED_VALUES = 2**16
# From this many products, a quick search uses only every fifth. That stride has no factor in common
# with a standard's combs, so it meets every port.
_MANY_PRODUCTS = 1200
_QUICK_STRIDE = 5
_TINY = 1e-30


@dataclass(frozen=True)
class Proposal:
    """A place near which a slot may begin, with the patterns and the offsets, in half spacings, that may be there."""

    near: int
    patterns: IntArray
    shifts: IntArray
    score: float = 0.0


class Proposer:
    """It compares a recording with the pilots' own products, at `lags` times the lag that suits those.

    `shifts` are in half spacings. If it is `quick`, it uses only some of a wide slot's products, and
    sees that slot no better than a narrow one.
    """

    def __init__(self, schedule: Schedule, shifts: IntArray, lags: int = 1, quick: bool = False) -> None:
        def products(symbols: ComplexArray, lag: int) -> ComplexArray:
            return np.sum(symbols * np.roll(symbols, -lag, axis=-1).conj(), axis=0)

        self.schedule, self.shifts = schedule, shifts
        sizes = np.array([power(products(schedule.patterns[0].symbols, lag)).sum() for lag in _LAGS])
        self.lag = lags * _LAGS[np.argmax(sizes >= AS_GOOD * sizes.max())]
        table = np.array([products(pattern.symbols, self.lag) for pattern in schedule.patterns])

        # The table runs from the lowest subcarrier in use to the highest, so each offset is a slice of a spectrum.
        table = scipy.fft.fftshift(table, axes=-1) / (np.abs(table).max() + _TINY)
        used = np.flatnonzero(table.any(axis=(0, 1))) if table.any() else np.zeros(1, int)
        self.lowest = int(used[0]) - schedule.subcarriers // 2
        self.stride = _QUICK_STRIDE if quick and len(used) >= _MANY_PRODUCTS else 1
        self.table = table[..., used[0] : used[-1] + 1 : self.stride].astype(np.complex64)

    def beats_chance(self, proposal: Proposal) -> bool:
        """Whether it is worth the matched filter."""
        return bool(scipy.special.gammaincc(self.table.shape[1], proposal.score) < _PROPOSED)

    def propose(self, piece: ComplexArray, first: int) -> Iterator[Proposal]:
        """One for each place of a piece that begins at sample `first`, the likeliest first."""
        size, pattern = self.schedule.subcarriers, self.schedule.patterns[0]
        hop = max(size // HOPS, 1)
        offsets = np.round(pattern.starts / hop).astype(int)
        places = (len(piece) - size) // hop + 1 - offsets[-1]
        if cleanup.is_silent(piece):
            return
        seen = np.zeros((places + offsets[-1], 2 * size), np.complex64)
        by_antenna = cleanup.unit_peak(piece).astype(np.complex64).T.copy()
        windows = sliding_window_view(by_antenna, size, axis=-1)[:, ::hop]
        at_once = max(_CACHED_VALUES // (2 * size * len(windows)), 1)
        for row in range(0, len(seen), at_once):
            spectra = scipy.fft.fft(windows[:, row : row + at_once], 2 * size, norm="ortho")
            higher = np.roll(spectra, -2 * self.lag, axis=-1)
            seen[row : row + at_once] = np.sum(spectra * higher.conj(), axis=0)

        scores = np.zeros((len(self.shifts), places, len(self.table)))
        for half in np.unique(self.shifts % 2):
            chosen = self.shifts % 2 == half
            scores[chosen] = self._scores(seen[:, half::2], self.shifts[chosen] // 2, offsets)
        best = scores.max(axis=(0, 2))
        for place in np.argsort(-best).tolist():
            good = scores[:, place] >= AS_GOOD * best[place]
            yield Proposal(
                near=first + place * hop,
                patterns=np.flatnonzero(good.any(axis=0)),
                shifts=self.shifts[good.any(axis=1)],
                score=best[place],
            )

    def _scores(self, seen: ComplexArray, wholes: IntArray, offsets: IntArray) -> RealArray:
        """(wholes, places, patterns), from the products in each window, (windows, subcarriers).

        Args:
            wholes: The offsets in whole spacings.
            offsets: The windows from a place to each of its pilot symbols.
        """
        width, places = self.table.shape[-1], len(seen) - offsets[-1]
        span = self.lowest + np.arange(wholes.min(), wholes.max() + width * self.stride)
        # Each offset's products are then neighbours in one of these arrays, as a matrix product needs them.
        bands = [seen.take(span[rest :: self.stride], axis=-1, mode="wrap") for rest in range(self.stride)]
        levels = [power(band) for band in bands]
        scores = np.zeros((len(wholes), places, len(self.table)))
        for symbol, offset in enumerate(offsets):
            matched = adjoint(self.table[:, symbol])
            typical = power(self.table[:, symbol]).mean(axis=0)
            for score, whole in zip(scores, wholes, strict=True):
                first, rest = divmod(whole - wholes.min(), self.stride)
                part = np.s_[offset : offset + places, first : first + width]
                by_chance = levels[rest][part] @ typical + _TINY
                score += power(bands[rest][part] @ matched) / by_chance[:, None]
        return scores
