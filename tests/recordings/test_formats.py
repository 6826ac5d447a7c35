import json
import shutil
import struct
import subprocess
import sys
import tarfile
import tracemalloc
import wave
import zipfile

import h5py
import numpy as np
import pytest
import scipy.io
import scipy.io.wavfile
import sigmf

from cfolab.recordings.formats import limits, open_recording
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


def test_an_annotation_past_the_end_is_no_truncation(tmp_path):
    spans = [{"core:sample_start": 290, "core:sample_count": 11}, {"core:sample_start": 900}]
    recording = open_recording(write_sigmf(tmp_path, annotations=spans))
    assert recording.samples == 300 and not recording.warnings


def test_an_npy_file_that_was_saved_in_chunks_is_refused(tmp_path):
    with (tmp_path / "x.npy").open("wb") as file:
        for chunk in np.array_split(SAMPLES, 3):
            np.save(file, chunk)
    with pytest.raises(ValueError, match="saved in chunks"):
        open_recording(tmp_path / "x.npy")


@pytest.mark.parametrize(
    ("names", "kind", "order"),
    [("re im", "<i2", 1), ("Q I", ">f4", -1), ("imag real", "<f8", -1), ("r i", "<f4", 1), ("f0 f1", "i1", 1)],
)
def test_records_of_two_parts_are_complex_samples(tmp_path, names, kind, order):
    records = COUNTS[..., ::order].astype(kind).view([(name, kind) for name in names.split()])[..., 0]
    np.save(tmp_path / "x.npy", records)
    np.savez(tmp_path / "x.npz", rx=records.T)
    for source in (records, tmp_path / "x.npy", tmp_path / "x.npz"):
        assert np.array_equal(whole(source), SAMPLES)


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
    monkeypatch.setattr(limits, "MAX_BYTES", 5000)
    monkeypatch.setattr(limits, "MAX_LOADED_BYTES", 5000)
    np.savez_compressed(tmp_path / "small_until_unpacked.npz", rx=np.ones(1000, complex))
    for path in (write_sigmf(tmp_path), tmp_path / "small_until_unpacked.npz"):
        with pytest.raises(ValueError, match="above the limit"):
            open_recording(path)


@pytest.mark.parametrize(
    ("stored", "full_scale"),
    [(COUNTS.astype("<i2"), 2**15), ((COUNTS + 128).astype("u1"), 2**7), (COUNTS.astype("<f4"), 1)],
)
def test_a_wav_file_has_an_antenna_in_each_pair_of_channels(tmp_path, stored, full_scale):
    scipy.io.wavfile.write(tmp_path / "x.WAV", 2_048_000, stored.reshape(300, 6))
    assert np.array_equal(whole(tmp_path / "x.WAV") * full_scale, SAMPLES)
    assert open_recording(tmp_path / "x.WAV").sample_rate == 2_048_000


@pytest.mark.parametrize("order", ["little", "big"])
@pytest.mark.parametrize(
    ("bits", "width", "stored"),
    [
        (16, 2, lambda count: count << 8),
        (12, 2, lambda count: count << 8),
        (24, 3, lambda count: count << 16),
        (20, 3, lambda count: count << 16),
        (24, 4, lambda count: count << 24),
        (24, 4, lambda count: (count << 16) + 1),
        (24, 4, lambda count: (count << 16) % 2**24 + 1),
    ],
    ids=["16", "12", "24", "20", "24 high in 32", "24 low in 32", "24 low without its sign"],
)
def test_a_wav_file_is_read_by_its_alignment_depth_and_byte_order(tmp_path, order, bits, width, stored):
    data = b"".join(stored(count).to_bytes(width, order, signed=True) for count in COUNTS.ravel().tolist())
    mark, name = ("<", b"RIFF") if order == "little" else (">", b"RIFX")
    form = struct.pack(mark + "4sIHHIIHH4sI", b"fmt ", 16, 1, 6, 48000, 0, 6 * width, bits, b"data", len(data))
    (tmp_path / "x.wav").write_bytes(name + bytes(4) + b"WAVE" + form + data)
    assert whole(tmp_path / "x.wav") * 2**7 == pytest.approx(SAMPLES, abs=1e-4)


def test_a_wav_file_may_have_24_bits_a_centre_frequency_and_a_wrong_size(tmp_path):
    path = tmp_path / "x.wav"
    with wave.open(str(path), "wb") as file:
        file.setparams((2, 3, 48000, 0, "NONE", ""))
        file.writeframes(b"".join(int(count).to_bytes(3, "little", signed=True) for count in COUNTS[:, 0].ravel()))
    data = path.read_bytes()
    path.write_bytes(data[:36] + b"auxi" + struct.pack("<I32xI", 36, 806_000_000) + data[36:-7])
    assert np.array_equal(whole(path) * 2**23, SAMPLES[:298, :1])
    assert open_recording(path).frequencies == ((0, 806e6),)
    assert "truncated" in open_recording(path).warnings[0]


@pytest.mark.parametrize(
    ("header", "line"),
    [
        ("", lambda at, row: ", ".join(f"{z.real:g}, {z.imag:g}" for z in row)),
        ("# from the roof\n", lambda at, row: " ".join(f"({z.real:e}{z.imag:+e}j)" for z in row)),
        (
            "Scope 2\nn;a;b;c\n",
            lambda at, row: f"{at};" + ";".join(f"{z.real}{z.imag:+}i".replace(".", ",") for z in row),
        ),
        ("I1\tI2\tI3\tQ1\tQ2\tQ3\n", lambda at, row: "\t".join(map(str, [*row.real, *row.imag]))),
        ("time (ms),a,b,c\n", lambda at, row: f"{at / 1e3}," + ",".join(f"{z.real}{z.imag:+}i" for z in row)),
    ],
    ids=range(5),
)
def test_text_files_give_their_samples(tmp_path, header, line):
    (tmp_path / "x.txt").write_text(header + "\n".join(line(*numbered) for numbered in enumerate(SAMPLES)))
    assert np.array_equal(whole(tmp_path / "x.txt"), SAMPLES)
    assert open_recording(tmp_path / "x.txt").sample_rate == (1e6 if "time" in header else None)


def test_antennas_may_have_a_file_each(tmp_path):
    names = ["c", "a", "b"]
    for name, column in zip(names, SAMPLES.T, strict=True):
        np.r_[column, np.ones(5 if name == "a" else 0)].astype("<c8").tofile(tmp_path / f"{name}.sigmf-data")
        (tmp_path / f"{name}.sigmf-meta").write_text(json.dumps({"global": {"core:datatype": "cf32_le"}}))
    streams = {"collection": {"core:streams": [{"name": name} for name in names]}}
    (tmp_path / "all.sigmf-collection").write_text(json.dumps(streams))
    shutil.make_archive(tmp_path.with_name("packed"), "tar", tmp_path)
    pairs = [tmp_path / f"{name}.sigmf-{end}" for name in names for end in ("data", "meta")]
    for source in (pairs, tmp_path / "all.sigmf-collection", tmp_path.with_name("packed.tar")):
        assert np.array_equal(whole(source), SAMPLES)
        assert "300 to 305 samples" in open_recording(source).warnings[0]


@pytest.mark.parametrize("ending", [".sigmf-meta", ".sigmf", ".sigmf.gz", ".sigmf.zip"])
def test_headers_between_captures_and_stray_members_are_skipped(tmp_path, ending):
    stored = np.r_[9, COUNTS[:5].ravel(), 9, 9, COUNTS[5:].ravel()].astype("<f4")
    captures = [
        {"core:sample_start": 0, "core:header_bytes": 4, "core:frequency": 806e6},
        {"core:sample_start": 5, "core:header_bytes": 8, "core:frequency": 796e6},
    ]
    meta = write_sigmf(tmp_path, stored=stored, captures=captures)
    data, path = meta.with_suffix(".sigmf-data"), tmp_path / f"x{ending}"
    members = {"x/._x.sigmf-meta": data, "__MACOSX/x/x.sigmf-meta": meta, "x/old.sigmf-data": meta}
    members |= {"x/x.sigmf-data": data, "x/x.sigmf-meta": meta, "__MACOSX/x/x.sigmf-data": meta}
    if ending == ".sigmf.zip":
        with zipfile.ZipFile(path, "w") as archive:
            for name, file in members.items():
                archive.write(file, name)
    elif path != meta:
        with tarfile.open(path, "w:gz" if ending == ".sigmf.gz" else "w") as archive:
            for name, file in members.items():
                archive.add(file, name)
    assert np.array_equal(whole(path), SAMPLES)
    assert "retuned from 806 to 796 MHz at sample 5" in open_recording(path).warnings[0]


def test_a_capture_that_is_cut_in_mid_sample_is_read_with_a_warning(tmp_path):
    meta = write_sigmf(tmp_path, stored=COUNTS.astype("<f4").ravel()[:-1])
    assert np.array_equal(whole(meta), SAMPLES[:-1])
    assert "mid-sample" in open_recording(meta).warnings[0]

    (tmp_path / "x.csv").write_text("4,5\n" * 40 + "4,-")
    assert np.array_equal(whole(tmp_path / "x.csv"), np.full((40, 1), 4 + 5j))
    assert "last line" in open_recording(tmp_path / "x.csv").warnings[0]


@pytest.mark.parametrize("compressed", [False, True])
def test_matlab_cells_and_struct_arrays_hold_an_antenna_each(tmp_path, compressed):
    cell, records = np.empty(3, object), np.empty(3, [("iq", object), ("fs", object), ("note", object)])
    for antenna, column in enumerate(SAMPLES.T):
        cell[antenna], records[antenna] = column[:, None], (column, 2e6, "roof")
    for name, value in [("{2}", cell), ("(2).iq", records)]:
        scipy.io.savemat(tmp_path / "x.mat", {"rx": value}, do_compression=compressed)
        assert np.array_equal(whole(tmp_path / "x.mat"), SAMPLES)
        assert np.array_equal(whole(tmp_path / "x.mat", variable="rx" + name), SAMPLES[:, 1:2])
    assert open_recording(tmp_path / "x.mat").sample_rate == 2e6


@pytest.mark.parametrize("name", ["rx", "rx/iq"])
def test_so_do_those_of_version_7_3(tmp_path, name):
    save_mat73(tmp_path / "x.mat", **{f"#refs#/{at}": column[:, None] for at, column in enumerate(SAMPLES.T)})
    with h5py.File(tmp_path / "x.mat", "r+") as file:
        file.create_dataset(name, data=[[file[f"#refs#/{at}"].ref] for at in range(3)], dtype=h5py.ref_dtype)
        file["rx"].attrs["MATLAB_class"] = np.bytes_("cell" if name == "rx" else "struct")
    assert np.array_equal(whole(tmp_path / "x.mat"), SAMPLES)


def test_the_limit_counts_what_a_matlab_file_takes_once_loaded(tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "MAX_LOADED_BYTES", 10**7)
    scipy.io.savemat(tmp_path / "narrow.mat", {"rx": np.ones((2 * 10**6, 2), "i2")})
    assert open_recording(tmp_path / "narrow.mat", iq_pairs=True).samples == 2 * 10**6

    hidden = {"short": SAMPLES, "capture": {"inner": {"rx": np.zeros(10**6, complex)}}}
    scipy.io.savemat(tmp_path / "nested.mat", hidden, do_compression=True)
    tracemalloc.start()
    with pytest.raises(ValueError, match="above the limit"):
        open_recording(tmp_path / "nested.mat")
    assert np.array_equal(whole(tmp_path / "nested.mat", variable="short"), SAMPLES)
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert peak < 5 * 10**6


@pytest.mark.skipif(sys.platform != "linux", reason="it needs sparse files and a limit on the address space")
def test_a_file_larger_than_the_address_space_is_read(tmp_path):
    with (tmp_path / "x.bin").open("wb") as file:
        file.truncate(20 * 10**9)
    with (tmp_path / "x.npy").open("wb") as file:
        np.lib.format.write_array_header_1_0(file, {"descr": "<c8", "fortran_order": False, "shape": (2, 10**9)})
        file.truncate(file.tell() + 16 * 10**9)
    script = """
import resource
resource.setrlimit(resource.RLIMIT_AS, (4 * 10**9, 4 * 10**9))
from cfolab.recordings.formats import open_recording
for recording in open_recording("x.bin", datatype="ci16_le"), open_recording("x.npy"):
    print(recording.samples, recording.read(recording.samples - 9, 9).shape)
"""
    done = subprocess.run([sys.executable, "-c", script], cwd=tmp_path, capture_output=True, text=True)
    assert done.stdout.splitlines() == ["5000000000 (9, 1)", "1000000000 (9, 2)"]


@pytest.mark.parametrize("cell", ["", "n/a", "about -0.7", "(3)"])
def test_a_faulty_first_line_of_text_is_not_taken_for_a_header(tmp_path, cell):
    (tmp_path / "x.csv").write_text(f"I,Q\n{cell},-35\n" + "4,5\n" * 40)
    with pytest.raises(ValueError, match="line 2 has"):
        open_recording(tmp_path / "x.csv")


def mat_element(kind, content):
    return struct.pack("<II", kind, len(content)) + content + bytes(-len(content) % 8)


@pytest.mark.slow
@pytest.mark.parametrize("kind", [0, 8, 200, 60000])
def test_a_matlab_file_whose_damage_can_crash_scipy_gets_a_message(tmp_path, kind):
    scipy.io.savemat(tmp_path / "x.mat", {"rx": SAMPLES})
    tag = struct.pack("<II", 9, 8 * SAMPLES.size)  # of the real parts, which are doubles
    (tmp_path / "x.mat").write_bytes((tmp_path / "x.mat").read_bytes().replace(tag, struct.pack("<I", kind) + tag[4:]))
    with pytest.raises(ValueError, match=r"x\.mat: this is truncated, damaged or not a MATLAB file"):
        open_recording(tmp_path / "x.mat")


@pytest.mark.slow
def test_an_object_beside_the_samples_of_a_matlab_file_does_no_harm(tmp_path):
    flags, names = mat_element(6, struct.pack("<II", 17, 0)), [b"when", b"MCOS", b"datetime"]
    scipy.io.savemat(tmp_path / "x.mat", {"rx": SAMPLES, "fs": 2e6})
    with (tmp_path / "x.mat").open("ab") as file:
        file.write(mat_element(14, flags + b"".join(mat_element(1, name) for name in names) + mat_element(14, b"")))
    assert np.array_equal(whole(tmp_path / "x.mat"), SAMPLES)


@pytest.mark.parametrize("datatype", ["cf32_le", None, "ci16_le"])
def test_gnu_radios_inline_headers_are_named(tmp_path, datatype):
    keys = (b"strt", b"bytes", b"cplx", b"type", b"size", b"rx_time", b"rx_rate", b"version")
    header = b"".join(b"\t\a\2" + struct.pack(">H", len(key)) + key + bytes(8) for key in keys)
    (tmp_path / "x.dat").write_bytes(header.ljust(150, b"\6") + COUNTS.astype("<i2").tobytes())
    if datatype == "ci16_le":  # its values stay whole
        assert "GNU Radio" in open_recording(tmp_path / "x.dat", datatype=datatype).warnings[0]
    else:
        with pytest.raises(ValueError, match="GNU Radio's File Meta Sink"):
            open_recording(tmp_path / "x.dat", datatype=datatype)
