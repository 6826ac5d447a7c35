"""The arrays in a MATLAB file, and the memory that they will take.

Both layouts are first read into a tree of arrays, lists (cells and struct arrays) and dictionaries (structs).
"""

import math
import struct
import warnings
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np

from cfolab.recordings.formats import limits

_OVERHEAD = 400  # bytes of Python objects for each array, which is most of what a large cell array takes
_CHUNK = 2**20
# Codes from the description of the MAT-file format, level 5.
_MATRIX, _COMPRESSED = 14, 15
_CONTAINERS, _CHAR, _NUMERIC, _COMPLEX_FLAG = (1, 2, 3), 4, range(6, 16), 0x800


def sizes(path: Path) -> dict[str, int]:
    """The bytes that each variable takes once loaded, found without loading it. Counting stops past the limit."""
    import h5py
    import scipy.io

    if h5py.is_hdf5(path):
        with h5py.File(path, "r") as stored:
            return {name: _hdf5_size(stored[name]) for name in stored if not name.startswith("#")}
    with path.open("rb") as file:
        if scipy.io.matlab.matfile_version(file)[0] == 0:  # version 4 has no compression and no nesting
            return {name: 8 * math.prod(shape) for name, shape, _ in scipy.io.whosmat(path)}
        file.seek(126)
        order, found = "<" if file.read(2) == b"IM" else ">", {}
        while tag := file.read(8):
            kind, size = struct.unpack(order + "II", tag)
            end = file.tell() + size
            stream = _Stream(file, order, kind == _COMPRESSED)
            name, held = _measure(stream, stream.tag()[1] if kind == _COMPRESSED else size)
            found[name] = held
            file.seek(end)
        return found


def load(path: Path, names: list[str]) -> dict[str, np.ndarray]:
    """The arrays in these variables, named as MATLAB would: `capture.rx`, `rx{2}` or `rx(2).iq`.

    Vectors of one length in a cell or a struct array are also given together, a row each, as `rx` or `rx.iq`.
    """
    import h5py
    import scipy.io

    if h5py.is_hdf5(path):
        with h5py.File(path, "r") as stored:
            tree = {name: _from_hdf5(stored[name]) for name in names}
    else:
        with warnings.catch_warnings(action="ignore"):
            loaded = scipy.io.loadmat(path, variable_names=names, squeeze_me=True)
        tree = {name: _from_scipy(value) for name, value in loaded.items() if name in names}
    return {name: array for key, value in tree.items() for name, array in _flatten(value, key)}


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
                    part[ending] = row  # so that the samples are held once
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
    return array if array.dtype.kind in "iufc" else None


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


class _Stream:
    """One variable's bytes, unpacked as they are passed and never held together."""

    def __init__(self, file: BinaryIO, order: str, compressed: bool) -> None:
        self.file, self.order, self.position = file, order, 0
        self.unpacker = zlib.decompressobj() if compressed else None

    def read(self, count: int) -> bytes:
        """Exactly `count` bytes."""
        data = b""
        while len(data) < count:
            if self.unpacker is None:
                more = source = self.file.read(count - len(data))
            else:
                source = self.unpacker.unconsumed_tail or self.file.read(4096)
                more = self.unpacker.decompress(source, count - len(data))
            if not (source or more):
                raise EOFError("it ends within a variable")
            data += more
        self.position += count
        return data

    def skip_to(self, position: int) -> None:
        """Pass over everything before `position`."""
        while self.position < position:
            self.read(min(position - self.position, _CHUNK))

    def tag(self) -> tuple[int, int, int]:
        """The next element's type, its size, and the position of its end."""
        (kind,) = struct.unpack(self.order + "I", self.read(4))
        if kind >> 16:  # up to four bytes share eight with their tag
            return kind & 0xFFFF, kind >> 16, self.position + 4
        (size,) = struct.unpack(self.order + "I", self.read(4))
        return kind, size, self.position + size + -size % 8

    def element(self) -> bytes:
        """The next element, which must be a short one."""
        _, size, end = self.tag()
        data = self.read(min(size, _CHUNK))
        self.skip_to(end)
        return data


def _measure(stream: _Stream, size: int) -> tuple[str, int]:
    """The name of the matrix whose `size` bytes come next, and the memory that SciPy will give it."""
    if not size:
        return "", _OVERHEAD
    end = stream.position + size
    (flags,) = struct.unpack_from(stream.order + "I", stream.element())
    kind = flags & 0xFF
    if kind > _NUMERIC[-1]:  # a function handle or an object, which is laid out otherwise
        return "", size
    count = math.prod(np.frombuffer(stream.element(), stream.order + "i4").tolist())
    name = stream.element().decode("latin1")
    if kind in _NUMERIC and flags & _COMPLEX_FLAG:
        single = stream.tag()[1] == 4 * count
        return name, _OVERHEAD + count * (8 if single else 16)
    if kind not in _CONTAINERS:
        return name, _OVERHEAD + (4 * count if kind == _CHAR else size)
    held = _OVERHEAD + 8 * count
    if _OVERHEAD * count > limits.MAX_LOADED_BYTES:
        return name, _OVERHEAD * count
    while stream.position < end and held <= limits.MAX_LOADED_BYTES:
        element, length, after = stream.tag()
        held += _measure(stream, length)[1] if element == _MATRIX else 0
        if held <= limits.MAX_LOADED_BYTES:
            stream.skip_to(after)
    return name, held
