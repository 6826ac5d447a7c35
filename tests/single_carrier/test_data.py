from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose

from cfolab.single_carrier import cfo_theory, measurement, rate_theory, tr_mrc
from cfolab.single_carrier.uplink import Uplink

POWERS = ((0.7, 0.3), (0.1, 0.5), (1.2, 0.8))
UNEVEN = Uplink(users=3, antennas=8, taps=2, pilot_length=18, slot_length=40, tap_powers=POWERS, max_cfo_rad=0.05)


def test_receiver_equals_the_sums_of_29_and_31(rng):
    received = UNEVEN.draw_data(rng, UNEVEN.draw_cfo(rng, 1), 0).received[0]
    output, energies = np.zeros((3, 32), complex), np.zeros((3, 1))
    for user, tap, antenna in np.ndindex(3, 2, 8):
        channel = received[2 * user + tap, antenna] / 6**0.5
        output[user] += received[np.arange(7, 39) + tap, antenna] * channel.conj()
        energies[user] += abs(channel) ** 2
    assert_allclose(tr_mrc.combine(received[7:], tr_mrc.estimate_channels(received, 3, 2)), output)
    assert_allclose(tr_mrc.detect((1e-25 * received).astype(np.complex64), 3, 2), output / energies, atol=1e-5)


def test_a_large_array_recovers_the_symbols(rng):
    uplink = Uplink(users=2, antennas=4000, taps=3, pilot_length=30)
    slots = uplink.draw_data(rng, np.zeros((1, 2)), np.inf)
    assert_allclose(tr_mrc.detect(slots.received, 2, 3), slots.sent[..., uplink.data_times], atol=0.08)


@pytest.mark.slow
@pytest.mark.parametrize(("scenario", "user"), [("compensated", 1), ("no CFO", 0), ("uncompensated", 2)])
def test_every_term_of_table_1_and_the_rate_match_the_simulation(rng, scenario, user):
    deviation = np.sqrt(cfo_theory.mse(UNEVEN, 10 * np.log10(np.sum(POWERS, axis=1))))
    cfo = {
        "compensated": rng.normal(0, deviation, (6000, 3)),
        "no CFO": np.zeros((6000, 3)),
        "uncompensated": UNEVEN.draw_cfo(rng, 6000),
    }
    slots = UNEVEN.draw_data(rng, cfo[scenario], 0)
    measured = measurement.variances(UNEVEN, slots, user)
    for name, table in rate_theory.variances(UNEVEN, 0, scenario).items():
        for half in np.s_[:16], np.s_[16:]:
            assert measured[name][:, half].mean() == pytest.approx(table[user, half].mean(), rel=0.06), name
    expected = rate_theory.rate(UNEVEN, 0, scenario)[user]
    assert measurement.rate(UNEVEN, slots, user).mean() == pytest.approx(expected, rel=0.03)


def test_rate_from_small_batches_is_unbiased_and_its_scatter_gives_its_error(rng):
    batches = np.array([measurement.rate(UNEVEN, UNEVEN.draw_data(rng, np.zeros((25, 3)), 0)) for _ in range(300)])
    assert batches.mean() == pytest.approx(rate_theory.rate(UNEVEN, 0, "no CFO")[0], rel=0.012)
    assert batches.mean(axis=1).std() == pytest.approx(batches.std() / 5, rel=0.15)


def test_sinr_equals_44():
    own = np.sum(POWERS, axis=1)[:, None]
    snr, age = 2 * own, np.arange(7, 39) - np.array([[0], [2], [4]])
    coherence = np.exp(-(1 / 2 + 1 / (6 * snr)) / (snr * 8 * 12 * 36) * age**2)
    first, second = own.sum() / own, own.sum() / (3 * own) + 1
    expected = coherence / (1 - coherence + first / 8 + 1 / (24 * snr**2) + second / (8 * snr))
    assert_allclose(rate_theory.sinr(UNEVEN, 10 * np.log10(2)), expected)


def test_required_snr_inverts_the_rate_or_names_the_ceiling():
    assert rate_theory.rate(UNEVEN, rate_theory.required_snr_db(UNEVEN, 0.9))[0] == pytest.approx(0.9)
    with pytest.raises(ValueError, match=r"between 0 and 1\.4, the most that 20 antennas give 10 users"):
        rate_theory.required_snr_db(Uplink(users=10, antennas=20), 2)


@pytest.mark.parametrize("target", [0.1, 1, 4])
def test_theorem_2_gives_the_target_rate_in_the_limit(target):
    uplink = Uplink(users=10, antennas=10**12)
    snr_db = 10 * np.log10(rate_theory.scaling_constant(replace(uplink, antennas=1), target, 495) / 10**6)
    assert np.log2(1 + rate_theory.sinr(uplink, snr_db)[0, -1]) == pytest.approx(target, rel=1e-4)


def test_slot_without_data_is_refused():
    with pytest.raises(ValueError, match="8 samples, but a slot with data has at least 9"):
        tr_mrc.detect(np.ones((8, 4), complex), 3, 2)
