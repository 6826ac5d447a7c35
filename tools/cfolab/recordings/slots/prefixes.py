"""What the cyclic prefixes say without any pilot. Each is a copy of its symbol's end, rotated by the CFO."""

from dataclasses import dataclass

import numpy as np
import scipy.fft
import scipy.ndimage

from cfolab.recordings.pilots.schedules import Pattern
from cfolab.recordings.slots.matching import Excerpt
from cfolab.signals.arrays import ComplexArray, RealArray, power, row_energies

# The band includes the gaps between the pilots of one port, which are narrower than this many subcarriers.
_COMB = 7
# The filter falls over this many subcarriers, so that a neighbour's signal does not ring through it.
_SOFT_EDGE = 6
_TINY = 1e-30


@dataclass(frozen=True)
class Prefixes:
    """Each sample in the pilots' band times the one a symbol later, summed over each prefix.

    Attributes:
        products: For a signal that arrives at each delay within half a symbol of the origin, (symbols, delays).
        energies: What those would be if the two samples were the same.
    """

    products: ComplexArray
    energies: RealArray

    @classmethod
    def of(cls, excerpt: Excerpt, pattern: Pattern, cfo: float) -> "Prefixes":
        """For a signal that is about `cfo` spacings off."""
        size, count = pattern.symbols.shape[-1], scipy.fft.next_fast_len(len(excerpt.samples))
        band = scipy.ndimage.grey_closing(pattern.symbols.any(axis=(0, 1)).astype(float), _COMB, mode="wrap")
        band = scipy.ndimage.uniform_filter1d(band, _SOFT_EDGE + 1, mode="wrap") ** 2
        gains = np.interp(size * scipy.fft.fftfreq(count) - cfo, np.arange(size), band, period=size)
        in_band = scipy.fft.ifft(scipy.fft.fft(excerpt.samples, count, axis=0) * gains[:, None], axis=0)
        places = excerpt.origin + pattern.prefixes[..., None] + np.arange(size) - size // 2

        def summed(values: np.ndarray) -> np.ndarray:
            totals = np.r_[0, np.cumsum(values)][places]
            return totals[:, 1] - totals[:, 0]

        levels = row_energies(in_band)
        products = summed(np.vecdot(in_band[:-size], in_band[size:]))
        products -= np.median(products.real) + 1j * np.median(products.imag)  # A spur gives as much at every delay.
        return cls(products, summed(np.sqrt(levels[:-size] * levels[size:])))

    def at(self, delay: int) -> tuple[ComplexArray, float]:
        """Each symbol's product for a signal that arrives so late, and the energy of them all."""
        index = np.clip(delay + self.products.shape[1] // 2, 0, self.products.shape[1] - 1)
        return self.products[:, index], float(self.energies[:, index].sum())

    def evidence(self, delay: int) -> float:
        """The log-likelihood ratio that a signal arrives so late."""
        by_chance = np.median(power(self.products).sum(axis=0)) + _TINY
        return float(power(self.at(delay)[0].sum()) / by_chance)
