"""The screened frames against a long plain run, on a small uplink whose initialiser fails often enough to count."""

import numpy as np
import pytest

from cfolab.experiments.lee2012 import scores
from cfolab.montecarlo.tally import Tally
from cfolab.ofdma import initialiser, line_search, screening
from cfolab.ofdma.uplink import Uplink

UPLINK = Uplink(users=2, subcarriers=32, prefix_samples=4, pilots=8, tile_subcarriers=1, precision="single")
SNR_DB = 15


def ls(frames):
    return line_search.ls(initialiser.estimate(frames.received, frames.allocation, frames.prefix, cg_iterations=6))


def mse(frames):
    (errors,) = scores(frames, {"LS": ls(frames)})
    return Tally.of(errors, len(frames.cfo)).estimate()


def failures(frames):
    return (np.abs(ls(frames) - frames.cfo) > 0.3).any(axis=-1)


@pytest.fixture(scope="module")
def plain():
    return UPLINK.draw(np.random.default_rng(1), 50_000, SNR_DB)


@pytest.fixture(scope="module")
def screened():
    return [screening.draw(UPLINK, np.random.default_rng(seed), 200, SNR_DB, candidates=25) for seed in range(20)]


@pytest.mark.slow
def test_weighted_mean_and_its_interval_agree_with_a_long_plain_run(plain, screened):
    truth, runs = mse(plain), [mse(frames) for frames in screened]
    assert truth.low < np.mean([run.value for run in runs]) < truth.high
    assert sum(run.low < truth.value < run.high for run in runs) >= 18
    assert np.median([run.high / run.low for run in runs]) < 4
    assert all(frames.weights.mean() == pytest.approx(1) for frames in screened)


@pytest.mark.slow
def test_screen_catches_the_failures_that_noise_causes(screened):
    failed = np.concatenate([failures(frames) for frames in screened])
    weights = np.concatenate([frames.weights for frames in screened])
    assert failed.sum() > 50 and weights[failed & (weights > 0.5)].sum() < 0.05 * weights[failed].sum()
    assert np.mean(np.abs(screened[0].noise) ** 2) == pytest.approx(10 ** (-SNR_DB / 10), rel=0.05)


@pytest.mark.slow
def test_interval_allows_for_failures_that_were_too_rare_to_be_drawn():
    truth = mse(screening.draw(UPLINK, np.random.default_rng(0), 500, 40, candidates=60))
    runs = [screening.draw(UPLINK, np.random.default_rng(seed), 50, 40, candidates=10) for seed in range(1, 21)]
    lucky = [mse(frames) for frames in runs if not failures(frames).any()]
    assert 10 * np.median([run.value for run in lucky]) < truth.low
    assert all(truth.value < run.high for run in lucky)
