"""The antennas' positions, from a table or an array file."""

import os
from pathlib import Path

import numpy as np

from cfolab.recordings.formats import limits, named_arrays
from cfolab.recordings.formats.tables import Table, is_numbering, words
from cfolab.signals.arrays import ArrayLike, RealArray
from cfolab.signals.checks import require
from cfolab.signals.layouts import as_positions

_MAX_BYTES = 10**7
_LENGTHS = {"m", "cm", "mm", "metres", "meters"}


def read_positions(source: str | os.PathLike[str] | ArrayLike, antennas: int) -> RealArray:
    """Positions in wavelengths, (antennas, 2 or 3). A file may hold a row or a column for each antenna."""
    if not isinstance(source, str | os.PathLike):
        return as_positions("positions", source, antennas)
    path = Path(source)
    with limits.reading(path):
        values = _read_file(path)
        has_a_column_for_each = values.shape[1:] == (antennas,) and len(values) != antennas
        return as_positions("--positions", values.T if has_a_column_for_each else values, antennas)


def _read_file(path: Path) -> RealArray:
    found = named_arrays.read_small_file(path, "positions", "positions", _MAX_BYTES)
    if isinstance(found, Table):
        return _read_columns(found)
    if named_arrays.UNNAMED in found:
        return found[named_arrays.UNNAMED]
    tables = [name for name, array in found.items() if array.ndim == 2 and min(array.shape) in (2, 3)]
    likely = [name for name in tables if "pos" in name.lower()] or tables
    require(len(likely) == 1, "it must hold one array of two or three coordinates, or one named positions")
    return found[likely[0]]


def _read_columns(table: Table) -> RealArray:
    """The columns titled x, y and z if there are such, and otherwise all but a count of the antennas."""
    if any(words(label) & set("xyz") for label in table.labels):
        table = table.transposed()
    titles, values = [words(title) for title in table.titles], table.values
    require(not any(title & _LENGTHS for title in titles), "its titles name a length: divide by the wavelength")
    named = {axis: [column for column, title in enumerate(titles) if axis in title] for axis in "xyz"}
    require(all(len(columns) < 2 for columns in named.values()), "two of its columns have the same title, x, y or z")
    if any(named.values()):
        axes = "xyz" if named["z"] else "xy"
        zeros = np.zeros(len(values))
        return np.column_stack([values[:, named[axis][0]] if named[axis] else zeros for axis in axes])
    return values[:, 1:] if _begins_with_a_count(values, titles[0]) else values


def _begins_with_a_count(values: RealArray, title: set[str]) -> bool:
    """Three untitled columns are x, y and z, unless the first counts from 1 and the others place every antenna."""
    if values.shape[1] < 3 or not is_numbering(values[:, 0]):
        return False
    placed_without = len(np.unique(values[:, 1:], axis=0)) == len(values)
    return values.shape[1] > 3 or bool(title) or (values[0, 0] == 1 and placed_without)
