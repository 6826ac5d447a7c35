"""What blocks and slots share: the options, the given starts and the usual mistakes."""

import inspect
from dataclasses import asdict
from pathlib import Path

import numpy as np
import pytest

from cfolab import estimate_recording
from cfolab.recordings import analysis, driver
from cfolab.recordings.simulation import simulate_recording
from cfolab.recordings.slot_simulation import simulate_slots
from cfolab.signals.arrays import complex_normal
from cfolab.signals.pilots import random_qpsk

# Each keyword, its flag, a value that no other option has, and where the request keeps it.
OPTIONS = [
    ("taps", "--taps=11", 11, "search.taps"),
    ("repeats", "--repeats=2", 2, "search.repeats"),
    ("max_cfo", "--max-cfo=3", 3, "search.max_cfo"),
    ("start", "--start=40", [40], "search.start"),
    ("method", "--method=sage", "sage", "method.name"),
    ("aoa_deg", "--aoa=60,120", [60, 120], "method.aoa_deg"),
    ("spread_deg", "--spread=5", 5, "method.spread_deg"),
    ("positions", "--positions=at.csv", Path("at.csv"), "method.positions"),
    ("datatype", "--datatype=ci8", "ci8", "recording_format.datatype"),
    ("antennas", "--antennas=4", 4, "recording_format.antennas"),
    ("sample_rate", "--sample-rate=1e6", 1e6, "recording_format.sample_rate"),
    ("centre_frequency", "--centre-frequency=2e9", 2e9, "recording_format.centre_frequency"),
    ("variable", "--variable=rx", "rx", "recording_format.variable"),
    ("time_axis", "--time-axis=1", 1, "recording_format.time_axis"),
    ("iq_pairs", "--iq-pairs", True, "recording_format.iq_pairs"),
    ("swap_iq", "--swap-iq", True, "recording_format.swap_iq"),
    ("pilots_variable", "--pilots-variable=tx", "tx", "pilot_format.variable"),
    ("pilots_parts", "--pilots-parts=polar", "polar", "pilot_format.parts"),
    ("pilots_users", "--pilots-users=rows", "rows", "pilot_format.users_in"),
    ("pilots_centred", "--pilots-centred", True, "pilot_format.centred"),
    ("subcarriers", "--subcarriers=128", 128, "pilot_format.subcarriers"),
    ("waveform_rate", "--waveform-rate=5e5", 5e5, "pilot_format.waveform_rate"),
]


@pytest.fixture(scope="module", params=[simulate_recording, simulate_slots], ids=["blocks", "slots"])
def either(request, tmp_path_factory):
    return request.param(tmp_path_factory.mktemp("either") / "x", users=2, antennas=2, frames=2, snr_db=25)


def test_every_keyword_is_listed_above():
    assert {"recording", "pilots", *(row[0] for row in OPTIONS)} == set(
        inspect.signature(estimate_recording).parameters
    )


@pytest.mark.parametrize(("keyword", "flag", "value", "place"), OPTIONS)
def test_flag_and_keyword_reach_the_same_place_in_the_request(run, monkeypatch, keyword, flag, value, place):
    requests = []

    def refuse(request):
        requests.append(asdict(request))
        raise ValueError("far enough")

    monkeypatch.setattr(driver, "analyse", refuse)
    monkeypatch.setattr(analysis, "analyse", refuse)
    run("estimate", "x.bin", "--pilots", "p.csv", flag)
    with pytest.raises(ValueError, match="far enough"):
        estimate_recording([Path("x.bin")], "p.csv", **{keyword: value})
    group, option = place.split(".")
    assert requests[0] == requests[1] and requests[0][group][option] == value


def test_given_start_without_the_pilots_is_flagged_and_counted(either):
    found = estimate_recording(either.recording, either.pilots, start=[0, either.starts[1]], max_cfo=0.5)
    assert [frame.flags for frame in found.frames] == [("no pilot",) * 2, ("",) * 2]
    assert "In 2 of 4 rows the pilot is not at the given start." in found.warnings


def test_needless_swap_is_named_as_needless(either):
    with pytest.raises(ValueError, match=r"found\. I and Q are not swapped: the pilots fit with --swap-iq left out"):
        estimate_recording(either.recording, either.pilots, swap_iq=True, max_cfo=0.5)


@pytest.mark.parametrize(("centred", "advice"), [(False, r"with --pilots-centred\.$"), (True, "centred left out")])
def test_symbols_that_lie_apart_in_the_other_order_are_named(rng, tmp_path, centred, advice):
    pilots, starts = random_qpsk(rng, (1, 3, 64)), np.array([0, 320, 880])
    samples = complex_normal(rng, (3000, 4), 0.01)
    samples[700 + starts[:, None] + np.arange(64)] += np.fft.ifft(pilots[0], norm="ortho")[..., None]
    np.savez(tmp_path / "pilots.npz", pilots=pilots if centred else np.fft.fftshift(pilots, axes=-1), starts=starts)
    with pytest.raises(ValueError, match=advice):
        estimate_recording(samples, tmp_path / "pilots.npz", pilots_centred=centred, max_cfo=0.5)


def test_method_may_be_spelt_in_capitals_and_is_reported_in_one_way(made):
    found = estimate_recording(made.recording, made.pilots, method="RMCE-IIC")
    assert found.method == "rmce-iic"
    np.testing.assert_allclose(found.cfo, [made.cfo] * 2, atol=0.02)
