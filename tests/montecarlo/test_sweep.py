import tracemalloc
from dataclasses import replace

import numpy as np
import pytest
from pandas.testing import assert_frame_equal

from cfolab.montecarlo import Budget, Errors, sweep
from cfolab.support.cores import WorkerError

BUDGET = Budget(seed=4, min_trials=100, max_trials=20_000, batch_size=50)


@pytest.fixture(autouse=True)
def one_worker(monkeypatch):
    monkeypatch.setenv("CFOLAB_WORKERS", "1")


@pytest.fixture
def squares():
    def trial(rng, frames, scale):
        yield Errors("guess", "mse", (scale * rng.normal(size=frames)) ** 2, median=True)

    return trial


@pytest.mark.slow
def test_result_does_not_depend_on_the_number_of_workers(monkeypatch, squares):
    alone = sweep(squares, BUDGET, scale=[1, 2])
    monkeypatch.setenv("CFOLAB_WORKERS", "2")
    assert_frame_equal(sweep(squares, BUDGET, scale=[1, 2]), alone, check_exact=True)


def test_points_share_their_draws_and_seeds_do_not(squares):
    means = sweep(squares, BUDGET, scale=[1, 2]).query("metric == 'mse'").value.tolist()
    assert means[1] == pytest.approx(4 * means[0], rel=1e-12)
    assert sweep(squares, replace(BUDGET, seed=5), scale=[1]).value[0] != means[0]


def test_mean_stops_at_the_target_precision_or_is_marked(squares):
    row = sweep(squares, BUDGET, scale=[1]).iloc[0]
    assert 0.35 < 10 * np.log10(row.high / row.value) <= 0.5 and not row.capped
    row = sweep(squares, replace(BUDGET, max_trials=200), scale=[1]).iloc[0]
    assert row.trials == 200 and row.capped


def test_rate_stops_at_100_errors_or_below_the_floor():
    def trial(rng, frames, rate):
        yield Errors("guess", "ser", rng.random((frames, 100)) < rate)

    common, rare, never = sweep(trial, BUDGET, rate=[0.5, 1e-3, 0]).itertuples()
    assert common.trials == 100
    assert 100 <= round(rare.value * rare.trials * 100) < 180
    assert never.value == 0 and 5e-6 < never.high < 1e-5


@pytest.mark.parametrize("median", [False, True])
def test_memory_does_not_grow_with_the_trials(median):
    def trial(rng, frames):  # values within one decade, so that a few batches fill the median's histogram
        yield Errors("guess", "mse", rng.uniform(1, 10, frames), median=median)

    def peak(trials):
        tracemalloc.start()
        sweep(trial, Budget(seed=1, min_trials=trials, max_trials=trials, batch_size=10_000))
        return tracemalloc.get_traced_memory()[1], tracemalloc.stop()

    peak(10_000)  # imports
    assert peak(1_000_000)[0] < 1.5 * peak(50_000)[0]


def test_progress_bar_goes_to_standard_error(capsys, monkeypatch, squares):
    monkeypatch.delenv("CFOLAB_PROGRESS", raising=False)
    sweep(squares, BUDGET, scale=[1])
    (line,) = capsys.readouterr().err.splitlines()  # it is no terminal, so the bar is not redrawn
    assert "frame/s" in line and line.startswith(squares.__name__)


@pytest.mark.parametrize(
    ("errors", "cause"),
    [
        ([Errors("a", "mse", np.full(50, np.nan))], "mse of a contains NaN"),
        ([Errors("a", "mse", np.ones(3))], r"shaped \(50, ...\)"),
        ([Errors("a", "mse", np.ones(50))] * 2, "twice"),
        ([], "no Errors"),
    ],
)
def test_bad_trial_names_its_fault(errors, cause):
    with pytest.raises(ValueError, match=cause):
        sweep(lambda rng, frames: errors, BUDGET)


def test_bad_worker_count_is_named(monkeypatch, squares):
    monkeypatch.setenv("CFOLAB_WORKERS", "many")
    with pytest.raises(WorkerError, match="CFOLAB_WORKERS"):
        sweep(squares, BUDGET, scale=[1])
