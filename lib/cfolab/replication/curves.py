"""The table of a figure's curves, and quantities read from it with their intervals."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from cfolab.signals.arrays import RealArray

MEASURES = ["value", "low", "high", "trials", "capped"]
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
}


def describe(key: str, value: Any) -> str:
    """One setting in a few characters, for legends and claims.

    >>> describe("antennas", 128.0), describe("data_length", 40), describe("case", "random angles")
    ('M=128', 'data length 40', 'random angles')
    """
    if isinstance(value, str):
        return value
    words, _, unit = key.rpartition("_")
    pattern = {"db": f"{words} {{}} dB", "deg": f"{words} {{}}°"}.get(unit, f"{key} {{}}").replace("_", " ")
    return _WORDING.get(key, pattern).format(f"{value:g}")


def exact(method: str, metric: str, value: ArrayLike, **settings: Any) -> pd.DataFrame:
    """Rows for a formula, with no interval and no trials. Each setting is one value or one for each row."""
    value = np.atleast_1d(np.asarray(value, float))
    measures = {"value": value, "low": value, "high": value, "trials": 0, "capped": False}
    return pd.DataFrame({"method": method, "metric": metric, **settings, **measures})


def combine(*tables: pd.DataFrame) -> pd.DataFrame:
    """One table from several sweeps and formulas. A setting that a curve does not have is left empty."""
    curves = pd.concat(tables, ignore_index=True)
    return curves[["method", "metric", *setting_columns(curves), *MEASURES]]


def setting_columns(curves: pd.DataFrame) -> list[str]:
    """The columns that say where a point was measured."""
    return [column for column in curves.columns if column not in ("method", "metric", *MEASURES)]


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


@dataclass(frozen=True)
class Measured:
    """A quantity under one or more conditions, each with a 95% interval. NaN means not measurable.

    Differences and ratios combine the two intervals as if they were independent. Curves share their draws,
    which usually makes that cautious.
    """

    value: RealArray
    low: RealArray
    high: RealArray
    labels: tuple[str, ...]

    @classmethod
    def exact(cls, value: ArrayLike, *labels: str) -> Measured:
        """Numbers that have no sampling error."""
        values = np.atleast_1d(np.asarray(value, float))
        return cls(values, values, values, labels or ("",) * len(values))

    @classmethod
    def join(cls, parts: dict[str, Measured]) -> Measured:
        """Several quantities as the conditions of one, each under its name."""
        labels = tuple(", ".join(filter(None, (name, label))) for name, part in parts.items() for label in part.labels)
        value, low, high = np.concatenate([[part.value, part.low, part.high] for part in parts.values()], axis=1)
        return cls(value, low, high, labels)

    def rows(self, method: str, metric: str, trials: int, **settings: Any) -> pd.DataFrame:
        """This as a curve of its own, to be drawn and stored. Each setting is one value or one for each row."""
        return exact(method, metric, self.value, **settings).assign(low=self.low, high=self.high, trials=trials)

    def db(self) -> Measured:
        """10 log10 of this."""
        with np.errstate(divide="ignore", invalid="ignore"):
            value, low, high = 10 * np.log10(np.maximum([self.value, self.low, self.high], 0))
        return Measured(value, low, high, self.labels)

    def __mul__(self, factor: float) -> Measured:
        low, high = np.sort([self.low * factor, self.high * factor], axis=0)
        return Measured(self.value * factor, low, high, self.labels)

    def __sub__(self, other: Measured) -> Measured:
        sizes = len(self.labels), len(other.labels)
        if 0 in sizes or (sizes[0] != sizes[1] and 1 not in sizes):  # a grid that lacks some of the points
            return Measured.exact([])
        with np.errstate(invalid="ignore"):
            value = self.value - other.value
            low = value - np.hypot(self.value - self.low, other.high - other.value)
            high = value + np.hypot(self.high - self.value, other.value - other.low)
            # Where one side is only a bound, so is the difference.
            low = np.where(np.isfinite(value), low, self.low - other.high)
            high = np.where(np.isfinite(value), high, self.high - other.low)
        return Measured(value, low, high, self.labels if sizes[0] >= sizes[1] else other.labels)


def gap_db(upper: Measured, lower: Measured) -> Measured:
    """How many dB `upper` lies above `lower`, condition by condition."""
    return upper.db() - lower.db()


def _curve(curves: pd.DataFrame, method: str, metric: str, where: dict[str, Any]) -> tuple[pd.DataFrame, list[str]]:
    """One method's matching rows in the order of their settings, and the settings that vary among them."""
    rows = curves[(curves.method == method) & (curves.metric == metric)]
    if rows.empty:
        raise ValueError(f"the curves hold no {metric} of {method}")
    rows = select(rows, **where)
    varying: list[str] = []
    for key in setting_columns(rows):  # a setting that follows from the earlier ones adds nothing to a label
        if len(rows[[*varying, key]].drop_duplicates()) > max(len(rows[varying].drop_duplicates()) * bool(varying), 1):
            varying.append(key)
    return rows.sort_values(varying, kind="stable"), varying


def _labels(rows: pd.DataFrame, keys: list[str]) -> tuple[str, ...]:
    return tuple(", ".join(describe(key, row[key]) for key in keys) for _, row in rows.iterrows())


def points(curves: pd.DataFrame, method: str, metric: str, **where: Any) -> Measured:
    """One method's values under the conditions of `select`."""
    rows, varying = _curve(curves, method, metric, where)
    return Measured(rows.value.to_numpy(), rows.low.to_numpy(), rows.high.to_numpy(), _labels(rows, varying))


def crossing(curves: pd.DataFrame, method: str, metric: str, level: float, x: str = "snr_db", **where: Any) -> Measured:
    """The `x` at which each of a method's curves first falls to `level`, interpolated on a log scale.

    A curve that stays above the level has no value, and an interval from its last `x` to infinity.
    """
    rows, varying = _curve(curves, method, metric, where)
    others = [key for key in varying if key != x]
    groups = [group.sort_values(x) for _, group in rows.groupby(others or "method", sort=False)]
    found = np.empty((3, len(groups)))
    for number, group in enumerate(groups):
        grid = group[x].to_numpy(float)
        value, low, high = (_first_fall(grid, group[key].to_numpy(), level) for key in ("value", "low", "high"))
        found[:, number] = value, min(low, grid[-1]), max(high, grid[0])
    labels = tuple(_labels(group.head(1), others)[0] for group in groups)
    return Measured(found[0], found[1], found[2], labels)


def _first_fall(grid: RealArray, values: RealArray, level: float) -> float:
    below = np.flatnonzero(values <= level)
    if not below.size:
        return np.inf
    if (last := below[0]) == 0:
        return -np.inf
    # A fall to zero errors has no slope on a log scale, so it is interpolated linearly.
    scale = np.log if values[last] > 0 else np.asarray
    return float(np.interp(scale(level), scale(values[[last, last - 1]]), grid[[last, last - 1]]))
