import json
import shutil

import h5py
import numpy as np
import pytest
import scipy.io
import sigmf

from cfolab.recordings import formats, variables
from cfolab.recordings.formats import open_recording
from cfolab.recordings.pilots import load_pilots
from cfolab.signals.pilots import random_qpsk

COUNTS = np.random.default_rng(1).integers(-100, 100, (300, 3, 2))
SAMPLES = COUNTS @ [1, 1j]
PILOTS = random_qpsk(np.random.default_rng(2), (2, 16))


def whole(source, **options):
    recording = open_recording(source, **options)
    return np.vstack([recording.read(0, 7), recording.read(7, recording.samples - 7)])


def write_sigmf(folder, datatype="cf32_le", stored=None, **more):
    (COUNTS.astype("<f4") if stored is None else stored).tofile(folder / "x.sigmf-data")
    info = {"core:datatype": datatype, "core:num_channels": 3, "core:sample_rate": 5e6, "core:version": "1.0.0"}
    metadata = {"global": info, "captures": [{"core:sample_start": 0}], "annotations": []} | more
    (folder / "x.sigmf-meta").write_text(json.dumps(metadata))
    return folder / "x.sigmf-meta"


@pytest.mark.parametrize(
    ("datatype", "stored", "full_scale"),
    [
        ("cf32_le", COUNTS.astype("<f4"), 1),
        ("cf64_be", COUNTS.astype(">f8"), 1),
        ("ci16_le", COUNTS.astype("<i2"), 2**15),
        ("ci32_be", COUNTS.astype(">i4"), 2**31),
        ("ci8", COUNTS.astype("i1"), 2**7),
        ("cu8", (COUNTS + 128).astype("u1"), 2**7),
    ],
)
def test_sigmf_and_raw_files_give_their_samples(tmp_path, datatype, stored, full_scale):
    meta = write_sigmf(tmp_path, datatype, stored)
    stored.tofile(tmp_path / "x.bin")
    for samples in (
        whole(meta),
        whole(meta.with_suffix(".sigmf-data")),
        whole(tmp_path / "x.bin", datatype=datatype.upper(), antennas=3),
    ):
        assert np.array_equal(samples * full_scale, SAMPLES)
    assert open_recording(meta).sample_rate == 5e6


@pytest.mark.parametrize("ending", [".sigmf", ".sigmf.gz", ".sigmf.zip"])
def test_an_archive_gives_its_samples_unless_truncated(tmp_path, ending):
    sigmf.fromfile(write_sigmf(tmp_path)).tofile(tmp_path / f"y{ending}")
    archive = (tmp_path / f"y{ending}").rename(tmp_path / f"y{ending}".upper())
    assert np.array_equal(whole(archive), SAMPLES)
    archive.write_bytes(archive.read_bytes()[: 5000 if ending == ".sigmf" else 500])
    with pytest.raises(ValueError, match="truncated"):
        whole(archive)


def test_sigmf_is_read_as_windows_and_matlab_save_it(tmp_path):
    stored = np.r_[np.ones(3), COUNTS.ravel()].astype("<f4")
    meta = write_sigmf(tmp_path, stored=stored, captures={"core:sample_start": 0.0, "core:header_bytes": 12})
    (tmp_path / "X.SIGMF-META").write_text(meta.read_text(), encoding="utf-16")
    meta.with_suffix(".sigmf-data").rename(tmp_path / "X.SIGMF-DATA")
    assert np.array_equal(whole(tmp_path / "X.SIGMF-DATA"), SAMPLES)


def test_sigmf_data_that_is_shorter_than_its_metadata_says_is_refused(tmp_path, made):
    for path in made.recording.parent.glob("demo.sigmf-*"):
        shutil.copy(path, tmp_path)
    data = tmp_path / "demo.sigmf-data"
    data.write_bytes(data.read_bytes()[:-32])
    with pytest.raises(ValueError, match="truncated"):
        open_recording(data)


def test_sigmf_data_is_held_to_its_checksum(tmp_path):
    sigmf.fromfile(write_sigmf(tmp_path)).tofile(tmp_path / "x", overwrite=True)
    assert np.array_equal(whole(tmp_path / "x.sigmf-meta"), SAMPLES)
    COUNTS[:200].astype("<f4").tofile(tmp_path / "x.sigmf-data")
    with pytest.raises(ValueError, match="sha512"):
        open_recording(tmp_path / "x.sigmf-meta")


def save_mat73(path, **arrays):
    with h5py.File(path, "w", userblock_size=512) as file:
        for name, array in arrays.items():
            file[name] = np.rec.fromarrays([array.real.T, array.imag.T], names="real,imag")
    with path.open("r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\0\2IM")


@pytest.mark.parametrize("array", [SAMPLES, SAMPLES.T, SAMPLES.T.copy(), SAMPLES[None].astype(">c8")])
def test_array_files_are_read_either_way_round(tmp_path, array):
    np.save(tmp_path / "a.npy", array)
    np.savez_compressed(tmp_path / "a.npz", rx=array, pilots=PILOTS, time=np.arange(300), note={"a": 1})
    scipy.io.savemat(tmp_path / "a.mat", {"capture": {"rx": array, "Fs": 2e6, "note": "roof"}})
    save_mat73(tmp_path / "b.mat", rx=array)
    for path in list(tmp_path.iterdir()):
        assert np.array_equal(whole(path.rename(path.with_suffix(path.suffix.upper()))), SAMPLES)
    assert open_recording(tmp_path / "a.MAT").sample_rate == 2e6
    assert np.array_equal(load_pilots(tmp_path / "a.NPZ").symbols, PILOTS)


def test_an_ambiguous_array_is_settled_by_the_flag_that_the_message_names(tmp_path):
    np.savez(tmp_path / "two.npz", before=SAMPLES, after=2 * SAMPLES)
    with pytest.raises(ValueError, match=r"before \(300 x 3\), after \(300 x 3\).*--variable"):
        open_recording(tmp_path / "two.npz")
    assert np.array_equal(whole(tmp_path / "two.npz", variable="after"), 2 * SAMPLES)

    square = np.resize(SAMPLES, (64, 64))
    save_mat73(tmp_path / "square.mat", rx=square)
    with pytest.raises(ValueError, match=r"64 x 64.*--time-axis"):
        open_recording(tmp_path / "square.mat")
    assert np.array_equal(whole(tmp_path / "square.mat", time_axis=1), square.T)

    with pytest.raises(ValueError, match=r"are real.*--iq-pairs"):
        open_recording(COUNTS)
    assert np.array_equal(whole(COUNTS.astype("i2"), iq_pairs=True), SAMPLES)


def test_nothing_is_unpickled(tmp_path):
    class Marker:
        def __reduce__(self):
            return (tmp_path / "unpickled").touch, ()

    np.save(tmp_path / "a.npy", np.array([Marker()]))
    np.savez(tmp_path / "a.npz", rx=np.array([Marker()]))
    for name, cause in [("a.npy", "never unpickled"), ("a.npz", "no array of numbers")]:
        for load in (open_recording, load_pilots):
            with pytest.raises(ValueError, match=cause):
                load(tmp_path / name)
    assert not (tmp_path / "unpickled").exists()


def test_sizes_beyond_the_limits_are_refused(tmp_path, monkeypatch):
    monkeypatch.setattr(formats, "MAX_BYTES", 5000)
    monkeypatch.setattr(variables, "MAX_LOADED_BYTES", 5000)
    np.savez_compressed(tmp_path / "small_until_unpacked.npz", rx=np.ones(1000, complex))
    for path in (write_sigmf(tmp_path), tmp_path / "small_until_unpacked.npz"):
        with pytest.raises(ValueError, match="above the limit"):
            open_recording(path)


def table(rows, cell, separator=","):
    return "\n".join(separator.join(cell(value) for value in row) for row in rows) + "\n"


@pytest.mark.parametrize(
    "text",
    [
        table(PILOTS.T, lambda z: f"{z.real}{z.imag:+}i"),
        table(PILOTS, lambda z: f"{z.real}{z.imag:+}i"),
        table(PILOTS, lambda z: f" ({z.real:.18e}{z.imag:+.18e}j)", " "),
        table(PILOTS.T, lambda z: f"{z.real} {'-' if z.imag < 0 else '+'} {abs(z.imag)}i", "   "),
        "# my pilots\nuser 1;user 2\n\n" + table(PILOTS.T, lambda z: f"{z.real}{z.imag:+}i".replace(".", ","), ";"),
        "re1,im1,re2,im2\n" + table(PILOTS.T, lambda z: f"{z.real},{z.imag}"),
        "# I_a I_b Q_a Q_b\n" + table(np.vstack([PILOTS.real, PILOTS.imag]).T, str, " "),
        ",0,1\n" + "".join(f"{row},{a},{b}\n" for row, (a, b) in enumerate(PILOTS.T)),
        "0,1\n" + table(PILOTS.T, str),
        "".join(f"{row},{PILOTS[0, row]},{PILOTS[1, row]}\n" for row in range(-8, 8)),
    ],
    ids=range(10),
)
def test_pilot_tables_are_read_as_people_write_them(tmp_path, text):
    for encoding in ("utf-8", "utf-16"):
        (tmp_path / "p.CSV").write_text(text, encoding=encoding, newline="\r\n")
        assert np.array_equal(load_pilots(tmp_path / "p.CSV").symbols, PILOTS)


def test_two_real_columns_are_one_user_unless_they_could_be_two(tmp_path):
    path, columns = tmp_path / "p.csv", np.c_[PILOTS[0].real, PILOTS[0].imag]
    np.savetxt(path, columns, delimiter=",")
    assert np.array_equal(load_pilots(path).symbols, PILOTS[:1])
    np.savetxt(path, np.sign(columns), delimiter=",")
    with pytest.raises(ValueError, match=r"2 real columns.*--pilots-parts"):
        load_pilots(path)
    assert np.array_equal(load_pilots(path, parts="real").symbols, np.sign(columns).T)
    assert load_pilots(path, parts="pairs").symbols == pytest.approx(PILOTS[:1] * 2**0.5)


def test_wifi_ltf_is_the_standards_symbol():
    # The first samples of the long training symbol in the worked example of IEEE 802.11a, Annex G.
    samples = np.fft.ifft(load_pilots("wifi-ltf").symbols[0])[:4]
    assert samples == pytest.approx([0.156, -0.005 - 0.120j, 0.040 - 0.111j, 0.097 + 0.083j], abs=1e-3)
