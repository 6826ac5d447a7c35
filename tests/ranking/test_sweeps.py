"""`compare` along settings other than the SNR, with error rates and times."""

import io
import json
import re
import time
from functools import partial

import numpy as np
import pandas as pd
import pytest

import cfolab
from cfolab.cp_ofdm.array_uplink import ArrayUplink
from cfolab.cp_ofdm.field_uplink import FieldUplink
from cfolab.cp_ofdm.uplink import Uplink
from cfolab.ofdma import receiver as ofdma_receiver
from cfolab.ofdma.uplink import Uplink as OfdmaUplink
from cfolab.ranking import detectors, trials
from cfolab.replication.curves import gap_db, points
from cfolab.signals.constellations import awgn_ser
from cfolab.waveforms.nr_uplink import NrUplink
from cfolab.zp_ofdm import receiver as zp_receiver
from cfolab.zp_ofdm.uplink import Uplink as ZpUplink

ALONE = {"methods": [], "bound": False, "frames": 2, "snr_db": 10}
NR = NrUplink(subcarrier_spacing_khz=30, prbs=6, ports=(0, 2), scrambling_id=1, antennas=4, max_cfo_hz=1200)


@pytest.fixture(autouse=True)
def one_worker(monkeypatch):
    monkeypatch.setenv("CFOLAB_WORKERS", "1")


def zero(received, pilots, taps):
    return np.zeros(len(pilots))


def checksum(received, pilots, taps):
    return np.full(len(pilots), np.abs(received).mean())


def test_each_point_of_a_sweep_is_the_comparison_at_that_setting_alone():
    swept = cfolab.compare({"f": checksum}, antennas=np.array([4, 8]), adc_bits=(2, None), taps=3, **ALONE)
    assert list(swept)[:5] == ["method", "metric", "antennas", "adc_bits", "snr_db"] and "taps" not in swept
    grid = [(4, 2), (4, None), (8, 2), (8, None)]
    alone = [cfolab.compare({"f": checksum}, antennas=m, adc_bits=bits, taps=3, **ALONE).value[0] for m, bits in grid]
    assert swept.value.tolist() == alone and len(set(alone)) == 4


@pytest.mark.parametrize(
    ("settings", "column", "values"),
    [
        ({"users": range(1, 4)}, "users", [1, 2, 3]),
        ({"channel": ["CDL-A", "independent", "CDL-A"]}, "channel", ["CDL-A", "independent"]),
        ({"users": 2, "aoa_deg": [[50, 70], [50, 52]]}, "aoa_deg", [(50, 70), (50, 52)]),
        ({"scenario": "beyond/league", "case": ["CDL-B", "random angles"]}, "case", ["CDL-B", "random angles"]),
        ({"scenario": "zhang2018/fig04_four_users", "spread_deg": [5, 10], "adc_bits": 3}, "spread_deg", [5, 10]),
        ({"given_taps": [4, 12]}, "given_taps", [4, 12]),
    ],
)
def test_any_kind_of_setting_can_be_swept(settings, column, values):
    assert cfolab.compare({"zero": zero}, **ALONE | settings)[column].tolist() == values


def test_list_for_a_setting_that_takes_a_list_is_one_value():
    table = cfolab.compare({"zero": zero}, users=2, aoa_deg=[50, 70], power_spread_db=20, **ALONE)
    assert len(table) == 1 and "aoa_deg" not in table


def test_function_is_told_the_hints_that_it_asks_for_and_keeps_a_value_of_its_own():
    told = {}

    def note(name, received, pilots, taps, aoa_deg=None, spread_deg=None):
        told[name] = aoa_deg, spread_deg, taps
        return zero(received, pilots, taps)

    def with_default(received, pilots, taps, spread_deg=30):
        return note("default", received, pilots, taps, None, spread_deg)

    functions = {"both": partial(note, "both"), "bound": partial(note, "bound", spread_deg=20), "default": with_default}
    cfolab.compare(functions, spread_deg=8, aoa_error_deg=1, given_taps=12, **ALONE)
    assert 0 < np.abs(told["both"][0] - [50, 70, 100, 130]).max() <= 1 and told["both"][1:] == (8, 12)
    assert told["bound"][1] == 20 and told["default"][1] == 30


def test_function_that_is_told_the_angles_equals_the_built_in_sage():
    table = cfolab.compare({"mine": partial(cfolab.estimate, method="sage")}, **ALONE | {"methods": "SAGE"})
    assert table.value[0] == pytest.approx(table.value[1], rel=1e-3)


@pytest.mark.parametrize("metric", ["cfo_mse", "seconds"])
@pytest.mark.parametrize(
    ("method", "settings", "message"),
    [
        ("APFE", {"users": [2, 8], "antennas": 2}, "APFE is left out at users=8, 10 dB: apfe needs users × taps"),
        ("FS-BEAM", {"antennas": [16, 1]}, "FS-BEAM is left out at antennas=1, 10 dB: .* more than one antenna"),
        ("MUSIC", {"subchannels": [8, 4], "scenario": OfdmaUplink(assignment="interleaved")}, "an idle subchannel"),
    ],
)
def test_baseline_is_left_out_with_a_warning_where_it_does_not_apply(method, settings, message, metric):
    with pytest.warns(UserWarning, match=message) as caught:
        table = cfolab.compare({}, **ALONE | settings | {"methods": [method], "metrics": metric})
    key, (fitting, _) = next(iter(settings.items()))
    assert table[key].tolist() == [fitting] and [warning.filename for warning in caught] == [__file__]


def test_baseline_that_refuses_some_frames_is_not_ranked_on_the_rest():
    settings = {"antennas": 8, "users": 1, "spread_deg": [7, 30], "frames": 22, "methods": ["ADAF"]}
    with pytest.warns(UserWarning, match="ADAF is left out at spread_deg=7"):
        assert cfolab.compare({}, **ALONE | settings).trials.tolist() == [22]


def test_gap_to_a_baseline_is_taken_where_it_applies():
    with pytest.warns(UserWarning, match="left out"):
        table = cfolab.compare({"zero": zero}, users=[1, 2, 8], antennas=2, **ALONE | {"methods": "APFE"})
    gap = gap_db(points(table, "zero", "cfo_mse"), points(table, "APFE", "cfo_mse"))
    assert gap.labels == ("K=1", "K=2") and gap.value.min() > 0


@pytest.mark.parametrize(("factor", "shown"), [(-1, "-1"), (15_000, r"1.5e\+04"), (2 * np.pi / 64, "0.098"), (1, "")])
def test_answer_in_another_unit_or_with_the_wrong_sign_gets_a_warning(factor, shown, recwarn):
    def scaled(*frame):
        return factor * cfolab.estimate(*frame, "apfe").cfo

    cfolab.compare({"f": scaled, "zero": zero}, 40, 4, methods=[], bound=False, users=2, antennas=4)
    assert len(recwarn) == bool(shown)
    assert all(re.search(f"'f' answers about {shown} times", str(warning.message)) for warning in recwarn)


def test_function_with_other_parameters_is_told_how_it_is_called():
    with pytest.raises(ValueError, match=r"'angles'. It is called as f\(received, pilots, taps\), .* aoa_deg"):
        cfolab.compare({"f": lambda received, pilots, taps, angles: angles}, **ALONE)


def test_users_own_apfe_takes_the_place_of_the_usual_one():
    table = cfolab.compare({"APFE": zero}, 20, 2, users=1, antennas=1, bound=False)
    assert table.method.iloc[-1] == "APFE" and table.method.is_unique


@pytest.mark.parametrize(
    ("settings", "label"),
    [
        ({"linewidth_spacings": [0, 1e-3]}, "CRB, ignoring phase noise"),
        ({"adc_bits": 2, "iq_image_db": -20}, "CRB, ignoring quantisation and I/Q imbalance"),
        ({"adc_bits": 2, "doppler_spacings": 0.1, "max_delay_samples": 1}, "CRB, ignoring impairments"),
        ({"max_delay_samples": 2, "channel": "CDL-A"}, "CRB, each user alone, ignoring timing offsets"),
        ({"scenario": NR, "doppler_hz": 100}, "CRB, ignoring Doppler spread"),
        ({"linewidth_spacings": 0}, "CRB"),
    ],
)
def test_bound_names_the_impairments_that_it_ignores(settings, label):
    assert set(cfolab.compare({}, 10, 2, methods=[], antennas=4, **settings).method) == {label}


def test_result_states_a_scenario_that_gives_the_same_numbers_again():
    table = cfolab.compare({"f": checksum}, power_spread_db=6, iq_image_db=-20, seed=3, **ALONE)
    stated, seed = table.attrs["scenario"].split(", with seed ")
    assert "aoa_deg=(50, 70, 100, 130)" in stated and seed == "3."
    again = cfolab.compare({"f": checksum}, scenario=eval(stated), seed=3, **ALONE)
    assert again.value[0] == table.value[0]
    assert stated in repr(table.head(1)) and "FieldUplink(users=4" in table._repr_html_()
    assert "sectors_deg=((30, 150),)" in cfolab.compare({"f": zero}, users=[2, 3], **ALONE).attrs["scenario"]


def test_estimators_name_stays_text_in_a_notebook():
    table = cfolab.compare({"<b>": lambda *_, aoa_deg: 0 * aoa_deg}, **ALONE)
    assert "was told aoa_deg" in table.attrs["scenario"] and "<b>" not in table._repr_html_()
    assert pd.read_csv(io.StringIO(table.to_csv(index=False))).method[0] == "<b>"


@pytest.mark.slow
@pytest.mark.parametrize(
    ("uplink", "checked_call", "same_as"),
    [
        (Uplink(users=8, antennas=32, aoa_deg=tuple(range(40, 145, 14))), cfolab.estimate, "joint"),
        (ArrayUplink(users=2, antennas=8, array="planar", used_subcarriers=52), cfolab.estimate, "joint"),
        (ZpUplink(max_cfo_spacings=4), zp_receiver.estimate, "TS"),
        (OfdmaUplink(), ofdma_receiver.estimate, "LS"),
        (NR, cfolab.estimate_symbols, "joint"),
    ],
)
def test_error_rate_depends_on_the_cfos_alone_and_falls_as_they_improve(uplink, checked_call, same_as):
    functions = {"mine": lambda *frame: checked_call(*frame).cfo, "zero": lambda *frame: 0 * checked_call(*frame).cfo}
    table = cfolab.compare(functions, 30, 4, scenario=uplink, methods=[same_as], metrics="ser")
    ser = table.set_index("method").value
    assert ser["mine"] == pytest.approx(ser[same_as], abs=1e-3)
    assert max(ser["mine"], ser["true CFOs"]) < 0.02 and ser["zero"] > 0.1


def test_common_detector_with_true_cfos_has_the_error_rate_of_white_noise(rng):
    """One flat user's 4 antennas add up, and 64 pilots leave the channel estimate a loss of about 0.1 dB."""
    frames = FieldUplink(users=1, antennas=4, taps=1, channel="independent").draw(rng, 300, 6)
    gains = np.sum(np.abs(frames.channels) ** 2, axis=(1, 2, 3))
    expected = np.mean([awgn_ser(6 + 10 * np.log10(gain), 16) for gain in gains])
    assert 0.97 < detectors.for_array(frames, 1)(frames.cfo).mean() / expected < 1.15


def test_time_is_that_of_one_call_without_the_first(monkeypatch):
    clock = [0.0]

    def slow_to_start(received, pilots, taps):
        clock[0] += 3 if clock[0] else 100
        return zero(received, pilots, taps)

    monkeypatch.setattr(trials, "time", type(time)("clock"))
    monkeypatch.setattr(trials.time, "perf_counter", lambda: clock[0], raising=False)
    table = cfolab.compare({"f": slow_to_start}, **ALONE | {"metrics": "seconds", "frames": 50})
    assert table[["metric", "value", "trials"]].values.tolist() == [["seconds", 3, 20]]


def own_figure(folder, code):
    for part in ("notebooks/mine", "params/mine"):
        (folder / part).mkdir(parents=True)
    (folder / "params/mine/new.yaml").write_text("users: 2\nantennas: 5\nsubcarriers: 16\ntaps: 2\nseed: 4\n")
    (folder / "notebooks/mine/new.ipynb").write_text(json.dumps({"cells": [{"cell_type": "code", "source": code}]}))
    return folder / "notebooks"


@pytest.mark.parametrize(
    ("code", "model"),
    [
        ("from cfolab.cp_ofdm.uplink import Frames, Uplink\nrep.Figure('mine/new', profile, Uplink)", "cp_ofdm.uplink"),
        ("from cfolab.zp_ofdm.uplink import (\n  Uplink as Zp,\n)\nFigure(name,\n profile, Zp, Keys)", "zp_ofdm"),
        ("rep.Figure('mine/new', profile, cfolab.cp_ofdm.field_uplink.FieldUplink)", "FieldUplink"),
    ],
)
def test_users_own_figure_is_a_scenario_before_it_has_been_run(tmp_path, monkeypatch, code, model):
    monkeypatch.chdir(own_figure(tmp_path, code))
    stated = cfolab.compare({"f": lambda *_: [0, 0]}, scenario="mine/new", **ALONE).attrs["scenario"]
    assert model in stated and "users=2, antennas=5, subcarriers=16" in stated and "seed 4" in stated


def test_figure_with_an_uplink_of_its_own_is_not_taken_for_the_base_class(tmp_path, monkeypatch):
    code = "from cfolab.cp_ofdm.uplink import Uplink\nclass Own(Uplink): ...\nrep.Figure('mine/new', profile, Own)"
    monkeypatch.chdir(own_figure(tmp_path, code))
    with pytest.raises(ValueError, match="pass its uplink as the scenario"):
        cfolab.compare({"zero": zero}, scenario="mine/new", **ALONE)
