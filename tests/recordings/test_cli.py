import json
import shlex
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import scipy.io
import sigmf

from cfolab import detect, estimate_recording
from cfolab.estimation import METHODS
from cfolab.recordings.pilots import load_pilots
from cfolab.recordings.plot import angle_spectrum
from cfolab.recordings.simulation import simulate_recording
from cfolab.signals.arrays import complex_normal
from cfolab.signals.constellations import decide
from cfolab.signals.pilots import zadoff_chu


@pytest.mark.slow
def test_the_command_that_simulate_prints_recovers_the_truth(run, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    _, printed, _ = run("simulate", "demo")
    command = shlex.split(printed.splitlines()[-1])
    assert command == ["cfolab", "estimate", "demo.sigmf-meta", "--pilots", "demo-pilots.csv"]
    sigmf.fromfile("demo.sigmf-meta").validate()
    status, printed, _ = run(*command[1:], "--json", "--plot", "out/cfo.png")
    assert status == 0
    assert Path("out/cfo.png").read_bytes().startswith(b"\x89PNG")
    truth = json.loads(Path("demo-truth.json").read_text())
    for found, known in zip(json.loads(printed)["frames"], truth["frames"], strict=True):
        assert found["start"] == known["start"]
        assert (np.abs(np.subtract(found["cfo"], known["cfo"])) < 4 * np.array(found["cfo_std"])).all()
        assert found["cfo_hz"] == pytest.approx(np.multiply(found["cfo"], 15e3))
        assert found["snr_db"] == pytest.approx([15] * 4, abs=3)


def test_the_table_has_a_row_for_each_frame_and_user(run, made):
    _, printed, _ = run("estimate", made.recording, "--pilots", made.pilots, "--sample-rate", "6.4e6")
    rows = np.array([line.split() for line in printed.splitlines()[2:6]], float)
    assert rows[:, :3].tolist() == [[frame + 1, made.starts[frame], user] for frame in (0, 1) for user in (1, 2)]
    assert rows[:, 3] == pytest.approx(np.tile(made.cfo, 2), abs=0.01)
    assert rows[:, 5] == pytest.approx(rows[:, 3] * 1e5, abs=6)


def test_a_cfo_beyond_the_range_is_marked(run, made, tmp_path):
    samples = np.fromfile(made.recording.with_suffix(".sigmf-data"), np.complex64).reshape(-1, 4)
    turn = (0.55 - made.cfo.max()) / 64
    np.save(tmp_path / "far.npy", samples * np.exp(2j * np.pi * turn * np.arange(len(samples)))[:, None])
    rows = run("estimate", tmp_path / "far.npy", "--pilots", made.pilots, "--max-cfo", 0.5)[1].splitlines()[2:]
    assert rows[made.cfo.argmax()].endswith("out of range")


def test_init_says_what_to_run_or_why_it_cannot(run, tmp_path):
    pytest.importorskip("dvc")
    assert "dvc repro preview_report" in run("init", tmp_path / "study")[1]
    assert (tmp_path / "study/dvc.yaml").exists()
    status, _, message = run("init", tmp_path / "study/dvc.yaml")
    assert (status, message.count("\n")) == (1, 1)


@pytest.fixture(scope="module")
def array(tmp_path_factory):
    return simulate_recording(tmp_path_factory.mktemp("array") / "x", users=2, frames=1, repeats=2)


@pytest.mark.parametrize("method", [method for method in METHODS if method != "moose"])
def test_every_method_gives_cfos_and_snrs(run, array, method):
    flags = ["--method", method, "--repeats", 2, "--spread", 5, "--aoa", "60,120", "--json"]
    (frame,) = json.loads(run("estimate", array.recording, "--pilots", array.pilots, *flags)[1])["frames"]
    assert frame["cfo"] == pytest.approx(array.cfo, abs=0.03)
    assert frame["snr_db"] == pytest.approx([15, 15], abs=2.5)
    assert (frame["cfo_std"] == [None, None]) == (method != "joint")


def test_moose_takes_one_user_with_a_repeated_symbol_at_any_offset(run, packets, tmp_path):
    np.save(tmp_path / "x.npy", packets(load_pilots("wifi-ltf").symbols, -2.48, count=2, repeats=2)[0])
    found = json.loads(run("estimate", tmp_path / "x.npy", "--pilots", "wifi-ltf", "--method", "moose", "--json")[1])
    assert [frame["cfo"][0] for frame in found["frames"]] == pytest.approx([-2.48, -2.48], abs=0.005)
    assert found["frames"][0]["snr_db"] == pytest.approx([30], abs=4)


def test_the_channels_point_at_the_users_and_equalise_their_data(array):
    found = estimate_recording(array.recording, array.pilots, repeats=2)
    angles, spectrum = angle_spectrum(found)
    assert angles[spectrum.argmax(axis=1)] == pytest.approx(array.aoa_deg, abs=5)
    (frame,) = found.frames
    data = found.recording.read(frame.window + 128 + array.prefix, 64)
    assert np.array_equal(decide(detect(frame.estimate, data, array.prefix), 16), array.symbols[0])


@pytest.fixture(scope="module")
def bad(tmp_path_factory, made):
    folder = tmp_path_factory.mktemp("bad")
    samples = np.fromfile(made.recording.with_suffix(".sigmf-data"), np.complex64).reshape(-1, 4)
    arrays = {
        "good": samples,
        "noise": complex_normal(np.random.default_rng(0), (3000,)),
        "zero": 0 * samples,
        "real": samples.real,
        "no_q": samples.real + 0j,
        "nan": np.where(np.arange(len(samples))[:, None] == 700, np.nan, samples),
        "short": samples[:40, 0],
        "cube": samples[:800].reshape(2, 400, 4),
        "shifts": zadoff_chu(8, 64),
        "twins": zadoff_chu(1, 64)[[0, 0]],
    }
    for name, values in arrays.items():
        np.save(folder / f"{name}.npy", values)
    np.savez(folder / "good.npz", rx=samples)
    scipy.io.savemat(folder / "good.mat", {"rx": samples})
    for suffix in (".npy", ".npz", ".mat"):
        (folder / f"cut{suffix}").write_bytes((folder / f"good{suffix}").read_bytes()[:3000])
    lines = made.pilots.read_text().splitlines()
    texts = {"p.csv": lines, "p63.csv": lines[:63], "p32.csv": lines[:32], "p.png": lines, "empty.npy": []}
    texts |= {"word.csv": [*lines[:5], "1,oops"], "ragged.csv": [*lines[:5], "1"], "nan.csv": [*lines[1:], "nan,1"]}
    texts |= {"odd.dat": ["12345"], "lone.sigmf-data": ["12345678"], "broken.sigmf-meta": ['{"global": ']}
    texts |= {"accounts.csv": ["0.7,(0.7)"] * 64, "formula.csv": ["#DIV/0!,1", *lines[1:]]}
    for name, text in texts.items():
        (folder / name).write_text("\n".join(text))
    return folder


@pytest.mark.slow
@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("noise.npy", "no training block found"),
        ("zero.npy", "no training block found"),
        ("missing.npy", "no such file"),
        (".", "not a file"),
        ("empty.npy", "empty"),
        ("cut.npy", "truncated"),
        ("cut.npz", "truncated"),
        ("cut.mat", "truncated"),
        ("real.npy", "are real"),
        ("no_q.npy", "are real"),
        ("nan.npy", "NaN or infinity at sample 700"),
        ("short.npy", "40 samples"),
        ("cube.npy", "2 x 400 x 4"),
        ("odd.dat", "--datatype"),
        ("odd.dat --datatype ci16_le", "truncated"),
        ("odd.dat --datatype ri16_le", "are real"),
        ("odd.dat --datatype short", "ci16_le"),
        ("lone.sigmf-data", "lone.sigmf-meta is missing"),
        ("broken.sigmf-meta", "not valid JSON"),
        ("good.npy --pilots p63.csv", "63 subcarriers"),
        ("good.npy --pilots p32.csv", "32 subcarriers"),
        ("good.npy --pilots word.csv", "line 6 has 'oops'"),
        ("good.npy --pilots ragged.csv", "line 6 has 1 value"),
        ("good.npy --pilots accounts.csv", "line 1 has '(0.7)'"),
        ("good.npy --pilots formula.csv", "line 1 has '#DIV/0!'"),
        ("good.npy --pilots nan.csv", "NaN"),
        ("good.npy --pilots wifi", "wifi-ltf"),
        ("good.npy --pilots shifts.npy", "--taps 8"),
        ("good.npy --pilots twins.npy", "same pilot"),
        ("good.npy --pilots p.png --plot p.png", "overwrite an input"),
        ("good.npy --plot cfo.txt", "must name a picture"),
        ("good.npy --taps 64", "--taps"),
        ("good.npy --taps ten", "--taps"),
        ("good.npy --repeats 0", "repeats"),
        ("good.npy --start 99999", "--start"),
        ("good.npy --start -1", "start"),
        ("good.npy --sample-rate 0", "sample rate"),
        ("good.npy --method best", "joint"),
        ("good.npy --method fs-beam", "--spread"),
        ("good.npy --method adaf --spread 5", "--aoa"),
        ("good.npy --method sage", "--spread"),
        ("good.npy --method sage --aoa 60,120", "--spread"),
        ("good.npy --method moose --repeats 2", "one user's pilots"),
        ("good.npy --pilots lte-pss0 --method moose", "--repeats"),
        ("good.npy --max-cfo 0", "--max-cfo"),
        ("good.npy --max-cfo nan", "--max-cfo"),
        ("good.npy --centre-frequency -1", "--centre-frequency"),
        ("good.npy --output p.csv", "overwrite an input"),
        ("good.npy --output cfo.xlsx", ".csv, .json"),
        ("good.npy --aoa 60", "2 users"),
        ("good.npy --colour", "--colour"),
    ],
)
def test_bad_input_gives_one_line_that_names_the_cause(run, bad, monkeypatch, arguments, cause):
    monkeypatch.chdir(bad)
    status, printed, message = run("estimate", "--pilots", "p.csv", *arguments.split())
    assert (bool(status), printed, message.count("\n")) == (True, "", 1)
    assert cause in message


def test_simulate_overwrites_its_own_files_and_no_others(run, tmp_path):
    small = ["--antennas", 1, "--frames", 1]
    assert [run("simulate", tmp_path / "own", *small)[0] for _ in range(2)] == [0, 0]
    (tmp_path / "capture.sigmf-data").write_text("precious")
    assert "exists" in run("simulate", tmp_path / "capture.sigmf-meta", *small)[2]
    assert (tmp_path / "capture.sigmf-data").read_text() == "precious"
    assert "above the limit" in run("simulate", tmp_path / "huge", "--frames", 10**9)[2]


@pytest.mark.slow
def test_simulate_leaves_no_pilots_of_another_kind_and_keeps_a_slot_file_that_was_edited(run, tmp_path):
    simulate, slot = ["simulate", tmp_path / "x", "--antennas", 1, "--frames", 1], tmp_path / "x-slot.yaml"
    assert run(*simulate)[0] == run(*simulate, "--nr")[0] == run(*simulate, "--nr")[0] == 0
    assert slot.exists() and not (tmp_path / "x-pilots.csv").exists()
    slot.write_text(edited := slot.read_text().replace("\nprbs: 24", "\nprbs: 12  # mine"))
    assert "x-slot.yaml exists" in run(*simulate, "--nr")[2]
    assert run(*simulate, "--slot", slot)[0] == run(*simulate)[0] == 0
    assert slot.read_text() == edited


@pytest.mark.slow
def test_the_command_starts_without_numpy_and_runs_without_the_notebook_tools(made):
    script = f"""
import sys
sys.modules.update(dict.fromkeys(["papermill", "nbformat", "dvc", "IPython", "jinja2", "distributed"]))
from cfolab.cli import main
main(["--help"])
assert "numpy" not in sys.modules
main(["estimate", {str(made.recording)!r}, "--pilots", {str(made.pilots)!r}])
"""
    assert "2 frames" in subprocess.run([sys.executable, "-c", script], capture_output=True, text=True).stdout


@pytest.mark.slow
@pytest.mark.parametrize(
    "flags",
    [["--users", 12, "--antennas", 1], ["--snr", -40, "--antennas", 2], ["--nr", "--snr", -40, "--antennas", 1]],
)
def test_simulate_gives_the_starts_of_frames_that_cannot_be_found(run, tmp_path, flags):
    _, printed, _ = run("simulate", tmp_path / "x", "--frames", 1, *flags)
    command = shlex.split(printed.splitlines()[-1])
    assert "--start" in command and run(*command[1:])[0] == 0


def test_simulate_writes_nothing_that_estimate_would_refuse(run, tmp_path):
    status, _, error = run("simulate", tmp_path / "x", "--repeats", 65)
    assert status and "would refuse" in error and not list(tmp_path.iterdir())
