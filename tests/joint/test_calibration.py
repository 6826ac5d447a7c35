"""The receiver's standard errors, and its `resolved`, over arrays, pilots, guard bands, taps and SNR."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import cfolab
from cfolab.cp_ofdm.array_uplink import ArrayUplink
from cfolab.cp_ofdm.uplink import Uplink
from cfolab.signals.arrays import complex_normal
from cfolab.signals.layouts import ARRAYS
from cfolab.signals.pilots import zadoff_chu

pytestmark = pytest.mark.slow

NINE = ArrayUplink(users=9, antennas=32, sectors_deg=((30, 150),), precision="single")
ANY_SCENE = {
    "seed": st.integers(0, 2**32),
    "array": st.sampled_from(ARRAYS),
    "pilots": st.sampled_from(["QPSK", "Gaussian", "Zadoff-Chu roots"]),
    "used": st.sampled_from([None, 52, 44]),
    "snr_db": st.sampled_from([0, 10, 20, 30]),
}


def drawn(uplink, seed, pilots, count, snr_db):
    rng = np.random.default_rng(seed)
    frames = uplink.draw(rng, count, snr_db)
    roots = 2 * np.arange(uplink.users)[:, None] + 3
    other = {
        "QPSK": frames.pilots,
        "Gaussian": complex_normal(rng, frames.pilots.shape),
        "Zadoff-Chu roots": np.exp(-1j * np.pi * roots * np.arange(64) ** 2 / 67) + 0 * frames.pilots,
    }[pilots]
    return replace(frames, pilots=(other * uplink.used).astype(frames.pilots.dtype))


def scores(frames, result):
    return (result.cfo - frames.cfo) / result.cfo_std


def confidently_wrong(frames, result):
    return np.mean(result.resolved & (abs(scores(frames, result)) > 4))


@given(**ANY_SCENE, taps=st.integers(3, 8), antennas=st.sampled_from([4, 12, 24]))
def test_errors_match_the_standard_errors_when_pilots_can_separate_the_users(
    seed, array, pilots, used, snr_db, taps, antennas
):
    uplink = replace(NINE, users=3, antennas=antennas, array=array, used_subcarriers=used, taps=taps, spread_deg=15)
    frames = drawn(uplink, seed, pilots, 30, snr_db)
    result = cfolab.estimate(frames.training, frames.pilots, taps)
    assert 0.7 < np.sqrt(np.mean(scores(frames, result) ** 2)) < 1.5
    assert result.resolved.mean() >= 0.95


@given(**ANY_SCENE | {"used": st.sampled_from([52, 44])}, taps=st.integers(8, 12))
def test_errors_match_the_standard_errors_on_short_channels(seed, array, pilots, used, snr_db, taps):
    uplink = replace(NINE, array=array, fading="line of sight", most_paths=2, used_subcarriers=used, taps=taps)
    frames = drawn(uplink, seed, pilots, 8, snr_db)
    result = cfolab.estimate(frames.training, frames.pilots, taps)
    assert 0.7 < np.sqrt(np.mean(scores(frames, result) ** 2)) < 1.5
    assert result.resolved.mean() >= 0.95


@given(**ANY_SCENE, taps=st.integers(8, 12))
def test_crowded_unknown_array_is_seldom_confidently_wrong(seed, array, pilots, used, snr_db, taps):
    frames = drawn(replace(NINE, array=array, used_subcarriers=used, taps=taps), seed, pilots, 7, snr_db)
    assert confidently_wrong(frames, cfolab.estimate(frames.training, frames.pilots, taps)) <= 0.05


@settings(max_examples=5)
@given(**ANY_SCENE, taps=st.integers(4, 9))
def test_too_few_taps_are_seldom_confidently_wrong(seed, array, pilots, used, snr_db, taps):
    frames = drawn(replace(NINE, users=5, array=array, used_subcarriers=used), seed, pilots, 12, snr_db)
    assert confidently_wrong(frames, cfolab.estimate(frames.training, frames.pilots, taps)) <= 0.05


def test_short_channels_that_end_just_past_the_taps_are_seldom_confidently_wrong(rng):
    frames = replace(NINE, fading="independent", most_paths=3, used_subcarriers=52).draw(rng, 10, 20)
    assert confidently_wrong(frames, cfolab.estimate(frames.training, frames.pilots, taps=4)) <= 0.03


@pytest.mark.parametrize(("users", "spread_deg", "snr_db"), [(9, 5, 20), (7, 10, 20), (12, 10, 10)])
def test_more_users_at_one_angle_than_the_samples_hold_are_seldom_confidently_wrong(rng, users, spread_deg, snr_db):
    uplink = Uplink(users=users, antennas=32, aoa_deg=(70,) * users, spread_deg=spread_deg, precision="single")
    frames = uplink.draw(rng, 4, snr_db)
    assert confidently_wrong(frames, cfolab.estimate(frames.training, frames.pilots)) <= 0.05


@pytest.mark.parametrize(("most_paths", "used"), [(3, 52), (None, None)])
def test_nine_users_at_one_spot_are_seldom_confidently_wrong(rng, most_paths, used):
    frames = replace(NINE, fading="one spot", most_paths=most_paths, used_subcarriers=used).draw(rng, 5, 20)
    assert confidently_wrong(frames, cfolab.estimate(frames.training, frames.pilots)) <= 0.05


def test_wrong_positions_are_seldom_confidently_wrong(rng):
    frames = replace(NINE, array="shuffled").draw(rng, 5, 20)
    assert confidently_wrong(frames, cfolab.estimate(frames.training, frames.pilots, positions=NINE.positions)) <= 0.05


@pytest.mark.parametrize("antennas", [4, 32])
def test_noise_resolves_next_to_no_one(rng, antennas):
    frames = replace(NINE, users=4, antennas=antennas).draw(rng, 25, 0)
    assert cfolab.estimate(complex_normal(rng, frames.training.shape), frames.pilots).resolved.mean() <= 0.05


def test_users_who_could_have_sent_each_others_signals_are_not_resolved(rng):
    """The second pilot is the first two samples later, so a path in mid-window may be either's."""
    frames = replace(NINE, users=2, fading="independent", most_paths=1, delays_samples=(4, 4)).draw(rng, 4, 20)
    frames = replace(frames, pilots=zadoff_chu(32, 64, np.complex64)[:2])
    assert not cfolab.estimate(frames.training, frames.pilots).resolved.any()


@pytest.mark.parametrize(("users", "antennas", "shared"), [(3, 32, 54), (3, 64, 44), (8, 32, 52)])
def test_users_with_nearly_the_same_pilot_and_angle_are_seldom_confidently_wrong(rng, users, antennas, shared):
    angles = (70, 74, 120, 40, 55, 95, 140, 105)[:users]
    frames = Uplink(users=users, antennas=antennas, aoa_deg=angles, precision="single").draw(rng, 120 // users, 20)
    frames.pilots[:, 1, :shared] = frames.pilots[:, 0, :shared]
    result = cfolab.estimate(frames.training, frames.pilots)
    assert confidently_wrong(frames, result) <= 0.03 and result.resolved.mean() > 0.7


@pytest.mark.parametrize(("users", "antennas", "paths"), [(14, 32, 3), (20, 32, 2), (10, 16, 3)])
def test_a_crowd_with_sparse_channels_on_independent_antennas_is_resolved(rng, users, antennas, paths):
    frames = replace(NINE, users=users, antennas=antennas, fading="independent").draw(rng, 2, 30)
    kept = rng.permuted(np.broadcast_to(np.arange(10) < paths, (2, users, 10)), axis=-1)
    frames = replace(frames, channels=frames.channels * kept[..., None])
    result = cfolab.estimate(frames.training, frames.pilots)
    assert result.resolved.all() and frames.squared_errors(result.cfo).mean() < 1e-5
