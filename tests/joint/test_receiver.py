from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose

import cfolab
from cfolab.cp_ofdm.bounds import known_covariance_bound, unknown_channel_bound
from cfolab.cp_ofdm.field_uplink import FieldUplink
from cfolab.cp_ofdm.known_signal import KnownSignal
from cfolab.cp_ofdm.training import superpose
from cfolab.joint import propagation
from cfolab.signals.arrays import complex_normal
from cfolab.signals.constellations import modulate
from cfolab.signals.fading import ring_covariance
from cfolab.signals.pilots import zadoff_chu

# More unknown taps than samples: only the angles can separate these users.
CROWDED = FieldUplink(
    users=5, aoa_deg=(40, 70, 76, 110, 135), antennas=32, subcarriers=32, taps=7, spread_deg=8, max_cfo_spacings=0.45
)
SMALL = FieldUplink(users=3, antennas=2, channel="independent", max_cfo_spacings=0.45)
BOTH = pytest.mark.parametrize("uplink", [CROWDED, SMALL], ids=["large array", "small array"])


def fit(uplink, frames, **hint):
    return cfolab.estimate(frames.training, frames.pilots, uplink.taps, **hint)


def repeated(rng, frames, repeats):
    size = frames.pilots.shape[-1]
    clean = np.concatenate([superpose(frames.pilots, frames.cfo, frames.channels, size * n) for n in range(repeats)], 1)
    return clean + complex_normal(rng, clean.shape, frames.noise_variance)


@pytest.mark.parametrize("antennas", [1, 5, 24])
def test_noiseless_frame_gives_its_cfos_channels_and_symbols(rng, antennas):
    uplink = FieldUplink(users=min(antennas, 2), antennas=antennas, spread_deg=20, max_cfo_spacings=0.45)
    frames = uplink.draw(rng, 3, np.inf)
    result = fit(uplink, frames)
    assert_allclose(result.cfo, frames.cfo, atol=2e-5)
    assert_allclose(result.channels, frames.channels, atol=1e-3)
    assert_allclose(cfolab.detect(result, frames.data, 9), modulate(frames.symbols, 16), atol=0.02)


@pytest.mark.slow
@pytest.mark.parametrize("snr_db", [5, 25])
def test_large_array_is_near_the_known_covariance_bound(rng, snr_db):
    frames = CROWDED.draw(rng, 60, snr_db)
    covariances = ring_covariance(frames.aoa_deg[0], 8, 32)
    bound = known_covariance_bound(
        KnownSignal.of(frames.pilots[:4], 7), frames.cfo[:4], covariances, frames.noise_variance
    )
    assert 0.75 < frames.squared_errors(fit(CROWDED, frames).cfo).mean() / bound.mean() < 1.5


def test_small_array_is_near_the_unknown_channel_bound(rng):
    frames = SMALL.draw(rng, 300, 15)
    bound = unknown_channel_bound(KnownSignal.of(frames.pilots, 10), frames.cfo, frames.channels, frames.noise_variance)
    assert frames.squared_errors(fit(SMALL, frames).cfo).mean() == pytest.approx(bound.mean(), rel=0.2)


@pytest.mark.slow
@BOTH
def test_standard_errors_match_the_observed_spread(rng, uplink):
    frames = replace(uplink, power_spread_db=10).draw(rng, 80, 15)
    result = fit(uplink, frames)
    scores = (result.cfo - frames.cfo) / result.cfo_std
    assert scores.std() == pytest.approx(1, abs=0.15)
    assert np.mean(abs(scores) < 1.96) > 0.9
    assert result.converged.mean() > 0.95 and result.resolved.all()
    assert result.noise_variance.mean() == pytest.approx(frames.noise_variance, rel=0.2)
    assert_allclose(result.snr_db, 15 + 10 * np.log10((abs(frames.channels) ** 2).sum(axis=2).mean(axis=-1)), atol=3.5)


def test_four_users_at_one_angle_are_detected_at_high_snr(rng):
    uplink = FieldUplink(users=7, aoa_deg=(45, 82, 85, 88, 92, 108, 130), antennas=64, spread_deg=10)
    frames = uplink.draw(rng, 3, 35)
    result = fit(uplink, frames)
    assert np.mean(abs(result.channels - frames.channels) ** 2) * 10 < 1e-3
    assert not frames.symbol_errors(cfolab.detect(result, frames.data, frames.prefix)).any()


def test_data_overrule_a_wrong_hint(rng):
    frames = CROWDED.draw(rng, 10, 20)
    unaided = frames.squared_errors(fit(CROWDED, frames).cfo).mean()
    misled = fit(CROWDED, frames, aoa_deg=np.roll(CROWDED.aoa_deg, 2), spread_deg=8)
    assert frames.squared_errors(misled.cfo).mean() < 1.3 * unaided


@pytest.mark.slow
@pytest.mark.parametrize("antennas", [1, 24])
@pytest.mark.parametrize("repeats", [2, 5])
def test_repeats_with_null_and_uneven_subcarriers_reach_their_bound(rng, antennas, repeats):
    uplink = replace(SMALL, users=2, antennas=antennas, subcarriers=32, taps=5)
    frames = uplink.draw(rng, 40, 10)
    frames = replace(frames, pilots=frames.pilots * rng.uniform(0.5, 1.5, 32) * (abs(np.arange(32) - 16) > 3))
    result = cfolab.estimate(repeated(rng, frames, repeats), frames.pilots, 5)
    known = KnownSignal.of(frames.pilots, 5, repeats)
    bound = unknown_channel_bound(known, frames.cfo, frames.channels, frames.noise_variance)
    assert np.mean(frames.squared_errors(result.cfo) / bound) < 1.6
    assert result.cfo_std.mean() == pytest.approx(np.sqrt(bound).mean(), rel=0.15)


@pytest.mark.slow
def test_uncalibrated_large_array_needs_no_geometry(rng):
    uplink = replace(SMALL, users=4, antennas=24)
    frames = replace(uplink.draw(rng, 12, 20), pilots=zadoff_chu(4, 64))
    bound = unknown_channel_bound(KnownSignal.of(frames.pilots, 10), frames.cfo, frames.channels, frames.noise_variance)
    assert np.mean(frames.squared_errors(fit(uplink, frames).cfo) / bound) < 1.6


@BOTH
def test_users_with_one_pilot_are_not_resolved(rng, uplink):
    frames = uplink.draw(rng, 3, 20)
    frames.pilots[:, 2] = 1j * frames.pilots[:, 1]
    resolved = fit(uplink, frames).resolved
    assert not resolved[:, 1:3].any() and resolved[:, 0].all()


def test_angles_tell_apart_users_with_one_pilot(rng):
    frames = CROWDED.draw(rng, 3, 20)
    frames.pilots[:, 4] = frames.pilots[:, 0]
    result = fit(CROWDED, frames, aoa_deg=CROWDED.aoa_deg, spread_deg=8)
    assert result.resolved.all()
    assert_allclose(result.cfo, frames.cfo, atol=0.02)


@BOTH
def test_silent_user_is_not_resolved(rng, uplink):
    frames = uplink.draw(rng, 20, 20)
    frames.channels[:, 0] = 0
    result = fit(uplink, frames)
    assert not result.resolved[:, 0].any() and result.resolved[:, 1:].all()


def test_too_many_users_for_one_antenna_are_not_resolved(rng):
    uplink = replace(SMALL, users=8, antennas=1)
    result = fit(uplink, uplink.draw(rng, 2, 20))
    assert not result.resolved.any() and np.isfinite(result.cfo_std).all()


def test_cfo_beyond_the_range_is_not_resolved(rng):
    frames = replace(SMALL.draw(rng, 2, 20), cfo=np.array([[0.6, 0.1, -0.2]] * 2))
    assert fit(SMALL, frames).resolved.tolist() == [[False, True, True]] * 2


def test_unfinished_iteration_is_reported(rng, monkeypatch):
    monkeypatch.setattr(propagation, "_MOST_SWEEPS", 3)
    assert not fit(CROWDED, CROWDED.draw(rng, 2, 30)).converged.any()


def test_result_does_not_depend_on_the_batch(rng):
    frames = CROWDED.draw(rng, 4, 20)
    assert_allclose(
        fit(CROWDED, frames).cfo[2], cfolab.estimate(frames.training[2], frames.pilots[2], 7).cfo, atol=1e-9
    )


def test_detection_equals_the_dense_lmmse_up_to_a_gain(rng):
    uplink = replace(SMALL, antennas=4, subcarriers=16, taps=3)
    frames = uplink.draw(rng, 1, 15)
    result = fit(uplink, frames)
    units = np.eye(48, dtype=complex).reshape(48, 3, 16)
    tall = superpose(units, result.cfo, result.channels, 18).reshape(48, -1).T
    combiner = np.linalg.solve(tall.conj().T @ tall + result.noise_variance * np.eye(48), tall.conj().T)
    expected = combiner @ frames.data.ravel() / (combiner @ tall).diagonal()
    gain = cfolab.detect(result, frames.data, 2).ravel() / expected
    assert_allclose(np.angle(gain), 0, atol=0.01)
    assert np.median(abs(gain)) == pytest.approx(1, abs=0.02)


@pytest.mark.parametrize("uplink", [CROWDED, replace(SMALL, antennas=8)], ids=["large array", "small array"])
def test_decisions_as_pilots_gain_at_least_6_db(rng, uplink):
    frames = uplink.draw(rng, 15, 22)
    first = fit(uplink, frames)
    second = cfolab.refine(first, frames.training, frames.pilots, frames.data, frames.prefix)
    assert frames.squared_errors(second.cfo).mean() < frames.squared_errors(first.cfo).mean() / 4
    assert not frames.symbol_errors(cfolab.detect(second, frames.data, frames.prefix)).any()


def test_detection_counts_the_repeats_before_the_data(rng):
    frames = replace(SMALL, antennas=6).draw(rng, 2, 35)
    result = cfolab.estimate(repeated(rng, frames, 3), frames.pilots)
    data = superpose(modulate(frames.symbols, 16), frames.cfo, frames.channels, 3 * 64 + 16)
    assert not frames.symbol_errors(cfolab.detect(result, data, 16)).any()
