"""What real radios and moving users do to the frames of the array uplink. `FieldUplink` switches each of these on."""

from dataclasses import dataclass
from functools import cache

import numpy as np
import scipy.optimize
import scipy.special

from cfolab.cp_ofdm.training import rotated_pilots, side_by_side, stacked
from cfolab.cp_ofdm.uplink import Frames
from cfolab.signals.arrays import ComplexArray, RealArray, energy, phasor


@dataclass(frozen=True, kw_only=True)
class ImpairedFrames(Frames):
    """`Frames` whose blocks suffer from the hardware. `channels` are those at the first sample, with the delays.

    Attributes:
        phase_noise: Each user's phase in radians, from the training's first sample on, (frames, users, samples).
        changes: Independent channels that `channels` fade into, (terms, frames, users, taps, antennas).
        fading: The weight of `channels` and of each of those at every sample, (1 + terms, samples).
        image: What each antenna adds of its signal's conjugate, (frames, 1, antennas).
        adc_bits: The resolution of the converters, or None.
    """

    phase_noise: RealArray
    changes: ComplexArray
    fading: RealArray
    image: ComplexArray
    adc_bits: int | None

    def _noiseless(self, symbols: ComplexArray, start: int) -> ComplexArray:
        window = slice(start, start + symbols.shape[-1])
        sent = rotated_pilots(symbols, self.cfo, self.channels.shape[-2], start)
        sent = side_by_side(sent * phasor(self.phase_noise[..., window, None], sent.dtype))
        terms = zip(self.fading[:, window, None], (self.channels, *self.changes), strict=True)
        return np.sum([weights * (sent @ stacked(channels)) for weights, channels in terms], axis=0, dtype=sent.dtype)

    def _block(self, symbols: ComplexArray, number: int) -> ComplexArray:
        block = super()._block(symbols, number)
        block += self.image * block.conj()
        if self.adc_bits is None:
            return block
        # Each antenna's gain control knows the mean power that these channels bring, and holds for both blocks.
        level = energy(self.channels, axis=(1, 2))[:, None] + self.noise_variance
        return quantised(block, self.adc_bits, level * (1 + np.abs(self.image) ** 2)).astype(block.dtype)


def wiener_phase(rng: np.random.Generator, shape: tuple[int, ...], linewidth: float) -> RealArray:
    """A free-running oscillator's phase along the last axis, from zero. `linewidth` is over the sample rate."""
    walk = np.cumsum(rng.standard_normal(shape), axis=-1)
    return np.sqrt(2 * np.pi * linewidth) * (walk - walk[..., :1])


def jakes_weights(samples: int, doppler: float) -> RealArray:
    """Weights, (terms, samples), that mix independent channels into one with Jakes' spectrum.

    They are the Bessel functions J_0, √2 J_1, √2 J_2, ... of 2π `doppler` n, where `doppler` is the largest shift over
    the sample rate. By Neumann's addition theorem, samples that lie n apart then have the correlation J_0 of that.
    """
    radians = 2 * np.pi * doppler * np.arange(samples)
    orders = np.arange(int(2 * radians[-1]) + 5 if doppler else 1)[:, None]  # the rest hold under -80 dB
    return np.where(orders, np.sqrt(2), 1) * scipy.special.jv(orders, radians)


def quantised(samples: ComplexArray, bits: int, mean_power: RealArray) -> ComplexArray:
    """I and Q after uniform converters, whose step gives the least error for Gaussian samples of this power."""
    step, half = _best_step(bits) * np.sqrt(mean_power / 2), 2 ** (bits - 1)
    real, imaginary = (np.floor(part / step).clip(-half, half - 1) + 0.5 for part in (samples.real, samples.imag))
    return step * (real + 1j * imaginary)


@cache
def _best_step(bits: int) -> float:
    """In standard deviations. At the best step, the error is uncorrelated with the converter's output."""
    thresholds = np.arange(1, 2 ** (bits - 1))  # the positive ones, in steps

    def error_times_output(step: float) -> float:
        input_times_output = (1 + 2 * np.exp(-((step * thresholds) ** 2) / 2).sum()) / np.sqrt(2 * np.pi)
        output_squared = step * (0.25 + 4 * thresholds @ scipy.special.ndtr(-step * thresholds))
        return float(input_times_output - output_squared)

    return float(scipy.optimize.brentq(error_times_output, 2.0**-bits, 14 * 2.0**-bits))
