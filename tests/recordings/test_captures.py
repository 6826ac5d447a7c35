"""Measured signals, which are not part of the project. docs/recordings.md says where to get them."""

import os
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
import scipy.io
from benchmarks.phones import write_slot_file

from cfolab import estimate_recording
from cfolab.recordings.pilots import load_pilots
from cfolab.waveforms.lte import LtePusch
from cfolab.waveforms.nr import Pusch

FOLDER = Path(os.environ.get("CFOLAB_CAPTURES", ""))
LTF = load_pilots("wifi-ltf").symbols[0]
RENEW = ["mimo_60_145_try_2.mat", "mimo_60_145_try_3.mat"]

pytestmark = pytest.mark.skipif(
    not os.environ.get("CFOLAB_CAPTURES"), reason="CFOLAB_CAPTURES names no folder of captures: see docs/recordings.md"
)


def two_symbol_correlation(samples, start):
    """The CFO from the phase between the two long training symbols, and how alike they are, from 0 to 1."""
    first, second = samples[start - 4 : start + 60], samples[start + 60 : start + 124]
    product = np.vdot(first, second)
    return np.angle(product) / (2 * np.pi), abs(product) / (np.linalg.norm(first) * np.linalg.norm(second))


@pytest.mark.parametrize(
    ("name", "first_starts", "clean", "disturbed"),
    [
        ("dot11a_24mbps_conducted.dat", [203, 1632, 2502], 19, []),
        ("dot11n_19.5mbps.dat", [200, 2029, 2840], 14, [16850, 17670]),
    ],
)
def test_wifi_packets_are_found_and_agree_with_a_plain_correlation(name, first_starts, clean, disturbed):
    path = FOLDER / "openofdm" / name
    samples = np.fromfile(path, "<i2").astype(float).view(complex)
    found = estimate_recording(path, "wifi-ltf", datatype="ci16_le", sample_rate=20e6)
    assert found.starts[:3] == pytest.approx(first_starts, abs=1)
    kept = np.array([all(abs(start - known) > 10 for known in disturbed) for start in found.starts])
    cfo, likeness = np.transpose([two_symbol_correlation(samples, start) for start in found.starts[kept]])
    assert kept.sum() == clean
    assert (~kept).sum() <= len(disturbed)
    assert likeness.min() > 0.99  # so none is a false detection
    difference = np.abs(found.cfo[kept, 0] - cfo).max()
    print(f"{name}: {len(kept)} packets, {clean} clean, largest difference {difference:.4f}")
    print(f"scatter {found.cfo[kept].std():.4f} (correlation {cfo.std():.4f}), error {found.cfo_std[kept].mean():.4f}")
    assert difference < 0.005


@pytest.mark.parametrize("name", RENEW)
def test_both_renew_users_are_found_by_one_pilot(name):
    found = estimate_recording(FOLDER / "renewlab" / name, "wifi-ltf")
    print(f"{name}: starts {found.starts}, CFOs {found.cfo[:, 0].round(4)}, SNRs {found.snr_db[:, 0].round(1)}")
    assert found.starts == pytest.approx([110, 269], abs=2)
    assert np.abs(found.cfo).max() < 0.01


@pytest.mark.parametrize("name", RENEW)
@pytest.mark.parametrize("start", [None, 0])
def test_renew_users_overlaid_under_injected_offsets_are_recovered(name, start):
    samples, injected = scipy.io.loadmat(FOLDER / "renewlab" / name)["rx_vec_iris"].T, [0.13, -0.17]
    # The second user is cut 24 samples earlier, inside its prefix, which makes its pilot a cyclic shift.
    fields = np.array([samples[first : first + 128] for first in (110 - 4, 269 - 4 - 24)])
    overlaid = (fields * np.exp(2j * np.pi * np.outer(injected, np.arange(128)) / 64)[..., None]).sum(axis=0)
    pilots = [LTF, LTF * np.exp(-2j * np.pi * 24 * np.arange(64) / 64)]
    (cfo,) = estimate_recording(overlaid, pilots, taps=12, repeats=2, start=start).cfo
    print(f"{name}: errors {(cfo - injected).round(4)}")
    assert cfo == pytest.approx(injected, abs=0.015)


def test_only_the_disturbed_packets_are_flagged():
    found = estimate_recording(FOLDER / "openofdm/dot11n_19.5mbps.dat", "wifi-ltf", datatype="ci16_le")
    assert found.starts[~found.trusted[:, 0]] == pytest.approx([16850, 17670], abs=10)


CELL = LtePusch(cell_id=11, carrier_prbs=50, prbs=8)
LTE_FILES = "binintest_uplinkPHY_real_samples1.infile", "bintest_uplinkPHY_real_samples2.infile"


def lte_samples(name):
    """The second file begins on a Q."""
    values = np.fromfile(FOLDER / "otp4lte" / name, "<i2").astype(float)
    return (values if name == LTE_FILES[0] else values[1:-1]).view(complex)


def plain_lte_cfo_hz(samples, cell, start, subframe):
    """From the phase between the two DM-RS symbols, with the 7.5 kHz shift taken out of each."""
    time, channels = np.arange(2048) - 40, []
    for first, sent in zip([start, start + 15360], cell.dmrs(subframe)[0], strict=True):
        channels.append(np.fft.fft(samples[first + time] * np.exp(-1j * np.pi * time / 2048))[cell.bins(2048)] / sent)
    return np.angle(np.vdot(*channels)) / (2 * np.pi * 0.5e-3)


@pytest.mark.parametrize(
    ("name", "starts", "subframes"), [(LTE_FILES[0], [6736], [2]), (LTE_FILES[1], [359072, 604833, 850593], [2, 0, 8])]
)
def test_every_lte_burst_is_found_from_the_slot_file(tmp_path, name, starts, subframes):
    cell, samples = replace(CELL, group_hopping=name == LTE_FILES[1]), lte_samples(name)
    path = FOLDER / "otp4lte" / name
    found = estimate_recording(path, write_slot_file(tmp_path, cell), datatype="ci16_le", sample_rate=30.72e6)
    plain = [plain_lte_cfo_hz(samples, cell, *burst) for burst in zip(starts, subframes, strict=True)]
    print(f"{name}: starts {found.starts}, CFOs {found.cfo_hz[:, 0].round(1)} Hz, plainly {np.round(plain, 1)}")
    assert found.starts == pytest.approx(starts, abs=4) and [frame.slot for frame in found.frames] == subframes
    assert found.trusted.all() and found.cfo_hz[:, 0] == pytest.approx(plain, abs=3)
    assert ["out of step" in warning for warning in found.warnings] == [True] * cell.group_hopping


def test_two_lte_bursts_overlaid_under_imposed_offsets_are_separated(tmp_path):
    samples, cell, imposed = lte_samples(LTE_FILES[1]), replace(CELL, group_hopping=True), np.array([400, -250])
    bursts, time = [(359072, 2), (604833, 0)], np.arange(-8000, 26000)
    # Arrays of pilots describe two subframes at once. They are for samples without the 7.5 kHz shift.
    ramps = np.exp(2j * np.pi * np.outer(imposed - 7500, time) / 30.72e6)
    overlaid = sum(samples[start + time] * ramp for (start, _), ramp in zip(bursts, ramps, strict=True))
    pilots = np.concatenate([cell.pilots(2048, subframe) for _, subframe in bursts])
    np.savez(tmp_path / "pilots.npz", pilots=pilots, starts=[0, 15360])
    found = estimate_recording(overlaid, tmp_path / "pilots.npz", taps=144, sample_rate=30.72e6)
    errors = found.cfo_hz[0] - imposed - [plain_lte_cfo_hz(samples, cell, *burst) for burst in bursts]
    print(f"overlaid LTE bursts: {found.cfo_hz.round(1)} Hz, errors {errors.round(1)}")
    assert found.trusted.tolist() == [[True, True]] and abs(errors).max() < 10 and not found.warnings


def test_an_nr_downlink_is_found_once_its_sample_rate_is_named(tmp_path):
    (recording,) = (FOLDER / "ni").glob("*.sigmf-meta")
    slot = Pusch(
        subcarrier_spacing_khz=30, prbs=48, start_prb=3, ports=(0,), scrambling_id=1, cdm_groups_without_data=1
    )
    with pytest.raises(ValueError, match=r"--sample-rate 31\.25e6"):
        estimate_recording(recording, write_slot_file(tmp_path, slot))
    found = estimate_recording(recording, write_slot_file(tmp_path, slot), sample_rate=31.25e6)
    print(f"NR downlink: {found.trusted.sum()} of {len(found.frames)} slots, {found.users[0]}")
    assert found.trusted.sum() == 14 and found.users[0].cfo_hz == pytest.approx(404.5, abs=1)


def test_an_oversampled_capture_is_found_by_its_own_pilots_with_the_flags_that_are_suggested():
    files = FOLDER / "sdr_matlab/RX.mat", FOLDER / "sdr_matlab/Long_preamble_slot_Frequency.mat"
    with pytest.raises(ValueError, match="--waveform-rate 20e6, and --pilots-centred"):
        estimate_recording(*files, sample_rate=40e6)
    found = estimate_recording(*files, sample_rate=40e6, waveform_rate=20e6, pilots_centred=True, repeats=2)
    by_name = estimate_recording(files[0], "wifi-ltf", sample_rate=40e6)
    print(f"\nStarts {found.starts}, CFOs {found.cfo_hz.ravel().round()} Hz")
    assert found.starts[found.trusted[:, 0]].tolist() == [97, 1785, 2757]
    assert found.cfo_hz == pytest.approx(by_name.cfo_hz, abs=10) and np.isnan(found.users[0].drift)
