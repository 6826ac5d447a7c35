import numpy as np
import pytest
from numpy.testing import assert_allclose

from cfolab.ofdma import music
from cfolab.ofdma.uplink import Uplink


def interleaved(users, subchannels, **settings):
    return Uplink(users=users, pilots=2 * users, assignment="interleaved", subchannels=subchannels, **settings)


def estimate(frames):
    return music.estimate(frames.received, frames.allocation, frames.prefix)


@pytest.mark.parametrize(
    "uplink", [interleaved(1, 2), interleaved(3, 4), interleaved(7, 8), interleaved(4, 8, null_subcarriers=22)]
)
def test_noiseless_frame_gives_exact_cfos(uplink, rng):
    frames = uplink.draw(rng, 5, np.inf)
    assert_allclose(estimate(frames), frames.cfo, atol=1e-6)


def test_idle_subchannels_lie_evenly_between_the_users(rng):
    owner = interleaved(2, 8).draw(rng, 1, 0).allocation.owner[0]
    assert owner.tolist() == [0, -1, -1, -1, 1, -1, -1, -1] * 16


def test_one_user_has_the_variance_of_a_single_source_at_an_array(rng):
    """With Q elements and S snapshots that is 6 / (S Q (Q² - 1) SNR), in squared radians for each element."""
    frames = interleaved(1, 8, taps=1, unit_energy=True).draw(rng, 2000, 20)
    sample_snr, snapshots = 100 / 8, 2 * 128 / 8
    expected = 6 / (snapshots * 8 * 63 * sample_snr) * (8 / (2 * np.pi)) ** 2
    assert frames.squared_errors(estimate(frames)).mean() == pytest.approx(expected, rel=0.1)


def test_four_users_have_the_variance_that_stoica_and_nehorai_give_for_music(rng):
    """For uncorrelated sources at high SNR it is noise / (2 S power |d|²), with d the slope off all directions."""
    frames = interleaved(4, 8, taps=1, unit_energy=True).draw(rng, 500, 30)
    steps = 2j * np.pi * np.arange(8)[:, None] / 8
    directions = np.exp(steps * (2 * np.arange(4) + frames.cfo[:, None]))
    slopes = steps * directions
    slopes -= directions @ np.linalg.pinv(directions) @ slopes
    expected = frames.noise_variance / (2 * 32 / 8 * np.sum(abs(slopes) ** 2, axis=1))
    assert np.mean(frames.squared_errors(estimate(frames)) / expected) == pytest.approx(1, abs=0.1)


@pytest.mark.parametrize(
    "uplink", [Uplink(), Uplink(assignment="subband", null_subcarriers=64), interleaved(4, None), interleaved(2, 3)]
)
def test_allocation_without_an_idle_subchannel_that_repeats_is_refused(uplink, rng):
    with pytest.raises(ValueError, match="needs an idle subchannel"):
        estimate(uplink.draw(rng, 2, 20))


@pytest.mark.parametrize("settings", [{"subchannels": 8}, {"assignment": "interleaved", "subchannels": 3}])
def test_impossible_subchannels_are_refused(settings):
    with pytest.raises(ValueError, match="subchannels"):
        Uplink(users=4, **settings)
