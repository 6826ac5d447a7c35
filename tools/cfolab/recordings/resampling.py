"""A recording at another sample rate, still read in pieces."""

from dataclasses import replace
from fractions import Fraction

import numpy as np

from cfolab.recordings.formats import Recording
from cfolab.signals.arrays import ComplexArray

_REACH = 24  # samples at the lower rate on each side; the filter is then flat to 0.45 of that rate
_KAISER_BETA = 7.0  # 70 dB in the stop band
_LARGEST_TERM = 5000  # of the ratio, which sets the filter's length


def ratio_of(rate: float, new_rate: float) -> Fraction:
    """`new_rate / rate` as a fraction with small terms."""
    return Fraction(new_rate / rate).limit_denominator(max(_LARGEST_TERM, int(2 * rate / new_rate)))


def resampled(recording: Recording, ratio: Fraction) -> Recording:
    """The recording with `ratio` times as many samples. Sample 0 stays where it is."""
    if ratio == 1:
        return recording
    import scipy.signal

    up, down = ratio.as_integer_ratio()
    half = _REACH * max(up, down)
    lowpass = scipy.signal.firwin(2 * half + 1, 1 / max(up, down), window=("kaiser", _KAISER_BETA))

    def fetch(first: int, count: int) -> ComplexArray:
        period = max((first * down - half) // (up * down), 0)  # the two grids meet every `down` stored samples
        stop = ((first + count) * down + half) // up + 1
        stored = recording.read_until(period * down, stop).astype(np.complex128)
        # Padding with the mean keeps a DC offset from ringing at the ends of the recording.
        piece = scipy.signal.resample_poly(stored, up, down, window=lowpass, padtype="mean")
        return piece[first - period * up :][:count]

    return replace(recording, samples=int(recording.samples * ratio), fetch=fetch)
