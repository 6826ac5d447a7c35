"""SAGE and Moose's correlation."""

from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose

import cfolab
from cfolab.cp_ofdm import sage_covariances
from cfolab.cp_ofdm.comparison import compare
from cfolab.cp_ofdm.training import pilot_basis, superpose
from cfolab.cp_ofdm.uplink import Uplink
from cfolab.signals.arrays import complex_normal, energy
from cfolab.signals.rotation import rotation

NINE = Uplink(users=9, antennas=64, aoa_deg=(38, 50, 70, 75, 95, 97, 117, 122, 142), spread_deg=10)


def sage(frames, spread_deg=10):
    return cfolab.estimate(frames.training, frames.pilots, 10, "sage", frames.aoa_deg, spread_deg)


def test_sage_comes_near_a_lone_users_bound_with_nine_users_and_detects_their_data(rng):
    frames = NINE.draw(rng, 8, snr_db=20)
    found = sage(frames)
    lone_bound = 3 * frames.noise_variance / (2 * np.pi**2 * 64 * 64)
    assert found.converged.all()
    assert frames.squared_errors(found.cfo).mean() < 3 * lone_bound
    assert frames.symbol_errors(cfolab.detect(found, frames.data, frames.prefix)).mean() < 1e-3


def test_sage_learns_unequal_powers_and_gives_channels_with_guard_bands(rng):
    frames = Uplink(users=3, antennas=32, aoa_deg=(50, 85, 120), spread_deg=10).draw(rng, 4, snr_db=20)
    used = np.abs(np.fft.fftfreq(64, 1 / 64)) <= 26
    frames = replace(frames, pilots=frames.pilots * used, channels=frames.channels * np.c_[[10, 1, 0.5]][..., None])
    found = sage(frames)
    assert_allclose(found.cfo, frames.cfo, atol=0.01)
    assert energy(found.channels - frames.channels, None) < 0.01 * energy(frames.channels, None)
    left = frames.training - superpose(frames.pilots, found.cfo, found.channels)
    assert energy(left, None) / left.size == pytest.approx(frames.noise_variance, rel=0.3)


def gap_db(frames, cfo, reference):
    return 10 * np.log10(frames.squared_errors(cfo).mean() / frames.squared_errors(reference).mean())


@pytest.mark.slow
@pytest.mark.parametrize("snr_db", [5, 30])
@pytest.mark.parametrize("uplink", [NINE, replace(NINE, aoa_deg=None, sectors_deg=((30, 150),))])
def test_sage_without_the_angles_is_within_1_db_of_the_joint_receiver(rng, uplink, snr_db):
    frames = replace(uplink, precision="single").draw(rng, 8, snr_db)
    found = cfolab.estimate(frames.training, frames.pilots, method="sage", spread_deg=10)
    assert abs(gap_db(frames, found.cfo, cfolab.estimate(frames.training, frames.pilots).cfo)) < 1
    assert frames.symbol_errors(cfolab.detect(found, frames.data, frames.prefix)).mean() < 0.01


@pytest.mark.parametrize("angle", [25, 90, 141.3])
def test_likeliest_sector_holds_nearly_all_of_a_users_channel_beside_a_louder_neighbour(rng, angle):
    frames = Uplink(users=2, antennas=64, aoa_deg=(angle, angle + 25), spread_deg=8).draw(rng, 4, 20)
    frames = replace(frames, cfo=0 * frames.cfo, channels=frames.channels * np.c_[[1, 3]][..., None])
    found = sage_covariances.learn(frames.training, pilot_basis(frames.pilots[:, 0], 10), np.zeros(4), 8)
    for channel, covariance in zip(frames.channels[:, 0], found, strict=True):
        assert len(covariance.levels) < 16
        assert energy(channel @ covariance.modes, None) > 0.99 * energy(channel, None)


@pytest.mark.slow
def test_sage_with_a_learnt_spectrum_copes_with_a_second_cluster_and_one_sector_does_not(rng):
    frames = Uplink(users=4, antennas=48, aoa_deg=(40, 75, 105, 140), side_cluster_db=0).draw(rng, 12, 25)
    methods = "joint", "SAGE, learnt spectrum", "SAGE, estimated angles"
    joint, spectrum, sector = (cfo for _, cfo, _ in compare(frames, 10, 5, methods))
    assert gap_db(frames, spectrum, joint) < 1.5 and gap_db(frames, sector, joint) > 10


def test_sage_gives_a_frame_the_same_answer_alone_as_in_a_batch(rng):
    frames = Uplink(users=3, antennas=16, spread_deg=10).draw(rng, 3, 15)
    batch = cfolab.estimate(frames.training, frames.pilots, method="sage", spread_deg=10)
    alone = cfolab.estimate(frames.training[1], frames.pilots[1], method="sage", spread_deg=10)
    assert_allclose(alone.cfo, batch.cfo[1], atol=1e-9)


def repeated(rng, cfo, repeats, noise, frames=1):
    symbol = np.fft.ifft(np.exp(2j * np.pi * rng.random((frames, 64, 2))), axis=1, norm="ortho")
    clean = np.tile(symbol, (1, repeats, 1)) * rotation(cfo, np.arange(64 * repeats), 64)[:, None]
    return clean + complex_normal(rng, clean.shape, noise)


@pytest.mark.parametrize(("cfo", "repeats"), [(-0.49, 2), (0.02, 2), (0.37, 5)])
def test_moose_is_exact_without_noise(rng, cfo, repeats):
    found = cfolab.estimate(repeated(rng, cfo, repeats, 0), np.ones((1, 64)), method="moose")
    assert_allclose(found.cfo, [[cfo]], atol=1e-12)


def test_moose_has_the_variance_of_the_phase_of_a_correlation(rng):
    found = cfolab.estimate(repeated(rng, 0.2, 2, 0.01, frames=2000), np.ones((1, 64)), method="moose")
    assert found.cfo.var() == pytest.approx(0.01 / (2 * np.pi) ** 2 / (64 * 2), rel=0.1)
