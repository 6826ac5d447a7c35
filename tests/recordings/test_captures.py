"""Measured signals, which are not part of the project. docs/recordings.md says where to get them."""

import os
from pathlib import Path

import numpy as np
import pytest
import scipy.io

from cfolab import estimate_recording
from cfolab.recordings.pilots import load_pilots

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
