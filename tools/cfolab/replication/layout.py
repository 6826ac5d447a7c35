"""A drawn picture, made ready for print: its width, its panels' letters, and the mark of a preview."""

import string
from collections.abc import Iterable
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.text import Text

from cfolab.replication.plots import one_legend, wrapped
from cfolab.signals.arrays import RealArray
from cfolab.support.palette import SAVED_DPI

WIDTHS = {"page": 7.16, "column": 3.5}  # inches, as in an IEEE journal
_MOST_STACKED = 4  # more panels would outgrow a column, so they stand in pairs
_LEAST_HEIGHTS = {1: 2.05, 2: 1.5}  # inches, for a panel of a column that has so many across
_MARGINS = (0.55, 0.1)  # inches of a panel's width and height that its title and labels cannot use
_SMALL_TYPE = 6.5  # points


def arrange(picture: Figure, width: str, added: Iterable[str]) -> None:
    """Fit the picture to one of `WIDTHS`, letter its panels, and give it one legend. A column stacks the panels."""
    panels = [axes for axes in picture.axes if axes.axison and axes.get_subplotspec()]
    picture.set_figwidth(WIDTHS[width])
    if width == "column":
        _stack(picture, panels)
    for number, panel in enumerate(panels):
        across, down = _inches(picture, panel) - _MARGINS
        letter = f"({string.ascii_lowercase[number % 26] * (1 + number // 26)})" if len(panels) > 1 else ""
        title, size = f"{letter} {panel.get_title()}".strip(), panel.title.get_fontsize()
        height = 1 if panel.get_yscale() == "log" else None  # finding one is slow, and only a linear axis has an offset
        _wrap(panel.set_title(title, loc="left", y=height, size=size), across)
        panel.title.set_text("")
        _wrap(panel.xaxis.label, across)
        _wrap(panel.yaxis.label, down)
    one_legend(picture, added)
    if width == "column" and picture.legends:
        picture.set_figheight(picture.get_figheight() + picture.legends[0].get_window_extent().height / picture.dpi)
    if engine := picture.get_layout_engine():  # once, and not again for the screen and for each file
        screen_dpi = picture.dpi
        picture.set_dpi(SAVED_DPI)  # text is fitted to the pixels, so its size must be measured as it is saved
        engine.execute(picture)
        picture.set_dpi(screen_dpi)
        picture.set_layout_engine("none")


def _inches(picture: Figure, panel: Any) -> RealArray:
    """The width and height of a panel's share of the picture."""
    grid, place = panel.get_gridspec(), panel.get_subplotspec()
    widths, heights = np.array(grid.get_width_ratios()), np.array(grid.get_height_ratios())
    shares = widths[place.colspan].sum() / widths.sum(), heights[place.rowspan].sum() / heights.sum()
    return picture.get_size_inches() * shares


def _stack(picture: Figure, panels: list[Axes]) -> None:
    for empty in [axes for axes in picture.axes if not axes.axison]:
        empty.remove()
    across = 1 if len(panels) <= _MOST_STACKED else 2
    heights = [max(0.6 * _inches(picture, panel)[1] / across, _LEAST_HEIGHTS[across]) for panel in panels[::across]]
    picture.set_figheight(sum(heights))
    places: Any = picture.add_gridspec(len(heights), across, height_ratios=heights)
    for panel, place in zip(panels, places, strict=False):
        panel.set_subplotspec(place)
        panel.tick_params(labelleft=True, labelbottom=True)  # it no longer has a neighbour to share them with
        if across > 1:
            panel.tick_params(which="both", labelsize=_SMALL_TYPE)
            for text in (panel.title, panel.xaxis.label, panel.yaxis.label):
                text.set_fontsize(_SMALL_TYPE)


def _wrap(text: Text, inches: float) -> None:
    text.set_text(wrapped(text.get_text(), float(text.get_fontsize()), inches))


def mark_preview(picture: Figure) -> None:
    """Write across the picture that it is a preview, unless that is done already."""
    if not any(text.get_gid() == "preview" for text in picture.texts):
        look = {"size": 4 * picture.get_figwidth(), "alpha": 0.25, "rotation": 20}
        picture.text(0.5, 0.6, "PREVIEW\nnot at paper size", look, ha="center", va="center", gid="preview")
