"""The ready plot of a comparison."""

from typing import Any

import pandas as pd
from matplotlib.axes import Axes

from cfolab.ranking import axis
from cfolab.replication import layout
from cfolab.replication.curves import RADIANS, combine, describe, select, setting_columns
from cfolab.replication.plots import as_text, panels, plot_curves
from cfolab.replication.style import axis_label, distinct_looks, is_new
from cfolab.signals.checks import require
from cfolab.support.yaml_files import suggestion

_MOST_PANELS = 12
_OFF = "off"  # stands for a setting of None, which a table holds as an empty cell


def plot(
    *tables: pd.DataFrame, x: str | None = None, metric: str | None = None, width: str = "page", intervals: bool = True
) -> Axes:
    """Draw a metric against a setting. Save it with `plot(table).figure.savefig("mine.pdf")`.

    Every curve has a colour and marker of its own, and yours lie on top. If other settings vary too, each of their
    values gets a panel, and the first panel is returned.

    Args:
        tables: From `cfolab.compare`, or a figure's `stored_curves`. All go on the same axes.
        x: A column of the tables. By default it is `snr_db`, or the swept setting if there is only one SNR.
        metric: By default `cfo_mse`, or the first metric of the tables if they lack that.
        width: `page` or `column`, which are the 7.16 and 3.5 inches of an IEEE journal.
        intervals: Whether to draw the 95% intervals as bands.

    >>> import cfolab
    >>> from cfolab.replication.curves import stored_curves
    >>> axes = cfolab.plot(stored_curves("ge2019/fig04_nine_users", antennas=128), metric="cfo_mse")
    >>> axes.get_xlabel()
    'SNR (dB)'
    """
    are_tables = tables and all(isinstance(table, pd.DataFrame) for table in tables)
    require(are_tables, "plot takes each table as an argument of its own, as in plot(stored, mine)")
    require(width in layout.WIDTHS, f"width must be 'page' or 'column', not {width!r}")
    curves = combine(*tables).filter(regex="^(?!Unnamed: )")  # a CSV file may hold the numbers of its rows
    metric = _metric(curves, metric)
    rows = _with_none_named(curves[curves.metric == metric].dropna(axis="columns", how="all"))
    x = _horizontal(rows, x)
    places = _places(rows, x)
    for key in (x, *places[0]):
        lacks_it = any(key not in table and (table.metric == metric).any() for table in tables)
        require(not lacks_it, f"only some tables have {key}: plot them apart, or use table.assign({key}=...)")
    looks = distinct_looks(curves.method.unique())
    rows, ticks = axis.numbered(rows, x)
    rows = rows.sort_values("method", key=lambda methods: methods.map(list(looks).index), kind="stable")
    if not intervals:  # a point with no errors keeps its upper bound
        rows = rows.assign(low=rows.value, high=rows.value.where(rows.value > 0, rows.high))

    across = min(len(places), 3)
    down = -(-len(places) // across)
    height = 4.4 if len(places) == 1 else 2.7 + 0.6 / down
    picture, axes = panels(across, down, height=height, squeeze=False, sharey=True)
    for panel, place in zip(axes.flat, places, strict=False):
        plot_curves(panel, select(rows, **{key: [value] for key, value in place.items()}), metric, x, looks=looks)
        panel.set(title=as_text(", ".join(_in_words(key, value) for key, value in place.items())))
        axis.fit(panel, rows[x], ticks)
        _bring_forward(panel, [look for method, look in looks.items() if is_new(method)])
        if metric == "cfo_mse" and any(table.attrs.get(RADIANS) for table in tables):
            panel.set(ylabel="CFO MSE (radians a sample)²")
        if width == "page" and not panel.get_subplotspec().is_first_col():
            panel.set(ylabel="")
    for unused in axes.flat[len(places) :]:
        unused.set_axis_off()
    layout.arrange(picture, width, added=())
    picture.set_layout_engine("constrained")  # so that there is room for a title or a label that the user sets
    return axes.flat[0]


def _metric(curves: pd.DataFrame, asked: str | None) -> str:
    metrics = list(curves.metric.unique())
    require(metrics, "there is nothing to plot: the tables are empty")
    metric = str(asked).lower() if asked else "cfo_mse" if "cfo_mse" in metrics else metrics[0]
    require(metric in metrics, f"the table has no {asked!r}, only {', '.join(metrics)}: compare takes metrics=")
    return metric


def _with_none_named(rows: pd.DataFrame) -> pd.DataFrame:
    """An empty cell is a setting of None if the method has other values there. Otherwise it has no such setting."""
    for key in set(setting_columns(rows)) - {"snr_db"}:
        is_none = rows[key].isna() & rows[key].notna().groupby(rows.method).transform("any")
        if is_none.any():
            rows = rows.assign(**{key: rows[key].astype(object).mask(is_none, "∞" if key == "adc_bits" else _OFF)})
    return rows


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
    rows = rows[rows[x].notna()]
    for key in setting_columns(rows):
        if key != x and rows.groupby(["method", x, *fixed], dropna=False, sort=False)[key].nunique().max() > 1:
            fixed.append(key)
    twice = ", ".join(rows.method[rows.duplicated(["method", x, *fixed])].unique())
    require(not twice, f"the tables hold {twice} twice at one point: rename it in one of them, or plot them apart")
    places = rows[fixed].dropna().drop_duplicates().to_dict("records") if fixed else [{}]
    too_many = f"{' and '.join(fixed)} would need {len(places)} panels"
    require(len(places) <= _MOST_PANELS, f"{too_many}: first select at most {_MOST_PANELS} from the table")
    return [{str(key): value for key, value in place.items()} for place in places]


def _in_words(key: str, value: Any) -> str:
    """A panel's title. A value that is not a number needs the name of its setting."""
    return f"{axis_label(key)}: {value}" if isinstance(value, str) and key != "case" else describe(key, value)


def _bring_forward(panel: Axes, looks: list[Any]) -> None:
    """Put the curves of these looks on top of the others, with all their markers."""
    for line in panel.lines:
        if (line.get_color(), line.get_marker()) in looks:
            line.set(zorder=4, markevery=None)
