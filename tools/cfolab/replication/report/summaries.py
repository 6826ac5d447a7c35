"""The report's prose, from `notebooks/summary.yaml` and each `notebooks/<paper>/summary.yaml`.

A file is a list of paragraphs. Each has a `title`, a `text`, and `cites`: the claims that it rests on, each as
[figure, the start of its statement, the verdict that the text takes it to have]. That is the main reading's
verdict, or `depends`. A paper's paragraph with `detail: true` opens that paper's page, and not the front page.

`notebooks/methods.yaml` holds the table that opens the report. It is a list of rows, each with a `method`, its `paper`,
and a `text` and `cites` for each of `COLUMNS`.

The text takes its numbers from the stored results, through Jinja expressions. Several numbers print as their range.

- `{{ measured(2, "M=64") }}` gives the values of the second cited claim, at the points whose label has that pattern.
  With `under="one user"` they are those of that reading or probe.
- `{{ curve(2, "LS", "cfo_mse", snr_db=20) }}` gives values from the curves of that claim's figure.
- `{{ how_often(2, "LS", "cfo_mse_outlier_rate") }}` puts the highest of such rates into words.
- `{{ setting(2, "antennas") }}` gives a value from the top level of that figure's parameter file.
- `db` turns a power ratio into decibels, and `claims` lists the cited claims as `claims.json` stores them.
"""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any, TypeVar

import jinja2
import numpy as np
import pandas as pd
import yaml
from jinja2.sandbox import SandboxedEnvironment

from cfolab.replication.curves import select
from cfolab.replication.report.entries import Entry
from cfolab.replication.settings import MAIN
from cfolab.replication.wording import Record
from cfolab.signals.arrays import RealArray
from cfolab.support.files import read_text

Cited = list[tuple[Entry, Record]]
Item = TypeVar("Item")
COLUMNS = {
    "corrections": "Corrections and choices",
    "range": "Where it works",
    "distance": "Distance from the bound",
    "failures": "Outright failures",
    "remedy": "Cheap remedy",
}


class _NotMeasuredError(Exception):
    """The results lack a number that a paragraph quotes."""


@dataclass(frozen=True)
class Paragraph:
    """`cited` holds the claims that it names. It `holds` if each has its cited verdict, and its numbers exist."""

    title: str
    text: str
    cited: Cited
    holds: bool
    detail: bool = False

    @property
    def places(self) -> Cited:
        """The first claim that it cites in each figure."""
        first: dict[str, tuple[Entry, Record]] = {}
        for entry, claim in self.cited:
            first.setdefault(entry.name, (entry, claim))
        return list(first.values())


@dataclass(frozen=True)
class Row:
    """One method in the report's table, with a paragraph for each of `COLUMNS`."""

    method: str
    paper: str
    cells: list[Paragraph]

    @property
    def holds(self) -> bool:
        return all(cell.holds for cell in self.cells)


def read_summary(path: Path, figures: dict[str, Entry]) -> list[Paragraph]:
    """The paragraphs, checked against the figures' claims. There are none if there is no such file."""
    return _read_list(path, partial(_paragraph, figures), "paragraphs with title, text and cites")


def read_table(path: Path, figures: dict[str, Entry]) -> list[Row]:
    """The rows of the table of methods, checked in the same way."""
    return _read_list(path, partial(_row, figures), f"rows with method, paper, {', '.join(COLUMNS)}")


def _read_list(path: Path, make: Callable[..., Item], form: str) -> list[Item]:
    if not path.is_file():
        return []
    try:
        return [make(**entry) for entry in yaml.safe_load(read_text(path)) or ()]
    except (yaml.YAMLError, jinja2.TemplateError, re.error, TypeError, ValueError) as error:
        raise ValueError(f"{path} must be a list of {form}: {error}") from None


def _row(figures: dict[str, Entry], method: str, paper: str, **cells: dict[str, Any]) -> Row:
    if set(cells) != set(COLUMNS):
        raise ValueError(f"the row of {method} has {', '.join(cells)}")
    return Row(method, paper, [_paragraph(figures, title, **cells[key]) for key, title in COLUMNS.items()])


def _paragraph(
    figures: dict[str, Entry], title: str, text: str, cites: Sequence[list[str]] = (), detail: bool = False
) -> Paragraph:
    cited: Cited = []
    for name, start, verdict in cites:
        claims = figures[name].claims if name in figures else []
        matches = [claim for claim in claims if claim["statement"].startswith(start)]
        if [verdict in (claim["verdict"], *claim["shown"]) for claim in matches] != [True]:
            return Paragraph(title, text, cited, holds=False)
        cited.append((figures[name], matches[0]))
    template = SandboxedEnvironment(finalize=_as_text, undefined=jinja2.StrictUndefined).from_string(text)
    try:
        text = template.render(
            measured=partial(_measured, cited),
            curve=partial(_curve, cited),
            how_often=partial(_how_often, cited),
            setting=partial(_setting, cited),
            db=lambda ratio: 10 * np.log10(ratio),
            claims=[claim for _, claim in cited],
        )
    except _NotMeasuredError:
        return Paragraph(title, text, cited, holds=False)
    return Paragraph(title, text, cited, holds=True, detail=detail)


def _numbered(cited: Cited, number: int) -> tuple[Entry, Record]:
    if not 1 <= number <= len(cited):
        raise ValueError(f"a text quotes claim {number}, but its paragraph cites {len(cited)}")
    return cited[number - 1]


def _measured(cited: Cited, number: int, pattern: str = "", under: str = MAIN) -> RealArray:
    claim = _numbered(cited, number)[1]
    outcomes = [outcome for outcome in claim["readings"] + claim["probes"] if outcome["name"] == under]
    points = [point for outcome in outcomes for point in outcome["measured"]]
    return _known([point["value"] for point in points if re.search(pattern, point["at"])])


def _rows(cited: Cited, number: int, method: str, metric: str, where: dict[str, Any]) -> pd.DataFrame:
    """The matching rows of a cited figure's curves, under the main reading."""
    entry, _ = _numbered(cited, number)
    curves = pd.read_csv(entry.files["CSV"], low_memory=False)
    if unknown := set(where) - set(curves):
        raise ValueError(f"the curves of claim {number} have no column {', '.join(sorted(unknown))}")
    if "reading" in curves:
        curves = curves[curves.reading.isna()]
    return select(curves, method=method, metric=metric, **where)


def _curve(cited: Cited, number: int, method: str, metric: str, **where: Any) -> RealArray:
    return _known(_rows(cited, number, method, metric, where).value.tolist())


def _how_often(cited: Cited, number: int, method: str, metric: str, **where: Any) -> str:
    """If the event never came, it gives the fewest frames of any point, since the points share their draws."""
    rows = _rows(cited, number, method, metric, where)
    highest = _known(rows.value.tolist()).max()
    if highest == 0:
        return f"none in {rows.trials.min():,.0f} frames"
    return f"1 frame in {_as_text(float(round(1 / highest)))}"


def _setting(cited: Cited, number: int, key: str) -> Any:
    entry, _ = _numbered(cited, number)
    settings = yaml.safe_load(read_text(entry.files["Parameters"]))
    if key not in settings:
        raise ValueError(f"the parameter file of claim {number} has no key {key}")
    return settings[key]


def _known(values: list[float | None]) -> RealArray:
    if not values or None in values:
        raise _NotMeasuredError
    return np.array(values, float)


def _as_text(value: Any) -> Any:
    """Numbers to about two digits, and several as their range.

    >>> _as_text(np.array([12.4, 1.52, 3.0])), _as_text(np.array([30.0])), _as_text(9.0), _as_text(16123.0)
    ('1.5 to 12', '30', '9', '16,000')
    """
    if not isinstance(value, float | np.ndarray):
        return value
    ends = (float(f"{end:.2g}") if abs(end) >= 1 else round(float(end), 1) for end in (np.min(value), np.max(value)))
    return " to ".join(dict.fromkeys(f"{end:z,.12g}" for end in ends))
