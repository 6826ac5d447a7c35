"""Recordings of NR slots, and of other symbols that lie apart."""

import csv
import json
import re

import numpy as np
import pytest
import scipy.io
import scipy.signal
import yaml
from numpy.testing import assert_allclose

import cfolab
from cfolab.recordings.slot_simulation import simulate_slots
from cfolab.signals.arrays import complex_normal
from cfolab.signals.pilots import random_qpsk

KEYS = {"subcarrier_spacing_khz": 30, "prbs": 8, "ports": [0, 1, 2], "scrambling_id": 7, "carrier_frequency_hz": 3.6e9}
LTE = dict.fromkeys(KEYS) | {"standard": "LTE", "cell_id": 3, "carrier_prbs": 6, "prbs": 4}
RATE = 128 * 30e3


def described(folder, **changes):
    path = folder / "described.yaml"
    path.write_text(yaml.safe_dump({key: value for key, value in (KEYS | changes).items() if value is not None}))
    return path


def recorded(folder, frames=3, snr_db=20, **changes):
    slot = described(folder, **changes)
    made = simulate_slots(folder / "x", slot=slot, antennas=4, frames=frames, snr_db=snr_db, max_cfo=0.07)
    return made, np.fromfile(made.recording.with_suffix(".sigmf-data"), np.complex64).reshape(-1, 4)


def assert_right(found, cfo, frames=3):
    assert found.cfo.shape == (frames, len(cfo)) and found.trusted.all()
    assert (abs(found.cfo - cfo) < 4.5 * found.cfo_std).all() and found.cfo_std.max() < 2e-3


@pytest.mark.slow
def test_two_commands_print_hertz_for_each_port(run, tmp_path):
    printed = run("simulate", tmp_path / "demo", "--nr", "--antennas", "2", "--frames", "2")[1]
    command = re.search(r"cfolab (estimate .*)", printed)[1].split()
    truth = json.loads((tmp_path / "demo-truth.json").read_text())
    status, table, errors = run(*command, "--output", tmp_path / "rows.csv")
    assert (status, errors) == (0, "")
    printed_hz = [float(re.search(rf"port {port}: .*?(\S+) ± \S+ Hz", table)[1]) for port in range(4)]
    assert_allclose(printed_hz, truth["frames"][0]["cfo_hz"], atol=15)
    rows = list(csv.DictReader((tmp_path / "rows.csv").read_text().splitlines()))
    assert [(int(row["slot"]), int(row["port"])) for row in rows] == [
        (frame["slot"], port) for frame in truth["frames"] for port in range(4)
    ]
    assert json.loads(run(*command, "--json")[1])["ports"] == [0, 1, 2, 3]


@pytest.mark.slow
@pytest.mark.parametrize(
    "changes",
    [
        {"subcarrier_spacing_khz": 15, "dmrs_additional_position": 3},
        {"subcarrier_spacing_khz": 120, "carrier_frequency_hz": 28e9, "dmrs_type": 2, "ports": [0, 3, 5]},
        {"subcarrier_spacing_khz": 60, "dmrs_length": 2, "ports": [0, 4, 7]},
        {"carrier_prbs": 17, "start_prb": 9, "offset_to_carrier": 5, "ports": [1], "cdm_groups_without_data": 1},
        {"prbs": 5, "second_hop_prb": 3},
        {"mapping_type": "b", "start_symbol": 6, "symbols": 8, "ports": [0, 0], "scrambling_id": [1, 2]},
    ],
    ids=str,
)
def test_slots_of_any_allocation_are_found_with_their_numbers(tmp_path, changes):
    made, _ = recorded(tmp_path, **changes)
    found = cfolab.estimate_recording(made.recording, made.pilots)
    assert_right(found, made.cfo)
    assert [frame.slot for frame in found.frames] == [
        row["slot"] for row in json.loads(made.truth.read_text())["frames"]
    ]
    assert abs(found.starts - made.starts).max() <= 3 and not found.warnings


@pytest.mark.slow
@pytest.mark.parametrize("offset", [0.45, -1.0, 6.7])
def test_a_common_offset_of_several_spacings_is_found(tmp_path, offset):
    made, samples = recorded(tmp_path)
    turned = samples * np.exp(2j * np.pi * offset * np.arange(len(samples)) / 128)[:, None] + 0.5
    assert_right(cfolab.estimate_recording(turned, made.pilots, sample_rate=RATE), made.cfo + offset)


def test_any_sample_rate_and_tuning_will_do(tmp_path):
    made, samples = recorded(tmp_path)
    faster = scipy.signal.resample_poly(samples, 125, 48)  # 10 MS/s
    tuned = faster * np.exp(2j * np.pi * 0.1234 * np.arange(len(faster)))[:, None]
    found = cfolab.estimate_recording(tuned, made.pilots, sample_rate=10e6, centre_frequency=3.6e9 - 1.234e6)
    assert_right(found, made.cfo)
    assert found.spacing_hz == pytest.approx(30e3) and abs(found.starts - made.starts * 125 / 48).max() < 10


def test_slots_that_the_recording_cuts_and_ports_that_are_silent_get_no_row(tmp_path):
    made, samples = recorded(tmp_path, frames=4)
    cut = samples[made.starts[0] + 300 : made.starts[-1] + 600]
    found = cfolab.estimate_recording(cut, described(tmp_path, ports=[0, 1, 2, 3]), sample_rate=RATE)
    assert found.trusted.tolist() == [[True, True, True, False]] * 2 and np.isnan(found.cfo[:, 3]).all()


@pytest.mark.slow
@pytest.mark.parametrize(
    ("changes", "cause"),
    [({"carrier_frequency_hz": 3.6e9 + 1200}, "carrier_frequency_hz"), ({"symbols": 11}, "with symbols: 14")],
)
def test_a_description_that_half_fits_flags_every_row_and_names_the_key(tmp_path, changes, cause):
    samples = recorded(tmp_path)[1]
    found = cfolab.estimate_recording(samples, described(tmp_path, **changes), sample_rate=RATE)
    assert not found.trusted.any() and cause in found.warnings[0]


def test_missing_carrier_is_taken_from_the_recording_with_a_warning_or_refused(tmp_path):
    made, samples = recorded(tmp_path)
    slot = described(tmp_path, carrier_frequency_hz=None)
    found = cfolab.estimate_recording(made.recording, slot)
    assert_right(found, made.cfo)
    assert "3600 MHz" in found.warnings[0]
    with pytest.raises(ValueError, match="carrier_frequency_hz is missing"):
        cfolab.estimate_recording(samples, slot, sample_rate=RATE)


@pytest.mark.slow
def test_nothing_is_found_in_noise_or_under_another_scrambling_and_usual_mistakes_are_named(rng, tmp_path):
    samples = recorded(tmp_path)[1]
    for signal, changes, cause in [
        (complex_normal(rng, samples.shape), {}, "not in the recording"),
        (samples, {"scrambling_id": 8}, "not in the recording"),
        (samples, {"n_scid": 1}, "n_scid: 0"),
        (1j * samples.conj(), {}, "--swap-iq"),
    ]:
        with pytest.raises(ValueError, match=f"no slot found.*{cause}"):
            cfolab.estimate_recording(signal, described(tmp_path, **changes), sample_rate=RATE, max_cfo=1)


def test_given_start_is_flagged_unless_the_pilots_are_there(tmp_path):
    made, _ = recorded(tmp_path)
    found = cfolab.estimate_recording(made.recording, made.pilots, start=[made.starts[0] + 411, made.starts[1]])
    assert found.trusted.tolist() == [[False] * 3, [True] * 3] and found.frames[0].flags == ("no pilot",) * 3


@pytest.mark.parametrize(
    ("changes", "options", "cause"),
    [
        ({"prb": 8}, {}, "described.yaml: unknown key 'prb'; did you mean prbs"),
        ({"ports": None}, {}, "ports is missing"),
        ({"ports": [0, 5]}, {}, "no port 5"),
        ({"transform_precoding": True, "prbs": 4}, {}, "at least 5, not 4: shorter sequences"),
        ({"second_hop_prb": 3, "carrier_prbs": 10}, {}, r"second_hop_prb \+ prbs is 11"),
        ({"second_hop_prb": 1, "dmrs_length": 2}, {}, "second_hop_prb needs dmrs_length 1"),
        ({"standard": "umts"}, {}, "standard must be nr or lte"),
        ({"cell_id": 3}, {}, "add the line 'standard: lte'"),
        (LTE | {"prbs": 2}, {}, "at least 3, not 2: shorter sequences"),
        (LTE | {"cyclic_shifts": [0, 12]}, {}, "different numbers from 0 to 11"),
        (LTE | {"carrier_prbs": None}, {}, "carrier_prbs is missing"),
        (LTE | {"ports": [0]}, {}, "unknown key 'ports'"),
        ({"prbs": "many"}, {}, "prbs: should be a valid integer"),
        ({"prbs": 11}, {}, "wider than the 128 that 3.84 MS/s holds"),
        ({}, {"sample_rate": None}, "--sample-rate"),
        ({}, {"method": "sage"}, "only --method joint"),
        ({}, {"repeats": 2}, "--repeats does not apply"),
    ],
)
def test_unusable_descriptions_name_their_cause(rng, tmp_path, changes, options, cause):
    with pytest.raises(ValueError, match=cause):
        slot = described(tmp_path, **changes)
        cfolab.estimate_recording(complex_normal(rng, (4000, 1)), slot, **{"sample_rate": RATE} | options)


@pytest.mark.slow
@pytest.mark.parametrize("suffix", [".npz", ".mat"])
def test_arrays_of_pilots_and_starts_serve_any_other_waveform(rng, tmp_path, suffix):
    pilots, starts, cfo = random_qpsk(rng, (2, 3, 64)), np.array([16, 336, 896]), np.array([0.21, -0.06])
    unknown = np.arange(64) % 8 == 3
    pilots[..., unknown] = 0
    sent = complex_normal(rng, (2, 5000))
    for first in (500, 1480, 3700):
        symbols = np.fft.ifft(pilots + unknown * random_qpsk(rng, pilots.shape), norm="ortho")
        sent[:, first + starts[:, None] + np.arange(-16, 64)] = symbols[..., np.arange(-16, 64)]
    turns = np.exp(2j * np.pi * np.outer(cfo, np.arange(5000)) / 64)
    samples = sum((turns * np.roll(sent, tap, axis=1)).T @ complex_normal(rng, (2, 4), 0.25) for tap in range(4))
    save = scipy.io.savemat if suffix == ".mat" else lambda path, arrays: np.savez(path, **arrays)
    save(tmp_path / f"pilots{suffix}", {"pilots": pilots, "starts": starts, "unknown": unknown})
    found = cfolab.estimate_recording(samples + complex_normal(rng, samples.shape, 0.01), tmp_path / f"pilots{suffix}")
    assert_right(found, cfo)
    assert abs(found.starts - [516, 1496, 3716]).max() <= 1


@pytest.mark.slow
def test_a_chance_match_of_another_scrambling_is_not_offered_as_a_correction(tmp_path):
    """Four ports send one sequence, so their chance matches come together, at some offset or place."""
    keys = {"prbs": 24, "ports": [0, 1, 2, 3], "carrier_frequency_hz": 3509760000}
    made = simulate_slots(
        tmp_path / "x", slot=described(tmp_path, **keys, scrambling_id=1), antennas=4, frames=10, max_cfo=0.02
    )
    with pytest.raises(ValueError, match="not in the recording"):
        cfolab.estimate_recording(made.recording, described(tmp_path, **keys, scrambling_id=2))


@pytest.mark.slow
def test_a_chance_match_that_the_search_accepts_is_not_passed_off_as_a_weak_user(tmp_path):
    keys = {"prbs": 24, "ports": [0, 1, 2, 3], "carrier_frequency_hz": 3509760000}
    slot = described(tmp_path, **keys, scrambling_id=1)
    made = simulate_slots(tmp_path / "x", slot=slot, antennas=4, frames=3, snr_db=20, max_cfo=0.02)
    found = cfolab.estimate_recording(made.recording, described(tmp_path, **keys, scrambling_id=15))
    (warning,) = found.warnings
    assert "check scrambling_id" in warning and not found.trusted.any()


@pytest.mark.slow
def test_a_wrong_sequence_that_matches_faintly_in_every_wide_slot_is_named(tmp_path):
    keys = {"prbs": 106, "ports": [0, 1, 2, 3], "scrambling_id": 1}
    made = simulate_slots(tmp_path / "x", slot=described(tmp_path, **keys), antennas=4, frames=3, max_cfo=0.02)
    found = cfolab.estimate_recording(made.recording, described(tmp_path, **keys, n_scid=1), max_cfo=1)
    (warning,) = found.warnings
    assert "n_scid: 0" in warning and not found.trusted.any()
