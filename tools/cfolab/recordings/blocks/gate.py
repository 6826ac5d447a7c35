"""A quick look at every place, so that the matched filters need to run on only a few.

The filters cost an FFT for each user, trial CFO and antenna. The gate sums the antennas first, in the products
D_d[k] = sum over antennas of Y[k + d] conj(Y[k]) of subcarriers that lie d apart. For a small lag d the channel's phase
cancels in them, a delay only rotates them, and a CFO only shifts them. So one correlation with the pilot's own products
tries every CFO, and a weighted sum over the lags tries a delay. With all lags it would be the matched filter again.
"""

import math

import numpy as np
import scipy.fft
from numpy.lib.stride_tricks import sliding_window_view

from cfolab.acquisition.template import Template
from cfolab.recordings.blocks.matching import trial_cfos
from cfolab.signals.arrays import ComplexArray, IntArray, RealArray, power, row_energies
from cfolab.signals.rotation import rotation

# About subcarriers / taps neighbours have the same channel, and the gate uses this share of that many lags.
_LAGS = 0.4
# It adds these for one user, for two, and for more, because users hide each other.
_MORE_LAGS = 0.75, 1.5, 2.25
_FEWEST_LAGS = 3
# A channel that is longer than this share of a symbol changes too much from one subcarrier to the next.
_LONGEST_CHANNEL = 1 / 4
# Delays are allowed to spread this many times as wide as the taps, so that paths at their very ends count.
_WIDER = 1.2
# For each lag, this many delays are tried within a symbol.
_DELAYS_TO_A_LAG = 4

# The best of many trial CFOs is high by chance. So each user's squared score loses this many times
# the logarithm of their number.
_FALSE_ALARM_MARGIN = 1.5
# A place passes with this score, times the square root of the number of users. It was chosen on
# other seeds than those with which `benchmarks.gate` measures what the gate loses.
_NEEDED = 12.8
# Where all the energy comes from one direction, both chance and the faintest block score higher.
# So this much more is needed there, for one symbol and for a repeated one.
_ONE_DIRECTION = 5.0
_ONE_DIRECTION_REPEATED = 13.0
# Each further user takes this much off that again, because it hides the others more from the gate
# than from the full test.
_LESS_FOR_A_USER = 4.3

# A window is cut into this many parts. One with this many times the median's energy is turned down to it.
_PARTS = 12
_LOUDEST_PART = 4.0
# A bin with the first of these multiples of the mean energy shows a spur. No bin then keeps more than the second.
_SPUR = 12.0
_LEFT_OF_A_SPUR = 2.0

# One lag costs as much as this many matched filters for each antenna, and this many for each user.
_ANTENNA_COST = 0.5
_USER_COST = 2.0
# Lags times users times a block's length may not exceed this, which bounds the memory.
_MOST_VALUES = 2**22
# This many values are worked on at once, so that they stay in the cache.
_VALUES_AT_ONCE = 2**16


def likely_paths(piece: ComplexArray, template: Template) -> IntArray | None:
    """The samples at which a block may arrive, to within its taps; or None if the gate would be blind or save nothing.

    Args:
        piece: (samples, antennas), in single precision.
    """
    size, users, antennas = template.subcarriers, template.users, piece.shape[1]
    more_lags = _MORE_LAGS[min(users, len(_MORE_LAGS)) - 1]
    count = max(round(_LAGS * size / template.taps + more_lags), _FEWEST_LAGS)
    cost = count * (_ANTENNA_COST * antennas + _USER_COST * (users + 1))
    filters = antennas * sum(len(trial_cfos(reach)) for reach in template.reach)
    is_blind = template.taps > _LONGEST_CHANNEL * size
    is_too_large = count * users * template.length > _MOST_VALUES
    if is_blind or is_too_large or cost > filters:
        return None

    # Every block lies wholly within one of these windows, at one of these delays.
    hop = template.length // 2
    padded = np.zeros((antennas, len(piece) + hop), np.complex64)
    padded[:, : len(piece)] = piece.T
    windows = sliding_window_view(padded, template.length + hop, axis=1)[:, ::hop]
    delays = np.arange(0, hop, size / (_DELAYS_TO_A_LAG * count))
    scores, alignment = _scores(windows, template, np.arange(1, count + 1), delays)
    for_one_direction = _ONE_DIRECTION if template.repeats == 1 else _ONE_DIRECTION_REPEATED
    for_one_direction -= _LESS_FOR_A_USER * (users - 1)
    needed = _NEEDED * np.sqrt(users) + for_one_direction * alignment[:, None] ** 2
    window, delay = np.nonzero(scores > needed)
    return hop * window + delays[delay].round().astype(int)


def _scores(
    windows: ComplexArray, template: Template, lags: IntArray, delays: RealArray
) -> tuple[RealArray, RealArray]:
    """Correlate windows, (antennas, windows, samples), with the pilots.

    Returns:
        The sum over the users of their best correlation in squared standard deviations, (windows, delays); and the
        squared cosine between the directions of neighbouring subcarriers, which is 1 / antennas in noise, (windows,).
    """
    pilots, variance_weights = _pilot_products(template, lags, windows.shape[-1])
    phasors = rotation(delays, lags, template.subcarriers, np.complex64)
    steering = np.hstack([phasors.real, -phasors.imag])
    most = int(np.ceil(2 * template.repeats * template.reach.max()))
    shifts = np.array(sorted(range(-most, most + 1), key=abs))
    near_trials = 2 * template.repeats + 1  # The first shifts lie within half a spacing.

    def best_of(trials: int, sums: RealArray, variance: RealArray) -> RealArray:
        best = sums[:, :trials].max(axis=1, initial=0)
        return best**2 / variance - _FALSE_ALARM_MARGIN * math.log(trials)

    scores = np.zeros((len(delays), windows.shape[1]), np.float32)
    alignment = np.zeros(windows.shape[1])
    at_once = max(_VALUES_AT_ONCE // (pilots.shape[-1] * max(len(windows), len(lags))), 1)
    for first in range(0, windows.shape[1], at_once):
        some = slice(first, first + at_once)
        limited, levels = _limited(windows[:, some])
        products = _products(limited, template, lags)
        alignment[some] = row_energies(products[0]) / products.shape[-1] / (levels**2 + 1e-60)
        variances = (np.square(products.view(np.float32)) @ variance_weights).sum(axis=0) + 1e-30
        products = scipy.fft.fft(products, overwrite_x=True)
        for user, variance in enumerate(variances.T):
            matches = scipy.fft.ifft(products * pilots[:, user, None], overwrite_x=True).mT[:, shifts]
            parts = np.concatenate([matches.real, matches.imag]).reshape(2 * len(lags), -1)
            sums = (steering @ parts).reshape(len(delays), len(shifts), -1)
            near, anywhere = best_of(near_trials, sums, variance), best_of(len(shifts), sums, variance)
            scores[:, some] += np.maximum(np.maximum(near, anywhere), 0)
    return scores.T, np.minimum(alignment, 1)


def _limited(windows: ComplexArray) -> tuple[ComplexArray, RealArray]:
    """Each window with its loudest parts turned down, and its energy. A burst beside a block would drown it otherwise.

    A block fills most of its window, so the median part is at the block's own level.
    """
    size = windows.shape[-1] // _PARTS
    parts = windows[..., : _PARTS * size].reshape(*windows.shape[:2], _PARTS, size).view(np.float32)
    levels = np.einsum("awps,awps->wp", parts, parts).astype(float)
    median = np.sort(levels)[:, _PARTS // 2, None]
    capped = np.where(levels > _LOUDEST_PART * median, median, levels)
    loud = np.flatnonzero((capped < levels).any(axis=1))
    if len(loud):
        gains = np.sqrt(capped[loud] / (levels[loud] + 1e-60))
        windows = windows.copy()
        part_of_sample = np.minimum(np.arange(windows.shape[-1]) // size, _PARTS - 1)
        windows[:, loud] *= gains[:, part_of_sample].astype(np.float32)
    return windows, capped.sum(axis=1) * windows.shape[-1] / (_PARTS * size)


def _pilot_products(template: Template, lags: IntArray, window: int) -> tuple[ComplexArray, RealArray]:
    """What the products of a `window` of samples are compared with.

    Returns:
        The conjugate FFT of each pilot's own products, (lags, users, bins); and the weights that turn the squared real
        and imaginary parts of a window's products into the variance of a chance match, (lags, 2 * bins, users).
    """
    bins = 2 * template.length
    sent = np.tile(scipy.fft.ifft(template.symbols), template.repeats).astype(np.complex64)
    pilots = scipy.fft.fft(_products(sent[None], template, lags)).conj()
    channel_correlation = np.sinc(_WIDER * lags * template.taps / template.subcarriers)
    pilots *= channel_correlation[:, None, None]

    distances = bins * np.abs(scipy.fft.fftfreq(bins))
    sample_pairs = (window - distances).clip(0)
    gains = power(pilots) @ sample_pairs / (2 * sample_pairs.sum() * bins)
    bands = template.used / template.used.mean(axis=1, keepdims=True)
    bands = np.repeat(bands, 4 * template.repeats, axis=1)
    return pilots, (gains[:, None] * bands.T).astype(np.float32)


def _products(windows: ComplexArray, template: Template, lags: IntArray) -> ComplexArray:
    """Each D_d[k] on a grid of twice a block's length: (antennas, windows, samples) to (lags, windows, bins).

    Its mean is taken out, which only shows how the power changes within the window.
    """
    bins, steps = 2 * template.length, 2 * template.repeats * lags
    spectra = _without_spurs(scipy.fft.fft(windows, bins))
    conjugate = spectra.conj()
    wrapped = np.concatenate([spectra, spectra[..., : steps[-1]]], axis=-1)
    products = np.empty((len(lags), *spectra.shape[1:]), spectra.dtype)
    for product, step in zip(products, steps, strict=True):
        np.add.reduce(wrapped[..., step : step + bins] * conjugate, out=product)
    products -= products @ np.full((bins, 1), 1 / bins, products.dtype)
    return products


def _without_spurs(spectra: ComplexArray) -> ComplexArray:
    """Turn down, in place, the bins of a spur. Its products with its own skirts would drown those of a block."""
    parts = spectra.view(np.float32)
    levels = np.einsum("awk,awk->wk", parts, parts)
    levels = levels[:, ::2] + levels[:, 1::2]
    mean = levels.mean(axis=-1, keepdims=True)
    spurred = np.flatnonzero(levels.max(axis=-1) > _SPUR * mean[:, 0])
    gains = _LEFT_OF_A_SPUR * mean[spurred] / (levels[spurred] + 1e-30)
    spectra[:, spurred] *= np.sqrt(np.minimum(gains, 1))
    return spectra
