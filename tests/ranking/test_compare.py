import ast
import re
import threading

import matplotlib.pyplot as plt
import nbformat
import numpy as np
import pandas as pd
import pytest

import cfolab
from cfolab.cp_ofdm.array_uplink import ArrayUplink
from cfolab.cp_ofdm.field_uplink import FieldUplink
from cfolab.cp_ofdm.uplink import Uplink
from cfolab.ofdma import receiver as ofdma_receiver
from cfolab.ofdma.uplink import Uplink as OfdmaUplink
from cfolab.ranking import figures, scenarios
from cfolab.replication.curves import select
from cfolab.replication.project import figure_names, stored_curves
from cfolab.replication.shipped import shipped_project
from cfolab.single_carrier import receiver as single_receiver
from cfolab.single_carrier.uplink import Uplink as SingleCarrier
from cfolab.waveforms.nr_uplink import NrUplink
from cfolab.zp_ofdm import receiver as zp_receiver
from cfolab.zp_ofdm.uplink import Uplink as ZpUplink

NR_SLOT = {"subcarrier_spacing_khz": 30, "prbs": 6, "ports": (0, 2), "scrambling_id": 1, "antennas": 2}
ALONE = {"methods": [], "bound": False, "frames": 4, "snr_db": 10}


def zero(received, pilots, taps):
    return np.zeros(len(pilots))


@pytest.mark.slow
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


@pytest.mark.slow
def test_figure_as_a_scenario_has_the_frames_of_its_stored_curves():
    name, where = "zhang2018/fig06_ten_users", {"antennas": 128, "snr_db": -10}
    stored = stored_curves(name, method="FS-BEAM", metric="cfo_mse", **where)

    def again(method, **options):
        frames = int(stored.trials[0])
        return cfolab.compare({}, frames=frames, scenario=name, methods=[method], bound=False, **where, **options)

    same = pytest.approx(stored.value[0], rel=0.01)  # in single precision, processors differ by parts in a thousand
    assert again("FS-BEAM, 5 iterations").value[0] == same
    assert again("FS-BEAM, 5 iterations", seed=1).value[0] != same
    assert again("FS-BEAM").value[0] != same  # which iterates until it converges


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
        ({"scenario": "fig04_pilots"}, "did you mean 'lee2012/fig04_pilots'"),
        ({"scenario": OfdmaUplink(), "methods": ["ADAF"]}, "'ADAF' is not one of LS; LLS"),
        ({"methods": ["Moose"]}, "needs a repeated symbol"),
        ({"antenas": 4}, "did you mean antennas"),
        ({"power_spread": 20}, "did you mean power_spread_db"),
        ({"linewidth": 0.001}, "did you mean linewidth_spacings"),
        ({"phase_noise": 0.001}, "did you mean linewidth_spacings"),
        ({"metric": "ser"}, "did you mean metrics"),
        ({"delay_spread_db": 3}, "the keys are users"),
        ({"scenario": OfdmaUplink(), "adc_bits": 3}, "adc_bits is a setting of .*FieldUplink, but the scenario is a"),
        ({"array": "planar"}, "array is a setting of .*ArrayUplink"),
        ({"metrics": ["ber"]}, "metrics must be any of cfo_mse, ser, seconds"),
        ({"metrics": []}, "metrics must be"),
        ({"scenario": SingleCarrier(users=2, antennas=2), "metrics": "ser", "estimators": {}}, "has no ser"),
        ({"antennas": []}, "antennas is an empty list"),
        ({"antennas": [8, 0]}, "antennas must be"),
        ({"antennas": [8, "many"]}, "antennas: should be a valid integer"),
        ({"antennas": range(1, 10**9)}, "above the limit"),
        ({"given_taps": 64}, "given_taps must be below"),
        ({"seed": [1, 2]}, "seed must be a whole number"),
        ({"given_taps": 0}, "given_taps must be"),
        ({"scenario": "CDL-A", "users": [2, 4]}, "aoa_deg=None"),
        ({"estimators": {}, "methods": "APFE", "users": 8, "bound": False, "frames": 2}, "no method applies: apfe"),
    ],
)
def test_unusable_argument_is_refused(options, message):
    with pytest.raises(ValueError, match=message):
        cfolab.compare(**{"estimators": {"zero": zero}} | options)


def test_method_may_be_named_as_in_estimate_and_is_listed_once_as_in_the_papers():
    table = cfolab.compare({}, **ALONE | {"methods": ["fs-beam", "FS-BEAM", "sage"]})
    assert sorted(table.method) == ["FS-BEAM", "SAGE"]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("uplink", "checked_call", "same_as", "curves"),
    [
        (
            ZpUplink(max_cfo_spacings=4),
            zp_receiver.estimate,
            "TS",
            {"coarse", "TS", "BLUE", "data-aided", "CRB, known data"},
        ),
        (OfdmaUplink(), ofdma_receiver.estimate, "LS", {"LS", "LLS", "GS", "AHE", "data-aided"}),
        (SingleCarrier(users=4, antennas=8), single_receiver.estimate, "periodogram", {"correlator", "analytic (15)"}),
        (NrUplink(**NR_SLOT), cfolab.estimate_symbols, "joint", {"filtered phase", "refined phase"}),
    ],
)
def test_other_uplink_calls_a_function_like_its_checked_call(uplink, checked_call, same_as, curves):
    table = cfolab.compare({"mine": checked_call}, 25, 30, scenario=uplink)
    mse = table.set_index("method").value
    assert set(mse.index) == {"mine", "CRB", same_as, *curves}
    assert mse["mine"] == pytest.approx(mse[same_as], rel=0.1) and 0.5 < mse["mine"] / mse["CRB"] < 4
    assert mse.get("data-aided", 0) < mse["CRB"]  # that bound does not know the constellation
    assert ("radians" in cfolab.plot(table).get_ylabel()) == isinstance(uplink, SingleCarrier)
    plt.close("all")


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "method", "where"),
    [("lee2012/fig04_pilots", "LS", {"pilots": 12}), ("zeng2007/fig02_periodic_nmse", "TS", {})],
)
def test_figure_with_weighted_frames_gives_its_preview_again(root, monkeypatch, name, method, where):
    monkeypatch.chdir(root)
    values = figures.parameters(name)
    preview = values | values["preview"]
    monkeypatch.setattr(figures, "parameters", lambda _: preview | {"cases": {}})
    scope = {}
    for cell in nbformat.read(root / f"notebooks/{name}.ipynb", 4).cells:
        if cell.cell_type == "code" and "curves" not in scope:
            exec(cell.source, scope)
    drawn = select(scope["curves"], method=method, metric="cfo_mse", **where).iloc[0]
    again = cfolab.compare({}, drawn.snr_db, drawn.trials, scenario=name, methods=[method], bound=False, **where)
    assert again.value[0] == pytest.approx(drawn.value, rel=1e-6)
    plt.close("all")


@pytest.mark.slow
@pytest.mark.parametrize("name", figure_names(shipped_project()))
def test_every_figure_is_a_scenario_or_says_that_it_measures_no_cfo_error(name):
    settings = {}
    for _ in range(5):  # follow the advice of each message
        try:
            [(_, bench)] = scenarios.grid(name, settings)
        except ValueError as error:
            if choice := re.search(r"as (\w+)=(.*)$", str(error)):
                settings[choice[1]] = ast.literal_eval(choice[2])
            elif choice := re.search(r"case=, one of ([^;]*)", str(error)):
                settings["case"] = choice[1]
            else:
                assert "measures no CFO error" in str(error) and "cfo_mse" not in set(stored_curves(name).metric)
                return
    assert bench.draw(np.random.default_rng(0), 1, 10).cfo.shape[0] == 1
