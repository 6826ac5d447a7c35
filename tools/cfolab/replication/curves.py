"""The table of a figure's curves, and quantities read from it with their intervals."""

from __future__ import annotations

import re
from numbers import Real
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from cfolab.replication.measured import Measured, gap_db
from cfolab.replication.shipped import shipped_project
from cfolab.signals.arrays import ArrayLike, RealArray

__all__ = ["Measured", "combine", "crossing", "exact", "gap_db", "points", "select", "stored_curves"]

MEASURES = ["value", "low", "high", "trials", "capped"]
REPLICATES = "replicates"  # a column of the tables that claims are read from, which is never stored
RADIANS = "cfo_in_radians"  # the key of a table's `attrs` that says that its CFOs are not in subcarrier spacings
FORMULA_STARTS = "=+-@\t\r"  # curves.csv puts an apostrophe before text that a spreadsheet would run
_WORDING = {
    "snr_db": "{} dB",
    "antennas": "M={}",
    "users": "K={}",
    "subcarriers": "N={}",
    "taps": "L={}",
    "aoa_error_deg": "angle error ±{}°",
    "pilots": "{} pilots",
    "pilot_length": "N={}",
    "spread_deg": "spread {}°",
    "max_cfo_spacings": "CFO within ±{}",
    "edge_spacings": "{} from the edge",
}


def describe(key: str, value: Any) -> str:
    """One setting, or a condition of `select`, in a few characters for legends and claims.

    >>> describe("antennas", 128.0), describe("data_length", 40), describe("case", "random angles")
    ('M=128', 'data length 40', 'random angles')
    """
    if isinstance(value, str):
        return value
    if isinstance(value, list | tuple):
        return " and ".join(describe(key, each) for each in value)
    if isinstance(value, slice):
        ends = [describe(key, end) for end in (value.start, value.stop) if end is not None]
        return f"{ends[0]} and {'above' if value.stop is None else 'below'}" if len(ends) == 1 else " to ".join(ends)
    if pd.isna(value):
        return f"no {key.replace('_', ' ')}"
    words, _, unit = key.rpartition("_")
    pattern = {"db": f"{words} {{}} dB", "deg": f"{words} {{}}°"}.get(unit, f"{key} {{}}").replace("_", " ")
    return _WORDING.get(key, pattern).format(f"{value:g}" if isinstance(value, Real) else value)


def exact(method: str, metric: str, value: ArrayLike, **settings: Any) -> pd.DataFrame:
    """Rows for a formula, with no interval and no trials. Each setting is one value or one for each row."""
    return Measured.exact(value).rows(method, metric, 0, **settings)


def combine(*tables: pd.DataFrame) -> pd.DataFrame:
    """One table from several sweeps and formulas. A setting that a curve does not have is left empty."""
    curves = pd.concat(tables, ignore_index=True)
    return curves[["method", "metric", *setting_columns(curves), *MEASURES]]


def setting_columns(curves: pd.DataFrame) -> list[str]:
    """The columns that say where a point was measured."""
    return [column for column in curves.columns if column not in ("method", "metric", *MEASURES, REPLICATES)]


def varying_columns(rows: pd.DataFrame) -> list[str]:
    """The settings that tell these rows apart. One that follows from the earlier ones is left out."""
    varying: list[str] = []
    distinct = 1
    for key in setting_columns(rows):
        count = len(rows[[*varying, key]].drop_duplicates())
        if count > distinct:
            varying.append(key)
            distinct = count
    return varying


def select(curves: pd.DataFrame, **where: Any) -> pd.DataFrame:
    """The rows that match. A condition is a value, a list of values, or `slice(lowest, highest)`, inclusive.

    A curve that does not have a setting matches any condition on it.
    """
    for key, wanted in where.items():
        column = curves[key]
        if isinstance(wanted, slice):
            lowest, highest = wanted.start, wanted.stop
            match = column.between(-np.inf if lowest is None else lowest, np.inf if highest is None else highest)
        else:
            match = column.isin(wanted if isinstance(wanted, list | tuple) else [wanted])
        curves = curves[match | column.isna()]
    return curves


def stored_curves(name: str, **where: Any) -> pd.DataFrame:
    """The paper-size curves under the main reading, at the conditions of `select`. Nothing is simulated.

    They are this project's if it has them, and else those that were published with cfolab.

    Args:
        name: A figure, such as `lee2012/fig03_estimators`; or a paper, whose figures the column `figure` tells apart.
    """
    folders = [folder / "results" for folder in (Path.cwd(), *Path.cwd().parents, shipped_project())]
    paths = (folder / name / "curves.csv" for folder in folders)
    if path := next((path for path in paths if path.is_file()), None):
        curves = _read(path)
    else:
        found = {path.parent.name for folder in folders for path in (folder / name).glob("*/curves.csv")}
        if not found:
            raise ValueError(f"there are no stored curves of {name!r}: give a name like lee2012/fig04_pilots")
        figures = [f"{Path(name).name}/{figure}" for figure in sorted(found)]
        curves = combine(*(stored_curves(figure).assign(figure=figure) for figure in figures))
    if unknown := sorted(set(where) - set(curves)):
        raise ValueError(f"the curves of {name} have no column {unknown[0]}")
    curves = select(curves, **where).reset_index(drop=True)
    curves = curves.dropna(axis="columns", how="all") if len(curves) else curves
    curves.attrs[RADIANS] = "mukherjee2015" in name
    return curves


def _read(path: Path) -> pd.DataFrame:
    names = dict.fromkeys(["method", "case", "reading"], str)
    curves = pd.read_csv(path, dtype=names, keep_default_na=False, na_values=[""])
    curves = curves.replace(f"^'(?=[{re.escape(FORMULA_STARTS)}])", "", regex=True)
    return curves[curves.reading.isna()] if "reading" in curves else curves


def _curve(curves: pd.DataFrame, method: str, metric: str, where: dict[str, Any]) -> tuple[pd.DataFrame, list[str]]:
    """One method's matching rows in the order of their settings, and the settings that vary among them."""
    rows = curves[(curves.method == method) & (curves.metric == metric)]
    if rows.empty:
        raise ValueError(f"the curves hold no {metric} of {method}")
    rows = select(rows, **where)
    varying = varying_columns(rows)
    return rows.sort_values(varying, kind="stable"), varying


def _labels(rows: pd.DataFrame, keys: list[str]) -> tuple[str, ...]:
    return tuple(", ".join(describe(key, row[key]) for key in keys) for _, row in rows.iterrows())


def _measured(rows: pd.DataFrame, labels: tuple[str, ...]) -> Measured:
    value, low, high = (rows[key].to_numpy(float) for key in ("value", "low", "high"))
    if REPLICATES in rows and len(rows):
        return Measured(value, low, high, labels, np.stack(rows[REPLICATES].tolist()))
    return Measured(value, low, high, labels)


def points(curves: pd.DataFrame, method: str, metric: str, **where: Any) -> Measured:
    """One method's values under the conditions of `select`."""
    rows, varying = _curve(curves, method, metric, where)
    return _measured(rows, _labels(rows, varying))


def crossing(curves: pd.DataFrame, method: str, metric: str, level: float, x: str = "snr_db", **where: Any) -> Measured:
    """The `x` at which each of a method's curves first falls to `level`, interpolated on a log scale.

    A curve that stays above the level has no value, and an interval from its last `x` to infinity.
    """
    rows, varying = _curve(curves, method, metric, where)
    others = [key for key in varying if key != x]
    found = {}
    for _, group in rows.groupby(others or "method", sort=False):
        grid, curve = np.sort(group[x].to_numpy(float)), _measured(group.sort_values(x), ("",) * len(group))
        value, low, high = _first_fall(grid, np.stack([curve.value, curve.low, curve.high], axis=1), level)[:, None]
        replicates = _first_fall(grid, curve.replicates, level)[None]
        label = _labels(group.head(1), others)[0]
        found[label] = Measured(value, np.minimum(low, grid[-1]), np.maximum(high, grid[0]), ("",), replicates)
    return Measured.join(found)


def _first_fall(grid: RealArray, curves: RealArray, level: float) -> RealArray:
    """Where each of several curves, (points, ...), first falls to the level, (...)."""
    below = curves <= level
    after = below.argmax(axis=0)
    upper, lower = (np.take_along_axis(curves, index[None], axis=0)[0] for index in (after - 1, after))
    with np.errstate(divide="ignore", invalid="ignore"):
        # A fall to zero errors has no slope on a log scale, so it is interpolated linearly.
        share = np.where(lower > 0, np.log(upper / level) / np.log(upper / lower), (upper - level) / (upper - lower))
        between = grid[after - 1] + share * (grid[after] - grid[after - 1])
    unknown = np.isnan(curves).any(axis=0)
    return np.select([unknown, ~below.any(axis=0), after == 0], [np.nan, np.inf, -np.inf], between)
