"""Our data-aided receiver for the OFDMA uplink."""

from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose

from cfolab.ofdma import receiver, screening, theory
from cfolab.ofdma.allocation import Allocation
from cfolab.ofdma.uplink import Uplink
from cfolab.signals.arrays import complex_normal
from cfolab.signals.result import Estimate

SMALL = Uplink(subcarriers=64, users=2, pilots=12)


def refined(frames, received=None):
    inputs = frames.received if received is None else received, frames.allocation, frames.prefix
    return receiver.refine(receiver.estimate(*inputs), *inputs)


def test_noiseless_frame_without_leading_axes_gives_exact_cfos(rng):
    frames = replace(SMALL, null_subcarriers=8).draw(rng, 1, np.inf)
    inputs = 1e-20 * frames.received[0], Allocation(frames.allocation.owner[0], frames.allocation.pilot[0]), 16
    result = receiver.refine(receiver.estimate(*inputs), *inputs)
    assert_allclose(result.cfo, frames.cfo[0], atol=1e-7)
    assert result.resolved.tolist() == [True, True]


@pytest.mark.slow
@pytest.mark.parametrize("assignment", ["generalised", "subband", "interleaved"])
def test_it_is_4_db_below_the_papers_bound_on_screened_frames_with_honest_errors(rng, assignment):
    frames = screening.draw(replace(SMALL, assignment=assignment), rng, 120, 35, candidates=5)
    result = refined(frames)
    bound = theory.crb(frames.noiseless, frames.allocation, frames.prefix, frames.cfo, frames.noise_variance)
    squares = frames.squared_errors(result.cfo)
    assert np.average(squares, 0, frames.weights).sum() < 10**-0.4 * np.average(bound, 0, frames.weights).sum()
    assert result.resolved.all() and 0.6 < np.mean(squares / result.cfo_std**2) < 1.4


def test_a_user_whose_start_failed_is_found_again(rng):
    frames = replace(SMALL, assignment="interleaved").draw(rng, 5, 30)
    frames = replace(frames, cfo=np.array([[0.29, -0.2]] * 5))
    inputs = frames.received, frames.allocation, frames.prefix
    failed = Estimate(
        cfo=np.array([[-0.4, -0.2]] * 5), cfo_std=np.full((5, 2), 0.01), resolved=np.array([[False, True]] * 5)
    )
    result = receiver.refine(failed, *inputs)
    assert_allclose(result.cfo, frames.cfo, atol=0.01)
    assert result.resolved.all()


@pytest.mark.slow
def test_users_in_a_fade_are_seldom_confidently_wrong(rng):
    frames = SMALL.draw(rng, 100, 8)
    result = refined(frames)
    assert result.resolved.mean() > 0.2
    assert np.mean(result.resolved & (abs(result.cfo - frames.cfo) > 4 * result.cfo_std)) <= 0.03


def test_noise_resolves_no_one(rng):
    frames = SMALL.draw(rng, 10, 20)
    assert not refined(frames, complex_normal(rng, frames.received.shape)).resolved.any()


def test_inputs_that_do_not_belong_to_the_result_are_refused(rng):
    frames = SMALL.draw(rng, 2, 20)
    inputs = frames.received, frames.allocation, frames.prefix
    with pytest.raises(ValueError, match="must come from"):
        receiver.refine(Estimate(cfo=frames.cfo), *inputs)
    other = SMALL.draw(rng, 1, 20)
    with pytest.raises(ValueError, match="those that gave this result"):
        receiver.refine(receiver.estimate(other.received, other.allocation, 16), *inputs)
