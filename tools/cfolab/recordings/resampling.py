"""A recording at another sample rate, still read in pieces."""

from dataclasses import replace
from fractions import Fraction

import numpy as np
import scipy.fft

from cfolab.recordings.formats import Recording, is_positive
from cfolab.signals.arrays import ComplexArray
from cfolab.signals.checks import require

# The filter reaches this many samples of the lower rate to each side. It is then flat to 0.45 of that rate.
_REACH = 24
_KAISER_BETA = 7.0  # This gives 70 dB in the stop band.
_MOST_OVERSAMPLING = 1000
_LARGEST_TERM = 5000  # The ratio's terms set the filter's length.


def ratio_of(rate: float, new_rate: float) -> Fraction:
    """`new_rate / rate` as a fraction with small terms."""
    return Fraction(new_rate / rate).limit_denominator(max(_LARGEST_TERM, int(2 * rate / new_rate)))


def ratio_to_waveform(recording: Recording, waveform_rate: float | None, symbols: ComplexArray) -> Fraction:
    """The ratio for a caller's own pilots, (..., subcarriers), which are defined at `waveform_rate` if given."""
    if waveform_rate is None:
        return Fraction(1)
    require(is_positive(waveform_rate), f"--waveform-rate must be a positive number of Hz, not {waveform_rate!r}")
    rate = recording.sample_rate
    if rate is None:
        raise ValueError("--waveform-rate needs the recording's own rate too: give --sample-rate")
    rates = f"--waveform-rate is {waveform_rate:.9g} Hz and the recording's rate is {rate:.9g} Hz"
    size = symbols.shape[-1]
    used = scipy.fft.fftfreq(size)[symbols.reshape(-1, size).any(axis=0)]
    require(2 * np.abs(used).max() * waveform_rate <= rate, f"{rates}, which is too low to hold the pilots")
    require(rate <= _MOST_OVERSAMPLING * waveform_rate, f"{rates}, above the limit of {_MOST_OVERSAMPLING} times that")
    return ratio_of(rate, waveform_rate)


def resampled(recording: Recording, ratio: Fraction) -> Recording:
    """The recording with `ratio` times as many samples. Sample 0 stays where it is."""
    if ratio == 1:
        return recording
    from scipy.signal import firwin, resample_poly  # It is slow to import.

    up, down = ratio.as_integer_ratio()
    half = _REACH * max(up, down)
    lowpass = firwin(2 * half + 1, 1 / max(up, down), window=("kaiser", _KAISER_BETA))

    def fetch(first: int, count: int) -> ComplexArray:
        # The two grids meet every `down` stored samples.
        period = max((first * down - half) // (up * down), 0)
        stop = ((first + count) * down + half) // up + 1
        stored = recording.read_until(period * down, stop).astype(np.complex128)
        # Padding with the mean keeps a DC offset from ringing at the ends of the recording.
        piece = resample_poly(stored, up, down, window=lowpass, padtype="mean")
        return piece[first - period * up :][:count]

    return replace(recording, samples=int(recording.samples * ratio), fetch=fetch)
