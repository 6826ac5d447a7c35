"""The receiver away from the calibrated line: other arrays, short channels, guard bands."""

from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose

import cfolab
from cfolab.cp_ofdm.array_uplink import ArrayUplink
from cfolab.cp_ofdm.bounds import known_covariance_bound, unknown_channel_bound
from cfolab.cp_ofdm.known_signal import KnownSignal
from cfolab.cp_ofdm.training import superpose
from cfolab.joint import geometry, receiver
from cfolab.joint.space import Spectrum
from cfolab.signals.arrays import complex_normal
from cfolab.signals.layouts import layout

# 36 unknown taps in 32 samples
CROWDED = ArrayUplink(users=6, antennas=32, subcarriers=32, taps=6, sectors_deg=((30, 150),))


def over_bound_db(frames, result, taps, step):
    known = KnownSignal.of(frames.pilots[::step], taps)
    bound = known_covariance_bound(known, frames.cfo[::step], frames.covariances[::step], frames.noise_variance)
    return 10 * np.log10(frames.squared_errors(result.cfo).mean() / bound.mean())


def z_rms(frames, result):
    return np.sqrt(np.mean(frames.squared_errors(result.cfo) / result.cfo_std**2))


@pytest.mark.slow
@pytest.mark.parametrize("array", ["planar", "dual-polarised", "distributed", "shuffled", "unknown phases"])
def test_frames_of_the_same_users_bring_any_array_near_its_bound(rng, array):
    frames = replace(CROWDED, array=array, frames_in_place=24).draw(rng, 24, 20)
    result = cfolab.estimate(frames.training, frames.pilots, 6, same_users=True)
    assert over_bound_db(frames, result, 6, step=8) < 2.5
    assert 0.7 < z_rms(frames, result) < 1.5 and result.resolved.all()
    assert result.noise_variance.mean() == pytest.approx(frames.noise_variance, rel=0.2)


@pytest.mark.slow
def test_frames_of_the_same_users_may_differ_in_gain(rng):
    frames = replace(CROWDED, array="shuffled", frames_in_place=12).draw(rng, 12, 20)
    gains = 10 ** rng.uniform(-3, 3, 12)
    plain, scaled = (
        cfolab.estimate(received, frames.pilots, 6, same_users=True)
        for received in (frames.training, frames.training * gains[:, None, None])
    )
    assert_allclose(scaled.cfo, plain.cfo, atol=1e-8)
    assert_allclose(scaled.noise_variance, plain.noise_variance * gains**2, rtol=1e-5)


@pytest.mark.slow
@pytest.mark.parametrize("array", ["line", "planar"])
def test_users_who_move_are_no_worse_off_for_being_taken_to_stay(rng, array):
    frames = replace(CROWDED, array=array).draw(rng, 12, 20)
    apart, together = (cfolab.estimate(frames.training, frames.pilots, 6, same_users=same) for same in (False, True))
    assert frames.squared_errors(together.cfo).mean() <= 1.05 * frames.squared_errors(apart.cfo).mean()


@pytest.mark.slow
@pytest.mark.parametrize("array", ["planar", "dual-polarised"])
def test_positions_bring_one_frame_near_its_bound(rng, array):
    uplink = replace(CROWDED, array=array, antennas=48)
    frames = uplink.draw(rng, 8, 20)
    result = cfolab.estimate(frames.training, frames.pilots, 6, positions=uplink.positions)
    assert over_bound_db(frames, result, 6, step=1) < 4
    assert 0.7 < z_rms(frames, result) < 1.5 and result.resolved.all()


@pytest.mark.slow
def test_positions_may_be_turned_moved_and_given_in_any_order(rng):
    uplink = replace(CROWDED, array="planar")
    frames, order = uplink.draw(rng, 6, 20), rng.permutation(32)
    turn = np.linalg.qr(rng.normal(size=(3, 3))).Q[:2]
    plain = cfolab.estimate(frames.training, frames.pilots, 6, positions=uplink.positions)
    other = cfolab.estimate(frames.training[..., order], frames.pilots, 6, positions=uplink.positions[order] @ turn + 7)
    assert np.all(abs(other.cfo - plain.cfo) < 0.3 * plain.cfo_std)


@pytest.mark.parametrize("shape", ["ring", "cube", "one point", "scattered"])
def test_any_positions_give_a_prior_that_holds_any_plane_wave(rng, shape):
    angle = 2 * np.pi * np.arange(27) / 27
    positions = {
        "ring": 2.1 * np.stack([np.cos(angle), np.sin(angle), 0 * angle], axis=-1),
        "cube": np.indices((3, 3, 3)).reshape(3, -1).T / 2,
        "one point": np.zeros((27, 3)),
        "scattered": rng.uniform(0, 1000, (27, 3)),
    }[shape]
    directions = rng.normal(size=(3, 50))
    waves = np.exp(2j * np.pi * positions @ (directions / np.linalg.norm(directions, axis=0)))
    steering = geometry.placed(positions).steering
    if shape in ("ring", "cube"):
        assert (abs(steering.conj().T @ waves) ** 2 / 27).max(axis=0).min() > 0.5
    else:
        assert_allclose(abs(steering), np.eye(27))


def test_sites_that_fade_apart_are_found(rng):
    frames = replace(CROWDED, array="distributed", frames_in_place=32).draw(rng, 32, 20)
    site = layout("distributed", 32)[1]
    assert np.array_equal(geometry.free(frames.training, 36).linked, site[:, None] == site)


@pytest.mark.parametrize("antennas", [8, 9])
def test_products_on_a_line_equal_those_with_its_steering_vectors(rng, antennas):
    line, spectrum = geometry.line(antennas), rng.uniform(size=(2, 2 * antennas))
    covariance = Spectrum.covariance(line, spectrum)
    assert_allclose(line.covariance(spectrum), covariance, atol=1e-12)
    assert_allclose(line.responses(covariance[:, 0]), Spectrum.responses(line, covariance[:, 0]))


@pytest.mark.slow
@pytest.mark.parametrize("fading", ["independent", "line of sight", "ring"])
def test_short_channels_come_near_each_user_sent_alone(rng, fading):
    uplink = ArrayUplink(users=9, antennas=48, array="shuffled", fading=fading, most_paths=3, used_subcarriers=52)
    frames = uplink.draw(rng, 20, 20)
    result = cfolab.estimate(frames.training, frames.pilots, 10)
    each = superpose(frames.pilots[:, :, None], frames.cfo[:, :, None], frames.channels[:, :, None])
    noise = frames.training - each.sum(axis=1)
    alone = cfolab.estimate(each + noise[:, None], frames.pilots[:, :, None], 10)
    assert np.mean(frames.squared_errors(result.cfo) / alone.cfo_std[..., 0] ** 2) < 2.5
    assert 0.7 < z_rms(frames, result) < 1.5 and result.resolved.mean() >= 0.95


@pytest.mark.parametrize("precision", ["single", "double"])
@pytest.mark.parametrize(("antennas", "most_paths"), [(32, None), (32, 4), (6, 4)])
def test_guard_bands_leave_channels_snr_and_symbols_right(rng, precision, antennas, most_paths):
    uplink = ArrayUplink(
        users=2,
        antennas=antennas,
        subcarriers=512,
        used_subcarriers=306,
        taps=36,
        fading="independent",
        most_paths=most_paths,
        delays_samples=(0.5, 34.5),
        qam_order=4,
        precision=precision,
    )
    frames = uplink.draw(rng, 1, 18)
    result = cfolab.estimate(frames.training, frames.pilots, 36)
    true, found = (np.fft.fft(taps, 512, axis=-2)[..., uplink.used, :] for taps in (frames.channels, result.channels))
    assert np.mean(abs(found - true) ** 2) < 0.01 * np.mean(abs(true) ** 2)
    assert np.sum(abs(result.channels) ** 2) < 4 * np.sum(abs(frames.channels) ** 2)
    assert_allclose(result.snr_db, 18 + 10 * np.log10((abs(frames.channels) ** 2).sum(axis=2).mean(axis=-1)), atol=0.5)
    assert not frames.symbol_errors(cfolab.detect(result, frames.data, frames.prefix))[..., uplink.used].any()


def test_channel_that_outlasts_the_window_costs_a_line_little(rng):
    frames = replace(CROWDED, subcarriers=64, taps=10).draw(rng, 4, 20)
    whole, short = (cfolab.estimate(frames.training, frames.pilots, taps) for taps in (10, 7))
    assert frames.squared_errors(short.cfo).mean() < 2 * frames.squared_errors(whole.cfo).mean()
    assert_allclose(short.channels, frames.channels[:, :, :7], atol=0.1)


@pytest.mark.parametrize(("subcarriers", "taps"), [(64, 6), (512, 72)], ids=["exact", "propagated"])
def test_different_symbols_that_lie_apart_reach_their_bound(rng, subcarriers, taps):
    frames, starts = 12 if taps == 6 else 4, np.array([0, 3 * subcarriers + 17])
    symbols = np.exp(2j * np.pi * rng.uniform(size=(frames, 3, 2, subcarriers)))
    cfo, channels = rng.uniform(-0.05, 0.05, (frames, 3)), complex_normal(rng, (frames, 3, taps, 2), 1 / taps)
    received = np.hstack([superpose(symbols[:, :, n], cfo, channels, start) for n, start in enumerate(starts)])
    received += complex_normal(rng, received.shape, 0.01)
    result = receiver.fit(received, symbols, starts, taps, np.zeros_like(cfo), receiver.Scene())
    bound = unknown_channel_bound(KnownSignal.at(symbols, starts, taps), cfo, channels, 0.01)
    assert_allclose(result.cfo_std, np.sqrt(bound), rtol=0.25)
    assert np.mean((result.cfo - cfo) ** 2 / bound) < 2
    assert_allclose(result.channels, channels, atol=0.06)


@pytest.mark.slow
def test_learning_works_on_each_run_of_frames_and_beyond_half_a_spacing(rng):
    frames = replace(CROWDED, users=4, array="shuffled", frames_in_place=10).draw(rng, 20, 20)
    frames = replace(frames, cfo=frames.cfo + np.array([2, 0, -1, 0]))
    received, pilots = frames.training.reshape(2, 10, 32, 32), frames.pilots.reshape(2, 10, 4, 32)
    apart, together = (cfolab.estimate(received, pilots, 6, same_users=same, max_cfo=3) for same in (False, True))
    assert_allclose(together.cfo.reshape(20, 4), frames.cfo, atol=0.02)
    assert together.cfo_std.mean() < 0.8 * apart.cfo_std.mean()
    assert_allclose(together.cfo[1], cfolab.estimate(received[1], pilots[1], 6, same_users=True, max_cfo=3).cfo)


def test_decisions_as_pilots_gain_on_a_panel_too(rng):
    uplink = replace(CROWDED, array="planar", qam_order=4)
    frames, panel = uplink.draw(rng, 4, 20), {"positions": uplink.positions}
    first = cfolab.estimate(frames.training, frames.pilots, 6, **panel)
    second = cfolab.refine(first, frames.training, frames.pilots, frames.data, frames.prefix, 4, **panel)
    assert frames.squared_errors(second.cfo).mean() < frames.squared_errors(first.cfo).mean() / 4
