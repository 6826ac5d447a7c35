"""Samples as text, where a first row or a mark could mean two things."""

import numpy as np
import pandas as pd
import pytest

from cfolab.recordings.formats import open_recording

COUNTS = np.random.default_rng(1).integers(-3000, 3000, (200, 2))


def opened(tmp_path, text, encoding="utf-8", **options):
    (tmp_path / "x.csv").write_bytes(text.encode(encoding))
    recording = open_recording(tmp_path / "x.csv", **options)
    return recording.read(0, recording.samples)[:, 0], recording.warnings


def lines(rows, form="{}", delimiter=","):
    return "".join(delimiter.join(map(form.format, row)) + "\r\n" for row in rows)


@pytest.mark.parametrize(
    ("title", "form", "warns"), [("", "{}", True), ("I,Q\n", "{}", False), ("", "{:.1f}", False), ("", "{:e}", False)]
)
@pytest.mark.parametrize("along_rows", [False, True])
def test_a_first_sample_of_0_1_is_kept(tmp_path, title, form, warns, along_rows):
    counts = np.r_[[[0, 1]], COUNTS]
    text = lines(counts.T, form) if along_rows and not title else title + lines(counts, form)
    samples, warnings = opened(tmp_path, text)
    assert np.array_equal(samples, counts @ [1, 1j]) and bool(warnings) == warns


@pytest.mark.parametrize("index", [False, True])
def test_the_numbers_that_pandas_gives_to_columns_are_no_sample(tmp_path, index):
    samples, warnings = opened(tmp_path, pd.DataFrame(COUNTS / 8).to_csv(index=index))
    assert np.array_equal(samples, COUNTS @ [1, 1j] / 8) and not warnings


@pytest.mark.parametrize("header", ["", "0\n"])
def test_one_column_of_pairs_stays_in_step(tmp_path, header):
    counts = np.r_[[[0, 7]], COUNTS]
    assert np.array_equal(opened(tmp_path, header + lines(counts.reshape(-1, 1)), iq_pairs=True)[0], counts @ [1, 1j])


@pytest.mark.parametrize("mark", [",", ".", "'", "\u00a0"])
@pytest.mark.parametrize(("form", "delimiter"), [('"{:_}"', ","), ("{:_}", ";"), ("{:_}", "\t"), ("{:_.2f}", ";")])
def test_thousands_separators_are_refused_by_name(tmp_path, mark, form, delimiter):
    text = lines(COUNTS, form, delimiter).replace(".", "," if mark == "." else ".").replace("_", mark)
    with pytest.raises(ValueError, match="thousands separator"):
        opened(tmp_path, text)


@pytest.mark.parametrize(("form", "scale"), [("{:.3f}", 1000), ("{:g}", 1000), ("{:.3f}", 8), ("{:g}", 8)])
def test_three_decimals_after_a_comma_are_not_taken_for_thousands(tmp_path, form, scale):
    values = COUNTS[(abs(COUNTS) > 8).all(axis=1)] / scale
    assert np.allclose(opened(tmp_path, lines(values, form, ";").replace(".", ","))[0], values @ [1, 1j])


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"])
@pytest.mark.parametrize("copies", [1, 40])
def test_text_reads_alike_in_every_usual_encoding(tmp_path, encoding, copies):
    text = "# Größe\r\nI (µV);Q (µV)\r\n" + lines(COUNTS, delimiter=";").replace("-", "–") * copies
    assert np.array_equal(opened(tmp_path, text, encoding)[0], np.tile(COUNTS @ [1, 1j], copies))
