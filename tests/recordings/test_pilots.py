import numpy as np
import pandas as pd
import pytest

from cfolab import estimate_recording
from cfolab.recordings.pilots import load_pilots
from cfolab.recordings.simulation import simulate_recording
from cfolab.signals.pilots import random_qpsk

PILOTS = random_qpsk(np.random.default_rng(2), (2, 16))
FIRST, SECOND = PILOTS
SIGNED = np.fft.fftfreq(16, 1 / 16).astype(int)
RISING = np.argsort(SIGNED)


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


def columns(*values, order=slice(None), separator=","):
    return table(zip(*(np.asarray(column)[order] for column in values), strict=True), str, separator)


@pytest.mark.parametrize(
    "text",
    [
        columns(SIGNED, FIRST, SECOND),
        columns(FIRST, SECOND, np.arange(1, 17)),
        "bin,freq_hz,a,b\n" + columns(np.arange(16), 15e3 * SIGNED, FIRST, SECOND),
        "Frequency (MHz),a,b\n" + columns(2412 + 0.3125 * SIGNED, FIRST, SECOND, order=RISING),
        columns(FIRST, np.abs(FIRST), SECOND, np.angle(SECOND)),
        "re,im,abs,re,im,gain\n" + columns(FIRST.real, FIRST.imag, [1] * 16, SECOND.real, SECOND.imag, [3] * 16),
        "Mag;Phase (°);Mag;Phase (°)\n"
        + columns(*(f(z) for z in PILOTS for f in (abs, lambda z: np.angle(z, True))), separator=";"),
        "imag,real,imag,real\n" + columns(FIRST.imag, FIRST.real, SECOND.imag, SECOND.real),
        "Pilots – Gerät 3\nFFT size,16\n\n" + table([["user 1", *FIRST], ["user 2", *SECOND]], str) + "End of table",
        table([["k", *SIGNED[RISING]], ["a", *FIRST[RISING]], ["b", *SECOND[RISING]]], str),
        "1,2\n" + columns(FIRST, SECOND),
        "user,k,value\n" + columns([1] * 16, SIGNED, FIRST) + columns([2] * 16, SIGNED, SECOND),
        "user,k,value\n" + columns(["ue9"] * 16, SIGNED, FIRST) + columns(["ue10"] * 16, SIGNED, SECOND),
        *(pd.DataFrame(values).to_csv(index=index) for values in (PILOTS, PILOTS.T) for index in (False, True)),
    ],
    ids=range(17),
)
def test_what_stands_beside_the_pilots_does_not_become_a_user(tmp_path, text):
    (tmp_path / "p.csv").write_text(text, encoding="cp1252")
    assert load_pilots(tmp_path / "p.csv").symbols == pytest.approx(PILOTS)


def test_a_list_of_the_used_subcarriers_needs_the_fft_size(tmp_path):
    used = (SIGNED != 0) & (np.abs(SIGNED) <= 6)
    (tmp_path / "p.csv").write_text(columns(SIGNED, FIRST, order=used))
    with pytest.raises(ValueError, match="--subcarriers"):
        load_pilots(tmp_path / "p.csv")
    assert load_pilots(tmp_path / "p.csv", subcarriers=16).symbols[0] == pytest.approx(FIRST * used)


@pytest.mark.slow
@pytest.mark.parametrize("users_in", ["rows", "columns"])
def test_the_recording_decides_which_way_a_square_table_runs(rng, packets, tmp_path, users_in):
    pilots, path = random_qpsk(rng, (32, 32)), tmp_path / "p.csv"
    path.write_text(table(pilots if users_in == "rows" else pilots.T, str))
    with pytest.raises(ValueError, match="--pilots-users"):
        load_pilots(path)
    assert np.array_equal(load_pilots(path, users_in=users_in).symbols, pilots)
    found = estimate_recording(packets(pilots[5], 0.2, count=1, antennas=2, taps=2)[0], path, taps=3, max_cfo=0.5)
    assert np.array_equal(found.pilots.symbols, pilots)
    assert found.cfo[0, 5] == pytest.approx(0.2, abs=0.02)


@pytest.mark.parametrize("users", [1, 2])
def test_the_recording_decides_what_two_columns_of_signs_are(rng, packets, tmp_path, users):
    signs = rng.choice([-1, 1], (64, 2))
    np.savetxt(tmp_path / "p.csv", signs, "%d", ",")
    pilots, cfo = (signs @ [1, 1j], [0.2]) if users == 1 else (signs.T, [0.2, -0.1])
    found = estimate_recording(packets(pilots, cfo, count=1, antennas=2)[0], tmp_path / "p.csv")
    assert found.cfo[0] == pytest.approx(cfo, abs=0.01)


@pytest.mark.parametrize(("identity", "root"), [(0, 25), (1, 29), (2, 34)])
def test_the_pss_is_the_standards_sequence(identity, root):
    # TS 36.211, section 6.11.1.1, on the 31 subcarriers at each side of DC.
    low, high = np.arange(31), np.arange(31, 62)
    sequence = np.exp(-1j * np.pi * root * np.r_[low * (low + 1), (high + 1) * (high + 2)] / 63)
    (symbol,) = load_pilots(f"lte-pss{identity}").symbols
    assert symbol == pytest.approx(np.r_[0, sequence[31:], np.zeros(65), sequence[:31]])
    assert np.array_equal(load_pilots("lte-pss").symbols[identity], symbol)


def test_a_simulated_square_table_says_which_way_it_runs(tmp_path):
    made = simulate_recording(tmp_path / "x", users=16, subcarriers=16, antennas=1, frames=1, seed=5)
    assert load_pilots(made.pilots).symbols == pytest.approx(random_qpsk(np.random.default_rng(5), (16, 16)))
