"""`estimate_symbols`: known symbols at any times."""

from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose

import cfolab
from cfolab.cp_ofdm import filtered_phase, refined_phase
from cfolab.cp_ofdm.uplink import Uplink
from cfolab.signals.arrays import complex_normal
from cfolab.signals.constellations import decide, modulate
from cfolab.signals.pilots import random_qpsk
from cfolab.waveforms.nr_uplink import NrUplink

NR = NrUplink(subcarrier_spacing_khz=30, prbs=8, ports=(0, 1, 2, 3), scrambling_id=1, antennas=4)


def through_air(rng, pilots, starts, cfo, taps=5, antennas=3, snr_db=20, prefix=8):
    """Pilots, (users, symbols, subcarriers), with data between them, by convolution in the time domain."""
    users, _, size = pilots.shape
    sent = complex_normal(rng, (users, starts[-1] + size + 20))
    for start, symbol in zip(starts, np.fft.ifft(pilots, norm="ortho").swapaxes(0, 1), strict=True):
        sent[:, start - prefix : start + size] = symbol[:, np.arange(-prefix, size)]
    channels = complex_normal(rng, (users, taps, antennas), 1 / taps)
    turns = np.exp(2j * np.pi * np.outer(cfo, np.arange(sent.shape[1]) - starts[0]) / size)
    samples = sum((turns * np.roll(sent, tap, axis=1)).T @ channels[:, tap] for tap in range(taps))
    return samples + complex_normal(rng, samples.shape, 10 ** (-snr_db / 10)), channels


def estimated(slots):
    return cfolab.estimate_symbols(slots.samples, slots.pilots, slots.starts, slots.taps, unknown=slots.unknown)


def z_rms(slots, found):
    return np.sqrt(np.mean(((found.cfo - slots.cfo) / found.cfo_std) ** 2))


@pytest.mark.parametrize("starts", [[10, 82], [10, 658], [10, 370, 700], [10, 82, 586, 658], [10, 5000]])
def test_noiseless_symbols_give_exact_cfos_and_channels_across_the_range(rng, starts):
    pilots, cfo = random_qpsk(rng, (3, len(starts), 64)), np.array([0.013, -0.27, 0.44])
    samples, channels = through_air(rng, pilots, starts, cfo, snr_db=200)
    found = cfolab.estimate_symbols(samples, pilots, starts, 5)
    assert_allclose(found.cfo, cfo, atol=1e-6)
    assert_allclose(found.channels, channels, atol=1e-3)
    assert found.resolved.all() and found.converged


def test_users_may_have_their_own_subcarriers_or_differ_only_across_symbols(rng):
    pilots = np.tile(random_qpsk(rng, (1, 4, 128)), (4, 1, 1))
    pilots[:2, :, 50:], pilots[2:, :, :70] = 0, 0
    pilots[1::2, 1::2] *= -1
    pilots[0] *= 10
    starts, cfo = [10, 146, 1000, 1136], np.array([0.05, -0.11, 0.2, 0.02])
    found = cfolab.estimate_symbols(through_air(rng, pilots, starts, cfo)[0], pilots, starts, 5)
    assert found.resolved.all() and (abs(found.cfo - cfo) < 4 * found.cfo_std).all() and found.cfo_std.max() < 5e-4


def test_one_symbol_gives_what_estimate_gives(rng):
    frames = Uplink(users=7, antennas=32).draw(rng, 2, 15)
    found = cfolab.estimate_symbols(frames.training, frames.pilots[:, :, None], [0], 10)
    assert_allclose(found.cfo, cfolab.estimate(frames.training, frames.pilots).cfo, atol=1e-9)


@pytest.mark.slow
def test_a_crowd_that_only_space_separates_finds_its_aliases(rng):
    frames = Uplink(users=8, antennas=32, subcarriers=32, taps=7, max_cfo_spacings=0.3).draw(rng, 4, 20)
    frames = replace(frames, prefix=300)
    samples = np.hstack([frames.training, np.zeros((4, 300, 32)), frames.data])
    pilots = np.stack([frames.pilots, modulate(frames.symbols, 16)], axis=2)
    found = cfolab.estimate_symbols(samples, pilots, [0, 332], 7)
    assert found.resolved.mean() > 0.9 and abs(found.cfo - frames.cfo)[found.resolved].max() < 2e-3


@pytest.mark.slow
@pytest.mark.parametrize(
    "changes",
    [
        {},
        {"max_cfo_hz": 5000, "louder_db": 20},
        {"max_cfo_hz": 2000, "ports": tuple(range(8)), "dmrs_length": 2},
        {"max_cfo_hz": 2000, "ports": tuple(range(6)), "dmrs_type": 2, "dmrs_additional_position": 2},
        {"ports": (0, 1), "cdm_groups_without_data": 1},
        {"doppler_hz": 100},
        {"doppler_hz": 300, "antennas": 2, "prbs": 18},
        {"doppler_hz": 200, "delay_spread_ns": 10},
    ],
    ids=str,
)
def test_errors_match_the_standard_errors_on_nr_slots(rng, changes):
    slots = replace(NR, **changes).draw(rng, 16, 20)
    found = estimated(slots)
    assert found.resolved.mean() >= 0.9 and 1 / 1.5 < z_rms(slots, found) < 1.5


def test_near_far_costs_the_filtered_estimator_and_not_the_joint_fit(rng):
    slots = replace(NR, louder_db=20, max_cfo_hz=1400).draw(rng, 12, 15)
    filtered = filtered_phase.estimate(slots.samples, slots.pilots, slots.starts, slots.taps)
    ours, theirs = (np.mean((cfo - slots.cfo)[:, 2:] ** 2) for cfo in (estimated(slots).cfo, filtered))
    assert theirs > 10 * ours


@pytest.mark.parametrize("changes", [{}, {"dmrs_additional_position": 3}, {"ports": (0, 4), "dmrs_length": 2}])
def test_filtered_estimator_equals_the_joint_fit_at_equal_powers_and_small_offsets(rng, changes):
    slots = replace(NR, max_cfo_hz=100, **changes).draw(rng, 6, 10)
    found = estimated(slots)
    filtered = filtered_phase.estimate(slots.samples, slots.pilots, slots.starts, slots.taps)
    assert np.sqrt(np.mean(((filtered - found.cfo) / found.cfo_std) ** 2)) < 0.5


@pytest.mark.parametrize(
    "changes",
    [
        {"louder_db": 20, "max_cfo_hz": 1400},
        {"max_cfo_hz": 4000},
        {"max_cfo_hz": 2000, "dmrs_additional_position": 2},
        {"dmrs_additional_position": 0},
        {"ports": (0, 1), "cdm_groups_without_data": 1},
    ],
)
def test_refined_estimator_equals_the_joint_fit_where_the_filtered_one_fails(rng, changes):
    slots = replace(NR, **changes).draw(rng, 4, 20)
    found = estimated(slots)
    inputs = slots.pilots, slots.starts, slots.taps
    refined = refined_phase.estimate(slots.samples, *inputs, unknown=slots.unknown)
    assert np.sqrt(np.mean(((refined - found.cfo) / found.cfo_std) ** 2)) < 0.7
    assert_allclose(refined_phase.estimate(slots.samples[0], *inputs, unknown=slots.unknown), refined[0], atol=1e-8)


def test_an_uncertain_alias_is_not_resolved_and_its_error_says_so(rng):
    slots = replace(NR, max_cfo_hz=2500).draw(rng, 20, -5)
    found = estimated(slots)
    wrong = abs(found.cfo - slots.cfo) > 0.05
    assert wrong.mean() > 0.1 and not found.resolved[wrong].any() and np.median(found.cfo_std[wrong]) > 0.03


@pytest.mark.slow
def test_noise_and_offsets_beyond_the_range_are_not_resolved(rng):
    pilots, starts = random_qpsk(rng, (2, 2, 64)), [10, 658]
    assert not cfolab.estimate_symbols(complex_normal(rng, (30, 730, 2)), pilots, starts, 5).resolved.any()
    for cfo in (0.53, -0.7, 0.9, 2.0):
        samples = through_air(rng, pilots, starts, np.array([cfo, 0.1]))[0]
        assert not cfolab.estimate_symbols(samples, pilots, starts, 5).resolved[0]


def test_marked_subcarriers_are_not_looked_at(rng):
    pilots, starts, cfo = random_qpsk(rng, (2, 2, 64)), [10, 658], np.array([0.01, -0.008])
    samples = through_air(rng, pilots, starts, cfo)[0]
    unknown = np.arange(64) == 9
    jammed = samples + 1e3 * np.exp(2j * np.pi * 9 * np.arange(len(samples)) / 64)[:, None]
    clean, found = (cfolab.estimate_symbols(each, pilots, starts, 5, unknown=unknown) for each in (samples, jammed))
    assert_allclose(found.cfo, clean.cfo, atol=1e-7)
    assert_allclose(found.cfo, cfo, atol=1e-3)


def test_result_equalises_a_data_symbol(rng):
    slots = replace(NR, antennas=8, max_cfo_hz=3000).draw(rng, 2, 30)
    data = slots.samples[:, slots.windows[6] :][:, :128]
    points = cfolab.detect(estimated(slots), data, int(slots.windows[6] - slots.starts[0] - 128))
    assert np.mean((decide(points, 16) != slots.symbols[:, :, 6])[..., NR.bins(128)]) < 0.01


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"starts": [10, 50]}, "10 and 50 overlap"),
        ({"starts": [300, 10]}, "rising order"),
        ({"starts": [10, 340]}, "ends at sample 404, past the end of the 400"),
        ({"starts": [-5, 300]}, "negative"),
        ({"starts": [10]}, "each of 2 symbols"),
        ({"starts": [10.5, 300]}, "whole numbers"),
        ({"starts": [10, np.nan]}, "whole numbers"),
        ({"pilots": np.ones((2, 64))}, r"users, symbols, subcarriers"),
        ({"samples": np.ones((2, 400), complex)}, "transposed"),
        ({"samples": np.eye(400, 2, dtype=complex)}, "all zero"),
        ({"taps": 64}, "below subcarriers"),
        ({"unknown": [3, 5]}, "True or False"),
        ({"unknown": np.ones(63, bool)}, r"shaped \(64,\) or \(2, 64\)"),
        ({"unknown": np.ones(64, bool)}, "covers all the pilots"),
    ],
)
def test_unusable_input_names_its_cause(rng, changes, cause):
    good = {"samples": complex_normal(rng, (400, 2)), "pilots": np.ones((1, 2, 64)), "starts": [10, 300], "taps": 5}
    with pytest.raises(ValueError, match=cause):
        cfolab.estimate_symbols(**good | changes)


@pytest.mark.parametrize(("samples", "pilots"), [((730, 2), (3, 2, 64)), ((730, 2), (3, 64)), ((128, 2), (3, 2, 64))])
def test_estimate_points_here_when_its_input_looks_like_several_symbols(rng, samples, pilots):
    with pytest.raises(ValueError, match="estimate_symbols"):
        cfolab.estimate(complex_normal(rng, (2, *samples)), random_qpsk(rng, pilots))
