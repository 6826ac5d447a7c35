"""The named arrays in NumPy and MATLAB files. Nothing is unpickled."""

import math
import warnings
import zipfile
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from cfolab.signals.checks import require

MAX_LOADED_BYTES = 10**9  # for formats that cannot be read in pieces
SUFFIXES = (".npy", ".npz", ".mat")


@contextmanager
def reading(path: Path) -> Iterator[None]:
    """Check that the file holds something, and put its name before any ValueError raised within."""
    try:
        require(path.exists(), "no such file")
        require(path.is_file(), "this is not a file")
        require(path.stat().st_size, "the file is empty")
        yield
    except ValueError as error:
        raise ValueError(f"{path}: {error}") from None


@contextmanager
def parsing(kind: str) -> Iterator[None]:
    """Another package's parser fails on a damaged file with any exception at all; make it a ValueError."""
    try:
        yield
    except (PermissionError, MemoryError):
        raise
    except Exception as error:
        detail = str(error).partition("\n")[0] or type(error).__name__
        raise ValueError(f"this is truncated, damaged or not {kind} ({detail})") from None


def require_loadable(size: int) -> None:
    """Refuse a file that would have to be held in memory and is too large for that."""
    require(
        size <= MAX_LOADED_BYTES,
        f"its {size / 1e9:.1f} GB are above the limit of {MAX_LOADED_BYTES / 1e9:g} GB for a format that is loaded "
        "whole: save it as uncompressed SigMF, .npy or raw I/Q",
    )


def load_variables(path: Path) -> dict[str, NDArray[Any]]:
    """Every numeric array by name, shaped as its author saw it. A struct's fields are named `struct.field`.

    The one array of a `.npy` file is mapped, not read.
    """
    suffix = path.suffix.lower()
    found = {".npy": _load_npy, ".npz": _load_npz, ".mat": _load_mat}[suffix](path)
    numeric = {name: array for name, array in found.items() if array.dtype.kind in "iufc" and array.size}
    require(numeric, "it holds no array of numbers")
    return numeric


def choose(variables: Mapping[str, NDArray[Any]], likely: list[str], name: str | None, flag: str) -> NDArray[Any]:
    """The variable that the user named, or else the only likely one."""
    listing = ", ".join(f"{key} ({describe_shape(array.shape)})" for key, array in list(variables.items())[:12])
    if name is not None:
        require(name in variables, f"it has no variable {name!r}, only {listing}")
        return variables[name]
    likely = likely or list(variables)
    require(len(likely) == 1, f"it holds {listing}: choose one with {flag}")
    return variables[likely[0]]


def describe_shape(shape: tuple[int, ...]) -> str:
    """Such as `8 x 3846`."""
    return " x ".join(map(str, shape or (1,)))


def _load_npy(path: Path) -> dict[str, NDArray[Any]]:
    with path.open("rb") as file:
        require(b"'|O'" not in file.read(128), "it holds Python objects, which are never unpickled: save an array")
    with parsing("a .npy file"):
        return {path.stem: np.lib.format.open_memmap(path, mode="r")}


def _load_npz(path: Path) -> dict[str, NDArray[Any]]:
    with parsing("a .npz file"), zipfile.ZipFile(path) as archive:
        size = sum(member.file_size for member in archive.infolist())
    require_loadable(size)
    found = {}
    with parsing("a .npz file"), zipfile.ZipFile(path) as archive:
        for name in archive.namelist():
            with archive.open(name) as file:
                if name.endswith(".npy") and b"'|O'" not in file.read(128):
                    file.seek(0)
                    found[name.removesuffix(".npy")] = np.lib.format.read_array(file, allow_pickle=False)
    return found


def _load_mat(path: Path) -> dict[str, NDArray[Any]]:
    import h5py
    import scipy.io

    require_loadable(path.stat().st_size)
    if h5py.is_hdf5(path):
        return _load_hdf5(path)
    with parsing("a MATLAB file"):
        listed = scipy.io.whosmat(path)
    require_loadable(sum(math.prod(shape) * (8 if kind == "single" else 16) for _, shape, kind in listed))
    with parsing("a MATLAB file"), warnings.catch_warnings(action="ignore"):
        return dict(_flatten(scipy.io.loadmat(path, simplify_cells=True)))


def _flatten(struct: dict[str, Any], prefix: str = "") -> Iterator[tuple[str, NDArray[Any]]]:
    for name, value in struct.items():
        if isinstance(value, dict):
            yield from _flatten(value, f"{prefix}{name}.")
        elif isinstance(value, np.ndarray | int | float | complex) and not name.startswith("__"):
            yield prefix + name, np.asarray(value)


def _load_hdf5(path: Path) -> dict[str, NDArray[Any]]:
    import h5py

    datasets: dict[str, Any] = {}

    def note(name: str, item: Any) -> None:
        numbers = item.attrs.get("MATLAB_class") != b"char" and "MATLAB_empty" not in item.attrs
        if numbers and isinstance(item, h5py.Dataset) and not name.startswith("#"):
            datasets[name.replace("/", ".")] = item

    with parsing("a MATLAB file"):
        file = h5py.File(path, "r")
    with file:
        with parsing("a MATLAB file"):
            file.visititems(note)
        require_loadable(sum(item.nbytes for item in datasets.values()))
        with parsing("a MATLAB file"):
            # MATLAB writes column by column, and complex numbers as a pair of fields.
            stored = {name: np.asarray(item[()]).T for name, item in datasets.items()}
    return {
        name: array["real"] + 1j * array["imag"] if array.dtype.names == ("real", "imag") else array
        for name, array in stored.items()
    }
