"""Training symbols from a file, an array or a name."""

import csv
import os
import re
import unicodedata
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import scipy.fft
from numpy.typing import ArrayLike, NDArray

from cfolab.files import read_text
from cfolab.recordings import variables
from cfolab.signals.arrays import ComplexArray
from cfolab.signals.checks import as_signal, require, require_counts

MAX_USERS = 64
MAX_SUBCARRIERS = 4096
PARTS = ("pairs", "halves", "real")
_MAX_TEXT_BYTES = 2 * 10**7
_COMMENT = re.compile(r"\s*(%|#(?![A-Z/0]+[!?]|N/A))")  # but not a spreadsheet's #DIV/0!

# Subcarriers -26 to 26 of the 802.11a/g long training symbol.
_WIFI_LTF = "++--++-+-++++++--++-+-++++0+--++-+-+-----++--+-+-++++"


@dataclass(frozen=True)
class Pilots:
    """Each user's training symbol.

    Attributes:
        symbols: (users, subcarriers), in the frequency domain and FFT order.
        repeats: How often a standard sends it back to back; 1 for a file or an array.
        files: What was read, so that no output replaces it.
    """

    symbols: ComplexArray
    repeats: int = 1
    files: tuple[Path, ...] = ()


def load_pilots(
    source: str | os.PathLike[str] | ArrayLike,
    *,
    variable: str | None = None,
    parts: str | None = None,
    subcarriers: int | None = None,
) -> Pilots:
    """Load pilots from CSV, `.mat`, `.npy` or `.npz`, from an array, or by the name `wifi-ltf`.

    The longer axis is the subcarriers.

    Args:
        variable: Which array of a `.mat` or `.npz` file holds them.
        parts: What real columns mean: `pairs` is re, im, re, im; `halves` is re, re, im, im; `real` is a user each.
        subcarriers: The FFT size. It is needed only to confirm one with a prime factor above 5.

    >>> pilots = load_pilots("wifi-ltf")
    >>> pilots.symbols.shape, int(np.count_nonzero(pilots.symbols)), pilots.repeats
    ((1, 64), 52, 2)
    """
    require(parts in (None, *PARTS), f"--pilots-parts must be one of {', '.join(PARTS)}, not {parts!r}")
    if subcarriers is not None:
        require_counts(subcarriers=subcarriers)
    if not isinstance(source, str | os.PathLike):
        return Pilots(_checked(source, parts, subcarriers))
    if str(source).lower().replace("_", "-") == "wifi-ltf":
        centred = np.pad([{"+": 1, "-": -1, "0": 0}[sign] for sign in _WIFI_LTF], (6, 5))
        return Pilots(_checked(np.fft.ifftshift(centred), None, subcarriers), repeats=2)
    path = Path(source)
    require(path.exists(), f"{path}: no such file, and the only pilots known by name are wifi-ltf")
    with variables.reading(path):
        if path.suffix.lower() in variables.SUFFIXES:
            found = variables.load_variables(path)
            sized = [name for name, array in found.items() if array.size >= 8]
            likely = [name for name in sized if "pilot" in name.lower()] or sized
            values = variables.choose(found, likely, variable, "--pilots-variable")
        else:
            require(path.stat().st_size <= _MAX_TEXT_BYTES, "this is too large to be pilots: is it the recording?")
            values, parts = _parse_table(read_text(path), parts)
        return Pilots(_checked(values, parts, subcarriers), files=(path,))


def _checked(values: ArrayLike, parts: str | None, subcarriers: int | None) -> ComplexArray:
    array = np.atleast_2d(np.squeeze(values))
    shape = variables.describe_shape(array.shape)
    require(array.ndim == 2, f"the pilots are {shape}, but must be users by subcarriers")
    array = array.T if len(array) > array.shape[1] else array
    if parts in ("pairs", "halves"):
        paired = array.dtype.kind != "c" and len(array) % 2 == 0
        require(paired, f"--pilots-parts {parts} needs an even number of real columns, but the pilots are {shape}")
        real, imaginary = (array[::2], array[1::2]) if parts == "pairs" else np.split(array, 2)
        array = real + 1j * imaginary
    users, length = array.shape
    limits = f"the limits are {MAX_USERS} users and {MAX_SUBCARRIERS} subcarriers"
    require(users <= MAX_USERS and length <= MAX_SUBCARRIERS, f"the pilots are {shape}, but {limits}")
    symbols = as_signal("pilots", array, "users", "subcarriers", allow_real=True).astype(complex)
    require(length >= 8, f"the pilots have {length} subcarriers, and at least 8 are needed")
    require(subcarriers in (None, length), f"the pilots have {length} subcarriers, but the recording has {subcarriers}")
    require(
        subcarriers or scipy.fft.next_fast_len(length, real=True) == length,
        f"the pilots have {length} subcarriers, an unusual FFT size: list every subcarrier, with zeros for the "
        f"unused ones, or confirm it with --subcarriers {length}",
    )
    silent = ~symbols.any(axis=1)
    require(not silent.any(), f"the pilot of user {silent.argmax() + 1} is all zero")
    return symbols


def _number(cell: str) -> complex | None:
    """None unless the cell is a number. Brackets are for complex ones, since a spreadsheet's (1) is -1."""
    text = unicodedata.normalize("NFKC", cell).strip(" \t'").lower().replace("−", "-").replace(",", ".")
    text = re.sub(r"(?<=[\d.]) ?\*?[ij]", "j", re.sub(r" *([+-]) *", r"\1", text).replace("+-", "-"))
    try:
        return complex(text) if re.search(r"\d|nan|inf", text) and ("(" not in text or "j" in text) else None
    except ValueError:
        return None


def _split_rows(text: str) -> tuple[list[str], dict[int, list[str]]]:
    """The column titles above the numbers, and the cells of each line of numbers by line number."""
    lines = {number: line for number, line in enumerate(text.split("\n"), 1) if line.strip(' \t,;|"')}
    data = [line.strip() for line in lines.values() if not _COMMENT.match(line)]
    require(data, "it holds no numbers")
    delimiter = next((mark for mark in ";\t|," if mark in data[len(data) // 2]), " ")
    header: list[str] = []
    rows: dict[int, list[str]] = {}
    for number, line in lines.items():
        comment = _COMMENT.match(line)  # NumPy writes a header as a comment
        line = line.lstrip("#% ") if comment else line.strip(" ")
        if delimiter == " ":
            line = re.sub(r" ([+-]) ", r"\1", " ".join(line.split()))  # MATLAB displays 1 + 2i
        try:
            cells = next(csv.reader([line.rstrip(delimiter + " ")], delimiter=delimiter, skipinitialspace=True), [])
        except csv.Error as error:
            raise ValueError(f"line {number} is not CSV: {error}") from None
        if not rows and (comment or all(_number(cell) is None for cell in cells)):
            header = header if any(map(_is_imaginary, header)) and not any(map(_is_imaginary, cells)) else cells
        elif not comment:
            rows[number] = cells
    require(rows, "it holds no numbers")
    return header, rows


def _parse_table(text: str, parts: str | None) -> tuple[NDArray[Any], str | None]:
    """The numbers in CSV text, with subcarriers down the rows, and what its real columns mean."""
    header, rows = _split_rows(text)
    first, cells = next(iter(rows.items()))
    numbered = [cell.strip() for cell in cells if cell.strip()] == [str(n) for n in range(len(cells) - (not cells[0]))]
    if numbered and len(rows) > 1 and (not cells[0] or len(rows) % 2):  # the header that pandas makes up
        del rows[first]
        first, cells = next(iter(rows.items()))
    for number, row in rows.items():
        ragged = f"line {number} has {len(row)} value{'s' * (len(row) != 1)}, but line {first} has {len(cells)}"
        require(len(row) == len(cells), ragged)
        for cell in row:
            require(_number(cell) is not None, f"line {number} has {cell[:30]!r}, not a number such as 1+2i or -0.7")
    table = np.array([[_number(cell) for cell in row] for row in rows.values()])
    lost = any(map(_is_imaginary, header[len(cells) :]))
    require(not lost, f"the header names {len(header)} columns, but line {first} has {len(cells)}")
    header = header if len(header) == len(cells) else []
    if len(table) > 1 and len(cells) > 1 and (np.diff(table[:, 0]) == 1).all() and table[0, 0].real % 1 == 0:
        # The first column counts the rows. If it starts below zero, they are subcarriers with DC in the middle.
        index, table, header = int(table[0, 0].real), table[:, 1:], header[1:]
        table = np.roll(table, min(index, 0), axis=0)
    if len(table) < table.shape[1]:
        table, header = table.T, []
    if any(re.search(r"[ij]\W*$", cell, re.IGNORECASE) for row in rows.values() for cell in row):
        return table, parts
    return table.real, parts or _guess_parts(table.real, header)


def _is_imaginary(title: str) -> bool:
    return bool({"im", "imag", "imaginary", "q", "quadrature"} & set(re.findall("[a-z]+", title.lower())))


def _guess_parts(table: NDArray[Any], header: list[str]) -> str:
    columns, imaginary = table.shape[1], list(map(_is_imaginary, header))
    if columns % 2:
        return "real"
    if imaginary == [False, True] * (columns // 2):
        return "pairs"
    if imaginary == [False] * (columns // 2) + [True] * (columns // 2):
        return "halves"
    require(not any(imaginary), "each imaginary column must come after its real one")
    two_bpsk_users = np.isin(table, (-1, 0, 1)).all() and table[:, 1].any()
    require(
        columns == 2 and not two_bpsk_users and not header,
        f"it has {columns} real columns: give --pilots-parts pairs (re, im, re, im), halves (re, re, im, im) or "
        "real (a user in each)",
    )
    return "pairs"
