"""Drawings of a set-up, for the overview notebooks."""

from collections.abc import Mapping, Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.patches import Circle, Wedge

from cfolab.signals.arrays import ComplexArray
from cfolab.support.palette import BLACK, COLOURS


def draw_sectors(axes: Axes, aoa_deg: Sequence[float], spread_deg: float) -> None:
    """An array seen from above, with each user's ring of scatterers and the sector that its rays fill."""
    axes.plot(np.linspace(-0.2, 0.2, 9), np.full(9, -0.03), "^", color=BLACK, markersize=3)
    axes.text(0, -0.1, "array", ha="center", va="top")
    for user, angle in enumerate(aoa_deg):
        colour, distance = COLOURS[user % len(COLOURS)], 1 - 0.25 * (user % 2)
        centre = (distance * np.cos(np.radians(angle)), distance * np.sin(np.radians(angle)))
        axes.add_patch(Wedge((0, 0), distance, angle - spread_deg, angle + spread_deg, color=colour, alpha=0.25))
        radius = distance * np.sin(np.radians(spread_deg))
        axes.add_patch(Circle(centre, radius, facecolor="white", edgecolor=colour, linestyle=":"))
        axes.text(*centre, str(user + 1), ha="center", va="center")
    axes.set(xlim=(-1.2, 1.2), ylim=(-0.25, 1.2), aspect="equal")
    axes.set_axis_off()


def draw_timeline(axes: Axes, rows: Mapping[str, Sequence[tuple[str, float]]], unit: str = "Samples") -> None:
    """Rows of blocks, each a (label, length). Equal labels share a colour; an empty label is grey."""
    labels = list(dict.fromkeys(label for blocks in rows.values() for label, _ in blocks if label))
    for name, blocks in rows.items():
        start = 0.0
        for label, length in blocks:
            colour = COLOURS[labels.index(label) % len(COLOURS)] if label else "grey"
            axes.barh(name, length, 0.6, start, color=colour, alpha=0.35, edgecolor="white")
            axes.text(start + length / 2, name, label, ha="center", va="center", fontsize=8)  # type: ignore[arg-type]
            start += length
    axes.invert_yaxis()
    axes.grid(False)
    axes.set(xlabel=unit)


def draw_constellation(axes: Axes, symbols: ComplexArray, title: str) -> None:
    """Equalised symbols, (users, symbols), with a colour for each user."""
    axes.plot(symbols.real.T, symbols.imag.T, ".", markersize=4)
    axes.set(title=title, xlabel="In phase", ylabel="Quadrature", aspect="equal")
