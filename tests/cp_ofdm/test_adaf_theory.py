import numpy as np
import pytest
from numpy.testing import assert_allclose

from cfolab.cp_ofdm import adaf
from cfolab.cp_ofdm.adaf_theory import analytic_mse, asymptotic_mse, limiting_mse, multiplications, penalty
from cfolab.cp_ofdm.uplink import Uplink


def test_analytic_mse_equals_the_printed_equations(rng, dense):
    angles, noise = (70, 80, 120), 0.1
    frames = Uplink(users=3, antennas=48, aoa_deg=angles, spread_deg=10).draw(rng, 1, 10)
    ours = analytic_mse(frames.pilots, frames.channels, angles, 10, 10)[0]
    for user, angle in enumerate(angles):
        acm = adaf.constrain(angle, 10, 48).matrix()[0]
        others = sum(channel.conj().T @ channel for channel in np.delete(frames.channels[0], user, axis=0))
        r = acm.conj() @ np.linalg.inv(acm.T @ (54 * (noise * np.eye(48) + others)) @ acm.conj()) @ acm.T
        rays = np.array([dense.steering(angle + offset, 48) for offset in np.arange(-9.99, 10, 0.02)])
        covariance = rays.conj().T @ rays / len(rays)
        g0, g1, g2 = (np.trace(matrix).real for matrix in (r, r @ covariance, r @ r @ covariance))
        g3 = np.trace(r @ covariance @ r @ others).real  # the definition above (64)
        pilot = dense.pilot_matrix(frames.pilots[0, user], 10)
        d = np.linalg.norm(dense.complement(pilot) @ dense.slope(64).conj() @ pilot) ** 2
        bend = noise / 10 * g1 * g2 * d + noise / 100 * g0 * g1**2 * d - g1**2 * d / 100
        assert ours[user] == pytest.approx((g1**2 * g3 * d + noise * g1**2 * g2 * d) / 1000 / (2 * bend**2), rel=1e-4)


def test_formulas_and_simulation_meet_for_a_lone_user_and_a_long_block(rng):
    frames = Uplink(users=1, antennas=64, subcarriers=256, aoa_deg=(75,), spread_deg=10, rays=10).draw(rng, 200, 10)
    analytic = analytic_mse(frames.pilots, frames.channels, (75,), 10, 10).mean()
    assert asymptotic_mse(frames.pilots, 10, (75,), 10, 64, 10).mean() == pytest.approx(analytic, rel=0.1)
    assert limiting_mse(256, 10, (75,), 10, 64, 10)[0] == pytest.approx(analytic, rel=0.1)
    found = adaf.estimate(frames.training, frames.pilots, 10, 10, (75,), start=np.zeros(1))
    assert frames.squared_errors(found.cfo).mean() == pytest.approx(analytic, rel=0.3)


def test_alpha_2_follows_from_the_first_line_of_39_with_g1_below_the_bar():
    taps, spare, beams, noise, gain, d = 10, 54, 22, 0.1, 120.0, 1800.0
    b = 1 / (spare * noise)
    g1 = b * (1 - taps / beams) * gain
    bend = noise * b / taps + noise * b * (beams - taps) / taps**2 - 1 / taps**2
    alpha_2 = penalty(np.array(beams), 64, taps, overlapping=True)
    assert noise * b / taps**3 / (2 * bend**2 * g1 * d) == pytest.approx(taps * noise / 2 * alpha_2 / (gain * d))


@pytest.mark.parametrize(("beams", "overlapping"), [(10, True), (54, True), (44, False)])
def test_penalty_is_refused_where_it_does_not_exist(beams, overlapping):
    with pytest.raises(ValueError, match="needs"):
        penalty(np.array([20, beams]), 64, 10, overlapping)


def test_table_1_gives_the_values_of_table_2():
    counts = multiplications(
        users=9, taps=10, subcarriers=64, antennas=64, beams=7, blocks=2, iterations=5, trial_cfos=52
    )
    assert_allclose([list(row.values()) for row in counts.values()], [[6.90e6, 1.07e5], [1.11e8, 1.26e10]], rtol=3e-3)
