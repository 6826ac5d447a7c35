"""Testbeds with a waveform of their own, and the mistakes that their owners make."""

import numpy as np
import pytest
import scipy.io
import scipy.signal
from benchmarks import antenna_check
from benchmarks.phones import Phones, write_slot_file

from cfolab import estimate_recording
from cfolab.signals.arrays import complex_normal
from cfolab.signals.pilots import random_qpsk
from cfolab.waveforms.nr import Pusch

CFO = 0.15
slow = pytest.mark.slow


def band(size):
    return np.abs(np.fft.fftfreq(size)) < 0.4


def own_pilot(rng, size=64):
    return random_qpsk(rng, (size,)) * band(size)


def bursts(rng, pilot, unknown=False, symbols=1, count=8, antennas=1, data_symbols=2):
    """Pilot symbols with data on the `unknown` subcarriers, and then data alone. Also the first symbols' starts."""
    size, prefix = len(pilot), len(pilot) // 8
    grid = random_qpsk(rng, (count, symbols + data_symbols, size)) * band(size)
    grid[:, :symbols] = pilot + unknown * grid[:, :symbols]
    waves = np.fft.ifft(grid, norm="ortho")[..., np.arange(-prefix, size)].reshape(count, -1)
    gaps = rng.integers(150, 400, count)
    sent = np.concatenate([*(np.pad(wave, (gap, 0)) for wave, gap in zip(waves, gaps, strict=True)), np.zeros(300)])
    channels = np.array([[1], [0.3], [0.1]]) * np.exp(2j * np.pi * rng.random((3, antennas)))
    samples = turned(scipy.signal.convolve(sent[:, None], channels), CFO / size)
    starts = np.cumsum(gaps) + waves.shape[1] * np.arange(count) + prefix
    return samples + complex_normal(rng, samples.shape, 0.002), starts


def turned(samples, cycles_per_sample):
    return samples * np.exp(2j * np.pi * cycles_per_sample * np.arange(len(samples)))[:, None]


def said(*arguments, **options):
    """The warnings, or else the error."""
    try:
        return " ".join(estimate_recording(*arguments, **options).warnings)
    except ValueError as error:
        return str(error)


def assert_right(found, starts, slack=2):
    assert found.trusted.all() and not found.warnings and np.abs(found.starts - starts).max() <= slack
    assert (np.abs(found.cfo - CFO) < 4 * found.cfo_std).all() and found.cfo_std.max() < 0.02


@slow
@pytest.mark.parametrize(("up", "down"), [(2, 1), (5, 2), (192, 125), (7, 1)])
def test_the_rate_of_an_oversampled_waveform_is_suggested_and_gives_hertz(rng, up, down):
    samples, starts = bursts(rng, pilot := own_pilot(rng))
    samples, rate = scipy.signal.resample_poly(samples, up, down, window=("kaiser", 8)), 2e6 * up / down
    assert said(samples, pilot, sample_rate=rate).endswith("the pilots fit with --waveform-rate 2e6.")
    found = estimate_recording(samples, pilot, sample_rate=rate, waveform_rate=2e6)
    assert_right(found, starts * up / down, slack=up / down + 1)
    assert found.spacing_hz == pytest.approx(2e6 / 64)


@pytest.mark.parametrize(
    ("rates", "cause"),
    [
        ((None, 1e6), "give --sample-rate"),
        ((1e6, -1), "positive"),
        ((1e6, 2e6), "too low to hold"),
        ((4e7, 20), "limit"),
    ],
)
def test_an_unusable_waveform_rate_is_refused_by_name(rng, rates, cause):
    assert cause in said(complex_normal(rng, (900, 1)), own_pilot(rng), sample_rate=rates[0], waveform_rate=rates[1])


@slow
@pytest.mark.parametrize(
    ("size", "step", "symbols", "suffix"),
    [(256, 4, 2, ".npz"), (64, 2, 2, ".mat"), (512, 8, 4, ".npz"), (256, 2, 1, ".npz")],
)
def test_data_between_the_pilots_are_named_and_do_no_harm_once_declared(rng, tmp_path, size, step, symbols, suffix):
    pilot = own_pilot(rng, size) * (np.arange(size) % step == 1)
    unknown, path = band(size) & (pilot == 0), tmp_path / f"pilots{suffix}"
    samples, starts = bursts(rng, pilot, unknown, symbols)
    arrays = {"pilots": np.tile(pilot, (1, symbols, 1)), "starts": size * 9 // 8 * np.arange(symbols)}
    arrays = arrays if symbols > 1 else {"pilots": pilot}
    save = scipy.io.savemat if suffix == ".mat" else lambda path, arrays: np.savez(path, **arrays)
    save(path, arrays)
    assert "between the pilots carry data" in said(samples, path)
    save(path, arrays | {"unknown": unknown})
    assert_right(estimate_recording(samples, path), starts)


@slow
def test_a_noisy_comb_with_nothing_between_its_pilots_draws_no_warning(rng):
    samples, _ = bursts(rng, pilot := own_pilot(rng, 256) * (np.arange(256) % 2))
    assert not said(samples + complex_normal(rng, samples.shape, 0.2), pilot)


@slow
def test_conjugated_pilots_are_named_and_a_chirp_gets_both_explanations(rng):
    chirp = np.exp(-5j * np.pi * np.fft.fftfreq(64, 1 / 64) ** 2 / 53) * band(64)
    for pilot, is_symmetric in (own_pilot(rng), False), (chirp, True):
        samples, _ = bursts(rng, pilot)
        sentence = said(samples, pilot.conj())
        assert "conjugated" in sentence
        assert ("--swap-iq" in sentence) == ("opposite signs" in sentence) == is_symmetric
        assert "--swap-iq" in said(1j * samples.conj(), pilot)


@slow
@pytest.mark.parametrize("buffers", [2, 9, 40])
def test_buffers_in_columns_are_named(rng, buffers):
    samples, _ = bursts(rng, pilot := own_pilot(rng), count=80, data_symbols=6)
    columns = samples[: len(samples) // buffers * buffers].reshape(buffers, -1).T
    assert "buffers or consecutive files" in said(columns, pilot)


@slow
@pytest.mark.parametrize("offset", [0.03, 0.2, 2.3])
def test_antennas_with_another_oscillator_are_named_and_no_row_is_trusted(rng, offset):
    samples, _ = bursts(rng, pilot := own_pilot(rng), antennas=4)
    assert not said(samples, pilot)
    samples[:, 2:] = turned(samples[:, 2:], offset / 64)
    found = estimate_recording(samples, pilot)
    assert "do not share one oscillator" in found.warnings[-1] and not found.trusted.any()


@slow
@pytest.mark.parametrize("offset", [0.02, 0.3])
def test_so_are_those_of_a_recording_of_slots(rng, tmp_path, offset):
    allocation = Pusch(subcarrier_spacing_khz=30, prbs=12, ports=(0,), scrambling_id=1)
    phones = Phones(allocation, cfo=(0.01,), antennas=2, slots=8, snr_db=20)
    samples, _ = phones.draw(rng)
    samples[:, 1:] = turned(samples[:, 1:], offset * 30e3 / phones.sample_rate)
    assert "oscillator" in said(samples, write_slot_file(tmp_path, allocation), sample_rate=phones.sample_rate)


def test_a_dead_or_a_faint_antenna_is_no_mistake(rng):
    samples, starts = bursts(rng, pilot := own_pilot(rng), antennas=4)
    samples[:, 1], samples[:, 2] = 0, complex_normal(rng, (len(samples),), 0.002)
    assert_right(estimate_recording(samples, pilot), starts)


@slow
def test_random_sound_arrays_are_not_blamed():
    assert not any(antenna_check.blames_the_antennas(np.random.default_rng([7, number]), 0) for number in range(15))
