"""Recordings from other arrays than a line."""

import json
from dataclasses import replace

import numpy as np
import pytest
import scipy.io
from numpy.testing import assert_allclose

import cfolab
from cfolab.cp_ofdm.array_uplink import ArrayUplink
from cfolab.recordings.blocks import estimates
from cfolab.recordings.positions import read_positions
from cfolab.signals.arrays import complex_normal

PANEL = ArrayUplink(users=7, antennas=32, array="planar", sectors_deg=((30, 150),))
PLACES = np.array([[0, 0, 0], [0.5, 0, 0], [0, 0.5, 0], [0.5, 0.5, 0.25]])


def recorded(rng, uplink, count):
    """Frames with one set of pilots and CFOs, and a recording of their training blocks with silence between."""
    frames = uplink.draw(rng, count, 20)
    frames = replace(frames, pilots=frames.pilots[:1], cfo=np.tile(frames.cfo[0], (count, 1)))
    prefix = frames.training[:, -16:] * 0
    for user, cfo in enumerate(frames.cfo[0]):
        alone = replace(frames, channels=frames.channels * (np.arange(7) == user)[:, None, None], noise_variance=0)
        prefix += alone.training[:, -16:] * np.exp(-2j * np.pi * cfo)
    lead = complex_normal(rng, (count, 100, uplink.antennas), frames.noise_variance)
    lead[:, -16:] += prefix
    return frames, np.hstack([lead, frames.training, lead[:, :40]]).reshape(-1, uplink.antennas)


def mse(frames, cfo):
    return frames.squared_errors(cfo).mean()


@pytest.mark.slow
def test_recording_teaches_an_unknown_array(rng):
    frames, samples = recorded(rng, replace(PANEL, array="distributed", frames_in_place=16), 16)
    found = cfolab.estimate_recording(samples, frames.pilots[0], max_cfo=0.5)
    assert mse(frames, found.cfo) < 0.2 * mse(frames, cfolab.estimate(frames.training, frames.pilots).cfo)
    assert found.trusted.mean() > 0.95
    assert np.sqrt(np.mean(((found.cfo - frames.cfo) / found.cfo_std) ** 2)) < 1.5


@pytest.mark.slow
def test_users_who_move_are_no_worse_off_than_frame_by_frame(rng, monkeypatch):
    frames, samples = recorded(rng, replace(PANEL, array="line"), 6)
    together = cfolab.estimate_recording(samples, frames.pilots[0], max_cfo=0.5)
    monkeypatch.setattr(estimates, "_batches", lambda blocks, size: ([block] for block in blocks))
    apart = cfolab.estimate_recording(samples, frames.pilots[0], max_cfo=0.5)
    assert mse(frames, together.cfo) <= 1.05 * mse(frames, apart.cfo)


@pytest.mark.slow
def test_user_who_leaves_a_crowd_gets_no_row(rng):
    frames, samples = recorded(rng, replace(PANEL, array="shuffled", frames_in_place=4), 4)
    absent = np.exp(2j * np.pi * rng.uniform(size=(1, 64)))
    found = cfolab.estimate_recording(samples, np.vstack([frames.pilots[0], absent]), max_cfo=0.5)
    assert np.isnan(found.cfo[:, 7]).all() and np.isfinite(found.cfo[:, :7]).all()


def test_few_frames_are_held_back_however_many_sets_of_users_take_turns(rng):
    class Block:
        def __init__(self, users):
            self.block, self.users = self, users

    read, done = [], 0

    def blocks():
        for _ in range(2000):
            read.append(Block([0] if rng.random() < 0.5 else rng.integers(30, size=2)))
            yield read[-1]

    for batch in estimates._batches(blocks(), 10):
        assert len(read) - done <= 41 and len({tuple(block.users) for block in batch}) == 1
        done += len(batch)
    assert done == 2000


@pytest.mark.slow
def test_positions_flag_reaches_the_receiver(rng, run, tmp_path):
    frames, samples = recorded(rng, PANEL, 3)
    for name, values in {"rx": samples, "pilots": frames.pilots[0], "panel": PANEL.positions}.items():
        np.save(tmp_path / name, values)
    command = "estimate", tmp_path / "rx.npy", "--pilots", tmp_path / "pilots.npy", "--json"
    placed, unplaced = (
        json.loads(run(*command, *flag)[1])["frames"] for flag in (["--positions", tmp_path / "panel.npy"], [])
    )
    assert_allclose([frame["cfo"] for frame in placed], frames.cfo, atol=0.02)
    assert np.mean([frame["cfo_std"] for frame in placed]) < np.mean([frame["cfo_std"] for frame in unplaced])
    assert "only --method joint" in run(*command, "--positions", tmp_path / "panel.npy", "--method", "rmce-iic")[2]


@pytest.mark.parametrize(
    "text",
    [
        "0,0,0\n0.5,0,0\n0,0.5,0\n0.5,0.5,0.25\n",
        "\ufeffantenna;x;y;z\r\n1;0;0;0\r\n2;0,5;0;0\r\n3;0;0,5;0\r\n4;0,5;0,5;0,25\r\n",
        ",x,y,z\n0,0,0,0\n1,0.5,0,0\n2,0,0.5,0\n3,0.5,0.5,0.25\n",
        "# wavelengths\n1 0 0 0\n2 0.5 0 0\n3 0 0.5 0\n4 0.5 0.5 0.25\n",
        "z,gain,X (wavelengths),y\n0,1,0,0\n0,1,0.5,0\n0,1,0,0.5\n0.25,1,0.5,0.5\n",
        "0,0.5,0,0.5\n0,0,0.5,0.5\n0,0,0,0.25\n",
        "x,0,0.5,0,0.5\ny,0,0,0.5,0.5\nz,0,0,0,0.25\n",
    ],
)
def test_positions_read_alike_however_the_table_was_saved(tmp_path, text):
    (tmp_path / "places.csv").write_text(text, encoding="utf-8", newline="")
    assert_allclose(read_positions(tmp_path / "places.csv", 4), PLACES)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("0,0,0\n1,0.5,0\n2,1,0\n", [[0, 0, 0], [1, 0.5, 0], [2, 1, 0]]),
        ("1,0,0\n2,0,0\n3,0,0\n", [[1, 0, 0], [2, 0, 0], [3, 0, 0]]),
        ("1,0,0\n2,0.5,0\n3,1,0\n", [[0, 0], [0.5, 0], [1, 0]]),
        ("antenna,a,b\n0,0,0\n1,0.5,0\n2,1,0\n", [[0, 0], [0.5, 0], [1, 0]]),
        ("z,y\n0,0\n0,0.5\n0.5,0\n", [[0, 0, 0], [0, 0.5, 0], [0, 0, 0.5]]),
        ("n,x\n0,0\n1,0.5\n2,1\n", [[0, 0], [0.5, 0], [1, 0]]),
    ],
)
def test_a_count_is_told_from_a_coordinate_and_a_missing_axis_is_zero(tmp_path, text, expected):
    (tmp_path / "places.csv").write_text(text)
    assert read_positions(tmp_path / "places.csv", 3).tolist() == expected


def test_positions_are_found_among_a_files_variables(tmp_path):
    scipy.io.savemat(tmp_path / "array.mat", {"elementPos": PLACES.T, "gains": np.ones((4, 2)), "fc": 3.5e9})
    assert_allclose(read_positions(tmp_path / "array.mat", 4), PLACES)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("0,0\n0.5,0\n1,0\n", r"places.csv: --positions must be shaped \(4, 2\)"),
        ("0,0\n0.5,nan\n1,0\n1.5,0\n", "NaN"),
        ("x (mm),y (mm)\n0,0\n43,0\n86,0\n129,0\n", "divide by the wavelength"),
        ("", "places.csv"),
    ],
)
def test_unusable_positions_name_their_cause(tmp_path, text, cause):
    (tmp_path / "places.csv").write_text(text)
    with pytest.raises(ValueError, match=cause):
        read_positions(tmp_path / "places.csv", 4)
