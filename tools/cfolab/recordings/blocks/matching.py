"""Matched filters for every pilot at every trial CFO, which propose places for the full test."""

import math
from typing import NamedTuple

import numpy as np
import scipy.fft
import scipy.ndimage
from numpy.lib.stride_tricks import sliding_window_view

from cfolab.acquisition.template import Template
from cfolab.recordings.sums import moving_sum
from cfolab.signals.arrays import BoolArray, ComplexArray, IntArray, RealArray, energy, row_energies
from cfolab.signals.rotation import rotation

# The filters are tuned to these CFOs, and beyond them in these steps. Over one symbol, the nearest
# filter then loses at most 9% of the energy within half a spacing, and at most 12% further out.
_NEAR_TRIALS = np.array([-1 / 3, 0, 1 / 3])
_FAR_STEP = 0.4
_SEGMENT_SYMBOLS = 8
# This many values are worked on at once, so that a trial's arrays stay in the cache.
_VALUES_AT_ONCE = 2**15
# Before the concentration is measured, it is taken to be this share of that of independent antennas.
_LEAST_CONCENTRATION = 0.8
# Guard bands and fading narrow a spectrum by this factor, which the first hurdle already allows for.
_USUAL_NARROWNESS = 1.5
_MEASUREMENTS_TO_A_SYMBOL = 16
# A candidate must score this many squared standard deviations, which is far below what the full test needs.
_FIRST_HURDLE = 30
# If a symbol can hold more than this many peaks, the hurdle rises by this much for each factor of e.
_USUAL_PEAKS = 16
_FOR_MORE_PEAKS = 4.0


class Candidates(NamedTuple):
    """Places where a block may begin, with the two scores of `_match`. Strength is `score` times the energy there."""

    place: IntArray
    near: RealArray
    score: RealArray
    strength: RealArray

    def take(self, rows: BoolArray | IntArray | slice) -> "Candidates":
        """Some of them."""
        return Candidates(*(values[rows] for values in self))


def find_candidates(piece: ComplexArray, template: Template, paths: IntArray | None) -> Candidates:
    """The likely peaks of `_match` whose taps cover one of the samples `paths`, or all of them if that is None."""
    length, taps = template.length, template.taps
    reach = min(taps, template.subcarriers // 4)  # A peak is the highest score within this many places.
    wanted = np.full(len(piece), paths is None)
    kept = wanted.copy()
    if paths is not None:
        slack = taps // 2 + 1  # The gate's delays are coarse.
        _mark(wanted, paths - taps - slack, paths + slack)
        _mark(kept, paths - taps - slack - reach, paths + slack + reach + length + taps)
    # The stretches that are kept are joined end to end. No wanted place, nor its neighbours, reaches across a seam.
    places = np.flatnonzero(kept)
    samples = piece if len(places) == len(piece) else piece[places]
    if len(samples) < length:
        samples, places = piece[:length], np.arange(length)
    near, score = _match(samples, template)
    places = places[: len(score)]
    chosen = wanted[places] & (_is_peak(near, reach) | _is_peak(score, reach))
    chosen &= beats_chance(near, score, template, _LEAST_CONCENTRATION / piece.shape[1])
    strength = score * moving_sum(row_energies(samples), length)
    return Candidates(places, near, score, strength).take(chosen)


def _is_peak(scores: RealArray, reach: int) -> BoolArray:
    return (scores > 0) & (scores == scipy.ndimage.maximum_filter1d(scores, 2 * reach + 1))


def _mark(marks: BoolArray, firsts: IntArray, stops: IntArray) -> None:
    for first, stop in zip(firsts.clip(0).tolist(), stops.clip(0).tolist(), strict=True):
        marks[first:stop] = True


def _match(piece: ComplexArray, template: Template) -> tuple[RealArray, RealArray]:
    """For each place, the users' share of the energy beyond what noise gives, as a root sum of squares.

    Returns:
        That score with every CFO within half a spacing, and with CFOs anywhere in range; both (places,).
    """
    places = len(piece) - template.length + 1
    near, far = np.zeros((2, places), np.float32)
    segment = scipy.fft.next_fast_len(_SEGMENT_SYMBOLS * template.subcarriers)
    step = segment - template.subcarriers
    overlap = template.length - template.subcarriers + 2 * template.taps
    least = max(_VALUES_AT_ONCE // piece.shape[1], 4 * template.length)
    chunk = math.ceil((least + overlap) / step) * step - overlap  # This fills its last segment.
    # The floor keeps the FFT's rounding from matching in digital silence.
    floor = np.float32(1e-9 * template.subcarriers) * row_energies(piece).max()
    bounds = [(at, at + chunk + template.length + template.taps) for at in range(0, places, chunk)]
    chunks = [_Chunk(piece[first:stop], template, segment, floor) for first, stop in bounds]
    of_noise = template.taps / template.subcarriers
    for symbol, reach in zip(scipy.fft.ifft(template.symbols, norm="ortho"), template.reach, strict=True):
        ramps = rotation(trial_cfos(reach), np.arange(template.subcarriers), template.subcarriers)
        responses = scipy.fft.fft(symbol * ramps, segment).conj().astype(np.complex64)
        near_responses, far_responses = np.split(responses, [len(_NEAR_TRIALS)])
        for (first, _), part in zip(bounds, chunks, strict=True):
            best = np.full(min(chunk, places - first), of_noise, np.float32)
            for score, further_responses in (near, near_responses), (far, far_responses):
                for response in further_responses:
                    np.maximum(best, part.shares(response)[: len(best)], out=best)
                score[first : first + chunk] += (best - of_noise) ** 2
    return np.sqrt(near), np.sqrt(far)


def beats_chance(near: RealArray, far: RealArray, template: Template, concentration: float | RealArray) -> RealArray:
    """Whether scores are worth the full test, for energy that comes from 1 / concentration directions."""
    share = template.taps / template.subcarriers
    variance = share * (1 - share) / template.length * concentration
    # The best of n trials on noise is worth about 2 ln n for each user.
    far_margin = 2 * sum(np.log(len(trial_cfos(reach))) for reach in template.reach)
    near_margin = 2 * template.users
    surplus_of_peaks = max(1 / (share * _USUAL_PEAKS), 1)
    hurdle = _FIRST_HURDLE + _FOR_MORE_PEAKS * np.log(surplus_of_peaks)
    return (near**2 > (hurdle + near_margin) * variance) | (far**2 > (hurdle + far_margin) * variance)


class Concentrations:
    """The variance of a chance match at any place of a piece, over that of white noise at one antenna.

    Nearby places share one measurement. Otherwise long symbols, which have more peaks, would cost N^2.
    """

    def __init__(self, piece: ComplexArray, template: Template) -> None:
        self.piece, self.template = piece, template
        self.step = max(template.subcarriers // _MEASUREMENTS_TO_A_SYMBOL, 1)
        self.known = np.full(len(piece) // self.step + 1, np.nan)

    def at(self, places: IntArray) -> RealArray:
        """For the symbols that begin there."""
        cells = places // self.step
        new = np.unique(cells[np.isnan(self.known[cells])])
        if len(new):
            symbols = self.piece[self.step * new[:, None] + np.arange(self.template.subcarriers)]
            self.known[new] = _concentration(symbols, self.template.taps)
        return self.known[cells]


def _concentration(symbols: ComplexArray, taps: int) -> RealArray:
    """It falls if nearby subcarriers come from different directions, and rises with a narrow band, such as a spur's.

    Args:
        symbols: (places, subcarriers, antennas).
    """
    size = symbols.shape[1]
    spectra = scipy.fft.fft(symbols, axis=1)
    spectra /= np.sqrt(row_energies(spectra.reshape(len(spectra), -1)) + 1e-30)[:, None, None]
    levels, lag = row_energies(spectra), max(size // (3 * taps), 1)
    aligned = energy(np.vecdot(spectra[:, lag:], spectra[:, :-lag]))
    squared_cosine = aligned / (np.vecdot(levels[:, lag:], levels[:, :-lag]) + 1e-30)
    smooth = scipy.ndimage.uniform_filter1d(levels, max(size // taps, 1), mode="wrap")
    narrowness = size * energy(smooth)
    return squared_cosine * (narrowness / _USUAL_NARROWNESS).clip(1)


def trial_cfos(reach: float) -> RealArray:
    """The CFOs that a user's filters are tuned to, beginning with those within half a spacing."""
    edge = _NEAR_TRIALS[-1]
    steps = np.ceil((reach - edge) / _FAR_STEP - 0.5)
    beyond = edge + _FAR_STEP * np.arange(1, steps + 1)
    return np.concatenate([_NEAR_TRIALS, beyond, -beyond])


class _Chunk:
    """Some samples, cut into overlapping segments and transformed once for all the filters."""

    def __init__(self, samples: ComplexArray, template: Template, segment: int, floor: float) -> None:
        size = template.subcarriers
        self.template = template
        self.step = segment - size
        self.lags = len(samples) - size + template.taps
        segments = math.ceil(self.lags / self.step)
        padded = np.zeros((samples.shape[1], segments * self.step + size), np.complex64)
        padded[:, : len(samples)] = samples.T
        self.spectra = scipy.fft.fft(sliding_window_view(padded, segment, axis=1)[:, :: self.step])
        level = moving_sum(energy(padded, axis=0), size)[: self.lags]
        self.weight = 1 / (size * template.repeats * (level + floor))

    def shares(self, response: ComplexArray) -> RealArray:
        """The share of each place's energy that one filter finds within the taps, over all repeats."""
        parts = scipy.fft.ifft(self.spectra * response, overwrite_x=True).view(np.float32)
        squares = np.einsum("asp,asp->sp", parts, parts)[:, : 2 * self.step]
        powers = squares[:, ::2] + squares[:, 1::2]
        each = powers.ravel()[: self.lags] * self.weight
        shares = moving_sum(each, self.template.taps)
        size, length = self.template.subcarriers, self.template.length
        places = len(shares) - length + size
        later_repeats = (shares[start : start + places] for start in range(size, length, size))
        return sum(later_repeats, shares[:places])
