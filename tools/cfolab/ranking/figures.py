"""A figure as a scenario: its uplink and its settings, read from its files without running it."""

import difflib
import json
import re
from collections.abc import Collection
from contextlib import suppress
from pathlib import Path
from typing import Any

from cfolab.replication.curves import stored_curves
from cfolab.replication.project import figure_names, find_root
from cfolab.replication.shipped import shipped_project
from cfolab.signals.checks import require
from cfolab.support import yaml_files

LEAGUE = "beyond/league"
_MAIN_CASE = "as in the paper"  # what a figure calls its top-level settings, where it draws them beside its cases


def require_known(name: str, cases: Collection[str]) -> None:
    """Refuse a name that is no figure's. The suggestions include `cases`."""
    own = [path for root in _projects() for path in sorted(root.glob("params/*/*.yaml"))]
    figures = figure_names(shipped_project()) + [f"{path.parent.name}/{path.stem}" for path in own]
    if name not in figures:
        near = [figure for figure in dict.fromkeys(figures) if name and name in figure]
        near = near or difflib.get_close_matches(name, [*cases, *figures], n=1)
        choices = f"a figure is named as in {figures[1]}, and the cases of {LEAGUE} are {'; '.join(cases)}"
        hint = f"did you mean {' or '.join(map(repr, near))}?" if near else choices
        raise ValueError(f"there is no scenario {name!r}: {hint}")


def model_of(name: str, uplinks: Collection[type]) -> type:
    """The one of `uplinks` that the figure's notebook passes to `Figure`."""
    require(
        _measures_errors(name),
        f"{name} measures no CFO error: name a figure that does, or pass an uplink as the scenario",
    )
    cells = json.loads(_file(f"notebooks/{name}.ipynb").read_bytes())["cells"]
    code = "\n".join("".join(cell["source"]) for cell in cells if cell["cell_type"] == "code")
    passed = re.findall(r"\bFigure\([^,()]+,[^,()]+,\s*([\w.]+)", code)
    for uplink in uplinks:
        module, own = uplink.__module__, uplink.__name__
        aliases = re.findall(rf"from {module} import (?:\([^)]*|.*)\b{own}\b(?: as (\w+))?", code)
        if {f"{module}.{own}", *(alias or own for alias in aliases)}.intersection(passed):
            return uplink
    raise ValueError(
        f"the notebook of {name} gives none of cfolab's uplinks to Figure: pass its uplink as the scenario"
    )


def settings_of(name: str, case: str | None) -> dict[str, Any]:
    """The figure's settings at paper size, with those of a case."""
    values = parameters(name)
    cases = values.get("cases", {})
    if case in (None, _MAIN_CASE) and all(set(changes) <= set(values) for changes in cases.values()):
        return values
    require(case in cases, f"{name} needs case=, one of {'; '.join(cases)}" if cases else f"{name} has no cases")
    return values | cases[case]


def parameters(name: str) -> dict[str, Any]:
    """What the figure's parameter file holds."""
    try:
        return yaml_files.read_mapping(_file(f"params/{name}.yaml"))
    except ValueError as error:
        raise ValueError(f"params/{name}.yaml: {error}") from None


def _measures_errors(name: str) -> bool:
    """Whether it has curves of CFO or symbol errors. A figure that has not been run yet is taken to."""
    with suppress(ValueError):
        return bool(stored_curves(name).metric.str.match("cfo_mse|ser$").any())
    return True


def _projects() -> list[Path]:
    """The project that holds the working folder, if there is one, and then the one that came with cfolab."""
    with suppress(FileNotFoundError):
        return [find_root(), shipped_project()]
    return [shipped_project()]


def _file(name: str) -> Path:
    found = next((root / name for root in _projects() if (root / name).is_file()), None)
    if found is None:
        raise ValueError(f"the scenario needs the file {name}")
    return found
