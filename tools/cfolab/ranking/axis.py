"""A horizontal axis that suits any setting: counts, levels that grow by factors, or names."""

from numbers import Real
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from cfolab.replication.plots import as_text
from cfolab.signals.arrays import RealArray

_MOST_TICKS = 9  # up to so many whole values each get a tick
_MOST_LETTERS = 30  # of all labels, if they are to stand upright


def numbered(rows: pd.DataFrame, x: str) -> tuple[pd.DataFrame, list[str]]:
    """If `x` is not always a number, the rows with its values numbered from 0 in their order, and the labels."""
    values = list(rows[x].dropna().unique())
    if all(isinstance(value, Real) and not isinstance(value, bool) for value in values):
        return rows, []
    positions = rows[x].map(lambda value: values.index(value) if value in values else np.nan)
    return rows.assign(**{x: positions}), list(map(_label, values))


def fit(panel: Axes, column: pd.Series, labels: list[str]) -> None:
    """Choose the scale and the ticks for the values of a column, or give it the `labels` of `numbered`."""
    if labels:
        slant: dict[str, Any] = {"rotation": 30, "ha": "right"} if sum(map(len, labels)) > _MOST_LETTERS else {}
        panel.set_xticks(range(len(labels)), labels, **slant)
        return
    values = np.unique(column.dropna().to_numpy(float))
    are_whole, is_level = bool((values == values.round()).all()), str(column.name).endswith("_db")
    if is_level or not _grow_by_factors(values):
        panel.xaxis.set_major_locator(MaxNLocator("auto", integer=are_whole, steps=[1, 2, 5, 10]))
        panel.ticklabel_format(axis="x", scilimits=(-3, 5), useMathText=True)
    elif values[0] > 0:
        panel.set_xscale("log")
    else:
        panel.set_xscale("symlog", linthresh=10 ** np.floor(np.log10(values[1])), linscale=0.7)
        panel.autoscale(axis="x")
    if are_whole and not is_level and len(values) <= _MOST_TICKS:
        panel.set_xticks(values, list(map(_label, values)))
        panel.set_xticks([], minor=True)


def _grow_by_factors(values: RealArray) -> bool:
    """Whether these rising values lie clearly more evenly on a logarithmic axis, with a zero one decade lower."""
    if len(values) < 3 or values[0] < 0:
        return False
    decades = np.log10(np.where(values > 0, values, values[1] / 10))
    linear, logarithmic = (np.diff(places).min() / np.ptp(places) for places in (values, decades))
    return bool(logarithmic > 1.2 * linear)


def _label(value: Any) -> str:
    return f"{value:g}".replace("-", "−") if isinstance(value, float) else as_text(value)
