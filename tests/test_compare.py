import threading

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest

import cfolab
from cfolab.cp_ofdm.array_uplink import ArrayUplink
from cfolab.cp_ofdm.field_uplink import FieldUplink
from cfolab.cp_ofdm.uplink import Uplink
from cfolab.ofdma.uplink import Uplink as OfdmaUplink
from cfolab.replication.project import stored_curves

ALONE = {"methods": [], "bound": False, "frames": 4, "snr_db": 10}


def zero(received, pilots, taps):
    return np.zeros(len(pilots))


def test_own_function_is_ranked_on_the_same_frames_as_the_built_in_methods(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    table = cfolab.compare({"zero": zero, "same": cfolab.estimate}, snr_db=[20, 0], frames=12)
    assert list(table) == ["method", "metric", "snr_db", "value", "low", "high", "trials", "capped"]
    mse = table.pivot(index="snr_db", columns="method", values="value")
    np.testing.assert_allclose(mse["same"], mse["joint"], rtol=1e-6)
    assert mse["zero"].between(0.008, 0.02).all() and (mse["joint"] / mse["CRB"]).between(0.5, 2).all()
    assert table.method.iloc[-1] == "zero" and set(table[table.method != "CRB"].trials) == {12}
    labels = [text.get_text() for text in cfolab.plot(table).figure.legends[0].texts]
    assert set(mse) <= set(labels)
    plt.close("all")


@pytest.mark.parametrize(
    ("scenario", "name"),
    [
        (Uplink(users=2, antennas=8), "CRB"),
        (FieldUplink(users=1, antennas=1, channel="independent"), "CRB"),
        (ArrayUplink(users=2, antennas=8, array="planar"), "CRB"),
        (FieldUplink(users=2, antennas=8, channel="CDL-C", power_spread_db=6), "CRB, each user alone"),
    ],
)
def test_bound_lies_below_the_joint_receiver_and_near_it(scenario, name):
    table = cfolab.compare({}, 15, 40, scenario=scenario, methods=["joint"]).set_index("method")
    assert 0.6 < table.value["joint"] / table.value[name] < 4


def test_league_case_and_figure_give_their_own_uplinks():
    seen = set()

    def look(received, pilots, taps):
        seen.add((received.shape, pilots.shape))
        return zero(received, pilots, taps)

    cfolab.compare({"look": look}, scenario="4 users, 8 antennas, no geometry", **ALONE)
    cfolab.compare({"look": look}, scenario="zhang2018/fig08_random_ten_users", case="M=128, N=128", **ALONE)
    cfolab.compare({"look": look}, users=6, **ALONE)
    assert seen == {((64, 8), (4, 64)), ((128, 128), (10, 128)), ((64, 32), (6, 64))}


def test_figure_as_a_scenario_has_the_frames_of_its_stored_curves():
    name, where = "zhang2018/fig06_ten_users", {"antennas": 128, "snr_db": 20}
    stored = stored_curves(name, method="FS-BEAM", metric="cfo_mse", **where)
    again = cfolab.compare(
        {}, frames=int(stored.trials[0]), scenario=name, methods=["FS-BEAM, 5 iterations"], bound=False, **where
    )
    assert again.value[0] == pytest.approx(stored.value[0], rel=1e-3)


def test_function_may_hold_what_cannot_be_pickled_and_may_spoil_its_input():
    lock = threading.Lock()

    def vandal(received, pilots, taps):
        with lock:
            received[:] = 0
        return [0.0] * len(pilots)

    both = cfolab.compare({"vandal": vandal, "ours": cfolab.estimate}, **ALONE)
    pd.testing.assert_frame_equal(both.head(1), cfolab.compare({"ours": cfolab.estimate}, **ALONE))


@pytest.mark.parametrize(
    ("function", "message"),
    [
        (lambda received, pilots, taps: 1 / 0, "raised ZeroDivisionError"),
        (lambda received, pilots: 0, "raised TypeError"),
        (lambda *_: np.zeros((4, 1)), r"shaped \(4,\), not \(4, 1\)"),
        (lambda *_: 0.1, r"shaped \(4,\), not \(1,\)"),
        (lambda *_: np.full(4, np.nan), "returned NaN"),
        (lambda *_: np.zeros(4, complex), "must return real CFOs"),
        (lambda *_: None, "but returned None"),
        (lambda *_: (np.zeros(4), 1.0), "must return real CFOs"),
        (3, "not a function"),
    ],
)
def test_faulty_function_is_named(function, message):
    with pytest.raises(ValueError, match=f"estimator 'faulty'.*{message}"):
        cfolab.compare({"zero": zero, "faulty": function}, **ALONE)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"estimators": zero}, "must map names to functions"),
        ({"estimators": {"joint": zero}}, "is taken"),
        ({"snr_db": []}, "snr_db must be"),
        ({"snr_db": [np.nan]}, "snr_db must be"),
        ({"frames": 1}, "frames"),
        ({"methods": ["best"]}, "'best' is not one of"),
        ({"scenario": "CDLA"}, "did you mean 'CDL-A'"),
        ({"scenario": "zhang2018/fig04_four_users"}, "several values of spread_deg"),
        ({"scenario": OfdmaUplink}, "scenario must be"),
        ({"antenas": 4}, "did you mean antennas"),
    ],
)
def test_unusable_argument_is_refused(options, message):
    with pytest.raises(ValueError, match=message):
        cfolab.compare(**{"estimators": {"zero": zero}} | options)


def test_method_may_be_named_as_in_estimate_and_is_listed_once_as_in_the_papers():
    table = cfolab.compare({}, **ALONE | {"methods": ["fs-beam", "FS-BEAM", "sage"]})
    assert sorted(table.method) == ["FS-BEAM", "SAGE"]
