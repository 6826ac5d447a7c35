"""Pilots on a comb repeat within their symbol, so they match several windows. Which of those is the symbol?

A window that reaches into another symbol lets the data leak onto the pilots. One that opens within the prefix does not.
"""

import numpy as np
import scipy.fft

from cfolab.recordings.pilots.schedules import Pattern
from cfolab.recordings.slots.matching import Excerpt
from cfolab.signals.arrays import ComplexArray, energy

# An offset lets the data leak too, so these shifts are tried, in half spacings.
_FINER_SHIFTS = (-0.5, 0, 0.5)
# A leak equals the least if it exceeds it by less than this share over the root of the number of
# delays that it is measured at. That is about three standard deviations.
_AS_CLEAN = 4.0


def delay_to_symbol(excerpt: Excerpt, pattern: Pattern, shift: int, taps: int) -> int:
    """From the excerpt's origin, where the pilots match, to the last of the cleanest windows that they match too."""
    size = pattern.symbols.shape[-1]
    distances = [np.flatnonzero(own) - own.argmax() for own in np.asarray(pattern.symbols.any(axis=1))]
    step = int(np.gcd.reduce([size, *np.concatenate(distances)]))
    spare_delays = np.count_nonzero(pattern.symbols) * (1 - step * taps / size)
    if step == 1 or spare_delays < 1:
        return 0

    def leak_at(delay: int) -> float:
        each = (excerpt.spectra(pattern, delay, shift + finer) for finer in _FINER_SHIFTS)
        return min(_leak(spectra, pattern, step, taps) for spectra in each)

    delays = size // step * np.arange(-(step // 2), step // 2 + 1)
    leaks = np.array([leak_at(delay) for delay in delays])
    is_clean = leaks <= leaks.min() * (1 + _AS_CLEAN / np.sqrt(spare_delays))
    return int(delays[is_clean][-1])


def _leak(spectra: ComplexArray, pattern: Pattern, step: int, taps: int) -> float:
    """The power on the pilots at a typical delay, over that within the taps."""
    size = spectra.shape[-1]
    matched = spectra * pattern.symbols.conj()[:, :, None]
    profile = energy(scipy.fft.ifft(matched), axis=(0, 1, 2))[: size // step]
    return float(np.median(profile) / (profile[:taps].sum() + 1e-30))
