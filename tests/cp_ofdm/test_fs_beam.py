import numpy as np
import pytest
from numpy.testing import assert_allclose

from cfolab.cp_ofdm import fs_beam
from cfolab.cp_ofdm.fs_beam_theory import analytic_mse, asymptotic_mse, multiplications
from cfolab.cp_ofdm.uplink import Uplink
from cfolab.signals.constellations import modulate
from cfolab.signals.linear_array import beam_angles
from cfolab.signals.pilots import random_qpsk

SMALL = Uplink(users=2, aoa_deg=(60, 115), spread_deg=8, antennas=24, subcarriers=32, taps=4)


def dense_iteration(dense, received, pilot, taps, spread, cfo, sign=-1):
    """(11)-(13) over every trial angle. The printed (11) has sign=+1."""
    samples, antennas = received.shape
    angles = beam_angles(2 * antennas)
    outside, slope = dense.complement(dense.pilot_matrix(pilot, taps)), dense.slope(samples)
    candidates = []
    for centre in angles:
        steer = np.array([dense.steering(angle, antennas) for angle in angles if abs(angle - centre) < spread])
        beams = dense.ramp(cfo, samples).conj().T @ received @ steer.conj().T
        cross = np.trace(beams.conj().T @ outside @ slope.conj().T @ beams).real
        curvature = np.linalg.norm(outside @ slope.conj().T @ beams) ** 2
        cost = (np.linalg.norm(outside @ beams) ** 2 - cross**2 / curvature) / np.linalg.norm(beams) ** 2
        candidates.append((cost, centre, cfo + sign * cross / curvature))
    return min(candidates)[1:]


@pytest.mark.parametrize("flat", [True, False])
def test_iteration_equals_the_dense_equations(rng, dense, flat):
    frames = SMALL.draw(rng, 1, 5)
    received, pilots = frames.training[0], frames.pilots[0] * (1 if flat else rng.uniform(0.7, 1.3, 32))
    found = fs_beam.estimate(received, pilots, 4, 8, iterations=3)
    for user in range(2):
        cfo = 0
        for iteration in (1, 2, 3):
            angle, cfo = dense_iteration(dense, received, pilots[user], 4, 8, cfo)
            assert found.history[iteration, user] == pytest.approx(cfo, abs=1e-10)
        assert found.aoa_deg[user] == pytest.approx(angle)


def test_printed_sign_of_the_step_moves_away_from_the_cfo(rng, dense):
    frames = SMALL.draw(rng, 1, 30)
    _, cfo = dense_iteration(dense, frames.training[0], frames.pilots[0, 0], 4, 8, 0, sign=+1)
    assert abs(cfo - frames.cfo[0, 0]) > 1.5 * abs(frames.cfo[0, 0])


def test_branch_sinr_equals_the_dense_ratio(rng, dense):
    frames = SMALL.draw(rng, 1, 5)
    beams, basis = frames.training[0], dense.pilot_matrix(frames.pilots[0, 1], 4)
    derotated = dense.ramp(frames.cfo[0, 1], 32).conj().T @ beams
    outside = dense.complement(basis) @ derotated
    expected = (np.linalg.norm(derotated - outside, axis=0) / np.linalg.norm(outside, axis=0)) ** 2
    assert_allclose(fs_beam.branch_sinr(beams, frames.pilots[0], frames.cfo[0], 4)[1], expected)


@pytest.mark.parametrize("options", [{}, {"centred": True}, {"aoa_deg": [70]}])
def test_noiseless_single_user_gives_exact_cfo_and_symbols(rng, options):
    frames = Uplink(users=1, aoa_deg=(70,), antennas=32).draw(rng, 4, np.inf)
    found = fs_beam.estimate(frames.training, frames.pilots, 10, 5, iterations=8, **options)
    assert_allclose(found.cfo, frames.cfo, atol=1e-9)
    assert_allclose(fs_beam.detect(found, frames.data, frames.pilots, 10, 9), modulate(frames.symbols, 16), atol=1e-6)


def test_mse_without_interference_follows_the_theory(rng):
    frames = Uplink(users=1, aoa_deg=(60,), antennas=64, spread_deg=10).draw(rng, 600, 15)
    found = fs_beam.estimate(frames.training, frames.pilots, 10, 10, frames.aoa_deg)
    theory = analytic_mse(frames.pilots, 10, frames.aoa_deg, 10, 64, 15).mean()
    assert frames.squared_errors(found.cfo).mean() == pytest.approx(theory, rel=0.2)


def test_analytic_mse_tends_to_the_asymptote(rng):
    analytic = analytic_mse(random_qpsk(rng, (1, 2048)), 4, np.array([90.0]), 10, 512, 3)
    assert analytic[0] == pytest.approx(asymptotic_mse(512, 2048, 3), rel=0.05)


def test_printed_counts_follow_from_three_iterations():
    counts = multiplications(
        users=6, taps=10, subcarriers=64, antennas=128, iterations=3, rmce_iterations=3, trial_cfos=122
    )
    assert_allclose(list(counts.values()), [5.9e6, 1.2e7, 1.8e8], rtol=0.02)


def test_window_without_a_beam_is_refused(rng):
    frames = SMALL.draw(rng, 1, 5)
    with pytest.raises(ValueError, match="no beam lies within"):
        fs_beam.estimate(frames.training, frames.pilots, 4, 0.01, aoa_deg=[61, 115])
