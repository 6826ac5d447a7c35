"""A `.npy` file, read in pieces."""

import math
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from cfolab.recordings.formats.limits import parsing
from cfolab.recordings.formats.raw import Content
from cfolab.recordings.formats.tables import is_imaginary
from cfolab.signals.checks import require


@dataclass(frozen=True)
class NpyFile:
    """An array on the disk."""

    content: Content
    shape: tuple[int, ...]
    stored_type: np.dtype[Any]
    fortran_order: bool

    @classmethod
    def open(cls, path: Path) -> "NpyFile":
        """Read the header alone."""
        with parsing("a .npy file"), path.open("rb") as file:
            major, _ = np.lib.format.read_magic(file)
            read_header = np.lib.format.read_array_header_1_0 if major == 1 else np.lib.format.read_array_header_2_0
            shape, fortran_order, dtype = read_header(file)
            offset = file.tell()
        require(not dtype.hasobject, "it holds Python objects, which are never unpickled: save an array")
        size = math.prod(shape) * dtype.itemsize
        require(as_complex(np.empty(0, dtype)).dtype.kind in "iufc" and size, "it holds no array of numbers")
        beyond = path.stat().st_size - offset - size
        require(beyond >= 0, f"this is truncated: it is too short for {describe_shape(shape)}")
        more = f"{beyond} more bytes follow its array of {describe_shape(shape)}, as when it is saved in chunks"
        require(not beyond, f"{more}: join the arrays and save them as one")
        return cls(Content.of(path, offset, size), shape or (1,), dtype, fortran_order)

    @property
    def dtype(self) -> np.dtype[Any]:
        """The type of what `cut` gives."""
        return as_complex(np.empty(0, self.stored_type)).dtype

    @property
    def size(self) -> int:
        """How many numbers it holds."""
        return math.prod(self.shape)

    def cut(self, axis: int, first: int, count: int) -> np.ndarray:
        """`count` entries along one axis, with all of the others."""
        shape = list(self.shape[::-1] if self.fortran_order else self.shape)
        axis = len(shape) - 1 - axis if self.fortran_order else axis
        stride = math.prod(shape[axis + 1 :]) * self.stored_type.itemsize
        starts = (run * shape[axis] + first for run in range(math.prod(shape[:axis])))
        data = b"".join([self.content.read(start * stride, count * stride) for start in starts])
        shape[axis] = count
        piece = as_complex(np.frombuffer(data, self.stored_type)).reshape(shape)
        return piece.T if self.fortran_order else piece


def as_complex(array: np.ndarray) -> np.ndarray:
    """Records of two real fields, such as (re, im) or (Q, I), as complex numbers. Any other array stays as it is."""
    names = array.dtype.names or ()
    if len(names) != 2 or any(array.dtype[name].kind not in "iuf" for name in names):
        return array
    real, imaginary = sorted(names, key=is_imaginary)
    dtype = np.result_type(array[real], array[imaginary], np.complex64)
    return (array[real] + 1j * array[imaginary]).astype(dtype)


def describe_shape(shape: tuple[int, ...]) -> str:
    """Such as `8 x 3846`."""
    return " x ".join(map(str, shape or (1,)))
