"""Training symbols from a file, an array or a name."""

import os
import re
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from cfolab.recordings.formats import limits, named_arrays
from cfolab.recordings.formats.npy import describe_shape
from cfolab.recordings.formats.tables import Table
from cfolab.recordings.pilots.columns import FEWEST_SUBCARRIERS, Reading, is_usual_size, paired, read_columns
from cfolab.signals.arrays import ArrayLike, ComplexArray
from cfolab.signals.checks import as_signal, require, require_counts
from cfolab.waveforms import lte, wifi
from cfolab.waveforms.waveform import Waveform

MAX_USERS = 64
MAX_SUBCARRIERS = 4096
USUAL_TAPS = 10  # The caller or a standard may say otherwise.
PARTS = ("pairs", "halves", "real", "polar", "along")
NAMED = {
    "wifi-ltf": wifi.LONG_TRAINING,
    "lte-pss": lte.pss(0, 1, 2),
    "lte-pss0": lte.pss(0),
    "lte-pss1": lte.pss(1),
    "lte-pss2": lte.pss(2),
}
_MAX_BYTES = 2 * 10**7


@dataclass(frozen=True)
class PilotFormat:
    """What the caller says of the pilots' file. `load_pilots` explains each field but `waveform_rate`.

    That is the sample rate in Hz at which a symbol has as many samples as the pilots have subcarriers.
    """

    variable: str | None = None
    parts: str | None = None
    users_in: str | None = None
    centred: bool = False
    subcarriers: int | None = None
    waveform_rate: float | None = None


@dataclass(frozen=True)
class Pilots:
    """Each user's training symbol.

    Attributes:
        symbols: (users, subcarriers), in the frequency domain and FFT order.
        repeats: How often a standard sends it back to back; 1 for a file or an array.
        files: What was read, so that no output replaces it.
        waveform: The standard that fixes the spacing in Hz, if there is one.
        flags: What selects this reading of a file that has several.
        ports: Each user's port, for an NR slot.
        are_slots: Whether they are those of a slot file, whose slots have numbers.
    """

    symbols: ComplexArray
    repeats: int = 1
    files: tuple[Path, ...] = ()
    waveform: Waveform | None = None
    flags: str = ""
    ports: tuple[int, ...] = ()
    are_slots: bool = False

    def conjugated(self) -> "Pilots":
        """With the complex conjugate on each subcarrier."""
        return replace(self, symbols=self.symbols.conj())

    def name(self, row: int) -> str:
        """What a user is called in tables and warnings."""
        if len(set(self.ports)) == len(self.symbols):
            return f"port {self.ports[row]}"
        return f"user {row + 1}" + (f" (port {self.ports[row]})" if self.ports else "")


def load_pilots(
    source: str | os.PathLike[str] | ArrayLike,
    *,
    variable: str | None = None,
    parts: str | None = None,
    subcarriers: int | None = None,
    users_in: str | None = None,
    centred: bool = False,
) -> Pilots:
    """Load pilots from CSV, `.mat`, `.npy` or `.npz`, from an array, or by a name in `NAMED`.

    The longer axis is the subcarriers. A table that can be read in several ways is refused.

    Args:
        variable: Which array of a `.mat` or `.npz` file holds them.
        parts: What real columns mean: `pairs` is re, im, re, im; `halves` is re, re, im, im; `real` is a user each;
            `polar` is magnitude, phase; `along` is a user each, with re and im taking turns along it.
        subcarriers: The FFT size: to confirm one with a prime factor above 5, or for a list of the used subcarriers.
        users_in: `rows` or `columns`, for a square table.
        centred: DC is in the middle, not first.

    >>> pilots = load_pilots("wifi-ltf")
    >>> pilots.symbols.shape, int(np.count_nonzero(pilots.symbols)), pilots.repeats
    ((1, 64), 52, 2)
    """
    first, *others = read_pilots(source, PilotFormat(variable, parts, users_in, centred, subcarriers))
    if others and not named_arrays.holds_arrays(first.files[0]):
        raise ValueError(describe_readings([first, *others]))
    return first


def read_pilots(source: str | os.PathLike[str] | ArrayLike, stated: PilotFormat) -> list[Pilots]:
    """As `load_pilots`, but every way to read them, the most usual first."""
    parts, users_in, subcarriers = stated.parts, stated.users_in, stated.subcarriers
    require(parts in (None, *PARTS), f"--pilots-parts must be one of {', '.join(PARTS)}, not {parts!r}")
    require(users_in in (None, "rows", "columns"), f"--pilots-users must be rows or columns, not {users_in!r}")
    if subcarriers is not None:
        require_counts(subcarriers=subcarriers)
        require(subcarriers <= MAX_SUBCARRIERS, f"{subcarriers} subcarriers are above the limit of {MAX_SUBCARRIERS}")
    if not isinstance(source, str | os.PathLike):
        return [Pilots(_checked(_read_array(source, parts, users_in)[0], stated))]
    if waveform := NAMED.get(re.sub(r"[-:](?=\d$)", "", str(source).lower().replace("_", "-"))):
        size = subcarriers or waveform.subcarriers
        return [Pilots(waveform.symbols(size), waveform.repeats, waveform=waveform)]
    path = Path(source)
    require(path.exists(), f"{path}: no such file, and the only pilots known by name are {', '.join(NAMED)}")
    with limits.reading(path):
        found, errors = [], []
        for reading in _read_file(path, stated):
            try:
                found.append(Pilots(_checked(reading, stated), files=(path,), flags=reading.flags))
            except ValueError as error:
                errors.append(error)
        if not found:
            raise errors[0]
    return found


def describe_readings(readings: list[Pilots]) -> str:
    """The message for a file that can be read in several ways."""
    ways = [f"{len(way.symbols)} user(s) on {way.symbols.shape[1]} subcarriers" for way in readings]
    real = [len(way.symbols) for way in readings if way.flags.endswith("real")]
    what = f"its {real[0]} real columns" if real else "it"
    options = ", or ".join(f"{way.flags} ({text})" for way, text in zip(readings, ways, strict=True))
    return f"{readings[0].files[0]}: {what} can be read in {len(readings)} ways: give {options}"


def _read_file(path: Path, stated: PilotFormat) -> list[Reading]:
    found = named_arrays.read_small_file(path, "pilots", stated.variable or "pilots", _MAX_BYTES)
    if isinstance(found, Table):
        return read_columns(found, stated.parts, stated.users_in, stated.subcarriers)
    sized = [name for name, array in found.items() if array.size >= FEWEST_SUBCARRIERS]
    likely = [name for name in sized if "pilot" in name.lower()] or sized
    array = named_arrays.choose(found, likely, stated.variable, "--pilots-variable")
    return _read_array(array, stated.parts, stated.users_in)


def _read_array(values: ArrayLike, parts: str | None, users_in: str | None) -> list[Reading]:
    array = np.atleast_2d(np.squeeze(values))
    require(array.ndim == 2, f"the pilots are {describe_shape(array.shape)}, not users by subcarriers")
    rows, columns = array.shape
    ways = ["rows", "columns"] if rows == columns else ["rows" if rows < columns else "columns"]
    readings = []
    for way in [users_in] if users_in and rows > 1 else ways:
        lines = array if way == "rows" else array.T
        symbols = paired(lines.T, "pairs").T if parts == "along" else paired(lines, parts or "real")
        readings.append(Reading(symbols, f"--pilots-users {way}"))
    return readings


def _checked(reading: Reading, stated: PilotFormat) -> ComplexArray:
    users, length = reading.symbols.shape
    subcarriers = stated.subcarriers
    most = f"the limits are {MAX_USERS} users and {MAX_SUBCARRIERS} subcarriers"
    require(users <= MAX_USERS and length <= MAX_SUBCARRIERS, f"the pilots are {users} x {length}, but {most}")
    symbols = as_signal("pilots", reading.symbols, "users", "subcarriers", allow_real=True).astype(complex)
    has = f"the pilots have {length} subcarriers"
    require(length >= FEWEST_SUBCARRIERS, f"{has}, and at least {FEWEST_SUBCARRIERS} are needed")
    require(subcarriers in (None, length), f"{has}, but the recording has {subcarriers}")
    require(
        subcarriers or is_usual_size(length),
        f"{has}, an unusual FFT size: list every subcarrier, with zeros for the unused ones, or confirm it with "
        f"--subcarriers {length}",
    )
    silent = ~symbols.any(axis=1)
    require(not silent.any(), f"the pilot of user {silent.argmax() + 1} is all zero")
    return np.fft.ifftshift(symbols, axes=1) if stated.centred and not reading.ordered else symbols
