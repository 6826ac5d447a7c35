"""What the spectrum of a recording shows without any pilot: the length of its symbols, and the edges of its band."""

import numpy as np
import scipy.fft
import scipy.ndimage

from cfolab.recordings import cleanup
from cfolab.recordings.formats import Recording
from cfolab.signals.arrays import RealArray, energy

LENGTH_ERROR = 0.6  # A symbol's length is measured to within this many samples.
_VALUES = 2**20  # This many samples times antennas are correlated.
_LONGEST_SYMBOL = 2**15  # No symbol is taken to have more samples.
# The power at a band's edge is measured over twice this share of its width, on each side.
_BESIDE = 0.04
_PROMINENT = 4.0  # A peak of the autocorrelation is this many times as high as the lags before it.


def power_spectrum(recording: Recording, position: float, subcarriers: int) -> RealArray:
    """That of a piece from a share `position` of the way through, padded to twice its length, in FFT order."""
    count = _VALUES // recording.antennas
    first = max(min(round(position * recording.samples), recording.samples - count), 0)
    piece = cleanup.unit_peak(cleanup.read_clean(recording, first, first + count, subcarriers))
    return energy(scipy.fft.fft(piece, scipy.fft.next_fast_len(2 * len(piece)), axis=0))


def fall_at(spectrum: RealArray, edge: float) -> float:
    """The power just within a band that ends at ±`edge` cycles per sample, over the power just beyond it."""
    distance = np.abs(scipy.fft.fftfreq(len(spectrum))) / edge - 1
    within, beyond = (spectrum[np.abs(distance - side) < _BESIDE] for side in (-_BESIDE, _BESIDE))
    return float(within.mean() / (beyond.mean() + 1e-30)) if len(within) and len(beyond) else 0


def likely_lengths(spectrum: RealArray, shortest: int) -> list[float]:
    """The lags at which the autocorrelation peaks, the strongest first. A prefix makes one at a symbol's length."""
    levels = np.abs(scipy.fft.ihfft(spectrum))[: min(_LONGEST_SYMBOL, len(spectrum) // 8)]
    lags, totals = np.arange(len(levels)), np.cumsum(levels)
    earlier = (0.7 * lags).astype(int)
    prominence = levels * (lags - earlier) / (totals - totals[earlier] + 1e-30)
    is_peak = (levels == scipy.ndimage.maximum_filter1d(levels, shortest)) & (prominence > _PROMINENT)
    peaks = lags[:-1][is_peak[:-1] & (lags[:-1] > shortest)]
    peaks = peaks[np.argsort(-levels[peaks])]
    before, at, after = levels[peaks - 1], levels[peaks], levels[peaks + 1]
    # A parabola places each peak between the lags.
    return list(peaks + (after - before) / (2 * (2 * at - before - after) + 1e-30))
