from dataclasses import replace

import numpy as np
import pytest
import scipy.special
from numpy.testing import assert_allclose, assert_array_equal

from cfolab.cp_ofdm.field_uplink import FieldUplink
from cfolab.cp_ofdm.impairments import quantised
from cfolab.cp_ofdm.uplink import Uplink
from cfolab.signals.arrays import complex_normal, energy, power

EACH = [
    {"linewidth_spacings": 1e-3},
    {"doppler_spacings": 0.05},
    {"max_delay_samples": 3},
    {"adc_bits": 3},
    {"iq_image_db": -20},
]
FLAT = FieldUplink(users=1, antennas=1, taps=1, prefix_samples=8, channel="independent")


def draw(uplink, frames, snr_db=np.inf, **impairment):
    return replace(uplink, **impairment).draw(np.random.default_rng(0), frames, snr_db)


def gains_over_time(uplink, frames, **impairment):
    """What each antenna hears of a constant 1 in both blocks, without the CFO, and the numbers of those samples."""
    drawn = draw(replace(uplink, max_cfo_spacings=0), frames, **impairment)
    constant = np.broadcast_to(8 * (np.arange(64) == 0), drawn.pilots.shape).astype(complex)
    gains = np.hstack([drawn._block(constant, number) for number in (0, 1)])
    return gains, np.r_[:64, 64 + uplink.prefix : 128 + uplink.prefix]


def test_switched_off_they_leave_the_frames_of_the_plain_uplink():
    plain, field = (draw(model(users=2, antennas=4), 3, 10) for model in (Uplink, FieldUplink))
    assert type(field) is type(plain)
    assert_array_equal(field.training, plain.training)
    assert_array_equal(field.data, plain.data)


@pytest.mark.parametrize("impairment", EACH, ids=str)
@pytest.mark.parametrize("precision", ["single", "double"])
def test_switched_on_each_changes_the_blocks_and_no_other_draw(impairment, precision):
    uplink = FieldUplink(users=3, antennas=4, aoa_error_deg=2, side_cluster_db=-3, precision=precision)
    streams = np.random.default_rng(1), np.random.default_rng(1)
    off, on = uplink.draw(streams[0], 5, 10), replace(uplink, **impairment).draw(streams[1], 5, 10)
    for name in ("pilots", "symbols", "cfo", "assumed_aoa_deg", "noise_seed"):
        assert_array_equal(getattr(on, name), getattr(off, name))
    assert_allclose(energy(on.channels, axis=-2), energy(off.channels, axis=-2), rtol=1e-5)
    assert streams[0].random() == streams[1].random()
    assert on.training.dtype == off.training.dtype and not np.allclose(on.training, off.training, atol=1e-3)


def test_very_slight_impairments_give_nearly_the_ideal_blocks():
    uplink = FieldUplink(users=3, antennas=4, channel="CDL-C")
    slight = draw(uplink, 3, 10, linewidth_spacings=1e-12, doppler_spacings=1e-7, adc_bits=16, iq_image_db=-120)
    assert_allclose(slight.training, draw(uplink, 3, 10).training, atol=1e-3)
    assert_allclose(slight.data, draw(uplink, 3, 10).data, atol=1e-3)


def test_phase_noise_has_the_correlation_of_a_lorentzian_line_and_runs_on_through_the_prefix():
    gains, time = gains_over_time(replace(FLAT, antennas=2), 10_000, linewidth_spacings=0.1)
    turns = gains / gains[:, :1]
    assert_allclose(turns[..., 0].mean(axis=0), np.exp(-np.pi * 0.1 * time / 64), atol=0.025)
    assert_allclose(turns[..., 0], turns[..., 1])  # the oscillator is the user's, and not the antenna's


def test_users_have_oscillators_of_their_own():
    phases = draw(replace(FLAT, users=2), 2000, linewidth_spacings=0.01).phase_noise[..., 64]
    assert_allclose(np.cov(phases.T), 2 * np.pi * 0.01 * np.eye(2), atol=0.006)


@pytest.mark.parametrize("doppler", [0.05, 0.4])
def test_doppler_spread_has_the_correlation_of_jakes_spectrum_between_any_two_samples(doppler):
    gains, time = gains_over_time(replace(FLAT, antennas=50), 200, doppler_spacings=doppler)
    expected = scipy.special.j0(2 * np.pi * doppler * np.subtract.outer(time, time) / 64)
    assert_allclose((gains @ gains.conj().mT).mean(axis=0) / 50, expected, atol=0.04)


def test_a_moving_user_keeps_its_direction_its_power_and_the_arrays_errors():
    ray = FieldUplink(users=1, antennas=8, taps=1, spread_deg=1e-6, gain_error_db=3, phase_error_deg=30)
    gains, _ = gains_over_time(ray, 3, doppler_spacings=0.5)
    assert_allclose(gains / gains[..., :1], np.broadcast_to(gains[:, :1] / gains[:, :1, :1], gains.shape), rtol=1e-3)

    unequal = FieldUplink(users=2, antennas=400, channel="independent", power_spread_db=20)
    frames = draw(unequal, 4, doppler_spacings=0.1)
    assert_allclose(energy(frames.changes, axis=(-2, -1)) / energy(frames.channels, axis=(-2, -1)), 1, atol=0.15)


def test_timing_offset_is_a_phase_ramp_over_the_subcarriers_and_is_uniform():
    uplink = FieldUplink(users=1, antennas=2, max_cfo_spacings=0)
    late, on_time = (np.fft.fft(draw(uplink, 400, max_delay_samples=most).training, axis=1) for most in (3, 0))
    delays = np.round(-np.angle(late[:, 1, 0] / on_time[:, 1, 0]) * 64 / (2 * np.pi)).astype(int)
    assert_allclose(late, on_time * np.exp(-2j * np.pi * np.outer(delays, np.arange(64)) / 64)[..., None], atol=1e-9)
    assert_allclose(np.bincount(delays) / 400, [0.25] * 4, atol=0.07)


# J. Max, "Quantizing for minimum distortion", 1960: the least error of a uniform quantiser on a Gaussian signal.
@pytest.mark.parametrize(("bits", "distortion"), [(1, 1 - 2 / np.pi), (2, 0.1188), (3, 0.03744), (4, 0.01154)])
def test_converters_have_the_least_distortion_of_a_uniform_quantiser(bits, distortion):
    uplink = FieldUplink(users=4, antennas=16, channel="independent", gain_error_db=6)
    coarse, exact = draw(uplink, 100, -3, adc_bits=bits).training, draw(uplink, 100, -3).training
    assert np.mean(energy(coarse - exact, axis=1) / energy(exact, axis=1)) == pytest.approx(distortion, rel=0.05)
    assert len(np.unique(coarse[0, :, 0].real)) <= 2**bits


def test_one_bit_converters_follow_the_arcsine_law(rng):
    first, other = complex_normal(rng, (2, 100_000))
    signs = quantised(np.array([first, 0.6 * first + 0.8 * other]), 1, np.array(1.0))
    correlation = np.mean(signs[0] * signs[1].conj()).real / power(signs).mean()
    assert correlation == pytest.approx(2 / np.pi * np.arcsin(0.6), abs=0.01)


def test_iq_imbalance_is_a_mismatch_of_gain_and_phase_with_the_textbook_image_ratio():
    uplink = FieldUplink(users=2, antennas=3)
    skewed, exact = draw(uplink, 1, 10, iq_image_db=-18).training[0], draw(uplink, 1, 10).training[0]
    for heard, sent in zip(skewed.T, exact.T, strict=True):
        (from_i, from_q), left, *_ = np.linalg.lstsq(np.c_[sent.real, 1j * sent.imag], heard)
        gain, skew = abs(from_q / from_i), np.angle(from_q / from_i)
        image = (1 + gain**2 - 2 * gain * np.cos(skew)) / (1 + gain**2 + 2 * gain * np.cos(skew))
        assert left[0] < 1e-20 and 10 * np.log10(image) == pytest.approx(-18)


@pytest.mark.parametrize(
    ("name", "values"),
    [
        ("linewidth_spacings", [-1e-3, 100, np.nan]),
        ("doppler_spacings", [-0.1, 50, np.inf]),
        ("max_delay_samples", [-1, 1.5, 54]),
        ("adc_bits", [0, 2.5, 64, True]),
        ("iq_image_db", [0, 30, np.nan]),
    ],
)
def test_impossible_level_is_refused_by_name(name, values):
    for value in values:
        with pytest.raises(ValueError, match=name):
            FieldUplink(users=1, **{name: value})
