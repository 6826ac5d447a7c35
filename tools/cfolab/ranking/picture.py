"""The ready plot of a comparison."""

import pandas as pd
from matplotlib.axes import Axes

from cfolab.replication.curves import RADIANS, combine
from cfolab.replication.plots import one_legend, panels, plot_curves


def plot(*tables: pd.DataFrame) -> Axes:
    """Draw the CFO MSE against SNR, with intervals. Save it with `plot(table).figure.savefig("mine.pdf")`.

    Args:
        tables: From `cfolab.compare`, or a figure's `stored_curves`. All go on the same axes.
    """
    picture, axes = panels(width=6, height=4.6)
    plot_curves(axes, combine(*tables), "cfo_mse")
    if any(table.attrs.get(RADIANS) for table in tables):
        axes.set(ylabel="CFO MSE (radians a sample)²")
    one_legend(picture)
    return axes
