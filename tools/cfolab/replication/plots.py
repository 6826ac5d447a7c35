"""Curves on axes: intervals as bands, theory dashed, simulation marked, and the legend clear of the data."""

import textwrap
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any

import matplotlib as mpl
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.textpath import text_to_path

from cfolab.replication.curves import describe, select
from cfolab.replication.style import Look, axis_label, look
from cfolab.signals.arrays import BoolArray
from cfolab.support.palette import BLACK, COLOURS, GREY, MARKERS, RC

_VARIANTS: list[dict[str, Any]] = [
    {"linestyle": "-"},
    {"linestyle": ":", "markerfacecolor": "white"},
    {"linestyle": "-.", "fillstyle": "left", "markerfacecoloralt": "white"},
    {"linestyle": (0, (1, 3)), "fillstyle": "bottom", "markerfacecoloralt": "white"},
]
_DASHES = [(0, (5, 2)), (0, (2.2, 1.6)), (0, (9, 2, 2, 2)), (0, (4, 4))]
_UPPER_BOUND: dict[str, Any] = {"marker": "$↓$", "markersize": 7, "markeredgewidth": 0.3, "linestyle": ""}
_CAPPED: dict[str, Any] = {"marker": "o", "markersize": 9, "fillstyle": "none", "markeredgewidth": 0.5, "linestyle": ""}
_BAND: dict[str, Any] = {"alpha": 0.15, "linewidth": 0}
_NOTES = ("95% interval", "no errors: upper bound", "stopped at the trial cap")
_ADDED_BACKGROUND = "#fbf7ee"
_MOST_MARKERS = 14  # on one curve
_COINCIDING = 0.018  # of the axis: markers closer than this would hide each other
_KEY_WIDTH = 4.8  # of a legend's entry without its label, over the size of the font


def panels(
    columns: int = 1, rows: int = 1, width: float = 4.8, height: float = 4.4, **options: Any
) -> tuple[Figure, Any]:
    """A picture in the house style, and its axes. `width` and `height` are one panel's, in inches."""
    plt.style.use({**RC, "axes.prop_cycle": f"cycler(color={COLOURS})"})
    return plt.subplots(rows, columns, figsize=(width * columns, height * rows), layout="constrained", **options)


def ignore_matplotlibrc() -> None:
    """Undo what a personal `matplotlibrc` has set, so that a figure looks the same for everyone.

    A value that the running program has set is kept.
    """
    from_file = [key for key in mpl.rcParamsOrig if key != "backend" and mpl.rcParams[key] == mpl.rcParamsOrig[key]]
    mpl.rcParams.update({key: mpl.rcParamsDefault[key] for key in from_file})


def as_text(name: object) -> str:
    """A name, such as a case's, that Matplotlib will draw as it is written and not as a formula."""
    return str(name).replace("$", r"\$")


def text_inches(text: str, size: float) -> float:
    """The width of a text's longest line, in a font of this many points."""
    font = FontProperties(size=size)
    return max(text_to_path.get_text_width_height_descent(line, font, False)[0] for line in text.split("\n")) / 72


def wrapped(text: str, size: float, inches: float) -> str:
    """Break a text that is too long into the fewest lines that fit, of about equal length. A formula is left whole."""
    if "$" in text or text_inches(text, size) <= inches:
        return text
    fill = partial(textwrap.fill, break_long_words=False, break_on_hyphens=False)
    tries = ("\n".join(fill(line, letters) for line in text.split("\n")) for letters in range(10, len(text)))
    fitting = (lines for lines in dict.fromkeys(tries) if text_inches(lines, size) <= inches)
    return min(fitting, key=lambda lines: lines.count("\n"), default=text)


def mark_added(axes: Axes, title: str) -> None:
    """Mark a panel as our addition to the paper's figure."""
    axes.set(title=f"Our addition: {title}", facecolor=_ADDED_BACKGROUND)


def legend_below(axes: Axes, handles: list[Any] | None = None, columns: int = 2) -> None:
    """Put the legend under the axes, where it hides nothing."""
    below = axes.transAxes + mpl.transforms.ScaledTranslation(0, -0.45, axes.figure.dpi_scale_trans)
    handles = axes.get_legend_handles_labels()[0] if handles is None else handles
    axes.legend(handles=handles, loc="upper center", bbox_to_anchor=(0.5, 0), bbox_transform=below, ncols=columns)


def one_legend(picture: Figure, added: Iterable[str] = ()) -> None:
    """Merge the panels' legends into one, under the picture.

    Args:
        added: The curves that the paper's figure does not have, which the legend marks as ours.
    """
    keys: dict[str, Any] = {}
    for axes in picture.axes:
        for handle, label in zip(*axes.get_legend_handles_labels(), strict=True):
            keys.setdefault(label, handle)
        if legend := axes.get_legend():
            for text, key in zip(legend.get_texts(), legend.legend_handles, strict=True):
                keys.setdefault(text.get_text(), key)
            legend.remove()
    if not keys:
        return
    ours = set(added)
    names = sorted(keys, key=lambda name: (name in _NOTES, _is_variant_key(keys[name])))
    labels = [f"{name} (added)" if name in ours else name for name in names]
    size = 8 if picture.get_figwidth() > 4 else 7
    key_inches = _KEY_WIDTH * size / 72
    labels = [wrapped(label, size, picture.get_figwidth() - key_inches) for label in labels]
    widths = [key_inches + text_inches(label, size) for label in labels]

    def inches(columns: int) -> float:
        return sum(column.max() for column in np.array_split(widths, columns))

    choices = (-(-len(labels) // rows) for rows in range(1, len(labels)))
    columns = next((columns for columns in choices if inches(columns) < picture.get_figwidth()), 1)
    picture.legend([keys[name] for name in names], labels, loc="outside lower center", ncols=columns, fontsize=size)


def _is_variant_key(key: Any) -> bool:
    return isinstance(key, Line2D) and (key.get_color(), key.get_marker()) == (BLACK, look("simulated")[1])


@dataclass(frozen=True)
class _Styles:
    """How the curves of one panel are told apart."""

    variants: list[Any]
    colours: list[Any]
    theories: list[str]
    looks: Mapping[str, Look]

    def of(self, method: str, variant: Any = np.nan, colour: Any = np.nan) -> dict[str, Any]:
        shade, marker = self.looks.get(method) or look(method)
        number = self.variants.index(variant) if variant in self.variants else 0
        if colour in self.colours:
            shade = COLOURS[self.colours.index(colour) % len(COLOURS)]
            marker = marker and MARKERS[self.colours.index(colour) % len(MARKERS)]
        if marker is None:
            dashes = _DASHES[self.theories.index(method) % len(_DASHES) if method in self.theories else 0]
            return {"color": shade, "linestyle": dashes, "linewidth": 1.3 / (1 + number), "zorder": 3}
        style = {"color": shade, "marker": marker, "markersize": 7.5 if marker == "*" else 4.5} | _VARIANTS[number % 4]
        # A line would hide a theory of its own colour.
        return style | {"linestyle": ""} if self.colours and self.theories else style


def plot_curves(
    axes: Axes,
    curves: pd.DataFrame,
    metric: str,
    x: str = "snr_db",
    *,
    by: str | None = None,
    colour_by: str | None = None,
    log: bool = True,
    looks: Mapping[str, Look] | None = None,
    **where: Any,
) -> None:
    """Draw each method's `metric` against the setting `x`. Relabel or rescale afterwards with `axes.set`.

    Where curves coincide, they take turns to show their markers.

    Args:
        by: A setting with up to four values, told apart by line and marker fill.
        colour_by: A setting told apart by colour and marker, for a figure of one method and its theory.
        log: A logarithmic vertical axis, on which zero errors are drawn as their upper bound.
        looks: A colour and a marker for some methods, in place of their usual ones.
        where: Conditions on the rows, as in `select`.
    """
    rows = select(curves[curves.metric == metric], **where)
    rows = rows.assign(_variant=rows[by] if by else np.nan, _colour=rows[colour_by] if colour_by else np.nan)
    rows = rows[rows[x].notna()].reset_index(drop=True)
    theories = [method for method in rows.method.unique() if look(method)[1] is None]
    variants, colours = list(rows._variant.dropna().unique()), list(rows._colour.dropna().unique())
    styles = _Styles(variants, colours, theories, looks or {})

    rows["_curve"] = rows.groupby(["method", "_variant", "_colour"], dropna=False, sort=False).ngroup()
    rows["_marked"] = _staggered(rows, x, log, theories)
    for _, curve in rows.groupby("_curve"):
        method, variant, colour = curve.iloc[0][["method", "_variant", "_colour"]]
        if curve[x].duplicated().any():
            raise ValueError(f"{method} has several points at one {x}: name the other settings in by= or as conditions")
        _draw(axes, curve.sort_values(x), x, styles.of(method, variant, colour), log)

    legend_below(axes, [*_keys(rows, styles, by, colour_by), *_notes(rows, log)])
    axes.set(xlabel=axis_label(x), ylabel=axis_label(metric), yscale="log" if log else "linear")


def _staggered(rows: pd.DataFrame, x: str, log: bool, theories: list[str]) -> BoolArray:
    """Which points show their marker. Of those that coincide, it is the one whose curve has waited longest."""
    heights = (np.log(rows.value.where(rows.value > 0)) if log else rows.value).to_numpy()
    finite = np.isfinite(heights)
    marked = np.zeros(len(rows), bool)
    if not finite.any():
        return marked
    close = _COINCIDING * np.ptp(heights[finite])
    curve = rows._curve.to_numpy()
    last_shown = np.full(curve.max() + 1, -1)
    places = list(rows[finite & ~rows.method.isin(theories)].groupby(x).groups.values())
    longest = np.bincount(curve).max()
    for turn, place in enumerate(places[:: max(longest // _MOST_MARKERS, 1)]):
        shown: list[int] = []
        for point in sorted(place, key=lambda point: last_shown[curve[point]]):
            if all(abs(heights[point] - heights[other]) > close for other in shown):
                shown.append(point)
        marked[shown] = True
        last_shown[curve[shown]] = turn
    # With more coinciding curves than points, some overlap is better than a curve that never shows.
    for never in np.flatnonzero(last_shown < 0):
        points = np.flatnonzero(curve == never)
        marked[points[never % len(points)]] = True
    return marked


def _draw(axes: Axes, curve: pd.DataFrame, x: str, style: dict[str, Any], log: bool) -> None:
    hidden = (curve.value <= 0) & log
    value, colour = curve.value.mask(hidden), style["color"]
    axes.plot(curve[x], value, markevery=curve._marked.to_numpy(), **style)
    if (curve.high > curve.low).any():
        # A band may reach towards zero; it must not stretch the axis.
        low = curve.low.clip(lower=value / 10) if log else curve.low
        axes.fill_between(curve[x], low.mask(hidden), curve.high.mask(hidden), color=colour, **_BAND)
    # Of a run of error-free points, the first says it all.
    bounds = curve[hidden & ~hidden.shift(fill_value=False) & (curve.high > 0)]
    axes.plot(bounds[x], bounds.high, color=colour, **_UPPER_BOUND)
    capped = curve[curve.capped & ~hidden]
    axes.plot(capped[x], capped.value, color=GREY, **_CAPPED)


def _keys(rows: pd.DataFrame, styles: _Styles, by: str | None, colour_by: str | None) -> list[Line2D]:
    """A key for each method, colour and variant. A theory's variants differ in thickness, so each has its own."""
    neutral = {"color": GREY} if colour_by else {}
    keys: dict[str, dict[str, Any]] = {}
    for method, own in rows.groupby("method", sort=False):
        variants = own._variant.dropna().unique() if method in styles.theories else ()
        for variant in variants:
            keys[f"{method}, {describe(str(by), variant)}"] = styles.of(str(method), variant) | neutral
        if not len(variants):
            has_own_look = not colour_by or method in styles.theories  # `colour_by` chooses the markers too
            keys[str(method)] = styles.of(str(method) if has_own_look else "simulated") | neutral

    simulated = rows[~rows.method.isin(styles.theories)]
    for colour in styles.colours:
        keys[describe(str(colour_by), colour)] = styles.of("simulated" if len(simulated) else "analytic", colour=colour)
    for variant in simulated._variant.dropna().unique():
        keys[describe(str(by), variant)] = styles.of("simulated", variant) | {"color": BLACK}
    if colour_by and not styles.theories and rows.method.nunique() == 1:
        del keys[rows.method.iloc[0]]  # no grey line is drawn, and there is no other method to tell it from
    return [Line2D([], [], label=as_text(label), **style) for label, style in keys.items()]


def _notes(rows: pd.DataFrame, log: bool) -> list[Any]:
    band, upper_bound, capped = _NOTES
    notes: list[Any] = []
    if (rows.high > rows.low).any():
        notes.append(Patch(label=band, color=BLACK, **_BAND))
    if log and ((rows.value == 0) & (rows.high > 0)).any():
        notes.append(Line2D([], [], label=upper_bound, color=BLACK, **_UPPER_BOUND))
    if (rows.capped & (rows.value != 0)).any():
        notes.append(Line2D([], [], label=capped, color=GREY, **_CAPPED))
    return notes
