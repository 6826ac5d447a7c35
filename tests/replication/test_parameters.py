import re

import pytest

from cfolab.cp_ofdm.uplink import Uplink
from cfolab.replication.parameters import ParameterError, load

CLEAN = """\
users: 2
aoa_deg: [60, 120]  # degrees, °
antennas: [16, 32]
snr_db: [0, 10]
error_floor: 1e-8
seed: 1
min_trials: 100
max_trials: 200
from_paper: [users]
preview:
  min_trials: 10
"""
ALIASES = ", ".join(f"&a{level + 1} [*a{level}, *a{level}]" for level in range(40))


@pytest.fixture
def read(tmp_path):
    def read(text, profile="paper", encoding="utf-8"):
        path = tmp_path / "params/paper/figure.yaml"
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(text.encode(encoding))
        return load(path, profile, Uplink, {"antennas": list[int], "snr_db": list[float]})

    return read


def test_preview_overrides_the_paper_profile(read):
    assert (read(CLEAN).budget.min_trials, read(CLEAN, "preview").budget.min_trials) == (100, 10)
    assert read(CLEAN).error_floor == 1e-8
    assert read(CLEAN).at(antennas=16).model == Uplink(users=2, aoa_deg=(60, 120), antennas=16)


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        (CLEAN, "utf-8-sig"),
        (CLEAN, "utf-16"),
        (CLEAN + "# 5° apart", "cp1252"),
        (CLEAN.replace("\n", "\r\n"), "utf-8"),
        (CLEAN.replace("100", "1e2").replace("[0, 10]", "[0.0, +010]"), "utf-8"),
    ],
    ids=["byte-order mark", "UTF-16", "Windows-1252", "CRLF", "other spellings of numbers"],
)
def test_file_as_people_save_it_reads_like_a_clean_one(read, text, encoding):
    assert repr(read(text, encoding=encoding)) == repr(read(CLEAN))


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("antennas", "antenas", "unknown key 'antenas'; did you mean antennas?"),
        ("  min_trials", "  min_trails", "preview: unknown key 'min_trails'; did you mean min_trials?"),
        ("[users]", "[user]", "from_paper: unknown key 'user'"),
        ("users: 2", "users: two", "users: should be a valid integer"),
        ("users: 2", "users: 2.5", "users: should be a valid integer"),
        ("users: 2", "users: true", "users cannot be true or false"),
        ("users: 2", "users: 3", "aoa_deg has 2 angles, but users is 3"),
        ("users: 2", "users: 2\ntaps: 80", "taps (80) must be below subcarriers (64)"),
        ("users: 2", "users: 2\nusers: 2", "users is set twice"),
        ("users: 2", "users: 2\ncases:\n  many: {users: 5}", "cases: many: aoa_deg has 2 angles"),
        ("users: 2\n", "", "users is missing"),
        ("seed: 1\n", "", "seed is missing"),
        ("[16, 32]", "[16, 1e9]", "more than this machine has"),
        ("[16, 32]", "[16, 0]", "antennas must be a whole number of at least 1"),
        ("[0, 10]", "[]", "snr_db is an empty list"),
        ("[0, 10]", "[0, nan]", "snr_db: should be a finite number"),
        ("[0, 10]", "[0, 10, 10]", "snr_db holds 10.0 twice"),
        pytest.param("[0, 10]", "[" + "1," * 400_000 + "]", "by line 4 it holds more than 50,000 values", id="long"),
        pytest.param("[0, 10]", "[" * 2000 + "]" * 2000, "nested too deeply", id="deep"),
        ("[0, 10]", "&a [*a]", "an alias stands within its own value"),
        pytest.param("[0, 10]", f"[&a0 [1, 1], {ALIASES}]", "counting what aliases repeat", id="aliases"),
        ("[0, 10]", "[0, 10", "is not valid YAML"),
        ("200", "50", "max_trials must be at least 100"),
        (CLEAN, "", "expected lines of the form"),
    ],
)
def test_fault_gives_one_line_with_file_and_key(read, old, new, message):
    with pytest.raises(ParameterError) as caught:
        read(CLEAN.replace(old, new, 1), "preview")
    assert str(caught.value).startswith("params/paper/figure.yaml: ")
    assert message in str(caught.value) and "\n" not in str(caught.value)


def test_table_marks_the_source_and_keeps_text_as_text(read):
    table = read(CLEAN + "cases:\n  <b>wide</b>: {spread_deg: 20}\n")._repr_html_()
    first, second, stated, chosen, *_ = re.findall(r"<t[hd] .*?>(.*?)</t[hd]>", table)
    assert "from the paper" in first and stated == "users: 2" and "our choice" in second and "seed: 1" in chosen
    assert "<b>" not in table
