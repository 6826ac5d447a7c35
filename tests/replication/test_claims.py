from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose

from cfolab.montecarlo import Errors
from cfolab.montecarlo.tally import Tally
from cfolab.replication.claims import Claim, at_least
from cfolab.replication.curves import Measured, combine, crossing, exact, gap_db, points
from cfolab.replication.tolerances import about


def between(*intervals):
    low, high = np.array(intervals, float).reshape(-1, 2).T
    return Measured((low + high) / 2, low, high, ("",) * len(low))


@pytest.mark.parametrize(
    ("intervals", "verdict"),
    [
        ([(11, 12), (10, 15)], "reproduced"),
        ([(11, 12), (-2, 3)], "partly"),
        ([(5, 7), (1, 3)], "partly"),
        ([(5, 7), (-3, -1)], "not reproduced"),
        ([(11, 12), (9, 12)], "inconclusive"),
        ([(np.nan, np.nan)], "inconclusive"),
        ([], "inconclusive"),
    ],
)
def test_verdict_follows_from_the_intervals(intervals, verdict):
    claim = Claim("better", "10 dB", "gain", between(*intervals), at_least(10), partly=at_least(0), cause="why")
    assert claim.verdict == verdict
    record = replace(claim, inspection="seen").record()
    is_miss = verdict in ("partly", "not reproduced")
    assert (record["cause"], record["inspection"]) == (("why", "seen") if is_miss else ("", ""))


@pytest.mark.parametrize(("value", "allowed"), [(1, "0.5 to 1.5"), (1.5, "1.2 to 1.8"), (5, "4 to 6")])
def test_about_is_two_sided(value, allowed):
    assert str(about(value)) == allowed


def test_gap_interval_covers_95_percent(rng):
    def measured(scale):
        estimate = Tally.of(Errors("a", "mse", scale * rng.normal(size=300) ** 2), 300).estimate()
        return Measured(*np.array(estimate)[:, None], ("",))

    gaps = [gap_db(measured(10), measured(1)) for _ in range(1000)]
    assert 0.93 < np.mean([gap.low[0] <= 10 <= gap.high[0] for gap in gaps]) < 0.97


def test_gap_to_zero_errors_is_a_lower_bound():
    gap = gap_db(between((1e-2, 1e-1)), Measured(np.zeros(1), np.zeros(1), np.full(1, 1e-5), ("",)))
    assert (gap.low[0], gap.high[0]) == (pytest.approx(30), np.inf)


CURVES = combine(*(exact("a", "ser", np.array([1, 1e-2, 1e-4]) / m, antennas=m, snr_db=[0, 10, 20]) for m in (10, 1)))


def test_points_come_in_the_order_of_their_settings():
    found = points(CURVES, "a", "ser", snr_db=slice(10, None))
    assert found.labels == ("M=1, 10 dB", "M=1, 20 dB", "M=10, 10 dB", "M=10, 20 dB")
    assert_allclose(found.value, [1e-2, 1e-4, 1e-3, 1e-5])


def test_crossing_interpolates_on_a_log_scale_and_bounds_what_is_out_of_reach():
    assert_allclose(crossing(CURVES, "a", "ser", 1e-3).value, [15, 10])
    beyond = crossing(CURVES, "a", "ser", 1e-9, antennas=1)
    assert (beyond.low[0], beyond.high[0]) == (20, np.inf)
