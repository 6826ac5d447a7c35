import numpy as np
import pytest
from numpy.testing import assert_allclose

from cfolab.single_carrier import cfo_theory, correlator, periodogram, shortcut, thirds
from cfolab.single_carrier.pilots import split_blocks
from cfolab.single_carrier.uplink import Uplink

both = pytest.mark.parametrize("method", [correlator, periodogram])


@both
@pytest.mark.parametrize(("users", "taps", "blocks", "antennas"), [(1, 1, 2, 1), (3, 4, 7, 5), (40, 2, 33, 2)])
def test_noiseless_pilot_gives_exact_cfo_over_the_whole_range(rng, method, users, taps, blocks, antennas):
    period = users * taps
    uplink = Uplink(users=users, taps=taps, antennas=antennas, pilot_length=blocks * period, max_cfo_rad=3.14 / period)
    slots = uplink.draw_training(rng, 6, np.inf)
    found = method.estimate(slots.received.reshape(2, 3, -1, antennas), users, taps)
    assert_allclose(found, slots.cfo.reshape(2, 3, users), atol=1e-12)
    assert_allclose(method.estimate(slots.received[0], users, taps), slots.cfo[0], atol=1e-12)


@both
@pytest.mark.parametrize("scale", [1e-25, 1e25])
def test_estimate_ignores_scale_and_keeps_single_precision(rng, method, scale):
    received = Uplink(users=2, antennas=4, pilot_length=50).draw_training(rng, 3, 10).received
    found = method.estimate((scale * received).astype(np.complex64), 2, 5)
    assert found.dtype == np.float32
    assert_allclose(found, method.estimate(received, 2, 5), atol=1e-7)


def test_correlator_equals_the_sums_of_8_and_10(rng):
    received = Uplink(users=3, antennas=4, taps=2, pilot_length=30).draw_training(rng, 1, -5).received[0]
    rho = np.zeros(3, complex)
    for block, user, tap, antenna in np.ndindex(4, 3, 2, 4):
        time = 6 * block + 2 * user + tap
        rho[user] += received[time, antenna].conj() * received[time + 6, antenna]
    assert_allclose(correlator.estimate(received, 3, 2), np.angle(rho) / 6)


def test_periodogram_finds_the_peak_of_a_dense_search(rng):
    received = Uplink(users=2, antennas=6, taps=2, pilot_length=36, max_cfo_rad=0.7).draw_training(rng, 10, -3).received
    grid = np.linspace(-np.pi / 4, np.pi / 4, 4001)
    spectra = np.exp(-4j * np.outer(grid, np.arange(9))) @ split_blocks(received, 2, 2)
    assert_allclose(periodogram.estimate(received, 2, 2), grid[(abs(spectra) ** 2).sum(-1).argmax(-1)], atol=2e-4)


def test_periodogram_reaches_the_bound_and_the_correlator_stays_a_fixed_factor_above(rng):
    uplink = Uplink(users=5, antennas=40, taps=2, pilot_length=100)
    training = shortcut.draw_training(uplink, rng, 3000, 25)
    bound = cfo_theory.crb(uplink, 25, training.gain)
    for method, factor in (periodogram, 1), (correlator, 10 * 11 / (6 * 9)):
        errors = method.from_blocks(training.blocks, uplink.period) - training.cfo
        assert np.mean(errors**2 / bound) == pytest.approx(factor, rel=0.04)


@both
@pytest.mark.parametrize(
    ("received", "cause"),
    [
        (np.ones((13, 2), complex), "13 samples, which is not a whole number of blocks"),
        (np.ones((6, 2), complex), "across 2 blocks"),
        (np.ones((12, 2)), "received is real"),
        (np.ones(12, complex), r"shaped \(..., samples, antennas\)"),
        (np.full((12, 2), np.nan + 0j), "NaN"),
        (1j * (np.arange(12) % 6 < 2)[:, None], "a user's pilot is all zero"),
    ],
)
def test_unusable_pilot_is_refused(method, received, cause):
    with pytest.raises(ValueError, match=cause):
        method.estimate(received, 3, 2)


@pytest.mark.parametrize("blocks", [2, 3, 10])
def test_thirds_are_exact_without_noise_over_the_whole_range(rng, blocks):
    uplink = Uplink(users=3, taps=2, antennas=2, pilot_length=6 * blocks, max_cfo_rad=3.14 / 6)
    slots = uplink.draw_training(rng, 6, np.inf)
    assert_allclose(thirds.from_blocks(split_blocks(slots.received, 3, 2), 6), slots.cfo, atol=1e-12)


def test_thirds_have_nine_eighths_of_the_bound_at_high_snr(rng):
    uplink = Uplink(users=2, taps=2, antennas=8, pilot_length=120)
    training = shortcut.draw_training(uplink, rng, 2000, 20)
    errors = (thirds.from_blocks(training.blocks, uplink.period) - training.cfo) ** 2
    assert np.mean(errors / cfo_theory.crb(uplink, 20, training.gain)) == pytest.approx(9 / 8, rel=0.07)
