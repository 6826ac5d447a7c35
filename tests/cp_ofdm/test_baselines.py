from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose

from cfolab.cp_ofdm import detection, ideal, rmce_iic, time_division
from cfolab.cp_ofdm.training import pilot_matrix
from cfolab.cp_ofdm.uplink import Uplink
from cfolab.signals.constellations import modulate
from cfolab.signals.linear_array import beam_angles, beamform
from cfolab.signals.pilots import zadoff_chu


def test_joint_zf_equals_the_pseudo_inverse_of_the_tall_matrix(rng, dense):
    frames = Uplink(users=2, antennas=5, subcarriers=16, taps=3, spread_deg=30).draw(rng, 1, 10)
    dft, columns = dense.dft(16), []
    for cfo, channel in zip(frames.cfo[0], frames.channels[0], strict=True):
        circulants = [4 * dft.conj().T @ np.diag(dft[:, :3] @ taps) @ dft for taps in channel.T]  # (52)
        tall = np.vstack([dense.ramp(cfo, 16) @ circulant for circulant in circulants])  # (57)
        columns.append(np.exp(2j * np.pi * cfo * 18 / 16) * tall @ dft.conj().T)
    expected = np.linalg.pinv(np.hstack(columns)) @ frames.data[0].T.ravel()
    assert_allclose(detection.joint_zf(frames.data, frames.channels, frames.cfo, 2).ravel(), expected, atol=1e-9)


def test_mrc_equals_combining_on_each_subcarrier(rng):
    frames = ideal.without_cfo(Uplink(users=2, antennas=6, subcarriers=16, taps=3).draw(rng, 1, 10))
    response, spectrum = np.fft.fft(frames.channels[0], 16, axis=1), np.fft.fft(frames.data[0], axis=0, norm="ortho")
    expected = (response.conj() * spectrum).sum(axis=-1) / (abs(response) ** 2).sum(axis=-1)
    assert_allclose(ideal.perfect_mrc(frames)[0], expected)


@pytest.mark.parametrize("receiver", [ideal.perfect_zf, ideal.estimated_zf])
def test_synchronous_zf_is_exact_without_noise(rng, receiver):
    frames = ideal.without_cfo(Uplink(users=4, antennas=32).draw(rng, 2, np.inf))
    assert_allclose(receiver(frames), modulate(frames.symbols, 16), atol=1e-7)


@pytest.mark.parametrize("subcarriers", [64, 63])
def test_zadoff_chu_users_are_orthogonal_without_cfo(subcarriers):
    stacked = np.hstack(pilot_matrix(zadoff_chu(4, subcarriers), 10))
    assert_allclose(stacked.conj().T @ stacked, subcarriers * np.eye(40), atol=1e-10)


def test_rmce_iic_converges_to_the_noiseless_cfos(rng):
    frames = replace(Uplink(users=3, antennas=8).draw(rng, 3, np.inf), pilots=zadoff_chu(3, 64))
    assert_allclose(rmce_iic.estimate(frames.training, frames.pilots, 10, iterations=25), frames.cfo, atol=1e-6)


def test_time_division_is_exact_without_noise(rng):
    frames = Uplink(users=1, aoa_deg=(75,), antennas=32, max_cfo_spacings=0.45).draw(rng, 6, np.inf)
    slots, pilots = time_division.draw_slots(rng, frames, 16)
    assert_allclose(time_division.estimate_from_slots(slots, pilots, 10, 64), frames.cfo, atol=1e-7)
    windows = time_division.find_windows(slots, 5, 64)
    found = time_division.estimate_in_windows(beamform(frames.training, 64), frames.pilots, 10, windows)
    assert_allclose(found, frames.cfo, atol=1e-7)


def test_noise_does_not_draw_a_slots_window_to_broadside(rng):
    frames = Uplink(users=2, aoa_deg=(30, 150), spread_deg=10).draw(rng, 20, -10)
    windows = time_division.find_windows(time_division.draw_slots(rng, frames, 16)[0], 10, 256)
    centres = windows @ beam_angles(256) / windows.sum(axis=-1)
    assert np.abs(centres - frames.aoa_deg).max() < 10
