from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose

from cfolab.cp_ofdm.uplink import Uplink
from cfolab.signals.constellations import modulate


def test_blocks_equal_a_sample_by_sample_transmission(rng):
    uplink = Uplink(users=3, antennas=5, subcarriers=16, taps=4, prefix_samples=6)
    frames = uplink.draw(rng, 1, snr_db=np.inf)
    air = np.zeros((2 * 22, 5), complex)
    for user in range(3):
        blocks = np.fft.ifft([frames.pilots[0, user], modulate(frames.symbols[0, user], 16)], norm="ortho")
        sent = np.concatenate([np.concatenate([block[-6:], block]) for block in blocks])
        oscillator = np.exp(2j * np.pi * frames.cfo[0, user] * (np.arange(sent.size) - 6) / 16)
        for antenna in range(5):
            air[:, antenna] += oscillator * np.convolve(sent, frames.channels[0, user, :, antenna])[: sent.size]
    assert_allclose(frames.training[0], air[6:22], atol=1e-12)
    assert_allclose(frames.data[0], air[28:], atol=1e-12)


@pytest.mark.parametrize("precision", ["single", "double"])
def test_snr_is_one_users_power_over_the_noise_at_one_antenna(rng, precision):
    frames = Uplink(users=2, antennas=32, precision=precision).draw(rng, 200, snr_db=7)
    clean = replace(frames, noise_variance=0).training
    assert np.mean(abs(clean) ** 2) == pytest.approx(2, rel=0.03)
    assert np.mean(abs(frames.training - clean) ** 2) == pytest.approx(10**-0.7, rel=0.01)
    assert frames.training.dtype == {"single": np.complex64, "double": np.complex128}[precision]


def test_drawn_angles_fill_the_sectors_in_turn(rng):
    angles = Uplink(users=4, antennas=2).draw(rng, 300, 0).aoa_deg
    assert_allclose(angles.min(axis=0), [30, 120, 30, 120], atol=1)
    assert_allclose(angles.max(axis=0), [60, 150, 60, 150], atol=1)


@pytest.mark.parametrize(("side_aoa_deg", "expected_deg"), [(None, [120, 60]), ((90, 40), [90, 40])])
def test_side_cluster_adds_its_power_from_its_own_angle(dense, side_aoa_deg, expected_deg):
    alone = Uplink(users=2, antennas=16, aoa_deg=(60, 120))
    both = replace(alone, side_cluster_db=-3, side_aoa_deg=side_aoa_deg)
    main, total = (uplink.draw(np.random.default_rng(1), 200, 10).channels for uplink in (alone, both))
    for user, centre in enumerate(expected_deg):
        side = (total - main)[:, user].reshape(-1, 16)
        rays = np.array([dense.steering(centre + offset, 16) for offset in np.linspace(-2, 2, 201)])
        assert_allclose(side.T @ side.conj() / 200, 10**-0.3 * rays.T @ rays.conj() / 201, atol=0.04)


def test_angle_errors_are_uniform_and_leave_the_signal_alone():
    known = Uplink(users=2, antennas=2, aoa_deg=(60, 175), rays=2)
    right, wrong = (replace(known, aoa_error_deg=error).draw(np.random.default_rng(1), 1000, 10) for error in (0, 10))
    assert np.array_equal(right.assumed_aoa_deg, right.aoa_deg)
    assert np.array_equal(wrong.training, right.training)
    assert_allclose(np.quantile(wrong.assumed_aoa_deg[:, 0], [0, 0.25, 0.5, 0.75, 1]), [50, 55, 60, 65, 70], atol=0.8)
    assert wrong.assumed_aoa_deg.max() == 180


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"taps": 70}, r"taps \(70\) must be below subcarriers \(64\)"),
        ({"aoa_deg": (30, 60)}, "aoa_deg has 2 angles, but users is 4"),
        ({"prefix_samples": 3}, "prefix_samples must be .* at least 9"),
        ({"antennas": 0}, "antennas"),
        ({"qam_order": 8}, "qam_order"),
        ({"max_cfo_spacings": 0.7}, "max_cfo_spacings"),
        ({"aoa_error_deg": -1}, "aoa_error_deg"),
        ({"side_cluster_db": np.nan}, "side_cluster_db"),
        ({"side_aoa_deg": (30,)}, "side_aoa_deg has 1 angles, but users is 4"),
        ({"side_spread_deg": 0}, "side_spread_deg"),
    ],
)
def test_impossible_uplink_is_refused(change, cause):
    with pytest.raises(ValueError, match=cause):
        Uplink(users=4, **change)
