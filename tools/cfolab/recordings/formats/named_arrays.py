"""The arrays in `.npy`, `.npz` and MATLAB files, by name. Nothing is unpickled."""

import re
import zipfile
from pathlib import Path
from typing import Any

import numpy as np

from cfolab.recordings.formats import matlab
from cfolab.recordings.formats.limits import parsing, worth_loading
from cfolab.recordings.formats.npy import NpyFile, as_complex, describe_shape
from cfolab.recordings.formats.tables import Table, read_table
from cfolab.signals.checks import require

Arrays = dict[str, Any]  # Each array is in memory, or is an `NpyFile`.
UNNAMED = ""  # This names the one array of a `.npy` file.
_NAMING_SUFFIXES = (".npz", ".mat")
_INDEX = re.compile(r"[({]\d+[)}]")


def holds_arrays(path: Path) -> bool:
    """Whether it is an array file, by its name."""
    return path.suffix.lower() in (".npy", *_NAMING_SUFFIXES)


def read_arrays(path: Path, wanted: str | None = None, with_masks: bool = False) -> Arrays:
    """Numeric arrays by name, shaped as their author saw them. Large ones are left out if another is `wanted`.

    The array of a `.npy` file stays on the disk. Arrays of True and False count only `with_masks`.
    """
    if path.suffix.lower() not in _NAMING_SUFFIXES:
        return {UNNAMED: NpyFile.open(path)}
    kinds = "biufc" if with_masks else "iufc"
    found = matlab.read(path, wanted) if path.suffix.lower() == ".mat" else _read_npz(path, wanted)
    numeric = {name: array for name, array in found.items() if array.dtype.kind in kinds and array.size}
    require(numeric, "it holds no array of numbers")
    return numeric


def read_small_file(path: Path, what: str, wanted: str, most_bytes: int) -> Arrays | Table:
    """The arrays of a file of pilots or positions, in memory, or its table if it is text.

    Only a file that names its arrays may hold the recording too, and so exceed `most_bytes`.
    """
    if path.suffix.lower() in _NAMING_SUFFIXES:
        return read_arrays(path, wanted)
    require(path.stat().st_size <= most_bytes, f"this is too large to be {what}: is it the recording?")
    if not holds_arrays(path):
        return read_table(path)
    stored = NpyFile.open(path)
    return {UNNAMED: stored.cut(0, 0, stored.shape[0])}


def choose(variables: Arrays, likely: list[str], name: str | None, flag: str) -> Any:
    """The variable that the user named, or else the only likely one."""
    if UNNAMED in variables:
        return variables[UNNAMED]
    listing = ", ".join(f"{key} ({describe_shape(array.shape)})" for key, array in list(variables.items())[:12])
    if name is not None:
        require(name in variables, f"it has no variable {name!r}, only {listing}")
        return variables[name]
    likely = likely or list(variables)
    likely = [key for key in likely if (whole := _INDEX.sub("", key)) == key or whole not in likely]
    require(len(likely) == 1, f"it holds {listing}: choose one with {flag}")
    return variables[likely[0]]


def find_number(variables: Arrays, names: tuple[str, ...]) -> Any:
    """The value of the variables or fields with one of these names, if they all hold the same one."""
    named = [array for key, array in variables.items() if key.lower().split(".")[-1] in names]
    values = {value for array in named for value in np.unique(array)[:2].tolist()}
    return values.pop() if len(values) == 1 else None


def _read_npz(path: Path, wanted: str | None) -> dict[str, np.ndarray]:
    with parsing("a .npz file"):
        sizes = _npz_sizes(path)
    needed, others = worth_loading(sizes, wanted)
    with parsing("a .npz file"):
        return _load_npz(path, needed + others)


def _npz_sizes(path: Path) -> dict[str, int]:
    with zipfile.ZipFile(path) as archive:
        members = [member for member in archive.infolist() if member.filename.endswith(".npy")]
    return {member.filename.removesuffix(".npy"): member.file_size for member in members}


def _load_npz(path: Path, names: list[str]) -> dict[str, np.ndarray]:
    found = {}
    with zipfile.ZipFile(path) as archive:
        for name in names:
            with archive.open(name + ".npy") as file:
                if b"'|O'" not in file.read(128):
                    file.seek(0)
                    found[name] = as_complex(np.lib.format.read_array(file, allow_pickle=False))
    return found
