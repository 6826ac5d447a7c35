"""Mistakes of a user's own script, and conditions of real hardware: `resolved` must not vouch for a wrong CFO."""

import warnings
from dataclasses import replace

import numpy as np
import pytest

import cfolab
from cfolab.cp_ofdm import comparison
from cfolab.cp_ofdm.training import superpose
from cfolab.cp_ofdm.uplink import Uplink
from cfolab.ofdma.allocation import Allocation
from cfolab.signals.arrays import complex_normal
from cfolab.signals.pilots import random_qpsk
from cfolab.signals.result import UnresolvedWarning
from cfolab.signals.rotation import rotation
from cfolab.waveforms.nr_uplink import NrUplink

THREE = Uplink(users=3, antennas=32, sectors_deg=((30, 150),), precision="single")
NR = NrUplink(subcarrier_spacing_khz=30, prbs=6, ports=(0, 1, 2, 3), scrambling_id=1, antennas=4)


def confidently_wrong(result, cfo):
    return np.mean(result.resolved & (abs(result.cfo - cfo) > 4 * result.cfo_std))


def with_phase_noise(rng, frames, linewidth):
    """The training block, if each user's oscillator has this linewidth in spacings."""
    block = complex_normal(rng, frames.training.shape, frames.noise_variance)
    for user in range(frames.cfo.shape[-1]):
        own = (values[:, user, None] for values in (frames.pilots, frames.cfo, frames.channels))
        steps = rng.normal(size=(len(block), 64, 1)) * np.sqrt(2 * np.pi * linewidth / 64)
        block += superpose(*own) * np.exp(1j * steps.cumsum(axis=1))
    return block


MISTAKES = {
    "centred pilots": lambda x, pilots: (x, np.fft.fftshift(pilots, -1)),
    "pilots in time": lambda x, pilots: (x, np.fft.ifft(pilots)),
    "swapped I and Q": lambda x, pilots: (x.conj(), pilots),
    "two spacings off": lambda x, pilots: (x * rotation(2, np.arange(64), 64)[:, None], pilots),
    "a late window": lambda x, pilots: (np.roll(x, -20, axis=1), pilots),
}


@pytest.mark.slow
@pytest.mark.parametrize("antennas", [4, 32])
@pytest.mark.parametrize("mistake", MISTAKES)
def test_pilots_that_are_not_there_are_hardly_ever_resolved(rng, mistake, antennas):
    frames = replace(THREE, antennas=antennas).draw(rng, 14, 20)
    assert cfolab.estimate(*MISTAKES[mistake](frames.training, frames.pilots)).resolved.mean() <= 0.05


def test_one_wrong_pilot_costs_only_its_own_user(rng):
    frames = replace(THREE, aoa_deg=(50, 90, 130)).draw(rng, 5, 20)
    pilots = np.concatenate([random_qpsk(rng, (5, 1, 64)), frames.pilots[:, 1:]], axis=1)
    assert cfolab.estimate(frames.training, pilots).resolved.tolist() == [[False, True, True]] * 5


@pytest.mark.parametrize(("users", "antennas"), [(1, 1), (2, 4)])
def test_data_taken_for_a_repeat_are_seldom_confidently_wrong(rng, users, antennas):
    frames = replace(THREE, users=users, antennas=antennas).draw(rng, 50, 20)
    result = cfolab.estimate(np.hstack([frames.training, frames.data]), frames.pilots)
    assert confidently_wrong(result, frames.cfo) <= 0.03


def test_many_repeats_of_noise_resolve_next_to_no_one(rng):
    assert cfolab.estimate(complex_normal(rng, (60, 512, 1)), random_qpsk(rng, (1, 64))).resolved.mean() <= 0.05


@pytest.mark.slow
@pytest.mark.parametrize("users", [6, 7, 10])
def test_a_crowd_within_one_beam_is_seldom_confidently_wrong(rng, users):
    frames = replace(THREE, users=users, antennas=8, aoa_deg=(150,) * users).draw(rng, 12, 30)
    result = cfolab.estimate(frames.training, frames.pilots)
    assert confidently_wrong(result, frames.cfo) <= 0.03
    assert (result.resolved.mean() > 0.9) == (users * 10 < 64)


@pytest.mark.slow
@pytest.mark.parametrize(("antennas", "snr_db"), [(1, 8), (4, 0), (64, -12), (32, 40)])
def test_correct_input_is_resolved_with_no_warning(rng, antennas, snr_db):
    frames = replace(THREE, antennas=antennas).draw(rng, 35, snr_db)
    with warnings.catch_warnings(action="error"):
        result = cfolab.estimate(frames.training, frames.pilots)
        cfolab.detect(result, frames.data, frames.prefix)
    assert result.resolved.mean() >= 0.98


@pytest.mark.slow
@pytest.mark.parametrize("linewidth", [1e-3, 1e-2])
def test_phase_noise_widens_the_standard_errors_to_its_own_size(rng, linewidth):
    frames = THREE.draw(rng, 30, 20)
    result = cfolab.estimate(with_phase_noise(rng, frames, linewidth), frames.pilots)
    assert result.resolved.mean() > 0.95 and confidently_wrong(result, frames.cfo) < 0.1
    # The least-squares slope of a random walk of variance q has a variance of 1.2 q over its span squared.
    assert np.median(result.cfo_std) == pytest.approx(np.sqrt(1.2 * linewidth / (2 * np.pi)), rel=0.35)


def test_one_warning_at_the_callers_line_names_the_usual_causes(rng):
    frames = replace(THREE, antennas=4).draw(rng, 2, 20)
    with pytest.warns(UnresolvedWarning, match="FFT order") as caught:
        cfolab.estimate(frames.training, np.fft.fftshift(frames.pilots, -1))
    assert [warning.filename for warning in caught] == [__file__]


def test_a_slot_with_another_scrambling_id_resolves_no_one_and_warns(rng):
    uplink = replace(NR, dmrs_additional_position=0)
    slots = uplink.draw(rng, 8, 20)
    others = replace(uplink, scrambling_id=7).pilots(slots.pilots.shape[-1], 0)
    with pytest.warns(UnresolvedWarning):
        assert not cfolab.estimate_symbols(slots.samples, others, slots.starts, slots.taps).resolved.any()


@pytest.mark.parametrize(("method", "users", "antennas"), [("joint", 3, 32), ("joint", 1, 1), ("sage", 3, 32)])
def test_detect_warns_of_a_channel_that_outlasts_the_taps(rng, method, users, antennas):
    frames = replace(THREE, users=users, antennas=antennas, taps=12).draw(rng, 6, 25)
    result = cfolab.estimate(frames.training, frames.pilots, 10, method, spread_deg=5)
    assert 0.05 < result.beyond_taps.mean() < 2 / 12 + 0.1
    with pytest.warns(UserWarning, match="Raise taps"):
        cfolab.detect(result, frames.data, frames.prefix)


def test_rmce_iic_is_the_same_method_as_in_a_comparison(rng):
    frames = replace(THREE, users=4, precision="double").draw(rng, 3, 30)
    ((_, compared, _),) = comparison.compare(frames, 10, 5, ["RMCE-IIC"])
    assert cfolab.estimate(frames.training, frames.pilots, method="rmce-iic").cfo == pytest.approx(compared, abs=1e-4)


def masked(values):
    return np.ma.array(values, mask=np.arange(np.size(values)).reshape(np.shape(values)) == 1)


@pytest.mark.parametrize(
    "call",
    [
        lambda x, pilots: cfolab.estimate(masked(x), pilots),
        lambda x, pilots: cfolab.estimate([masked(x)], pilots),
        lambda x, pilots: cfolab.estimate(x, masked(pilots)),
        lambda x, pilots: cfolab.estimate(x, pilots, aoa_deg=masked([50, 90, 130])),
        lambda x, pilots: cfolab.estimate_symbols(masked(x), pilots[:, None], [0], 10),
        lambda x, pilots: cfolab.estimate_recording(masked(x), pilots),
        lambda *_: Allocation(masked([0, 1, 0, 1]), np.ones(4, bool)),
    ],
)
def test_masked_values_are_refused(rng, call):
    frames = THREE.draw(rng, 1, 20)
    with pytest.raises(ValueError, match="masked values"):
        call(frames.training[0], frames.pilots[0])


def test_a_masked_array_that_masks_nothing_is_used(rng):
    frames = replace(THREE, antennas=4).draw(rng, 1, 20)
    plain, wrapped = (cfolab.estimate(x, frames.pilots).cfo for x in (frames.training, np.ma.array(frames.training)))
    assert np.array_equal(plain, wrapped)
