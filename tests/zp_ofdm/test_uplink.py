import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from cfolab.signals.constellations import modulate
from cfolab.zp_ofdm.pilots import pilot_block
from cfolab.zp_ofdm.uplink import Uplink


def test_blocks_equal_the_convolution_of_one_continuous_stream(rng):
    frames = Uplink(users=3, antennas=4, taps=4, max_delay_samples=5, blocks=3).draw(rng, 2, np.inf)
    blocks = np.concatenate([frames.pilots[None], np.fft.ifft(modulate(frames.symbols[1], 4), norm="ortho")])
    expected = np.zeros((160, 4), complex)
    for user, antenna in np.ndindex(3, 4):
        stream = np.pad(blocks[:, user], ((0, 0), (0, 8))).ravel()
        ramp = np.exp(2j * np.pi * frames.cfo[1, user] * np.arange(160) / 32)
        expected[:, antenna] += ramp * np.convolve(stream, frames.channels[1, user, :, antenna])[:160]
    assert_allclose(np.concatenate([frames.training[1], *frames.data[1]]), expected, atol=1e-11)


def test_each_user_has_a_delay_of_its_own(rng):
    occupied = Uplink(taps=6, max_delay_samples=3, blocks=1).draw(rng, 200, 10).channels != 0
    delays = occupied.argmax(axis=2)
    assert (occupied.sum(axis=2) == 6).all()
    assert len({tuple(pair) for pair in delays[..., 0]}) == 16


def test_snr_is_received_power_over_noise_in_every_frame():
    clean, noisy = (Uplink().draw(np.random.default_rng(3), 4, snr_db).data for snr_db in (np.inf, 13))
    ratio = np.sum(abs(clean) ** 2, axis=(1, 2, 3)) / np.sum(abs(noisy - clean) ** 2, axis=(1, 2, 3))
    assert_allclose(10 * np.log10(ratio), 13, atol=0.15)


def test_pilots_follow_tables_one_and_two_with_the_energy_of_a_data_block():
    assert_array_equal(pilot_block("periodic", 4, 16), 2 * np.tile(np.eye(4), 4))
    assert_array_equal(pilot_block("consecutive", 4, 16), 2 * np.repeat(np.eye(4), 4, axis=1))
    assert_allclose(np.linalg.norm(pilot_block("periodic", 3, 20), axis=1) ** 2, 20)


def test_another_pattern_leaves_the_data_blocks_alone(rng):
    frames = Uplink(blocks=2).draw(rng, 2, 10)
    other = frames.with_pattern("consecutive")
    assert_array_equal(other.data, frames.data)
    assert not np.allclose(other.training, frames.training)


def test_channel_nmse_counts_tap_zero(rng):
    frames = Uplink(taps=1, blocks=1).draw(rng, 2, 10)
    assert_allclose(frames.channel_nmse(1.5 * frames.channels), 0.25)
    assert_allclose(frames.cfo_nmse(0.9 * frames.cfo), 0.01)


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        ({"users": 4}, "antennas .* at least users"),
        ({"max_delay_samples": 1}, "padding_samples"),
        ({"padding_samples": 33}, "padding_samples"),
        ({"users": 17, "antennas": 20}, "twice users"),
        ({"max_cfo_spacings": 17}, "half of subcarriers"),
        ({"pattern": "comb"}, "pattern must be"),
    ],
)
def test_impossible_uplink_is_refused(settings, cause):
    with pytest.raises(ValueError, match=cause):
        Uplink(**settings)


@pytest.mark.parametrize("distance", [0.002, 0.1, 4])
def test_cfos_at_the_edge_are_common_and_their_weights_make_them_uniform(rng, distance):
    frames = Uplink(blocks=1, edge_share=0.5).draw(rng, 20_000, 20)
    close = frames.cfo[:, 0] > 8 - distance
    assert close.mean() > 0.015
    assert np.mean(frames.weights * close) == pytest.approx(distance / 16, rel=0.15)


def test_open_settings_set_the_pilots_energy_and_a_common_noise_level(rng):
    frames = Uplink(pilot_energy=0.5, snr_per_channel=False).draw(rng, 3, 10)
    for pilots in frames.pilots, frames.with_pattern("consecutive").pilots:
        assert np.abs(pilots).max() == pytest.approx(1)
    assert frames.noise_variance == pytest.approx([2 * 32 / 40 / 10] * 3)


def test_error_of_a_whole_period_is_none_modulo_that_period(rng):
    frames = Uplink().draw(rng, 3, 10)
    assert frames.cfo_errors(frames.cfo + 32.25, modulo=32) == pytest.approx(np.full((3, 2), 0.25))
