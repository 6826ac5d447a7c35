"""Settings that a notebook changes for one run: the variables that its parameters cell sets.

papermill sets variables too, in a cell that it adds after the parameters cell. So `-p antennas 32` and a typed
`antennas = 32` are the same thing here.
"""

import difflib
import itertools
import re
import symtable
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from cfolab.replication.settings import ParameterError
from cfolab.support import yaml_files
from cfolab.support.progress import running_shell

_OWN = {"profile", "width", "judge", "output"}  # the notebook passes these to its figure by itself
_ALWAYS_SET = {"profile", "output"}  # by a parameters cell, which is how we know it
_PAPERMILL = "# Parameters\n"  # how papermill begins its cell
_TYPO = 0.8  # a name that is this similar to a setting's is taken for a slip


@dataclass
class _Names:
    """The names that have been set since the parameters cell last ran: by that cell, by papermill, and by others."""

    typed: set[str] = field(default_factory=set)
    passed: set[str] = field(default_factory=set)
    later: set[str] = field(default_factory=set)


def in_variables(variables: Mapping[str, Any], keys: Collection[str]) -> dict[str, Any]:
    """The changes among a notebook's `globals()`, with any name that should be one of `keys` and is not.

    Whatever the parameters cell sets is meant as a setting. A variable outlives the line that set it, so a line that
    has been deleted or corrected since must not count.
    """
    values = {name: value for name, value in variables.items() if is_value(value)}
    cells = variables.get("In", [])
    if not any(cells):  # a script or nbval, which runs everything once and does not tell us where a cell ends
        meant = {name for name in values if difflib.get_close_matches(name, keys, 1, _TYPO)}
        return _chosen(variables, meant - _OWN)
    names = _names(cells)
    if stray := names.later.intersection(values, keys):
        raise ParameterError(
            f"{min(stray)} was set outside the parameters cell: set it there or rename it, and run from that cell"
        )
    return _chosen(variables, (names.typed | names.passed) - _OWN)


def in_earlier_notebook(keys: Collection[str]) -> dict[str, Any]:
    """The same for a notebook that does not hand over its variables, and so may have parameters of its own."""
    variables = getattr(running_shell(), "user_ns", {})
    names = _names(variables.get("In", []))
    own = names.typed.difference(keys) | _ALWAYS_SET
    return _chosen(variables, (names.typed | names.passed) - own)


def _chosen(variables: Mapping[str, Any], names: set[str]) -> dict[str, Any]:
    return {name: value for name, value in variables.items() if name in names and not name.startswith("_")}


def _names(cells: list[str]) -> _Names:
    """Go through the text of the cells that have run, in their order. Nothing is run again."""
    names = _Names()
    assigned = ((cell, _assigned(cell)) for cell in ["", *cells])
    for (_, before), (cell, here) in itertools.pairwise(assigned):
        if cell.startswith(_PAPERMILL) and before & _ALWAYS_SET:
            names = _Names(typed=before, passed=here)
        elif here >= _ALWAYS_SET:
            names = _Names(typed=here)
        else:
            names.later |= here
    return names


def _assigned(cell: str) -> set[str]:
    try:
        symbols = symtable.symtable(cell, "cell", "exec").get_symbols()
    except SyntaxError:  # it did not run
        return set()
    return {symbol.get_name() for symbol in symbols if symbol.is_assigned()}


def is_value(thing: object) -> bool:
    """Whether a setting could hold this, as it could not hold a type, a function or a module."""
    if isinstance(thing, tuple):
        return all(map(is_value, thing))
    return isinstance(thing, str | int | float | list | dict | range | np.ndarray | np.generic | None)


def as_setting(value: Any) -> Any:
    """A changed value as the parameter file would have it. `-p` passes lists, mappings, true and null as text.

    >>> as_setting("[0, 1e1]"), as_setting("null"), as_setting("CDL-A"), as_setting(range(2))
    ([0, 10.0], None, 'CDL-A', [0, 1])
    """
    if isinstance(value, tuple | range):
        return list(value)
    is_yaml = isinstance(value, str) and re.match(r"\s*([\[{]|(true|false|null|[-+.\d_e]+)\s*$)", value)
    return yaml_files.parse(value) if is_yaml else value
