import numpy as np
import pytest
import scipy.signal

from cfolab import estimate_recording
from cfolab.acquisition import presence
from cfolab.acquisition.template import Template
from cfolab.recordings.blocks import scan
from cfolab.recordings.pilots import load_pilots
from cfolab.recordings.simulation import simulate_recording
from cfolab.signals.arrays import complex_normal
from cfolab.signals.pilots import random_qpsk, zadoff_chu

LTF = load_pilots("wifi-ltf").symbols


@pytest.mark.slow
@pytest.mark.parametrize(
    ("options", "tolerance"),
    [
        ({"users": 1, "antennas": 1, "snr_db": 30, "max_cfo": 0.45}, 0.01),
        ({"users": 3, "antennas": 2, "snr_db": 35}, 0.01),
        ({"users": 2, "antennas": 4, "repeats": 3, "snr_db": 5, "max_cfo": 0.45}, 0.01),
        ({"users": 2, "antennas": 4, "taps": 1, "subcarriers": 128, "snr_db": 20}, 0.01),
        ({"users": 8, "antennas": 64, "snr_db": 10, "data_symbols": 1}, 0.02),
    ],
)
def test_overlapping_users_are_all_found(tmp_path, options, tolerance):
    made = simulate_recording(tmp_path / "x", frames=2, **options)
    found = estimate_recording(
        made.recording, made.pilots, taps=options.get("taps", 10), repeats=options.get("repeats")
    )
    assert found.starts == pytest.approx(made.starts, abs=2)
    assert np.abs(found.cfo - made.cfo).max() < tolerance


@pytest.mark.slow
@pytest.mark.parametrize("design", ["random", "cyclic shifts", "combs"])
def test_users_who_take_turns_are_each_reported_where_they_are(air, rng, design):
    pilots = zadoff_chu(4, 64) if design == "cyclic shifts" else random_qpsk(rng, (4, 64))
    if design == "combs":
        pilots = pilots * (np.arange(64) % 2 == np.arange(4)[:, None] % 2)
    cfo, starts = np.array([0.3, -0.1, 0.05, -0.4]), [100, 180, 260, 340]
    received = air(rng, zip(starts, pilots, cfo, [1, 0.2, 2, 1], strict=True), 600, noise=1e-4)
    found = estimate_recording(received, pilots)
    # For a chirp, a CFO of one spacing is a delay of one sample.
    assert found.starts == pytest.approx(starts, abs=int(design == "cyclic shifts"))
    assert [frame.users.tolist() for frame in found.frames] == [[0], [1], [2], [3]]
    assert np.diag(found.cfo) == pytest.approx(cfo, abs=0.01)
    assert np.isnan(found.cfo).sum() == 12


@pytest.mark.slow
def test_cyclic_shifts_are_not_mixed_up_by_a_prefix_as_long_as_the_shift(air, rng):
    pilots, cfo = zadoff_chu(4, 64), [0.1, -0.15, 0.2, -0.05]
    bursts = [(start, *user, 1) for start in (100, 400, 700) for user in zip(pilots, cfo, strict=True)]
    found = estimate_recording(air(rng, bursts, 900, antennas=8, noise=1e-4), pilots)
    assert found.starts.tolist() == [100, 400, 700]
    assert np.abs(found.cfo - cfo).max() < 0.02


@pytest.mark.parametrize("antennas", [1, 8])
def test_a_weak_user_is_found_under_a_strong_one_and_an_absent_one_is_not(air, rng, antennas):
    pilots = random_qpsk(rng, (3, 64))
    received = air(rng, [(150, pilots[0], 0.2, 1), (152, pilots[2], -0.3, 0.05)], 400, antennas, noise=1e-5)
    found = estimate_recording(received, pilots)
    assert found.cfo[0] == pytest.approx([0.2, np.nan, -0.3], abs=0.02, nan_ok=True)


def interference(rng, kind, samples, antennas):
    white, direction = complex_normal(rng, (samples, antennas)), complex_normal(rng, (antennas,))
    if kind == "coloured":
        return scipy.signal.lfilter(*scipy.signal.butter(6, 0.25), white[:, :1], axis=0) * direction + 0.01 * white
    if kind == "DC and a tone":
        return direction + np.exp(0.3j * np.arange(samples))[:, None] + 0.03 * white
    if kind == "short training":
        spectrum = np.zeros(64, complex)
        spectrum[np.r_[4:25:4, 40:61:4]] = np.array([-1, -1, 1, 1, 1, 1, 1, -1, 1, -1, -1, 1]) * (13 + 13j)
        field = np.r_[np.resize(np.fft.ifft(spectrum), 160), np.zeros(77)]
        return np.resize(field, samples)[:, None] * direction + 0.1 * white
    if kind == "data":
        symbols = np.fft.ifft(random_qpsk(rng, (samples // 80, 64)) * np.abs(LTF), norm="ortho")
        return np.hstack([symbols[:, -16:], symbols]).reshape(-1, 1) * direction + 0.5 * white
    return white


KINDS = ["white", "coloured", "DC and a tone", "short training", "data"]


@pytest.mark.slow
@pytest.mark.parametrize("kind", KINDS)
def test_interference_alone_gives_no_block(rng, kind):
    for antennas, pilots in [(1, "wifi-ltf"), (8, random_qpsk(rng, (3, 64)))]:
        with pytest.raises(ValueError, match="no training block found"):
            estimate_recording(interference(rng, kind, 38_400 // antennas, antennas), pilots)


@pytest.mark.slow
@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("antennas", [1, 4])
def test_evidence_is_exceeded_no_more_often_than_it_says(rng, kind, antennas):
    windows = interference(rng, kind, 1500 * 64, antennas).astype(np.complex64).reshape(-1, 64, antennas)
    evidence, _ = presence.weigh(windows, Template(LTF * np.sqrt(64 / 52), taps=10, repeats=1))
    assert (evidence > -np.log(0.01)).sum() <= 25  # 15 are allowed on average
    assert kind != "white" or (evidence > -np.log(0.1)).sum() > 30  # and the test is not merely timid


@pytest.mark.slow
@pytest.mark.parametrize(("users", "antennas", "snr_db"), [(1, 1, 5), (4, 32, -5)])
def test_blocks_are_found_at_low_snr(tmp_path, users, antennas, snr_db):
    made = simulate_recording(tmp_path / "x", users=users, antennas=antennas, snr_db=snr_db, frames=6, data_symbols=1)
    found = estimate_recording(made.recording, made.pilots)
    assert found.starts == pytest.approx(made.starts, abs=4)
    assert np.isfinite(found.cfo).all()


def test_one_symbol_does_not_pass_for_a_repeated_one(air, rng):
    received = air(rng, [(200, LTF[0], 0.1, 1)], 600)
    assert estimate_recording(received, "wifi-ltf", repeats=1).starts.tolist() == [200]
    with pytest.raises(ValueError, match="no training block found"):
        estimate_recording(received, "wifi-ltf")


def test_each_block_is_reported_once_wherever_the_pieces_are_cut(air, rng, monkeypatch):
    monkeypatch.setattr(scan, "_PIECE_VALUES", 1)  # pieces of 24 blocks' length
    pilot = random_qpsk(rng, (64,))
    starts = [1536 * (number + 1) + shift for number, shift in enumerate([-70, -33, -32, -1, 0, 1, 40])]
    found = estimate_recording(air(rng, [(start, pilot, 0.2, 1) for start in starts], 11_000), pilot)
    assert found.starts.tolist() == starts


@pytest.mark.parametrize("scale", [1e-25, 1e25])
def test_a_dc_offset_and_the_scale_change_nothing(air, rng, scale):
    received = air(rng, [(900, LTF[0], -0.25, 1)], 2000, repeats=2)
    plain = estimate_recording(received, "wifi-ltf")
    moved = estimate_recording((scale * (received + 3 - 2j)).astype(np.complex64), "wifi-ltf")
    assert moved.starts.tolist() == [900]
    assert moved.cfo == pytest.approx(plain.cfo, abs=1e-4)
    assert moved.snr_db == pytest.approx(plain.snr_db, abs=0.2)


@pytest.mark.parametrize("cut", [slice(100, 164), slice(100, None), slice(164), slice(None)])
def test_a_noiseless_block_gives_the_exact_cfo_even_at_the_ends_of_the_recording(air, rng, cut):
    pilots = random_qpsk(rng, (3, 64))
    received = air(rng, [(100, pilots[0], 0.31, 1), (100, pilots[1], -0.12, 1)], 2000, noise=0)
    found = estimate_recording(received[cut], pilots)
    assert found.starts.tolist() == [100 - (cut.start or 0)]
    assert found.cfo[0] == pytest.approx([0.31, -0.12, np.nan], abs=1e-4, nan_ok=True)


def test_start_overrides_the_search(air, rng):
    pilot = random_qpsk(rng, (64,))
    received = air(rng, [(start, pilot, cfo, 1) for start, cfo in [(100, 0.1), (300, 0.2), (500, 0.3)]], 700)
    found = estimate_recording(received, pilot, start=[500, 100])
    assert found.starts.tolist() == [100, 500]
    assert found.cfo[:, 0] == pytest.approx([0.1, 0.3], abs=0.005)
    assert not estimate_recording(received, pilot, start=600).frames[0].estimate.resolved[0]


@pytest.mark.parametrize("prefix", [8, 16, 32])
def test_a_comb_is_not_placed_a_period_away(rng, packets, prefix):
    pilot = random_qpsk(rng, (64,)) * LTF[0] * (np.arange(64) % 2 == 0)
    received, starts = packets(pilot, 0.2, count=15, prefix=prefix)
    for start in starts:
        received[start + 67 : start + 200] += complex_normal(rng, (133, 1), 0.6)  # data
    assert estimate_recording(received, pilot).starts == pytest.approx(starts, abs=2)


@pytest.mark.parametrize("antennas", [2, 8])
@pytest.mark.parametrize("fault", ["noise", "gain", "bursts"])
def test_one_bad_antenna_does_not_blind_the_others(rng, packets, antennas, fault):
    pilots, cfo = random_qpsk(rng, (2, 64)), [0.2, -1.3]
    received, _ = packets(pilots, cfo, count=3, antennas=antennas)
    noise = complex_normal(rng, (len(received),), 900) * (np.arange(len(received)) % 384 > 150 * (fault == "bursts"))
    received[:, 1] = 300 * received[:, 1] if fault == "gain" else received[:, 1] + noise
    found = estimate_recording(received, pilots)
    assert found.trusted.all()
    assert found.cfo == pytest.approx(np.tile(cfo, (3, 1)), abs=0.02)


@pytest.mark.parametrize("cut", [slice(200, 328), slice(150, 400)])
def test_a_dc_offset_is_removed_from_a_single_packet(packets, cut):
    received, _ = packets(LTF, 0.23, count=1, repeats=2)
    found = estimate_recording(received[cut] + 5 - 3j, "wifi-ltf")
    assert found.cfo[0] == pytest.approx([0.23], abs=0.003)
    assert found.snr_db[0] > 25


@pytest.mark.parametrize("antennas", [1, 8])
def test_variance_of_a_chance_match_on_a_long_symbol_is_near_the_sum_over_all_pairs(rng, antennas):
    spectra = complex_normal(rng, (3, 600, antennas)) * np.linspace(0.2, 2, 600)[:, None]
    basis = np.fft.fft(Template(random_qpsk(rng, (1, 600)), 12, 1).bases[0], axis=0, norm="ortho")
    pairs = abs(spectra @ spectra.conj().mT) ** 2 * abs(basis @ basis.conj().T) ** 2
    assert presence._share_variance(spectra, basis) == pytest.approx((pairs * (1 - np.eye(600))).sum((1, 2)), rel=0.03)


def test_a_long_symbol_with_a_long_channel_is_placed_to_the_sample(tmp_path):
    made = simulate_recording(tmp_path / "x", users=2, antennas=4, frames=2, subcarriers=512, taps=40, snr_db=25)
    found = estimate_recording(made.recording, made.pilots, taps=40)
    assert found.starts.tolist() == [frame.window for frame in found.frames] == made.starts.tolist()
    assert found.trusted.all() and np.abs(found.cfo - made.cfo).max() < 0.005
