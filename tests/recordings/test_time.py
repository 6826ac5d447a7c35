"""Time as the file states it: pauses between captures, and columns of times."""

import json

import numpy as np
import pytest

from cfolab import estimate_recording
from cfolab.recordings.formats import open_recording
from cfolab.recordings.pilots import load_pilots

RATE, SPACING = 20e6, 312.5e3
STAMPS = {
    "index": lambda n: {"core:global_index": int(7 + n * RATE)},
    "clock": lambda n: {"core:datetime": f"2026-01-01T00:00:0{n}.250000001Z"},
    "zones": lambda n: {"core:datetime": f"2026-01-01T0{n}:00:0{n}+0{n}:00"},
    "index before clock": lambda n: {
        "core:global_index": int(n * RATE),
        "core:datetime": f"2026-01-01T00:00:{2 * n:02}Z",
    },
    "restarted index": lambda n: {"core:global_index": 0, "core:datetime": f"2026-01-01T00:00:0{n}"},
}


def sigmf(folder, samples, captures):
    samples.astype(np.complex64).tofile(folder / "x.sigmf-data")
    about = {"core:datatype": "cf32_le", "core:sample_rate": RATE}
    (folder / "x.sigmf-meta").write_text(json.dumps({"global": about, "captures": captures}))
    return folder / "x.sigmf-meta"


@pytest.mark.parametrize("stamp", STAMPS)
def test_drift_counts_the_pauses_between_captures(tmp_path, packets, stamp):
    cfo = (5000 + 1000 * np.arange(5)[:, None]) / SPACING
    samples, starts = packets(load_pilots("wifi-ltf").symbols, cfo, count=5, repeats=2, noise=1e-5)
    captures = [{"core:sample_start": int(start - starts[0])} | STAMPS[stamp](n) for n, start in enumerate(starts)]
    (user,) = estimate_recording(sigmf(tmp_path, samples, captures), "wifi-ltf").users
    assert user.drift_hz_per_s == pytest.approx(1000, abs=40) and user.drift_error_hz_per_s < 20


@pytest.mark.parametrize("stamp", ["2026-01-01T00:00:00Z", "2025-01-01T00:00:00Z", "noon", 5, None])
def test_a_clock_that_stands_still_or_cannot_be_read_adds_no_pause(tmp_path, stamp):
    captures = [{"core:sample_start": 0, "core:datetime": "2026-01-01T00:00:00Z"}]
    captures.append({"core:sample_start": 50, "core:datetime": stamp, "core:global_index": stamp})
    assert open_recording(sigmf(tmp_path, np.ones(100), captures)).elapsed(np.array([10, 70])).tolist() == [10, 70]


COUNT = np.arange(2000)


@pytest.mark.parametrize(
    ("title", "times", "rate", "warns"),
    [
        ("Time [µs]", 5 + COUNT / 20, 20e6, False),
        ("t (s)", np.round(COUNT / 20e6, 7), 20e6, False),
        ("seconds", 1000 + COUNT / 1e6, 1e6, False),
        ("time (s)", COUNT / 20e6 + 0.01 * (COUNT > 1980), 20e6, True),
        ("time (s)", COUNT // 500 * 1e-3, None, True),
        ("time (s)", COUNT % 700 / 20e6, None, True),
        ("time (s)", COUNT**2 / 1e10, None, True),
        ("time (s)", COUNT, None, True),
        ("time (s)", -COUNT / 20e6, None, True),
        ("Sample(s)", COUNT / 1e6, None, False),
    ],
)
@pytest.mark.filterwarnings("error")
def test_only_evenly_spaced_time_sets_the_rate(rng, tmp_path, title, times, rate, warns):
    table = np.c_[times, rng.standard_normal((len(times), 2))]
    np.savetxt(tmp_path / "x.csv", table, "%.13g", ",", header=f"{title},I,Q", comments="", encoding="utf-8")
    recording = open_recording(tmp_path / "x.csv")
    assert recording.sample_rate == (rate and pytest.approx(rate, rel=1e-5)) and recording.antennas == 1
    assert ["evenly spaced" in warning for warning in recording.warnings] == [True] * warns


def test_a_pause_in_a_time_column_counts_as_time(rng, tmp_path):
    table = np.c_[COUNT / 1e6 + 0.5 * (COUNT >= 700), rng.standard_normal((len(COUNT), 2))]
    np.savetxt(tmp_path / "x.csv", table, "%.13g", ",", header="time (s),I,Q", comments="")
    assert open_recording(tmp_path / "x.csv").elapsed(np.array([699, 700])) == pytest.approx([699, 500_700])
