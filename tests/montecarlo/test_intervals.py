import numpy as np
import pytest

from cfolab.montecarlo import Errors
from cfolab.montecarlo.tally import Tally


def tally(values, **options):
    return Tally.of(Errors("method", "metric", values, **options), len(values))


def coverage(estimates, truth):
    return np.mean([low <= truth <= high for _, low, high in estimates])


@pytest.mark.parametrize(
    ("draw", "truth"),
    [
        (lambda rng: rng.normal(size=200) ** 2, 1),
        (lambda rng: np.repeat(rng.normal(size=(200, 1)) ** 2, 8, axis=1), 1),
        (lambda rng: rng.normal(-3, 2, 10), -3),
        (lambda rng: rng.random((50, 100)) < 0.01, 0.01),
        (lambda rng: (rng.random((300, 1)) < 0.1) & (rng.random((300, 64)) < 0.5), 0.05),
    ],
    ids=["squared errors", "users that err together", "signed values", "single errors", "bursts"],
)
def test_intervals_cover_95_percent(rng, draw, truth):
    assert 0.93 < coverage([tally(draw(rng)).estimate() for _ in range(1500)], truth) < 0.98


def test_median_interval_covers_95_percent_under_outliers(rng):
    medians = [tally(abs(rng.standard_cauchy(150)), median=True).median() for _ in range(1000)]
    assert 0.93 < coverage(medians, 1) < 0.98


def test_no_errors_gives_an_upper_bound():
    assert tally(np.zeros((100, 50), bool)).estimate() == (0, 0, pytest.approx(-np.log(0.025) / 5000, rel=1e-3))


def test_batches_add_up_to_the_whole(rng):
    values = 1e6 + rng.exponential(size=101)
    parts = tally(values[:40], median=True)
    parts.add(tally(values[40:], median=True))
    assert parts.estimate() == pytest.approx(tally(values).estimate(), rel=1e-12)
    assert parts.scatter == pytest.approx(101 * values.var())
    assert parts.median().value == pytest.approx(np.median(values), rel=3e-3)
