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


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"taps": 70}, r"taps \(70\) must be below subcarriers \(64\)"),
        ({"aoa_deg": (30, 60)}, "aoa_deg has 2 angles, but users is 4"),
        ({"prefix_samples": 3}, "prefix_samples must be .* at least 9"),
        ({"antennas": 0}, "antennas"),
        ({"qam_order": 8}, "qam_order"),
        ({"max_cfo_spacings": 0.7}, "max_cfo_spacings"),
    ],
)
def test_impossible_uplink_is_refused(change, cause):
    with pytest.raises(ValueError, match=cause):
        Uplink(users=4, **change)
