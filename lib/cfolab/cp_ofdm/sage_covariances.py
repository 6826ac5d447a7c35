"""A user's covariance over a line of antennas, for SAGE: from a given angle, or learnt from the user's beams."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
import scipy.fft
import scipy.linalg
import scipy.ndimage

from cfolab.signals.arrays import ComplexArray, RealArray, adjoint, energy, power
from cfolab.signals.fading import ring_covariance
from cfolab.signals.linear_array import beamform

_WEAKEST_MODE = 1e-6  # of the strongest; a weaker mode of the covariance is left out
_LEAST_POWER = 1e-9  # of the received power, so that an empty beam keeps a finite likelihood
_LEAST_SNR = 0.01  # at which a ring is sought, so that the likeliest angle is defined even in pure noise
_BEAMS_PER_ANTENNA = 2
_ANGLES_PER_ANTENNA = 4  # that are tried; a coarser grid leaves a sector's edge outside the model
_SMOOTHED_BEAMS = 3
_SHARPENINGS = 3  # more of them fit the fading, and leave holes in a sector
_OCCUPIED = 2.0  # a beam holds the user if its pilot's subspace has this many times the power of the rest


@dataclass(frozen=True)
class Covariance:
    """The eigenvalues that matter, (modes,), and their eigenvectors, (antennas, modes), at unit power."""

    levels: RealArray
    modes: ComplexArray

    @classmethod
    def of(cls, matrix: ComplexArray) -> "Covariance":
        """From E[a a^H]. The rows of a channel are a^T, so their covariance is its conjugate."""
        levels, modes = np.linalg.eigh(matrix.conj())
        kept = levels > _WEAKEST_MODE * levels[-1]
        return cls(levels[kept], modes[:, kept])


@lru_cache(maxsize=512)
def of_ring(aoa_deg: float, spread_deg: float, antennas: int) -> Covariance:
    """That of rays which arrive uniformly within `spread_deg` of `aoa_deg`."""
    return Covariance.of(ring_covariance(np.array(aoa_deg), spread_deg, antennas))


def learn(
    block: ComplexArray, pilot_basis: ComplexArray, noise: RealArray, spread_deg: float | None
) -> list[Covariance]:
    """Each frame's covariance: the likeliest ring of this spread, or with no spread any spectrum of angles.

    Args:
        block: The training block less the other users' fits, (frames, samples, antennas).
        pilot_basis: An orthonormal basis of the user's delayed pilots, rotated by its CFO, (frames, samples, taps).
        noise: The noise's variance, (frames,), or zeros if it is not known yet.
    """
    antennas = block.shape[-1]
    inside, outside = _beam_powers(block, pilot_basis)
    interference = np.maximum(outside, noise[:, None]) + _LEAST_POWER
    if spread_deg is None:
        return [_of_spectrum(*frame, antennas) for frame in zip(inside, interference, strict=True)]
    angles = [_likeliest_angle(*frame, spread_deg, antennas) for frame in zip(inside, interference, strict=True)]
    return [of_ring(angle, spread_deg, antennas) for angle in angles]


def _taper(antennas: int) -> RealArray:
    """A Hann window of unit energy. Without it, a loud sector's sidelobes would look like rays."""
    window = np.hanning(antennas + 2)[1:-1]
    return window / np.linalg.norm(window)


def _beam_powers(block: ComplexArray, pilot_basis: ComplexArray) -> tuple[RealArray, RealArray]:
    """The power in one dimension inside the pilot's subspace, and in one outside it: both (frames, beams)."""
    (samples, taps), antennas = pilot_basis.shape[-2:], block.shape[-1]
    beams = beamform(block * _taper(antennas).astype(block.real.dtype), _BEAMS_PER_ANTENNA * antennas)
    inside = energy(adjoint(pilot_basis) @ beams, axis=-2)
    outside = energy(beams, axis=-2) - inside
    return inside / taps, outside / (samples - taps)


def _likeliest_angle(inside: RealArray, interference: RealArray, spread_deg: float, antennas: int) -> float:
    """The mean angle under which the beams' powers are likeliest, if the beams are taken as independent."""
    angles, patterns = _ring_patterns(spread_deg, antennas)
    user_power = max(np.mean(inside - interference), _LEAST_SNR * interference.mean())
    expected = float(user_power) * patterns.astype(inside.dtype, copy=False) + interference.astype(inside.dtype)
    return float(angles[np.sum(np.log(expected) + inside / expected, axis=-1).argmin()])


@lru_cache(maxsize=4)
def _ring_patterns(spread_deg: float, antennas: int) -> tuple[RealArray, RealArray]:
    """The trial angles, and the mean power in each tapered beam from a ring of unit power at each, (angles, beams)."""
    beams = _BEAMS_PER_ANTENNA * antennas
    angles = np.linspace(0, 180, _ANGLES_PER_ANTENNA * antennas + 1)
    offsets = np.linspace(-spread_deg, spread_deg, 16 * beams)
    nearest_beams = (np.round(-np.cos(np.radians(angle + offsets)) * beams / 2).astype(int) % beams for angle in angles)
    shares = np.array([np.bincount(rays, minlength=beams) for rays in nearest_beams]) / len(offsets)
    return angles, beams * _blurred(shares, antennas)


def _blurred(spectrum: RealArray, antennas: int) -> RealArray:
    """What the tapered beams see of rays with these powers, (..., beams). The total stays the same."""
    response = power(beamform(_taper(antennas), spectrum.shape[-1]))  # of the beams to one ray
    blurred = scipy.fft.irfft(scipy.fft.rfft(spectrum) * scipy.fft.rfft(response / response.sum()))
    return np.maximum(blurred, np.finfo(float).eps * blurred.max())


def _of_spectrum(inside: RealArray, interference: RealArray, antennas: int) -> Covariance:
    """Rays from every occupied beam, with the power by which it stands out. If there is none, they come from all."""
    inside = inside.astype(float)
    smooth_inside, smooth_rest = scipy.ndimage.uniform_filter1d([inside, interference], _SMOOTHED_BEAMS, mode="wrap")
    is_occupied = smooth_inside > _OCCUPIED * smooth_rest
    spectrum = is_occupied * np.maximum(inside - interference, 0) + _LEAST_POWER
    for _ in range(_SHARPENINGS):  # steps towards the likeliest spectrum, which undo some of the taper's blur
        expected = _blurred(spectrum, antennas) + interference
        growth = _blurred(inside / expected**2, antennas) / _blurred(1 / expected, antennas)
        spectrum = spectrum * growth + _LEAST_POWER
    correlation = scipy.fft.ifft(spectrum / spectrum.mean())[:antennas]
    return Covariance.of(scipy.linalg.toeplitz(correlation))
