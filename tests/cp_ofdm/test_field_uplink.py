import numpy as np
import pytest
from numpy.testing import assert_allclose

from cfolab.cp_ofdm.field_uplink import CHANNELS, FieldUplink
from cfolab.signals.cdl import cdl
from cfolab.signals.cdl_tables import TABLES


@pytest.mark.parametrize("channel", CHANNELS)
def test_every_channel_has_unit_power(rng, channel):
    channels = FieldUplink(users=2, antennas=8, channel=channel).draw(rng, 400, 0).channels
    assert (abs(channels) ** 2).sum(axis=2).mean() == pytest.approx(1, rel=0.06)


@pytest.mark.parametrize("name", TABLES)
def test_cdl_delays_are_normalised_to_unit_spread(name):
    delays, weights = np.array(TABLES[name].delays), 10 ** (np.array(TABLES[name].powers_db) / 10)
    assert np.sqrt(np.cov(delays, aweights=weights, ddof=0)) == pytest.approx(1, abs=0.03)


@pytest.mark.parametrize("name", ["CDL-A", "CDL-C"])
def test_cdl_has_the_requested_angles_and_delay_spread(rng, name):
    channels = cdl(rng, name, np.full(300, 70.0), rms_angle_deg=3, rms_delay_samples=5, taps=60, antennas=2)
    correlation = (channels[..., 1] * channels[..., 0].conj()).sum() / (abs(channels[..., 0]) ** 2).sum()
    assert np.degrees(np.arccos(-np.angle(correlation) / np.pi)) == pytest.approx(70, abs=0.4)
    assert np.degrees(np.sqrt(-2 * np.log(abs(correlation))) / (np.pi * np.sin(np.radians(70)))) == pytest.approx(
        3, rel=0.2
    )
    profile = (abs(channels) ** 2).mean(axis=(0, 2))
    assert np.sqrt(np.cov(np.arange(60), aweights=profile, ddof=0)) == pytest.approx(5, rel=0.08)


def test_powers_span_the_spread_and_array_errors_are_shared_by_the_users():
    def channels(**impairments):
        return FieldUplink(users=3, antennas=200, **impairments).draw(np.random.default_rng(1), 4, 0).channels

    powers = 20 * np.log10(abs(channels(power_spread_db=20) / channels()))
    assert_allclose(np.sort(powers[..., 0, 0]), [[-10, 0, 10]] * 4, atol=1e-9)
    errors = channels(gain_error_db=1, phase_error_deg=10) / channels()
    assert_allclose(errors[:, 0, 0], errors[:, 2, 5])
    assert (20 * np.log10(abs(errors))).std() == pytest.approx(1, rel=0.1)
    assert np.angle(errors, deg=True).std() == pytest.approx(10, rel=0.1)
