"""The arrays in a MATLAB file. Damage can crash either reader, so they run in a process of their own.

Both layouts are first read into a tree of arrays, lists (cells and struct arrays) and dictionaries (structs).
"""

import math
import os
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any, Literal

import numpy as np

from cfolab.recordings.formats import limits
from cfolab.support.isolation import isolated

# Each array takes this many bytes of Python objects, which is most of what a large cell array takes.
_OVERHEAD = 400
_HEADER_BYTES = 128
# Loading takes this many times the arrays' bytes, because their real and imaginary parts are read apart.
_WHILE_LOADING = 3
_FOR_PYTHON = 3 * 10**8  # The interpreter itself may take this many bytes.
_ITEM_BYTES = {"double": 8, "single": 4, "logical": 1, "char": 4}
_ITEM_BYTES |= {f"{sign}int{8 * size}": size for sign in ("", "u") for size in (1, 2, 4, 8)}

# The last file is kept, because the diagnosis asks for the pilots once for each mistake.
_last_read: dict[object, dict[str, np.ndarray]] = {}


def read(path: Path, wanted: str | None) -> dict[str, np.ndarray]:
    """The arrays, named as MATLAB would: `capture.rx`, `rx{2}` or `rx(2).iq`. `wanted` is as in `limits.worth_loading`.

    Vectors of one length in a cell or a struct array are also given together, a row each, as `rx` or `rx.iq`.
    """
    status, most = path.stat(), limits.MAX_LOADED_BYTES
    key = path.resolve(), status.st_mtime_ns, status.st_size, wanted, most
    if (found := _last_read.get(key)) is None:
        try:
            found = isolated(_read_here, path, wanted, most, most_bytes=_WHILE_LOADING * most + _FOR_PYTHON)
        except ChildProcessError as error:
            raise ValueError(f"this is truncated, damaged or not a MATLAB file ({error})") from None
        except MemoryError:
            raise ValueError(limits.describe_unloadable("too much memory")) from None
        if _bytes(found) < limits.SMALL_BYTES:
            _last_read.clear()
            _last_read[key] = found
    return found


def _read_here(path: Path, wanted: str | None, most_bytes: int) -> dict[str, np.ndarray]:
    limits.MAX_LOADED_BYTES = most_bytes  # The calling process sets the limit.
    with limits.parsing("a MATLAB file"):
        sizes = _least_sizes(path)
    needed, others = limits.worth_loading(sizes, wanted)
    with limits.parsing("a MATLAB file"):
        found = _load(path, needed)
        # A struct that is small in the file need not be small in memory.
        with suppress(MemoryError):
            found |= {name: array for name, array in _load(path, others).items() if array.nbytes < limits.SMALL_BYTES}
    limits.require_loadable(_bytes(found))
    return found


def _least_sizes(path: Path) -> dict[str, int]:
    """The fewest bytes that each variable takes once loaded. A cell or a struct takes at least those in the file."""
    import h5py
    import scipy.io

    if h5py.is_hdf5(path):
        with h5py.File(path, "r") as stored:
            return {name: _hdf5_size(stored[name]) for name in stored if not name.startswith("#")}
    try:
        sizes = {
            name: stored if kind in ("cell", "struct") else math.prod(shape) * _ITEM_BYTES.get(kind, 0)
            for (name, shape, kind), stored in zip(scipy.io.whosmat(path), _stored_bytes(path), strict=False)
        }
    except TypeError:  # It fails on an object, such as a string or a datetime.
        with path.open("rb") as file:
            sizes = {name: len(part.getbuffer()) for name, part in scipy.io.matlab.varmats_from_mat(file)}
    return {name: size for name, size in sizes.items() if name not in ("", "None", "__function_workspace__")}


def _stored_bytes(path: Path) -> Iterator[int]:
    """Of each variable in turn, from the tag before it. Version 4 has no such tags, and no cells or structs either."""
    with path.open("rb") as file:
        order: Literal["little", "big"] = "big" if file.read(_HEADER_BYTES).endswith(b"MI") else "little"
        while True:
            yield (size := int.from_bytes(file.read(8)[4:], order))
            file.seek(size, os.SEEK_CUR)


def _load(path: Path, names: list[str]) -> dict[str, np.ndarray]:
    import h5py
    import scipy.io

    if h5py.is_hdf5(path):
        with h5py.File(path, "r") as stored:
            tree = {name: _from_hdf5(stored[name]) for name in names}
    else:
        loaded = scipy.io.loadmat(path, variable_names=names) if names else {}
        tree = {name: _from_scipy(value) for name, value in loaded.items() if name in names}
    return {name: array for key, value in tree.items() for name, array in _flatten(value, key)}


def _bytes(arrays: dict[str, np.ndarray]) -> int:
    """A row of an array that is there too does not count again."""
    whole = {id(array) for array in arrays.values()}
    return sum(array.nbytes for array in arrays.values() if id(array.base) not in whole)


def _flatten(value: Any, name: str) -> Iterator[tuple[str, np.ndarray]]:
    if isinstance(value, np.ndarray):
        yield name, value
    elif isinstance(value, dict):
        for field, item in value.items():
            yield from _flatten(item, f"{name}.{field}")
    elif isinstance(value, list) and len(value) == 1:
        yield from _flatten(value[0], name)
    elif isinstance(value, list) and value:
        parts = [dict(_flatten(item, "")) for item in value]
        for ending, first in parts[0].items():
            alike = all(ending in part and part[ending].size == first.size for part in parts)
            if alike and all(np.squeeze(part[ending]).ndim <= 1 for part in parts):
                together = np.array([part[ending].ravel() for part in parts])
                yield name + ending, together
                for part, row in zip(parts, together, strict=True):
                    part[ending] = row  # This way the samples are held only once.
        for number, (item, part) in enumerate(zip(value, parts, strict=True), 1):
            index = f"({number})" if isinstance(item, dict) else f"{{{number}}}"
            yield from ((name + index + ending, array) for ending, array in part.items())


def _from_scipy(value: Any) -> Any:
    if not isinstance(value, np.ndarray | np.number | int | float | complex):
        return None
    array = np.asarray(value)
    if array.dtype.names:
        return [{name: _from_scipy(item[name]) for name in array.dtype.names} for item in array.ravel("F")]
    if array.dtype.kind == "O":
        return [_from_scipy(item) for item in array.ravel("F")]
    # MATLAB gives everything two axes, which says nothing. A third was meant, even beside one of length 1.
    return (array if array.ndim > 2 else array.squeeze()) if array.dtype.kind in "iufc" else None


def _from_hdf5(item: Any) -> Any:
    import h5py

    if isinstance(item, h5py.Group):
        fields = {name: _from_hdf5(child) for name, child in item.items()}
        # A struct array is stored field by field, as references without a class of their own.
        if fields and all(_is_references(child) and "MATLAB_class" not in child.attrs for child in item.values()):
            return [dict(zip(fields, values, strict=True)) for values in zip(*fields.values(), strict=True)]
        return fields
    if _is_references(item):
        return [_from_hdf5(item.file[reference]) for reference in np.ravel(item[()])]
    if not _holds_numbers(item):
        return None
    if item.dtype.names is None:
        return np.asarray(item[()]).T  # MATLAB writes column by column
    part = _part_type(item)
    pairs = np.asarray(item.astype(np.dtype([("real", part), ("imag", part)]))[()])
    return pairs.view(f"c{2 * part.itemsize}").T


def _hdf5_size(item: Any) -> int:
    import h5py

    if isinstance(item, h5py.Group):
        return sum(map(_hdf5_size, item.values()))
    if _is_references(item):
        if _OVERHEAD * item.size > limits.MAX_LOADED_BYTES:
            return _OVERHEAD * item.size
        return sum(_hdf5_size(item.file[reference]) for reference in np.ravel(item[()]))
    if not _holds_numbers(item):
        return _OVERHEAD
    return _OVERHEAD + (2 * _part_type(item).itemsize * item.size if item.dtype.names else item.nbytes)


def _is_references(item: Any) -> bool:
    import h5py

    return isinstance(item, h5py.Dataset) and h5py.check_ref_dtype(item.dtype) is not None


def _holds_numbers(item: Any) -> bool:
    numeric = item.dtype.kind in "iufc" or item.dtype.names == ("real", "imag")
    return numeric and item.attrs.get("MATLAB_class") != b"char" and "MATLAB_empty" not in item.attrs


def _part_type(item: Any) -> np.dtype[Any]:
    return np.result_type(item.dtype["real"], np.float32)
