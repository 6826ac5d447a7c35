import numpy as np
import pytest
from scipy import stats

from cfolab.montecarlo import Errors
from cfolab.montecarlo.tally import Tally
from cfolab.replication import frame_statistics
from cfolab.replication.claims import Claim, at_most
from cfolab.replication.curves import Measured, gap_db


def measured(values, weights=1.0, run_trials=None):
    tally = Tally.of(Errors("a", "mse", values, weights=weights), len(values))
    replicates = frame_statistics.replicates(tally.batches[0], run_trials)[None]
    return Measured(*np.array(tally.estimate())[:, None], ("",), replicates)


@pytest.mark.parametrize(("own_share", "widest_db"), [(0.05, 0.6), (1, 2.2)], ids=["shared frames", "separate frames"])
def test_gap_covers_95_percent_and_is_narrow_if_frames_are_shared(rng, own_share, widest_db):
    def gap():
        shared, first, second = rng.normal(size=(3, 400))
        errors = (np.sqrt(1 - own_share) * shared + np.sqrt(own_share) * own for own in (first, second))
        return gap_db(*(measured(error**2) for error in errors))

    gaps = [gap() for _ in range(400)]
    assert 0.92 < np.mean([gap.low[0] <= 0 <= gap.high[0] for gap in gaps]) < 0.985
    assert np.mean([gap.high - gap.low for gap in gaps]) < widest_db


def test_one_frame_that_rules_both_means_gives_no_false_comfort(rng):
    first, second = rng.normal(size=(2, 400)) ** 2
    first[0], second[0] = 1e6, 1e5
    gap = gap_db(measured(first), measured(second))
    assert gap.value[0] == pytest.approx(10, abs=0.1) and gap.low[0] < 0


def test_jackknife_groups_do_not_line_up_with_the_strata_of_the_batches(rng):
    values = rng.exponential(size=2000)
    values.reshape(20, 100)[:, :3] *= 300  # each batch of 100 begins with its rare frames
    jackknife = frame_statistics.replicates(np.array([values, np.ones(2000)]), None)[frame_statistics.JACKKNIFE]
    assert np.linalg.norm(jackknife - jackknife.mean()) == pytest.approx(stats.sem(values), rel=0.15)


def test_longer_run_keeps_its_first_frames_in_their_groups():
    def group(frames):
        values = 1.0 * (np.arange(frames) == 450)
        return frame_statistics.replicates(np.array([values, np.ones(frames)]), None)[0].argmin()

    assert group(500) == group(1300)


@pytest.mark.parametrize("expected", [0.3, 1, 5])
def test_interval_that_allows_for_unseen_failures_covers_the_mean(rng, expected):
    def covers():
        values = rng.exponential(size=1000) + 1e4 * (rng.random(1000) < expected / 1000)
        _, low, high = Tally.of(Errors("a", "mse", values, unseen=1e4), 1000).estimate()
        return low <= 1 + 10 * expected <= high

    assert np.mean([covers() for _ in range(300)]) > 0.94


def rare(rng, frames, probability, drawn):
    """Unit values with a rare 1e5, which is drawn with another probability and weighted back."""
    wild = rng.random(frames) < drawn
    return np.where(wild, 1e5, 1.0), np.where(wild, probability / drawn, (1 - probability) / (1 - drawn))


def test_weights_give_the_true_mean_median_and_outlier_rate(rng):
    values, weights = rare(rng, 4000, 1e-4, drawn=0.6)
    tally = Tally.of(Errors("a", "mse", values, weights=weights, median=True), len(values))
    found = frame_statistics.outliers(tally.batches[0])
    assert tally.estimate().value == pytest.approx(11, rel=0.05) and tally.median().value == 1
    assert found.rule and found.rate.low < 1e-4 < found.rate.high < 1.2e-4
    assert found.others.value == pytest.approx(1)


def test_plain_outlier_rate_has_the_binomial_interval(rng):
    values = rng.exponential(size=1000)
    assert not frame_statistics.outliers(np.array([values, np.ones(1000)])).rule
    values[:3] = 1e4
    found = frame_statistics.outliers(np.array([values, np.ones(1000)]))
    assert found.rate[1:] == pytest.approx(tuple(stats.binomtest(3, 1000).proportion_ci()))


def test_share_of_runs_is_the_chance_that_a_run_meets_no_outlier(rng):
    def share(frames):
        claim = Claim("low", "", "", measured(*rare(rng, frames, 5e-4, drawn=0.3), run_trials=1000), at_most(2))
        return claim.record()["readings"][0]["share_of_runs"]

    assert share(4000) == pytest.approx(np.exp(-0.5), abs=0.07)
    assert share(500) is None


@pytest.mark.parametrize("weights", [[1, 2], [1, 0, 1], [1, np.nan, 1]])
def test_bad_weights_are_refused(weights):
    with pytest.raises(ValueError, match="the weights of mse of a"):
        Tally.of(Errors("a", "mse", np.ones(3), weights=weights), 3)


def test_one_extreme_point_does_not_decide_the_median():
    found = Measured(*(np.array([-0.3, -0.2, 30]) + shift for shift in (0, -0.1, 0.1)), ("x", "y", "z"))
    assert found.mean().low[0] > 0 > found.median().high[0]


def test_mean_and_largest_over_conditions():
    found = Measured(np.array([1.0, 3.0]), np.array([0.7, 2.6]), np.array([1.3, 3.4]), ("x", "y"))
    mean, largest = found.mean(), found.largest()
    assert (mean.value[0], mean.high[0]) == (2, pytest.approx(2.25))
    assert (largest.low[0], largest.labels) == (2.6, ("largest at y",))
