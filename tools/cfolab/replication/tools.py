"""All that a notebook needs, under one name: `from cfolab.replication import tools as rep`."""

from pydantic import NonNegativeInt, PositiveFloat, PositiveInt

from cfolab.replication.curves import Measured, combine, crossing, exact, gap_db, points, select, stored_curves
from cfolab.replication.diagrams import draw_constellation, draw_sectors, draw_timeline
from cfolab.replication.figure import Figure, print_digest
from cfolab.replication.keys import if_missing
from cfolab.replication.plots import as_text, legend_below, mark_added, one_legend, panels, plot_curves
from cfolab.replication.quantities import Metric, each, fall, gap, given, needed, steps, value
from cfolab.replication.style import add_style
from cfolab.replication.tolerances import (
    BETTER,
    CLEARLY,
    FAILS,
    FLOOR,
    LITTLE,
    MUCH,
    NO_FLOOR,
    SAME,
    SAME_RATE,
    SLIGHTLY,
    WORKS,
    Range,
    about,
    at_least,
    at_most,
    gains,
    more_than,
    near,
)

__all__ = [
    "BETTER", "CLEARLY", "FAILS", "FLOOR", "LITTLE", "MUCH", "NO_FLOOR", "SAME", "SAME_RATE", "SLIGHTLY", "WORKS",
    "Figure", "Measured", "Metric", "NonNegativeInt", "PositiveFloat", "PositiveInt", "Range",
    "about", "add_style", "as_text", "at_least", "at_most", "combine", "crossing", "draw_constellation", "draw_sectors",
    "draw_timeline", "each", "exact", "fall", "gains", "gap", "gap_db", "given", "if_missing", "legend_below",
    "mark_added", "more_than", "near", "needed", "one_legend", "panels", "plot_curves", "points", "print_digest",
    "select", "steps", "stored_curves", "value",
]  # fmt: skip
