"""Multipath channels as seen by a linear array."""

import math

import numpy as np

from cfolab.signals.arrays import ComplexArray, DTypeLike, RealArray, complex_normal, phasor
from cfolab.signals.linear_array import steering


def sum_rays(gains: ComplexArray, angle_deg: RealArray, antennas: int) -> ComplexArray:
    """The sum over rays of gain times a(angle): (..., rays) to (..., antennas), in the precision of `gains`."""
    # With antenna number m = side * i + j the steering vector is an outer product, so the sum is one small
    # matrix product and takes 2 sqrt(M) sines a ray, not M.
    side = math.isqrt(antennas - 1) + 1
    real = gains.real.dtype
    step = -np.pi * np.cos(np.radians(angle_deg))[..., None, :]
    fine = phasor(step.astype(real) * np.arange(side, dtype=real)[:, None], gains.dtype)
    coarse = phasor((side * step).astype(real) * np.arange(-(-antennas // side), dtype=real)[:, None], gains.dtype)
    coarse *= gains[..., None, :]
    return np.ascontiguousarray((coarse @ fine.mT).reshape(*gains.shape[:-1], -1)[..., :antennas])


def one_ring(
    rng: np.random.Generator,
    aoa_deg: RealArray,
    spread_deg: float,
    *,
    taps: int,
    antennas: int,
    rays: int,
    dtype: DTypeLike = np.complex128,
) -> ComplexArray:
    """Channels of equal-power taps whose rays arrive uniformly within aoa ± spread: Zhang et al. (1).

    Returns:
        (..., taps, antennas) for `aoa_deg` shaped (...). The mean power at each antenna is 1.
    """
    shape = (*aoa_deg.shape, taps, rays)
    angles = aoa_deg[..., None, None] + rng.uniform(-spread_deg, spread_deg, shape)
    return sum_rays(complex_normal(rng, shape, 1 / (taps * rays), dtype), angles, antennas)


def ring_covariance(aoa_deg: RealArray, spread_deg: float, antennas: int) -> ComplexArray:
    """E[a a^H] for an angle uniform within aoa ± spread: (...) to (..., antennas, antennas)."""
    # The phase at the last antenna rotates by up to pi M spread; this many nodes resolve it to rounding.
    nodes, weights = np.polynomial.legendre.leggauss(int(2 * antennas * np.radians(spread_deg)) + 16)
    column = (weights / 2) @ steering(np.add.outer(aoa_deg, spread_deg * nodes), antennas)
    both_ways = np.concatenate([column[..., :0:-1].conj(), column], axis=-1)
    return both_ways[..., np.subtract.outer(np.arange(antennas), np.arange(antennas)) + antennas - 1]
