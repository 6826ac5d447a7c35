"""Curves on axes: intervals as bands, theory dashed, simulation marked, and the legend clear of the data."""

from typing import Any

import matplotlib as mpl
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from cfolab.replication.curves import describe, select
from cfolab.replication.style import BLACK, COLOURS, GREY, MARKERS, RC, look

_LABELS = {
    "snr_db": "SNR (dB)",
    "antennas": "Antennas, M",
    "users": "Users, K",
    "subcarriers": "Subcarriers, N",
    "cfo_mse": "CFO MSE (subcarrier spacings²)",
    "cfo_mse_median": "Median CFO MSE (subcarrier spacings²)",
    "cfo_mse_others": "CFO MSE without outliers (subcarrier spacings²)",
    "cfo_mse_outlier_rate": "Share of frames that are outliers",
    "cfo_nmse_others": "CFO NMSE without outliers",
    "cfo_nmse_outlier_rate": "Share of frames that are outliers",
    "cfo_nmse_modulo": "CFO NMSE, with errors modulo N",
    "cfo_nmse": "CFO NMSE",
    "cfo_nmse_median": "Median CFO NMSE",
    "channel_nmse": "Channel NMSE",
    "channel_nmse_median": "Median channel NMSE",
    "ser": "Symbol error rate",
    "ber": "Bit error rate",
    "rate": "Rate (bits per channel use)",
    "required_snr_db": "Required SNR (dB)",
    "multiplications": "Complex multiplications",
}
_VARIANTS: list[dict[str, Any]] = [
    {"linestyle": "-"},
    {"linestyle": ":", "markerfacecolor": "white"},
    {"linestyle": "-.", "fillstyle": "left", "markerfacecoloralt": "white"},
    {"linestyle": (0, (1, 3)), "fillstyle": "bottom", "markerfacecoloralt": "white"},
]
_DASHES = [(0, (5, 2)), (0, (2.2, 1.6)), (0, (9, 2, 2, 2)), (0, (4, 4))]
_UPPER_BOUND = {"marker": "$↓$", "markersize": 7, "markeredgewidth": 0.3, "linestyle": ""}
_CAPPED = {"marker": "o", "markersize": 9, "markerfacecolor": "none", "markeredgewidth": 0.5, "linestyle": ""}


def panels(
    columns: int = 1, rows: int = 1, width: float = 4.8, height: float = 4.4, **options: Any
) -> tuple[Figure, Any]:
    """A picture in the house style, and its axes. `width` and `height` are one panel's, in inches."""
    plt.style.use({**RC, "axes.prop_cycle": f"cycler(color={COLOURS})"})
    return plt.subplots(rows, columns, figsize=(width * columns, height * rows), layout="constrained", **options)


def legend_below(axes: Axes, handles: list[Any] | None = None, columns: int = 2) -> None:
    """Put the legend under the axes, where it hides nothing."""
    below = axes.transAxes + mpl.transforms.ScaledTranslation(0, -0.45, axes.figure.dpi_scale_trans)
    handles = axes.get_legend_handles_labels()[0] if handles is None else handles
    axes.legend(handles=handles, loc="upper center", bbox_to_anchor=(0.5, 0), bbox_transform=below, ncols=columns)


def plot_curves(
    axes: Axes,
    curves: pd.DataFrame,
    metric: str,
    x: str = "snr_db",
    *,
    by: str | None = None,
    colour_by: str | None = None,
    log: bool = True,
    **where: Any,
) -> None:
    """Draw each method's `metric` against the setting `x`. Relabel or rescale afterwards with `axes.set`.

    Args:
        by: A setting with up to four values, told apart by line and marker fill.
        colour_by: A setting told apart by colour and marker, for a figure of one method and its theory.
        log: A logarithmic vertical axis, on which zero errors are drawn as their upper bound.
        where: Conditions on the rows, as in `select`.
    """
    rows = select(curves[curves.metric == metric], **where)
    rows = rows.assign(_variant=rows[by] if by else np.nan, _colour=rows[colour_by] if colour_by else np.nan)
    variants, colours = (list(rows[key].dropna().unique()) for key in ("_variant", "_colour"))
    theories = [method for method in rows.method.unique() if look(method)[1] is None]

    def style(method: str, variant: Any = np.nan, colour: Any = np.nan) -> dict[str, Any]:
        shade, marker = look(method)
        number = variants.index(variant) if variant in variants else 0
        if colour in colours:
            shade = COLOURS[colours.index(colour) % len(COLOURS)]
            marker = marker and MARKERS[colours.index(colour) % len(MARKERS)]
        if marker is None:
            dashes = _DASHES[theories.index(method) % len(_DASHES) if method in theories else 0]
            return {"color": shade, "linestyle": dashes, "linewidth": 1.2 / (1 + number), "zorder": 3}
        return {"color": shade, "marker": marker, "markersize": 7.5 if marker == "*" else 4.5} | _VARIANTS[number % 4]

    for (method, variant, colour), curve in rows.groupby(["method", "_variant", "_colour"], dropna=False, sort=False):
        if curve[x].duplicated().any():
            raise ValueError(f"{method} has several points at one {x}: name the other settings in by= or as conditions")
        _draw(axes, curve.sort_values(x), x, style(str(method), variant, colour), log)

    neutral = {"color": GREY} if colour_by else {}
    keys: list[tuple[str, dict[str, Any]]] = [(str(method), style(method) | neutral) for method in rows.method.unique()]
    example = "simulated" if len(theories) < rows.method.nunique() else "analytic"
    keys += [(describe(str(colour_by), value), style(example, colour=value)) for value in colours]
    keys += [(describe(str(by), value), style("simulated", value) | {"color": BLACK}) for value in variants]
    if log and ((rows.value == 0) & (rows.high > 0)).any():
        keys.append(("no errors: upper bound", _UPPER_BOUND | {"color": BLACK}))
    if (rows.capped & (rows.value != 0)).any():
        keys.append(("stopped at the trial cap", _CAPPED | {"color": GREY}))
    legend_below(axes, [Line2D([], [], label=label, **key) for label, key in keys])
    axes.set(xlabel=_label(x), ylabel=_label(metric), yscale="log" if log else "linear")


def _label(key: str) -> str:
    words = key.replace("_db", " (dB)").replace("_deg", " (degrees)").replace("_", " ").replace("cfo", "CFO")
    return _LABELS.get(key, words[0].upper() + words[1:])


def _draw(axes: Axes, curve: pd.DataFrame, x: str, style: dict[str, Any], log: bool) -> None:
    hidden = (curve.value <= 0) & log
    value, colour = curve.value.mask(hidden), style["color"]
    axes.plot(curve[x], value, markevery=max(len(curve) // 14, 1), **style)
    if (curve.high > curve.low).any():
        # A band may reach towards zero; it must not stretch the axis.
        low = curve.low.clip(lower=value / 10) if log else curve.low
        axes.fill_between(curve[x], low.mask(hidden), curve.high.mask(hidden), color=colour, alpha=0.15, linewidth=0)
    # Of a run of error-free points, the first says it all.
    bounds = curve[hidden & ~hidden.shift(fill_value=False) & (curve.high > 0)]
    axes.plot(bounds[x], bounds.high, color=colour, **_UPPER_BOUND)  # type: ignore[arg-type]
    capped = curve[curve.capped & ~hidden]
    axes.plot(capped[x], capped.value, color=GREY, **_CAPPED)  # type: ignore[arg-type]
