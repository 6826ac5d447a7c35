"""A uniform linear array at half-wavelength spacing. Angles run from 0 to 180 degrees; 90 is broadside."""

import numpy as np
import scipy.fft

from cfolab.signals.arrays import ArrayLike, BoolArray, ComplexArray, DTypeLike, RealArray, phasor


def steering(angle_deg: ArrayLike, antennas: int, dtype: DTypeLike = np.complex128) -> ComplexArray:
    """a(theta), with elements exp(-j pi m cos theta): (...) to (..., antennas)."""
    return phasor(np.multiply.outer(-np.pi * np.cos(np.radians(angle_deg)), np.arange(antennas)), dtype)


def beam_angles(beams: int) -> RealArray:
    """Where each bin of a spatial FFT points, in degrees and FFT order, (beams,): cos theta = -2 fftfreq."""
    return np.degrees(np.arccos(-2 * np.fft.fftfreq(beams)))


def beamform(block: ComplexArray, beams: int) -> ComplexArray:
    """Y a*(theta) at each of `beam_angles(beams)`: (..., antennas) to (..., beams)."""
    return scipy.fft.fft(block, beams, axis=-1)


def beam_window(centre_deg: ArrayLike, spread_deg: ArrayLike, beams: int) -> BoolArray:
    """Which beams point less than `spread_deg` from each centre: (...) to (..., beams)."""
    distance = np.abs(np.subtract.outer(centre_deg, beam_angles(beams)))
    # The margin keeps a beam that lies exactly on the edge outside on every machine.
    return distance < np.asarray(spread_deg)[..., None] - 1e-9
