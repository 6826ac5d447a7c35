"""The line for each user, the output files, and progress."""

import json
import shutil
import time

import numpy as np
import pandas as pd
import pytest
import scipy.io
import sigmf

from cfolab import estimate_recording
from cfolab.recordings.formats import open_recording
from cfolab.recordings.pilots import load_pilots
from cfolab.recordings.summary import as_table
from cfolab.support import progress

LTF = load_pilots("wifi-ltf").symbols


def test_the_pooled_error_comes_from_the_scatter_and_the_drift_from_the_slope(rng, packets):
    cfo = 1.2 + 0.002 * np.arange(20) + rng.normal(0, 0.005, 20)
    received, starts = packets(LTF, cfo[:, None], count=20, repeats=2, taps=1, noise=1e-4)
    (user,) = estimate_recording(received, "wifi-ltf", sample_rate=20e6, centre_frequency=5e9).users
    assert user.cfo == pytest.approx(cfo.mean(), abs=0.001)
    assert user.cfo_error == pytest.approx(cfo.std(ddof=1) / np.sqrt(20), rel=0.15)
    assert user.drift_hz_per_s == pytest.approx(np.polyfit(starts / 20e6, cfo * 312.5e3, 1)[0], rel=0.05)
    assert user.ppm == pytest.approx(cfo.mean() * 312.5e3 / 5e3, rel=0.001)


def test_the_table_ends_with_a_line_for_each_user(run, made):
    lines = run("estimate", made.recording, "--pilots", made.pilots, "--centre-frequency", "1e9")[1].splitlines()
    for user, line in enumerate(lines[-2:]):
        assert line.startswith(f"user {user + 1}: ")
        assert "ppm" in line
        assert float(line.split()[2]) == pytest.approx(made.cfo[user], abs=0.005)


@pytest.fixture
def here(made, tmp_path, monkeypatch):
    """A copy of the simulated recording in the working directory, and the command that reads it."""
    shutil.copytree(made.recording.parent, tmp_path, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)
    return ["estimate", "demo.sigmf-data", "--pilots", "demo-pilots.csv"]


def test_every_output_holds_the_printed_numbers(run, here, tmp_path):
    for name in ("a.csv", "a.json", "a.MAT", "a.sigmf-meta", "a.sigmf-meta"):
        status, printed, _ = run(*here, "--json", "--output", name)
        assert status == 0
    found = json.loads(printed)
    cfo = np.array([frame["cfo"] for frame in found["frames"]])
    assert json.loads((tmp_path / "a.json").read_text()) == found
    assert pd.read_csv("a.csv")["cfo"].to_numpy() == pytest.approx(cfo.ravel())
    assert np.array_equal(scipy.io.loadmat("a.MAT")["cfo"], cfo)
    annotated = sigmf.fromfile("a.sigmf-meta")
    annotated.validate()
    assert [item["cfolab:cfo"] for item in annotated.get_annotations() if "cfolab:cfo" in item] == cfo.ravel().tolist()
    assert "core:dataset" not in annotated.get_global_info()  # SigMF keeps that for files other than .sigmf-data
    assert open_recording("a.sigmf-meta").samples == found["samples"]


def test_annotations_of_a_raw_file_name_it_as_their_dataset(run, made, tmp_path):
    shutil.copy(made.recording.with_suffix(".sigmf-data"), tmp_path / "rx.bin")
    raw = ["--datatype", "cf32_le", "--antennas", 4, "--pilots", made.pilots]
    run("estimate", tmp_path / "rx.bin", *raw, "--output", tmp_path / "a.sigmf-meta")
    assert sigmf.fromfile(tmp_path / "a.sigmf-meta").sample_count == open_recording(made.recording).samples


@pytest.mark.parametrize(
    ("slope", "rate", "is_given", "is_printed"),
    [(0, 20e6, False, False), (0, 1e6, True, False), (0.01, 20e6, True, True)],
)
def test_a_drift_is_printed_only_if_it_is_beyond_chance(packets, slope, rate, is_given, is_printed):
    received, _ = packets(LTF, 0.1 + slope * np.arange(8)[:, None], count=8, repeats=2)
    found = estimate_recording(received, LTF, repeats=2, sample_rate=rate)
    assert np.isfinite(found.users[0].drift_hz_per_s) == is_given
    assert ("drift" in as_table(found)) == is_printed


@pytest.mark.parametrize("name", ["demo.sigmf-meta", "link.json", "other.sigmf-meta"])
def test_no_output_replaces_a_recording(run, here, tmp_path, name):
    (tmp_path / "link.json").symlink_to("demo.sigmf-meta")
    shutil.copy("demo.sigmf-meta", "other.sigmf-meta")
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}
    status, _, said = run(*here, "--output", name)
    assert (status, "would overwrite" in said) == (1, True)
    assert {path: path.read_bytes() for path in tmp_path.iterdir()} == before


def test_a_plot_that_cannot_be_written_loses_nothing_else(run, here, tmp_path):
    status, printed, said = run(*here, "--plot", "demo-pilots.csv/cfo.png", "--output", "a.csv")
    assert (status, "cannot be written" in said) == (1, True)
    assert "user 2: " in printed
    assert (tmp_path / "a.csv").exists()


def test_progress_shows_during_one_long_step(monkeypatch, capsys):
    monkeypatch.setenv("CFOLAB_PROGRESS", "1")
    monkeypatch.setattr(progress, "_DELAY_S", 0.01)
    monkeypatch.setattr(progress, "_TICK_S", 0.01)
    shown, deadline = "", time.monotonic() + 30
    with progress.progress("Estimating", 1, "frame"):
        while "Estimating" not in shown and time.monotonic() < deadline:
            time.sleep(0.02)
            shown += capsys.readouterr().err
    assert "0/1" in shown
