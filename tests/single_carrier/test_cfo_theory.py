import numpy as np
import pytest
from numpy.testing import assert_allclose

from cfolab.single_carrier import cfo_theory, correlator, shortcut
from cfolab.single_carrier.pilots import impulse_pilots
from cfolab.single_carrier.uplink import Uplink

PAPER = Uplink(users=10, antennas=160)


def pilot_matrices(users, taps, samples):
    """A_k of (3), (users, samples, taps)."""
    return np.stack([np.roll(impulse_pilots(users, taps, samples), tap, axis=1) for tap in range(taps)], axis=-1)


def test_pilots_are_orthogonal_with_energy_n_not_kl():
    stacked = np.hstack(pilot_matrices(3, 2, 24))
    assert_allclose(stacked.T @ stacked, 24 * np.eye(6), atol=1e-12)


def test_bound_equals_the_dense_matrices_of_4(rng):
    uplink = Uplink(users=3, antennas=4, taps=2, pilot_length=24, max_cfo_rad=0.4)
    slots = uplink.draw_training(rng, 1, 3)
    time, channels = np.arange(24)[:, None], slots.channels[0]
    turned = np.exp(1j * slots.cfo[0, :, None, None] * time) * pilot_matrices(3, 2, 24)
    q = np.kron(np.eye(4), np.hstack(turned))
    x = np.stack([(time * turned[user] @ channels[user]).T.ravel() for user in range(3)], axis=1)
    dense = 10**-0.3 / 2 * np.linalg.inv((x.conj().T @ (x - q @ np.linalg.pinv(q) @ x)).real)
    gain = (abs(channels) ** 2).sum(axis=(1, 2)) / 4
    assert_allclose(dense, np.diag(cfo_theory.crb(uplink, 3, gain)), atol=1e-15)


@pytest.mark.parametrize("cfo", [0.001, 0.1])
def test_lemma_1_and_15_hold_at_any_cfo_but_17_only_at_a_small_one(rng, cfo):
    uplink = Uplink(users=5, antennas=40, taps=2, pilot_length=100, cfo_rad=cfo)
    blocks = shortcut.draw_training(uplink, rng, 4000, 0, gain=1.3).blocks
    noise = correlator.correlation(blocks) / (40 * 90) - 1.3 * np.exp(10j * cfo)
    assert_allclose([noise.real.var(), noise.imag.var()], cfo_theory.noise_variances(uplink, 0, cfo, 1.3), rtol=0.04)
    error = correlator.from_blocks(blocks, 10) - cfo
    assert np.mean(error**2) == pytest.approx(cfo_theory.mse(uplink, 0, 1.3), rel=0.04)
    assert np.std(error - (noise * np.exp(-10j * cfo)).imag / 13) < 0.05 * error.std()
    assert (noise.imag.var() / 13**2 > 5 * error.var()) == (cfo == 0.1)


def test_threshold_is_where_the_mended_50_equals_one():
    threshold = cfo_theory.threshold_snr_db(PAPER, 0.8)
    assert cfo_theory.noise_variances(PAPER, threshold, 0, 0.8)[0] / 0.8**2 == pytest.approx(1)


def test_required_snr_inverts_15():
    targets = np.array([1e-12, 1e-8, 1e-5])
    assert_allclose(cfo_theory.mse(PAPER, cfo_theory.required_snr_db(PAPER, targets, 0.7), 0.7), targets)


def test_18_tends_to_26_and_the_printed_23_lies_above_both():
    uplink = Uplink(users=10, antennas=10**9)
    required = cfo_theory.required_snr_db(uplink, 1e-8)
    assert cfo_theory.asymptotic_snr_db(uplink, 1e-8) == pytest.approx(required, abs=1e-3)
    assert -5 * np.log10(10**9 * 1e-8 * 10**3 * 5**2 * 450) - required == pytest.approx(1.505, abs=1e-3)


def test_impossible_target_is_refused():
    with pytest.raises(ValueError, match="target_mse must be finite and above 0"):
        cfo_theory.required_snr_db(PAPER, 0)
