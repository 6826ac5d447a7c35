"""Settings given on papermill's command line, as in `papermill in.ipynb out.ipynb -p iterations 3`."""

import ast
import re
from typing import Any

from cfolab.support import yaml_files
from cfolab.support.progress import running_shell

_INJECTED = "# Parameters\n"  # how papermill begins the cell that it adds after the notebook's own parameters


def injected() -> tuple[dict[str, Any], set[str]]:
    """What papermill has passed to the running notebook, and the names that the notebook's own parameters cell sets."""
    shell = running_shell()
    cells = list(shell.history_manager.input_hist_parsed) if shell else []
    number = next((number for number in reversed(range(len(cells))) if cells[number].startswith(_INJECTED)), None)
    if number is None:
        return {}, set()
    own = {"profile", "output", *_assigned(cells[number - 1])}
    if {"profile", "output"}.isdisjoint(_assigned(cells[number - 1])):
        return {}, own  # not papermill's cell, but one of the user's that begins in the same way
    passed: dict[str, Any] = {}
    exec(cells[number], {}, passed)  # afresh, because later cells may have reused the names
    return passed, own


def _assigned(cell: str) -> set[str]:
    names = (node for node in ast.walk(ast.parse(cell)) if isinstance(node, ast.Name))
    return {name.id for name in names if isinstance(name.ctx, ast.Store)}


def as_setting(value: Any) -> Any:
    """A passed value as the parameter file would have it. `-p` passes lists, mappings, true and null as text.

    >>> as_setting("[0, 1e1]"), as_setting("null"), as_setting("CDL-A"), as_setting(3)
    ([0, 10.0], None, 'CDL-A', 3)
    """
    is_yaml = isinstance(value, str) and re.match(r"\s*([\[{]|(true|false|null|[-+.\d_e]+)\s*$)", value)
    return yaml_files.parse(value) if is_yaml else value
