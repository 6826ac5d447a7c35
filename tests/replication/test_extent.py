import numpy as np
import pytest

from cfolab.replication.claims import Claim
from cfolab.replication.measured import Measured
from cfolab.replication.tolerances import MUCH, SAME


def phrase(values, test=SAME, margin=0.1):
    numbers = np.array(list(values.values()), float)
    measured = Measured(numbers, numbers - margin, numbers + margin, tuple(values))
    return Claim("", "", "", measured, test).record()["holds_where"]


@pytest.mark.parametrize(
    ("values", "expected"),
    [
        ({"5 dB": 0, "10 dB": 0.5, "15 dB": 1.5, "20 dB": 3.9}, "holds from 5 to 10 dB; 3.9 dB off at 20 dB"),
        ({"-5 dB": 0, "0 dB": -4, "5 dB": 0, "10 dB": 0}, "holds at -5 dB and from 5 to 10 dB; 4.0 dB off at 0 dB"),
        ({"M=32": 2, "M=64": 0, "M=128": 0}, "holds from M=64 to 128; 2.0 dB off at M=32"),
        ({"0 dB": 0, "10 dB": 1}, "holds at 0 dB; undecided at 10 dB"),
        ({"LS": 0, "LLS": 2}, "holds for LS; 2.0 dB off at LLS"),
        ({"0 dB": 0, "10 dB": 0}, ""),
        ({"0 dB": 1, "10 dB": 5}, ""),
    ],
)
def test_phrase_gives_the_range_and_the_worst_miss(values, expected):
    assert phrase(values) == expected


def test_curves_are_named_only_if_they_differ():
    def of(last):
        rows = {"M=64": [0, 0, 2], "M=128": [0, 0, last]}
        return phrase({f"{name}, {5 * i} dB": gap for name, gaps in rows.items() for i, gap in enumerate(gaps)})

    assert of(3) == "holds from 0 to 5 dB; 3.0 dB off at M=128, 10 dB"
    assert of(0) == "holds from 0 to 5 dB for M=64, and from 0 to 10 dB for M=128; 2.0 dB off at M=64, 10 dB"


def test_curves_that_hold_throughout_are_not_listed():
    gaps = {f"{name}, M={size}, {snr} dB": 0 for name in "ab" for size in (64, 128) for snr in (0, 5, 10)}
    expected = "holds from 0 to 5 dB for (b, M=64), and throughout for the others; 7.0 dB off at b, M=64, 10 dB"
    assert phrase(gaps | {"b, M=64, 10 dB": 7}) == expected


def test_one_sided_miss_is_given_beside_its_limit():
    assert phrase({"0 dB": 9, "10 dB": 0.5}, MUCH) == "holds at 0 dB; 0.5 dB at 10 dB, against at least 3 dB"
    bound = Measured(np.array([9, -np.inf]), np.array([8, -np.inf]), np.array([10, -2.0]), ("0 dB", "10 dB"))
    assert "below -2.0 dB at 10 dB" in Claim("", "", "", bound, MUCH).record()["holds_where"]
