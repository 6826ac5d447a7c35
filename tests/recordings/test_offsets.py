"""CFOs beyond half a spacing, and named waveforms at other rates."""

import numpy as np
import pytest
import scipy.signal

from cfolab import detect, estimate_recording
from cfolab.acquisition.integer_cfo import Hypotheses, choose
from cfolab.recordings.formats import open_recording
from cfolab.recordings.pilots import load_pilots
from cfolab.recordings.resampling import ratio_of, resampled
from cfolab.recordings.simulation import simulate_recording
from cfolab.signals.pilots import random_qpsk, zadoff_chu

LTF, PSS = load_pilots("wifi-ltf").symbols, load_pilots("lte-pss").symbols


@pytest.mark.parametrize("cfo", [-7.9, -0.5, 0.74, 3.5])
def test_a_whole_cfo_is_found_with_default_flags(packets, cfo):
    received, starts = packets(LTF, cfo, count=3, repeats=2)
    found = estimate_recording(received, "wifi-ltf")
    assert found.starts == pytest.approx(starts, abs=1)
    assert found.trusted.all()
    assert found.cfo == pytest.approx(np.full((3, 1), cfo), abs=0.003)
    assert not found.warnings


@pytest.mark.parametrize("given", [False, True])
def test_users_may_be_far_apart_and_their_channels_still_equalise(rng, packets, given):
    pilots, cfo = random_qpsk(rng, (3, 64)), [6.4, -3.51, 0.1]
    received, starts = packets(pilots, cfo, count=1, antennas=8, repeats=2)
    (frame,) = estimate_recording(received, pilots, start=starts if given else None).frames[:1]
    assert frame.estimate.cfo == pytest.approx(cfo, abs=0.005)
    assert detect(frame.estimate, received[frame.window + 64 :][:64], 0) == pytest.approx(pilots, abs=0.15)


@pytest.mark.slow
@pytest.mark.parametrize(("identity", "cfo"), [(0, -5.87), (1, -3.27), (2, 4.5)])
def test_a_pss_is_told_from_its_ambiguity_peaks_at_low_snr(packets, identity, cfo):
    received, starts = packets(PSS[identity], cfo, count=10, prefix=9, noise=0.2)
    found = estimate_recording(received, "lte-pss", sample_rate=1.92e6)
    assert found.starts == pytest.approx(starts, abs=2)
    assert [user.frames for user in found.users] == [10 * (user == identity) for user in range(3)]
    assert found.users[identity].cfo_hz == pytest.approx(15e3 * cfo, abs=400)


def test_frames_that_cannot_choose_alone_choose_together():
    def ways(odds_of_other):
        log_odds = np.array([0, odds_of_other]) - max(odds_of_other, 0)
        return Hypotheses(np.array([0]), np.array([[-3.3], [1.7]]), np.array([10, 12]), log_odds)

    assert not choose([ways(-3)], 8)[0].sure[0]
    *many, other_sender = choose([*map(ways, [-3, 2, -4, -5, 1, -6, -4, -5, -3]), ways(500)], 8)
    assert {(choice.cfo[0], choice.sure[0], choice.window) for choice in many} == {(-3.3, True, 10)}
    assert other_sender.cfo[0] == 1.7


def test_two_senders_of_one_pilot_keep_their_own_shifts(packets):
    cfo = np.array([[2.1], [2.1], [-0.9], [2.1]])
    found = estimate_recording(packets(LTF, cfo, count=4, repeats=2)[0], "wifi-ltf")
    assert found.cfo == pytest.approx(cfo, abs=0.005)
    assert "several transmitters" in found.warnings[0]


def test_a_full_band_chirp_keeps_the_small_offset_and_warns(packets):
    pilot = zadoff_chu(1, 64)
    received, _ = packets(pilot, 1.2, count=2, antennas=4)
    found = estimate_recording(received, pilot)
    assert found.cfo == pytest.approx(np.full((2, 1), 0.2), abs=0.02)
    assert "ambiguous" in found.warnings[0]
    assert not estimate_recording(received, pilot, max_cfo=0.5).warnings


@pytest.mark.parametrize(
    ("name", "rate", "up", "down"),
    [("wifi-ltf", 20e6, 5, 4), ("wifi-ltf", 20e6, 101, 100), ("lte-pss0", 1.92e6, 16, 15), ("lte-pss1", 1.92e6, 8, 1)],
)
def test_a_named_waveform_is_found_at_the_stated_rate(packets, name, rate, up, down):
    pilots = load_pilots(name)
    received, starts = packets(pilots.symbols, -1.3, count=3, repeats=pilots.repeats, taps=1)
    faster = scipy.signal.resample(received, len(received) * up)[::down]
    found = estimate_recording(faster, name, sample_rate=rate * up / down)
    assert found.starts == pytest.approx(starts * up / down, abs=2)
    assert found.trusted.all()
    assert found.users[0].cfo_hz == pytest.approx(-1.3 * pilots.waveform.spacing_hz, rel=0.005)


@pytest.mark.parametrize("rate", [5e6, 40e6])
def test_wifi_at_another_clock_keeps_its_64_samples(packets, rate):
    found = estimate_recording(packets(LTF, 0.2, count=2, repeats=2)[0], "wifi-ltf", sample_rate=rate)
    assert found.users[0].cfo_hz == pytest.approx(0.2 * rate / 64, rel=0.01)


def test_resampling_in_pieces_gives_the_tone_at_the_new_times():
    slower = resampled(open_recording(np.exp(0.9j * np.arange(9000))), ratio_of(2.048e6, 1.92e6))
    assert slower.read(3001, 500)[:, 0] == pytest.approx(np.exp(0.96j * np.arange(3001, 3501)), abs=1e-3)


def test_cyclic_shifts_of_a_narrow_chirp_are_not_taken_for_each_other_under_a_shift(packets):
    carriers, cfo = np.arange(-23, 24), [0.1, -0.2, 0.3, 0.0]
    pilots = np.zeros((4, 64), complex)
    pilots[:, carriers] = np.exp(-1j * np.pi * (7 * carriers * (carriers + 1) / 47 + np.outer(range(4), carriers) / 2))
    found = estimate_recording(packets(pilots, cfo, count=3, antennas=8)[0], pilots, taps=8)
    assert found.trusted.all()
    assert found.cfo == pytest.approx(np.tile(cfo, (3, 1)), abs=0.03)
    assert "ambiguous" in found.warnings[0]


def test_more_users_than_least_squares_can_fit_may_be_far_apart(tmp_path):
    made = simulate_recording(tmp_path / "x", users=9, antennas=64, frames=1, data_symbols=1, max_cfo=7.5)
    assert estimate_recording(made.recording, made.pilots).cfo[0] == pytest.approx(made.cfo, abs=0.02)
