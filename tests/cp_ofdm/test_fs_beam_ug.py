import numpy as np
import pytest
from numpy.testing import assert_allclose

from cfolab.cp_ofdm import fs_beam, fs_beam_ug
from cfolab.cp_ofdm.uplink import Uplink


def grouped(frames, taps=10, **options):
    coarse = fs_beam.estimate(frames.training, frames.pilots, taps, 5)
    return fs_beam_ug.estimate(frames.training, frames.pilots, taps, coarse, 5, **options)


@pytest.fixture
def group(rng, dense):
    """Three overlapping users, CFOs near the truth, and their rotated pilot matrices as a function of CFO."""
    frames = Uplink(users=3, aoa_deg=(58, 60, 63), antennas=16, subcarriers=32, taps=3).draw(rng, 1, 20)

    def rotated(cfos):
        pairs = zip(cfos, frames.pilots[0], strict=True)
        return [dense.ramp(cfo, 32) @ dense.pilot_matrix(pilot, 3) for cfo, pilot in pairs]

    return frames.training[0], frames.pilots[0], frames.cfo[0] + [0.02, -0.01, 0.015], rotated


def test_joint_step_equals_the_eigenvector_form(group, dense):
    block, pilots, start, rotated = group
    slope, outer = dense.slope(32), [matrix @ matrix.conj().T for matrix in rotated(start)]
    back, covariance = slope.conj().T, block @ block.conj().T
    values, vectors = np.linalg.eigh(sum(outer))
    noise, signal = vectors[:, :-9], vectors[:, -9:]
    inverse = signal @ np.diag(1 / values[-9:]) @ signal.conj().T
    first = [-inverse @ pi @ back @ noise for pi in outer]  # (48)
    second = [-inverse @ (pi @ back @ back + 2 * slope @ pi @ back) @ noise for pi in outer]  # (49)
    system = np.array([[np.trace(k.conj().T @ covariance @ q).real for q in first] for k in first])
    system += np.diag([np.trace(noise.conj().T @ covariance @ k).real for k in second])
    expected = np.linalg.solve(system, [-np.trace(noise.conj().T @ covariance @ k).real for k in first])  # (50)
    assert_allclose(fs_beam_ug.joint_step(block, pilots, start, 3), expected, rtol=1e-7)


@pytest.mark.parametrize("curvature", [True, False])
def test_repeated_steps_stop_at_the_minimum_of_the_trace_cost(group, dense, curvature):
    block, pilots, cfo, rotated = group
    for _ in range(15):
        cfo = cfo + fs_beam_ug.joint_step(block, pilots, cfo, 3, curvature)

    def cost(cfos):
        return np.trace(dense.complement(np.hstack(rotated(cfos))) @ block @ block.conj().T).real

    assert all(cost(cfo) < cost(cfo + nudge) for nudge in 1e-5 * np.vstack([np.eye(3), -np.eye(3)]))


def test_only_overlapping_users_are_grouped(rng):
    frames = Uplink(users=4, aoa_deg=(40, 140, 42, 95)).draw(rng, 5, 10)
    assert [group.users.tolist() for group in grouped(frames).groups] == [[0, 2]] * 5


def test_printed_threshold_misses_overlapping_users(rng):
    frames = Uplink(users=4, aoa_deg=(40, 140, 44, 95)).draw(rng, 5, 0)
    assert len(grouped(frames).groups) == 5
    assert not grouped(frames, as_printed=True).groups


@pytest.mark.slow
def test_sidelobes_break_the_papers_rule_at_high_snr_and_not_our_repairs():
    def error_rate(snr_db, **rule):
        frames = Uplink(users=4).draw(np.random.default_rng(1), 30, snr_db)
        equalised = fs_beam_ug.detect(grouped(frames, **rule), frames.training, frames.data, frames.pilots, 10, 9)
        return frames.symbol_errors(equalised).mean()

    paper = {"own_window": False, "nearest": False}
    assert max(error_rate(5, **paper), error_rate(20)) < 0.01 < error_rate(20, **paper)


def test_grouping_cures_an_overlap(rng):
    frames = Uplink(users=2, aoa_deg=(60, 62)).draw(rng, 10, 25)
    result = grouped(frames)
    assert frames.squared_errors(result.cfo).mean() < frames.squared_errors(result.coarse.cfo).mean() / 30
    assert not frames.symbol_errors(fs_beam_ug.detect(result, frames.training, frames.data, frames.pilots, 10, 9)).any()


def test_group_with_no_noise_subspace_keeps_its_coarse_cfos(rng):
    frames = Uplink(users=4, aoa_deg=(60, 61, 62, 63), subcarriers=40).draw(rng, 2, 20)
    result = grouped(frames)
    assert [group.users.size for group in result.groups] == [4, 4]
    assert_allclose(result.cfo, result.coarse.cfo)
    assert np.isfinite(fs_beam_ug.detect(result, frames.training, frames.data, frames.pilots, 10, 9)).all()
