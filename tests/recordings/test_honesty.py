"""What is wrong is flagged and named, and what is harmless is not."""

import json

import numpy as np
import pytest
import scipy.signal

from cfolab import estimate_recording
from cfolab.recordings.blocks import fit
from cfolab.recordings.pilots import load_pilots
from cfolab.signals.arrays import complex_normal
from cfolab.signals.pilots import random_qpsk

LTF = load_pilots("wifi-ltf").symbols


def step(received, starts, gain):
    for start, at in zip(starts, np.linspace(15, 110, len(starts)).astype(int), strict=True):
        received[start + at : start + 200] *= gain
    return received


def lose(received, starts, count):
    return np.delete(received, np.add.outer(starts + np.linspace(20, 100, len(starts)).astype(int), range(count)), 0)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("disturb", "fault"),
    [
        (lambda x, starts: step(x, starts, 0.8 * np.exp(0.35j)), fit.GAIN_STEP),
        (lambda x, starts: step(x, starts, np.exp(0.06j)), ""),
        (lambda x, starts: lose(x, starts, 1), fit.LOST_SAMPLES),
        (lambda x, starts: lose(x, starts, 6), "fit poorly"),
        (lambda x, starts: scipy.signal.resample_poly(x, 201, 200), "sample rate is wrong: it is about 0."),
    ],
    ids=["gain step", "small phase step", "lost sample", "lost samples", "wrong rate"],
)
def test_a_disturbed_block_is_flagged_or_its_error_is_widened_to_match(packets, disturb, fault):
    found = estimate_recording(disturb(*packets(LTF, 0.14, repeats=2, noise=3e-4)), "wifi-ltf")
    assert (~found.trusted | (np.abs(found.cfo - 0.14) < 4 * found.cfo_std)).all()
    assert fault in " ".join(found.warnings)
    assert "the pilots fit with" not in " ".join(found.warnings)


@pytest.mark.parametrize(
    "distort",
    [
        lambda x: x.real.clip(-0.7, 0.7) + 1j * x.imag.clip(-0.7, 0.7),
        lambda x: x + (0.08 + 0.05j) * x.conj(),
        lambda x: x + 0.5 * np.exp(0.83j * np.arange(len(x)))[:, None],
    ],
    ids=["clipping", "I/Q imbalance", "spur"],
)
def test_harmless_distortion_stays_resolved(packets, distort):
    found = estimate_recording(distort(packets(LTF, 0.14, repeats=2)[0]), "wifi-ltf")
    assert found.trusted.all()
    assert found.cfo == pytest.approx(np.full((6, 1), 0.14), abs=0.015)
    assert not found.warnings


def test_clean_blocks_keep_honest_standard_errors(packets):
    found = estimate_recording(packets(LTF, 0.14, count=60, repeats=2, noise=0.01)[0], "wifi-ltf")
    assert found.trusted.all()
    assert np.std((found.cfo - 0.14) / found.cfo_std) == pytest.approx(1, abs=0.25)


@pytest.mark.slow
def test_a_given_start_is_not_resolved_without_its_pilot(rng, packets):
    noise = estimate_recording(complex_normal(rng, (3000,)), "wifi-ltf", start=range(100, 2800, 150))
    assert {frame.flags for frame in noise.frames} == {("no pilot",)}
    assert not any(frame.estimate.resolved[0] for frame in noise.frames)

    pilots = random_qpsk(rng, (3, 64))
    received, starts = packets(pilots[:2], [0.1, 2.2], count=2, antennas=4)
    assert estimate_recording(received, pilots, start=starts).trusted.tolist() == [[True, True, False]] * 2


@pytest.mark.slow
@pytest.mark.parametrize(
    ("mistake", "flags"),
    [
        ("swapped", "--swap-iq"),
        ("wider", "--datatype ci16_le"),
        ("unsigned", "--datatype ci16_le"),
        ("one antenna", "--antennas 2"),
        ("centred", "--pilots-centred"),
        ("echo", "--taps 20"),
        ("far", "--max-cfo 13"),
    ],
)
def test_a_mistake_is_named_alone_and_its_flag_mends_it(rng, run, packets, tmp_path, mistake, flags):
    pilot, cfo = random_qpsk(rng, (64,)), 12.3 if mistake == "far" else 0.3
    received, _ = packets(pilot, cfo, count=3, antennas=2, prefix=24)
    if mistake == "echo":
        received += 0.7 * np.roll(received, 15, axis=0)
    if mistake == "swapped":
        received = 1j * received.conj()
    np.round(3000 * np.ascontiguousarray(received).view(float)).astype("<i2").tofile(tmp_path / "x.bin")
    np.save(tmp_path / "p.npy", np.fft.fftshift(pilot) if mistake == "centred" else pilot)
    datatype = {"wider": "cf32_le", "unsigned": "cu16_le"}.get(mistake, "ci16_le")
    command = ["estimate", tmp_path / "x.bin", "--pilots", tmp_path / "p.npy", "--json", "--datatype", datatype]
    command += [] if mistake == "one antenna" else ["--antennas", 2]

    status, printed, said = run(*command)
    assert f"the pilots fit with {flags}." in said
    assert said.count("--") == 1
    if not status:
        assert flags in json.loads(printed)["warnings"][0]
        assert not any(frame["resolved"][0] for frame in json.loads(printed)["frames"])
    mended = json.loads(run(*command, *flags.split())[1])
    assert (mended["users"][0]["cfo"], mended["warnings"]) == (pytest.approx(cfo, abs=0.01), [])


def test_noise_is_blamed_on_no_flag(rng):
    with pytest.raises(ValueError, match="no training block found") as caught:
        estimate_recording(complex_normal(rng, (5000,)), "wifi-ltf")
    assert "--" not in str(caught.value)


def test_packets_in_a_file_that_begins_on_a_q_are_corrected_with_a_warning(packets):
    received, starts = packets(load_pilots("wifi-ltf").symbols, 0.2, repeats=2)
    found = estimate_recording(received.ravel().view(float)[1:-1].view(complex), "wifi-ltf")
    assert "out of step" in found.warnings[0] and abs(found.starts - starts).max() <= 2
    assert found.trusted.all() and abs(found.cfo - 0.2).max() < 0.005
