import numpy as np
import pytest
from numpy.testing import assert_allclose

from cfolab.cp_ofdm.array_uplink import ArrayUplink
from cfolab.signals.layouts import ARRAYS


@pytest.mark.parametrize("array", ARRAYS)
@pytest.mark.parametrize("fading", ["ring", "line of sight"])
def test_channels_have_their_stated_covariances_and_unit_power(rng, array, fading):
    frames = ArrayUplink(users=2, antennas=8, array=array, fading=fading, frames_in_place=1000).draw(rng, 1000, 0)
    assert_allclose((frames.channels.mT @ frames.channels.conj()).mean(axis=0), frames.covariances[0], atol=0.1)
    assert_allclose(np.trace(frames.covariances[0], axis1=1, axis2=2), 8)


def test_users_stay_for_their_frames_and_then_move(rng):
    frames = ArrayUplink(users=2, antennas=4, frames_in_place=2).draw(rng, 5, 0)
    assert [np.allclose(frames.covariances[n], frames.covariances[n + 1]) for n in range(4)] == [True, False] * 2
    assert not np.allclose(frames.channels[0], frames.channels[1])


def test_one_ray_on_a_panel_is_a_plane_wave_over_its_positions(rng):
    uplink = ArrayUplink(users=1, antennas=12, array="planar", rays=1)
    wave = uplink.draw(rng, 1, 0).channels[0, 0, 0]
    across, upward = np.angle(wave[[1, 4]] / wave[0]) / 0.5
    assert_allclose(wave, wave[0] * np.exp(1j * uplink.positions @ [across, upward]))


def test_path_between_samples_is_a_phase_slope_on_the_used_subcarriers(rng):
    uplink = ArrayUplink(users=1, antennas=2, most_paths=1, delays_samples=(3.4, 3.4), used_subcarriers=52)
    frames = uplink.draw(rng, 1, 0)
    assert np.flatnonzero(frames.pilots[0, 0]).tolist() == [*range(1, 27), *range(38, 64)]
    response = np.fft.fft(frames.channels[0, 0, :, 0])
    assert_allclose(response[2:27] / response[1:26], np.exp(-2j * np.pi * 3.4 / 64))
    assert_allclose(response[~uplink.used], 0, atol=1e-12)


@pytest.mark.parametrize("used", [31, 52])
def test_guard_bands_keep_the_received_power(rng, used):
    uplink = ArrayUplink(users=1, antennas=8, fading="independent", most_paths=3, used_subcarriers=used)
    assert uplink.used.sum() == used
    assert np.mean(abs(uplink.draw(rng, 300, np.inf).training) ** 2) == pytest.approx(1, rel=0.06)


@pytest.mark.parametrize(
    ("setting", "cause"),
    [
        ({"array": "round"}, "array must be one of"),
        ({"array": "dual-polarised", "antennas": 7}, "even number"),
        ({"array": "distributed", "antennas": 6}, "sites of 4"),
        ({"fading": "rice"}, "fading must be one of"),
        ({"most_paths": 2, "delays_samples": (3, 12)}, "delays_samples"),
        ({"used_subcarriers": 64}, "below subcarriers"),
        ({"frames_in_place": 0}, "frames_in_place"),
    ],
)
def test_impossible_setting_names_its_cause(setting, cause):
    with pytest.raises(ValueError, match=cause):
        ArrayUplink(users=2, **setting)
