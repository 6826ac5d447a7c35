"""Matched filters for every pilot at every trial CFO, which propose places for the full test."""

import numpy as np
import scipy.fft
from numpy.lib.stride_tricks import sliding_window_view

from cfolab.acquisition.template import Template
from cfolab.recordings.sums import moving_sum
from cfolab.signals.arrays import ComplexArray, RealArray, energy
from cfolab.signals.rotation import rotation

_NEAR_TRIALS = np.array([-1 / 3, 0, 1 / 3])  # over one symbol, the nearest loses 9% of the energy at most
_FAR_STEP = 0.4  # beyond half a spacing; 12% at most
_SEGMENT_SYMBOLS = 8
_VALUES_AT_ONCE = 2**15  # so that a trial's arrays stay in the cache
_FIRST_HURDLE = 30  # squared standard deviations, far below what the full test needs


def match(piece: ComplexArray, template: Template) -> tuple[RealArray, RealArray]:
    """For each place, the users' share of the energy beyond what noise gives, as a root sum of squares.

    Returns:
        That score with every CFO within half a spacing, and with CFOs anywhere in range; both (places,).
    """
    places = len(piece) - template.length + 1
    near, far = np.zeros((2, places), np.float32)
    segment = scipy.fft.next_fast_len(_SEGMENT_SYMBOLS * template.subcarriers)
    chunk = max(_VALUES_AT_ONCE // piece.shape[1], 4 * template.length, segment)
    # The floor keeps the FFT's rounding from matching in digital silence.
    floor = np.float32(1e-9 * template.subcarriers) * energy(piece).max()
    bounds = [(at, at + chunk + template.length + template.taps) for at in range(0, places, chunk)]
    chunks = [_Chunk(piece[first:stop], template, segment, floor) for first, stop in bounds]
    for symbol, reach in zip(scipy.fft.ifft(template.symbols, norm="ortho"), template.reach, strict=True):
        ramps = rotation(_trials(reach), np.arange(template.subcarriers), template.subcarriers)
        responses = scipy.fft.fft(symbol * ramps, segment).conj().astype(np.complex64)
        for (first, _), part in zip(bounds, chunks, strict=True):
            best = np.full(min(chunk, places - first), template.taps / template.subcarriers, np.float32)
            for score, some in zip((near, far), np.split(responses, [len(_NEAR_TRIALS)]), strict=True):
                for response in some:
                    np.maximum(best, part.shares(response)[: len(best)], out=best)
                score[first : first + chunk] += (best - template.taps / template.subcarriers) ** 2
    return np.sqrt(near), np.sqrt(far)


def beats_chance(near: RealArray, far: RealArray, template: Template, concentration: float | RealArray) -> RealArray:
    """Whether scores are worth the full test, for energy that comes from 1 / concentration directions."""
    share = template.taps / template.subcarriers
    variance = share * (1 - share) / template.length * concentration
    # The best of n trials on noise is worth about 2 ln n for each user.
    luck = 2 * sum(np.log(len(_trials(reach))) for reach in template.reach)
    return (near**2 > (_FIRST_HURDLE + 2 * template.users) * variance) | (far**2 > (_FIRST_HURDLE + luck) * variance)


def _trials(reach: float) -> RealArray:
    edge = _NEAR_TRIALS[-1]
    beyond = edge + _FAR_STEP * np.arange(1, np.ceil((reach - edge) / _FAR_STEP - 0.5) + 1)
    return np.concatenate([_NEAR_TRIALS, beyond, -beyond])


class _Chunk:
    """Some samples, cut into overlapping segments and transformed once for all the filters."""

    def __init__(self, samples: ComplexArray, template: Template, segment: int, floor: float) -> None:
        size = template.subcarriers
        self.template, self.step, self.lags = template, segment - size, len(samples) - size + template.taps
        padded = np.zeros((samples.shape[1], -(-self.lags // self.step) * self.step + size), np.complex64)
        padded[:, : len(samples)] = samples.T
        self.spectra = scipy.fft.fft(sliding_window_view(padded, segment, axis=1)[:, :: self.step])
        level = moving_sum(energy(padded, axis=0), size)[: self.lags]
        self.weight = 1 / (size * template.repeats * (level + floor))

    def shares(self, response: ComplexArray) -> RealArray:
        """The share of each place's energy that one filter finds within the taps, over all repeats."""
        parts = scipy.fft.ifft(self.spectra * response, overwrite_x=True).view(np.float32)
        squares = np.einsum("asp,asp->sp", parts, parts)[:, : 2 * self.step]
        each = (squares[:, ::2] + squares[:, 1::2]).ravel()[: self.lags] * self.weight
        shares = moving_sum(each, self.template.taps)
        size, places = self.template.subcarriers, len(shares) - self.template.length + self.template.subcarriers
        return sum((shares[at : at + places] for at in range(size, self.template.length, size)), shares[:places])
