"""All that a notebook needs, under one name: `from cfolab.replication import tools as rep`."""

from pydantic import NonNegativeInt, PositiveFloat, PositiveInt

from cfolab.replication.claims import Range, at_least, at_most, gains, near
from cfolab.replication.curves import Measured, combine, crossing, exact, gap_db, points, select, stored_curves
from cfolab.replication.diagrams import draw_constellation, draw_sectors, draw_timeline
from cfolab.replication.figure import Figure, print_digest
from cfolab.replication.plots import as_text, legend_below, mark_added, one_legend, panels, plot_curves
from cfolab.replication.quantities import each, fall, gap, given, needed, value
from cfolab.replication.style import add_style

__all__ = [
    "Figure", "Measured", "NonNegativeInt", "PositiveFloat", "PositiveInt", "Range",
    "add_style", "as_text", "at_least", "at_most", "combine", "crossing", "draw_constellation", "draw_sectors",
    "draw_timeline", "each", "exact", "fall", "gains", "gap", "gap_db", "given", "legend_below", "mark_added", "near",
    "needed", "one_legend", "panels", "plot_curves", "points", "print_digest", "select", "stored_curves", "value",
]  # fmt: skip
