"""A drawn picture, made ready for print: its width, its panels' letters, and the mark of a preview."""

import string
import textwrap
from collections.abc import Iterable

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from cfolab.replication.plots import one_legend, text_inches

WIDTHS = {"page": 7.16, "column": 3.5}  # inches, as in an IEEE journal
_STACKED_HEIGHT = 2.3  # inches: the least for a panel in a column
_MARGINS = (0.55, 0.15)  # inches of a panel's width and height that its title and labels cannot use
_FONT_SIZE = 9.3  # between that of a label and that of a title


def arrange(picture: Figure, width: str, added: Iterable[str]) -> None:
    """Fit the picture to one of `WIDTHS`, letter its panels, and give it one legend. A column stacks the panels."""
    panels = [axes for axes in picture.axes if axes.axison and axes.get_subplotspec()]
    rows, columns = panels[0].get_gridspec().get_geometry()  # type: ignore[union-attr]
    if width == "column":
        height = max(0.6 * picture.get_figheight() / rows, _STACKED_HEIGHT)
        rows, columns = len(panels), 1
        _stack(picture, panels)
        picture.set_figheight(rows * height)
    picture.set_figwidth(WIDTHS[width])

    across, down = picture.get_size_inches() / (columns, rows) - _MARGINS
    for number, panel in enumerate(panels):
        letter = f"({string.ascii_lowercase[number % 26] * (1 + number // 26)})" if len(panels) > 1 else ""
        title = _wrapped(f"{letter} {panel.get_title()}".strip(), across)
        panel.set(title="", xlabel=_wrapped(panel.get_xlabel(), across), ylabel=_wrapped(panel.get_ylabel(), down))
        panel.set_title(title, loc="left")
    one_legend(picture, added)
    if width == "column" and picture.legends:
        picture.set_figheight(picture.get_figheight() + picture.legends[0].get_window_extent().height / picture.dpi)


def _stack(picture: Figure, panels: list[Axes]) -> None:
    for empty in [axes for axes in picture.axes if not axes.axison]:
        empty.remove()
    for panel, place in zip(panels, picture.add_gridspec(len(panels)), strict=True):  # type: ignore[call-overload]
        panel.set_subplotspec(place)
        panel.tick_params(labelleft=True, labelbottom=True)  # it no longer has a neighbour to share them with


def _wrapped(text: str, inches: float) -> str:
    """The text with as few line breaks as make it fit. A formula is left whole."""
    if "$" in text:
        return text
    lines = text.split("\n")
    tries = ("\n".join(textwrap.fill(line, letters) for line in lines) for letters in range(len(text), 9, -1))
    return next((wrapped for wrapped in tries if text_inches(wrapped, _FONT_SIZE) <= inches), text)


def mark_preview(picture: Figure) -> None:
    """Write across the picture that it is a preview, unless that is done already."""
    if not any(text.get_gid() == "preview" for text in picture.texts):
        look = {"size": 3.6 * picture.get_figwidth(), "weight": "bold", "alpha": 0.2, "rotation": 20}
        picture.text(0.5, 0.6, "PREVIEW\nnot at paper size", look, ha="center", va="center", gid="preview")
