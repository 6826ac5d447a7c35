"""Uplinks as phones send them: right answers for a right slot file, and a named mistake for a wrong one."""

import json
import re
from collections import Counter
from dataclasses import replace

import numpy as np
import pytest
import scipy.signal
from benchmarks import slot_check
from benchmarks.phones import Phones, write_slot_file

from cfolab import estimate_recording
from cfolab.waveforms.lte import LtePusch
from cfolab.waveforms.nr import Pusch

NR = Pusch(subcarrier_spacing_khz=30, prbs=8, start_prb=2, carrier_prbs=12, ports=(0,), scrambling_id=7)
LTE = LtePusch(cell_id=101, prbs=6, start_prb=3, carrier_prbs=15)
CARRIER = 3_500_010_000


def nr(**keys):
    return replace(NR, **keys)


@pytest.fixture
def analysed(rng, tmp_path):
    """What is found in the phones' samples, perhaps edited, under a description; and the true starts."""

    def analysed(phones, described=None, edit=lambda samples: samples, **options):
        samples, starts = phones.draw(rng)
        path = write_slot_file(tmp_path, described or phones.allocation)
        return estimate_recording(edit(samples), path, sample_rate=phones.sample_rate, **options), starts

    return analysed


def assert_right(found, phones, starts):
    assert found.trusted.all() and len(found.starts) == len(starts)
    assert (abs(found.cfo - phones.cfo) < 4.5 * found.cfo_std).all() and found.cfo_std.max() < 0.01
    assert abs(found.starts - starts).max() <= 4


RIGHT = {
    "LTE": Phones(LTE, first_slot=8),
    "LTE, group hopping": Phones(replace(LTE, group_hopping=True, delta_ss=5, cyclic_shifts=(4, 9)), cfo=(0.03, -0.05)),
    "LTE, four users": Phones(replace(LTE, cyclic_shifts=(0, 3, 6, 9)), cfo=(0.03, -0.05, 0, 0.01), slots=10),
    "LTE, one subframe": Phones(replace(LTE, cyclic_shifts=(0, 4, 8)), cfo=(0.03, -0.05, 0), slots=1, first_slot=1),
    "LTE, two spacings off": Phones(LTE, cfo=2.02, slots=2),
    "LTE, a user far off": Phones(replace(LTE, cyclic_shifts=(0, 6)), cfo=(0.02, 1.3)),
    "precoding, half a slot apart": Phones(nr(transform_precoding=True, symbols=10, ports=(1, 3)), cfo=(0.02, -0.03)),
    "hopping": Phones(nr(prbs=6, start_prb=0, second_hop_prb=6, carrier_frequency_hz=CARRIER)),
    "one DM-RS symbol": Phones(nr(dmrs_additional_position=0), snr_db=30, antennas=1),
    "three PRBs": Phones(nr(prbs=3, dmrs_additional_position=2), snr_db=30, spread=0.1),
    "a user far off": Phones(nr(ports=(0, 2)), cfo=(0.02, 1.3)),
    "a port's own offset": Phones(NR, cfo=-0.98),
}


@pytest.mark.slow
@pytest.mark.parametrize("name", RIGHT)
def test_each_slot_is_found_once_at_its_start_with_no_warning(analysed, name):
    found, starts = analysed(phones := RIGHT[name])
    assert_right(found, phones, starts)
    numbers = [(phones.first_slot + index) % phones.allocation.slots_in_frame for index in range(phones.slots)]
    assert [frame.slot for frame in found.frames] == ([None] * phones.slots if "precoding" in name else numbers)
    assert not found.warnings


@pytest.mark.slow
def test_slots_too_weak_to_choose_their_alias_alone_choose_it_together(rng, tmp_path):
    phones = Phones(nr(prbs=6), cfo=0.08, snr_db=1, antennas=1, slots=12, spread=0)
    (samples, starts), path = phones.draw(rng), write_slot_file(tmp_path, phones.allocation)
    together = estimate_recording(samples, path, sample_rate=phones.sample_rate, start=starts)
    alone = [estimate_recording(samples, path, sample_rate=phones.sample_rate, start=start) for start in starts]
    assert together.trusted.all() and abs(together.cfo - phones.cfo).max() < 0.01 and not together.warnings
    assert not all(each.trusted.all() for each in alone)


@pytest.mark.slow
@pytest.mark.parametrize("disturbance", ["a spur", "loud neighbours", "another cell", "a huge scale"])
def test_what_a_real_band_holds_besides_draws_no_warning(rng, analysed, disturbance):
    beside = Phones(nr(prbs=2, start_prb=0), cfo=-0.03, gain_db=20, snr_db=99, late=0.2).draw(rng)[0]
    other_cell = Phones(nr(scrambling_id=9), cfo=-0.03, gain_db=-8, snr_db=99).draw(rng)[0]
    edits = {
        "a spur": lambda x: x + 0.3 * np.exp(0.3j * np.arange(len(x)))[:, None],
        "loud neighbours": lambda x: x + beside,
        "another cell": lambda x: x + other_cell,
        "a huge scale": lambda x: (1e30 * x).astype(np.complex64),
    }
    found, starts = analysed(Phones(NR), edit=edits[disturbance])
    assert_right(found, Phones(NR), starts)
    assert not found.warnings


@pytest.mark.slow
def test_too_few_taps_are_named(analysed):
    assert "--taps 18" in said(analysed, Phones(NR, spread=0.8), taps=2)[0]


def test_a_phase_jump_between_the_hops_does_no_harm(analysed):
    phones = replace(RIGHT["hopping"], slots=1, snr_db=30)
    second_hop = 2 * 256 + phones.allocation.symbol_starts(256)[7] - 18
    found, starts = analysed(phones, edit=lambda x: x * np.where(np.arange(len(x)) < second_hop, 1, 1j)[:, None])
    assert_right(found, phones, starts)


# What is sent, what the slot file says, and the words that must name the mistake.
MISTAKES = {
    "port": (Phones(nr(ports=(2,))), NR, r"with ports: \[2\]"),
    "port in time": (Phones(nr(ports=(1,))), NR, r"with ports: \[1\]"),
    "port, one symbol": (
        Phones(nr(ports=(2,), dmrs_additional_position=0)),
        nr(dmrs_additional_position=0),
        r"fit as well.*ports: \[2\]",
    ),
    "unlisted port": (Phones(nr(ports=(0, 3)), cfo=(0.02, -0.03)), NR, r"with ports: \[0, 3\]"),
    "cyclic shift": (
        Phones(replace(LTE, cyclic_shifts=(4,), group_hopping=True)),
        replace(LTE, group_hopping=True),
        r"\[4\]",
    ),
    "near position": (Phones(nr(carrier_prbs=11)), nr(carrier_prbs=None), "with carrier_prbs: 11"),
    "far position": (Phones(nr(carrier_prbs=17)), nr(carrier_prbs=None), "with carrier_prbs: 17"),
    "start": (Phones(nr(prbs=5, start_prb=7)), nr(prbs=5, start_prb=0), "with start_prb: 7"),
    "LTE's start": (Phones(LTE), replace(LTE, start_prb=8), "with start_prb: 3"),
    "no carrier phase": (Phones(NR), nr(carrier_frequency_hz=CARRIER), "with carrier_frequency_hz: 0"),
    "small carrier error": (
        Phones(nr(carrier_frequency_hz=CARRIER + 100), snr_db=30, slots=12),
        nr(carrier_frequency_hz=CARRIER),
        "check carrier_frequency_hz",
    ),
    "carrier, three symbols": (
        Phones(nr(carrier_frequency_hz=CARRIER, dmrs_additional_position=2)),
        nr(dmrs_additional_position=2),
        "check carrier_frequency_hz",
    ),
    "shift": (Phones(NR, shift=0.25), NR, "7.5 kHz higher"),
    "no shift": (Phones(LTE, shift=0), LTE, "7.5 kHz lower"),
    "data": (Phones(nr(cdm_groups_without_data=1)), NR, "with cdm_groups_without_data: 1"),
    "precoding": (Phones(nr(transform_precoding=True)), NR, "with transform_precoding: true"),
    "hopping": (Phones(nr(prbs=5, second_hop_prb=7)), nr(prbs=5), "with second_hop_prb: 7"),
    "no hopping": (Phones(nr(prbs=5)), nr(prbs=5, second_hop_prb=7), "with no second_hop_prb"),
    "group hopping": (Phones(replace(LTE, group_hopping=True)), LTE, "with group_hopping: true"),
    "prefix": (
        Phones(nr(subcarrier_spacing_khz=15), prefix=20),
        nr(subcarrier_spacing_khz=15),
        "prefix has 20 samples",
    ),
    "late": (
        Phones(nr(ports=(0, 1)), cfo=(0.02, -0.01), late=(0, 2)),
        None,
        r"Port . arrives about 3\d samples .* timing",
    ),
    "early": (
        Phones(nr(ports=(0, 2)), late=(0, -2), gain_db=(0, -3)),
        None,
        "Port 2 arrives about 3[2-6] samples earlier",
    ),
}


def said(analysed, *arguments, **options):
    """The error or the warnings, and how many rows are trusted."""
    try:
        found, _ = analysed(*arguments, **options)
    except ValueError as error:
        return str(error), 0
    return " ".join(found.warnings), found.trusted.sum()


@pytest.mark.slow
@pytest.mark.parametrize("name", MISTAKES)
def test_a_mistake_is_named_and_no_row_is_trusted(analysed, name):
    phones, described, cause = MISTAKES[name]
    text, trusted = said(analysed, phones, described)
    assert re.search(cause, text) and not trusted
    assert ("carrier_frequency_hz" in text) == ("carrier_frequency_hz" in cause)


@pytest.mark.slow
def test_a_wrong_sample_rate_is_measured(analysed):
    text, trusted = said(analysed, Phones(NR, slots=8), edit=lambda x: scipy.signal.resample_poly(x, 3125, 3072))
    assert "--sample-rate 7.8125e6" in text and not trusted


@pytest.mark.slow
@pytest.mark.parametrize("phones", [Phones(NR), Phones(replace(LTE, start_prb=0))], ids=["centred", "off centre"])
def test_a_file_that_begins_on_a_q_is_corrected_with_a_warning(analysed, phones):
    found, _ = analysed(phones, edit=lambda x: x.ravel().view(float)[1:-3].view(complex).reshape(-1, 2))
    assert "out of step" in found.warnings[0] and len(found.warnings) == 1
    assert found.trusted.all() and abs(found.cfo - phones.cfo).max() < 0.002


@pytest.mark.slow
def test_a_fault_that_is_no_usual_mistake_blames_no_key(rng, analysed):
    def jump_after_each_symbol(samples):
        return samples * np.exp(2j * np.pi * rng.random(len(samples)))[np.arange(len(samples)) // 1000, None]

    text, trusted = said(analysed, Phones(NR, slots=8), edit=jump_after_each_symbol)
    assert "do not fit their description" in text and "_" not in text and not trusted


def test_one_spoilt_slot_is_flagged_alone(analysed):
    found, _ = analysed(Phones(NR), edit=lambda x: x * np.where(abs(np.arange(len(x)) - 7500) < 700, 1j, 1)[:, None])
    assert found.trusted[:, 0].tolist() == [True, False, True, True] and "although the other" in found.warnings[0]


@pytest.mark.slow
def test_phones_side_by_side_on_one_port_are_named(rng, analysed):
    other = Phones(nr(prbs=4, start_prb=6), cfo=-0.015).draw(rng)[0]
    text, trusted = said(analysed, Phones(nr(prbs=4)), NR, edit=lambda samples: samples + other)
    assert "More than one transmitter" in text and not trusted


def test_phones_that_take_turns_are_not_pooled_without_a_warning(rng, analysed):
    other = Phones(NR, cfo=0.008, slots=2, first_slot=4).draw(rng)[0]
    assert "several transmitters" in said(analysed, Phones(NR), edit=lambda x: np.vstack([x, other, x]))[0]


@pytest.mark.slow
def test_a_listed_port_that_is_silent_gets_a_warning_and_spoils_no_row(analysed):
    assert said(analysed, Phones(NR), nr(ports=(0, 1))) == ("Port 1 is listed, but was not found in any slot.", 4)


def test_an_error_too_small_for_the_check_is_allowed_for_and_said(analysed):
    """This carrier's phase looks like a CFO of 0.004 spacings, which four slots at 5 dB cannot show."""
    carrier = 30e3 * 256 / 2466 * 10**6 + 120
    found, _ = analysed(Phones(NR, snr_db=5), nr(carrier_frequency_hz=carrier))
    (user,) = found.users
    assert found.trusted.all() and 0.003 < abs(user.cfo - 0.02) < 4 * user.cfo_error
    assert "cannot rule out" in found.notes[0] and "carrier phase" in found.notes[1]


def test_half_a_subcarrier_is_named_for_arrays_of_pilots_too(rng, tmp_path):
    phones = Phones(LTE, slots=1)
    pilots = LTE.placed(np.repeat(LTE.dmrs(), 7, axis=1), 256)[:, [3, 10]]
    np.savez(tmp_path / "pilots.npz", pilots=pilots, starts=LTE.symbol_starts(256)[[3, 10]])
    found = estimate_recording(phones.draw(rng)[0], tmp_path / "pilots.npz", taps=18)
    assert "half a spacing" in found.warnings[0] and not found.trusted.any()


def test_the_command_gives_subframes_and_the_limit_of_the_check(rng, run, tmp_path):
    np.save(tmp_path / "x.npy", Phones(LTE, slots=2, first_slot=3).draw(rng)[0])
    command = "estimate", tmp_path / "x.npy", "--pilots", write_slot_file(tmp_path, LTE), "--sample-rate", 3.84e6
    assert re.search(r"user  slot(.|\n)*user 1: .* \+(29|30)\d.*\nThe check cannot rule out", run(*command)[1])
    found = json.loads(run(*command, "--json", "--output", tmp_path / "x.mat")[1])
    assert [frame["slot"] for frame in found["frames"]] == [3, 4] and len(found["notes"]) == 1


@pytest.mark.slow
def test_random_correct_slot_files_draw_no_false_alarm(tmp_path):
    """A few of the recordings of `benchmarks.slot_check`, from another seed."""
    counts = Counter()
    for number in range(16):
        rng = np.random.default_rng([5, number])
        counts += slot_check.outcome(replace(slot_check.random_phones(rng), slots=2), rng, tmp_path)[0]
    assert not counts["False alarms"] and not counts["Resolved and wrong"] and counts["Resolved"] > 0.7 * counts["Rows"]
