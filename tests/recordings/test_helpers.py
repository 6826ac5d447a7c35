"""Helper processes change nothing but the time."""

import os
import pickle
import time

import cloudpickle
import numpy as np
import pytest

from cfolab import estimate_recording
from cfolab.recordings.blocks import estimates, scan
from cfolab.recordings.formats import open_recording
from cfolab.recordings.simulation import simulate_recording
from cfolab.recordings.slot_simulation import simulate_slots
from cfolab.support import helpers


@pytest.fixture
def eager(monkeypatch):
    """A helper starts after the first task and is waited for."""
    start = helpers.Helpers._start

    def start_and_wait(self, function):
        start(self, function)
        assert [future.result() for future in self._started] == [None]

    monkeypatch.setenv("CFOLAB_WORKERS", "2")
    monkeypatch.setattr(helpers, "_WORTH_STARTING", 0)
    monkeypatch.setattr(helpers.Helpers, "_start", start_and_wait)


@pytest.mark.slow
def test_results_come_in_order_from_both_processes(eager):
    def task(number):
        time.sleep(0.01)
        return number, os.getpid()

    with helpers.Helpers() as some:
        numbers, processes = zip(*some.map(task, ((number,) for number in range(30)), 30), strict=True)
    assert numbers == tuple(range(30)) and len(set(processes)) == 2


def test_an_error_in_a_helper_is_raised_here(eager):
    with helpers.Helpers() as some, pytest.raises(ValueError, match="invalid literal"):
        list(some.map(int, [("1",), ("x",), ("3",), ("4",)], 4))


def test_a_short_job_starts_no_helper():
    with helpers.Helpers() as some:
        assert set(some.map(os.getpid, [()] * 50, 50)) == {os.getpid()} and some._pool is None


@pytest.mark.slow
@pytest.mark.parametrize("simulate", [simulate_recording, simulate_slots])
def test_a_recording_gives_the_same_answer_with_a_helper(tmp_path, monkeypatch, request, simulate):
    monkeypatch.setattr(scan, "_PIECE_VALUES", 1)
    monkeypatch.setattr(estimates, "_BATCH_VALUES", 1)
    monkeypatch.setattr(estimates, "_LEARNT_FRAMES", 2)
    made = simulate(tmp_path / "x", users=2, antennas=2, frames=12, snr_db=20)
    monkeypatch.setenv("CFOLAB_WORKERS", "1")
    alone = estimate_recording(made.recording, made.pilots)
    request.getfixturevalue("eager")
    shared = estimate_recording(made.recording, made.pilots)
    assert len(alone.starts) == 12 and np.array_equal(shared.starts, alone.starts)
    assert np.array_equal(shared.cfo, alone.cfo) and np.array_equal(shared.cfo_std, alone.cfo_std)


@pytest.mark.parametrize(("suffix", "most_bytes"), [(".npy", 20_000), (".npz", 100_000)])
def test_a_helper_is_sent_the_name_of_a_file_or_one_piece_of_an_array(rng, tmp_path, suffix, most_bytes):
    samples = rng.standard_normal((50_000, 4)).view(complex)
    (np.save if suffix == ".npy" else np.savez)(tmp_path / "x", samples)
    sent = cloudpickle.dumps(open_recording(tmp_path / f"x{suffix}", swap_iq=True).reader(100, 3100))
    assert len(sent) < most_bytes and np.array_equal(pickle.loads(sent)(), 1j * samples[100:3100].conj())
