import numpy as np
import pytest
from numpy.testing import assert_allclose

from cfolab.signals.arrays import complex_normal
from cfolab.signals.constellations import awgn_ser, decide, modulate
from cfolab.signals.fading import one_ring, ring_covariance, sum_rays
from cfolab.signals.linear_array import beam_angles, beamform, steering


@pytest.mark.parametrize("order", [4, 16, 64])
def test_awgn_formula_matches_a_simulation(rng, order):
    symbols = rng.integers(order, size=100_000)
    points = modulate(symbols, order)
    assert np.mean(abs(points) ** 2) == pytest.approx(1, rel=0.01)
    errors = decide(points + complex_normal(rng, points.shape, 10**-0.7), order) != symbols
    assert errors.mean() == pytest.approx(awgn_ser(7, order), rel=0.06)


@pytest.mark.parametrize("antennas", [1, 7, 64, 130])
def test_factored_ray_sum_equals_the_plain_one(rng, antennas):
    gains, angles = complex_normal(rng, (2, 9)), rng.uniform(0, 180, (2, 9))
    assert_allclose(
        sum_rays(gains, angles, antennas), (gains[..., None] * steering(angles, antennas)).sum(1), atol=1e-11
    )


def test_one_ring_channels_have_the_ring_covariance(rng):
    taps = one_ring(rng, np.full(1500, 50.0), 10, taps=4, antennas=12, rays=20).reshape(-1, 12)
    assert_allclose(taps.T @ taps.conj() / 1500, ring_covariance(np.array(50.0), 10, 12), atol=0.05)


def test_spatial_fft_points_at_the_beam_angles(rng):
    block = complex_normal(rng, (3, 10))
    assert_allclose(beamform(block, 20), block @ steering(beam_angles(20), 10).conj().T, atol=1e-12)


def test_printed_angle_grid_is_undefined_for_half_the_bins():
    printed = -2 * np.arange(256) / 256
    assert np.sum(abs(printed) > 1) == 127
    assert_allclose(np.cos(np.radians(beam_angles(256)))[:128], printed[:128], atol=1e-12)
