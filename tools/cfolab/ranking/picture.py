"""The ready plot of a comparison."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from cfolab.ranking.result import SCENARIO
from cfolab.replication import layout
from cfolab.replication.curves import RADIANS, combine, describe, select, setting_columns
from cfolab.replication.plots import as_text, panels, plot_curves
from cfolab.replication.style import axis_label, distinct_looks
from cfolab.signals.arrays import RealArray
from cfolab.signals.checks import require
from cfolab.support.yaml_files import suggestion

_MOST_PANELS = 12
_MOST_TICKS = 9  # up to so many values of a count each get a tick
_OFF = "none"  # stands for a setting of None, which a table holds as NaN


def plot(*tables: pd.DataFrame, x: str | None = None, metric: str | None = None, width: str = "page") -> Axes:
    """Draw a metric against a setting, with intervals. Save it with `plot(table).figure.savefig("mine.pdf")`.

    Every curve has a colour and marker of its own. If other settings vary too, each of their values gets a panel, and
    the first panel is returned.

    Args:
        tables: From `cfolab.compare`, or a figure's `stored_curves`. All go on the same axes.
        x: A column of the tables. By default it is `snr_db`, or the swept setting if there is only one SNR.
        metric: By default `cfo_mse`, or the first metric of the tables if they lack that.
        width: `page` or `column`, which are the 7.16 and 3.5 inches of an IEEE journal.
    """
    require(tables and all(isinstance(table, pd.DataFrame) for table in tables), "plot takes tables from compare")
    require(width in layout.WIDTHS, f"width must be 'page' or 'column', not {width!r}")
    curves = combine(*map(_with_none_named, tables))
    require(len(curves), "there is nothing to plot: the tables are empty")
    metrics = list(curves.metric.unique())
    metric = metric or ("cfo_mse" if "cfo_mse" in metrics else metrics[0])
    require(
        metric in metrics, f"the table has no {metric!r}, only {', '.join(metrics)}: ask compare for it in metrics="
    )
    rows = curves[curves.metric == metric].dropna(axis="columns", how="all")
    x = _horizontal(rows, x)
    places, labels = _places(rows, x), _labels(rows[x])
    if labels:
        rows[x] = rows[x].map({value: position for position, value in enumerate(labels)})
    looks = distinct_looks(curves.method.unique())
    rows = rows.sort_values("method", key=lambda methods: methods.map(list(looks).index), kind="stable")

    across = min(len(places), 3)
    down = -(-len(places) // across)
    height = 4.4 if len(places) == 1 else 2.7 + 0.6 / down
    picture, axes = panels(across, down, height=height, squeeze=False, sharey=True)
    for panel, place in zip(axes.flat, places, strict=False):
        plot_curves(panel, select(rows, **{key: [value] for key, value in place.items()}), metric, x, looks=looks)
        panel.set(title=as_text(", ".join(_in_words(key, value) for key, value in place.items())))
        _scale(panel, rows[x].dropna().unique(), x, labels)
        if metric == "cfo_mse" and any(table.attrs.get(RADIANS) for table in tables):
            panel.set(ylabel="CFO MSE (radians a sample)²")
        if width == "page" and not panel.get_subplotspec().is_first_col():
            panel.set(ylabel="")
    for unused in axes.flat[len(places) :]:
        unused.set_axis_off()
    layout.arrange(picture, width, added=())
    picture.set_layout_engine("constrained")  # so that there is room for a title or a label that the user sets
    return axes.flat[0]


def _with_none_named(table: pd.DataFrame) -> pd.DataFrame:
    """In a comparison, an empty cell is a setting of None. In stored curves, the curve does not have that setting."""
    if SCENARIO not in table.attrs:
        return table
    empty = [key for key in setting_columns(table) if table[key].isna().any()]
    return table.assign(**{key: table[key].astype(object).where(table[key].notna(), _OFF) for key in empty})


def _horizontal(rows: pd.DataFrame, x: str | None) -> str:
    settings = setting_columns(rows)
    require(settings, "the table has no setting to plot against")
    if x is None:
        varying = [key for key in settings if rows[key].nunique() > 1] or settings
        return "snr_db" if "snr_db" in varying else varying[0]
    require(x in settings, f"x: the table has no setting {x!r}; {suggestion(x, settings)}")
    return x


def _places(rows: pd.DataFrame, x: str) -> list[dict[str, Any]]:
    """For each panel, the other settings that it fixes. One that follows from `x` and the earlier ones needs none."""
    fixed: list[str] = []
    for key in setting_columns(rows):
        if key != x and rows.groupby(["method", x, *fixed], dropna=False, sort=False)[key].nunique().max() > 1:
            fixed.append(key)
    places = rows[fixed].dropna().drop_duplicates().to_dict("records") if fixed else [{}]
    too_many = (
        f"{' and '.join(fixed)} would need {len(places)} panels: first select at most {_MOST_PANELS} from the table"
    )
    require(len(places) <= _MOST_PANELS, too_many)
    return [{str(key): value for key, value in place.items()} for place in places]


def _in_words(key: str, value: Any) -> str:
    return f"{axis_label(key)}: {_OFF}" if value == _OFF else describe(key, value)


def _labels(values: pd.Series) -> dict[Any, str]:
    """The ticks of an axis whose values are not all numbers, in the order of the table. Otherwise there are none."""
    distinct = list(values.dropna().unique())
    if all(isinstance(value, int | float | np.number) and not isinstance(value, bool) for value in distinct):
        return {}
    return {value: as_text(f"{value:g}" if isinstance(value, float) else value) for value in distinct}


def _scale(panel: Axes, values: Any, x: str, labels: dict[Any, str]) -> None:
    """Fit the horizontal axis to its values: it is logarithmic if they grow by factors, with room for a zero."""
    if labels:
        slant: dict[str, Any] = {"rotation": 30, "ha": "right"} if sum(map(len, labels.values())) > 30 else {}
        panel.set_xticks(range(len(labels)), list(labels.values()), **slant)
        return
    values = np.sort(np.asarray(values, float))
    are_counts = (values == values.round()).all()
    if not x.endswith("_db") and _grow_by_factors(values):
        if values[0] > 0:
            panel.set_xscale("log")
        else:
            panel.set_xscale("symlog", linthresh=10 ** np.floor(np.log10(values[1])), linscale=0.7)
            panel.autoscale(axis="x")
        if are_counts and len(values) <= _MOST_TICKS:
            panel.set_xticks(values, [f"{value:g}" for value in values])
            panel.set_xticks([], minor=True)
    else:
        panel.xaxis.set_major_locator(MaxNLocator("auto", integer=bool(are_counts), steps=[1, 2, 5, 10]))
        panel.ticklabel_format(axis="x", scilimits=(-3, 5), useMathText=True)


def _grow_by_factors(values: RealArray) -> bool:
    """Whether these rising values lie clearly more evenly on a logarithmic axis, with a zero one decade lower."""
    if len(values) < 3 or values[0] < 0:
        return False
    decades = np.log10(np.where(values > 0, values, values[1] / 10))
    linear, logarithmic = (np.diff(places).min() / np.ptp(places) for places in (values, decades))
    return bool(logarithmic > 1.2 * linear)
