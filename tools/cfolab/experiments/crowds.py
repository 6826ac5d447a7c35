"""How many users a receiver supports, for the studies that compare the methods for antenna arrays."""

import numpy as np
import pandas as pd

from cfolab.replication.measured import Measured
from cfolab.replication.settings import Settings

# For each layout, the metrics of its error rate and of the users that are supported.
LAYOUTS = {"evenly spaced": ("ser", "users_sustained"), "at random angles": ("ser_random", "users_sustained_random")}


def evenly_spaced(at: Settings) -> Settings:
    """The settings with each user in the middle of an equal share of `crowd_sector_deg`."""
    edges = np.linspace(at.crowd_sector_deg[0], at.crowd_sector_deg[1], at.users + 1)
    return at.at(aoa_deg=tuple((edges[:-1] + edges[1:]) / 2))


def at_random(at: Settings) -> Settings:
    """The settings with the users anywhere in `crowd_sector_deg`, afresh in each frame."""
    return at.at(aoa_deg=None, sectors_deg=(at.crowd_sector_deg,))


def supported(rows: pd.DataFrame, limit: float) -> Measured:
    """The most users up to which one method's error rate stays within `limit`.

    Each end of the rate's interval gives the other end of this one.
    """
    rates = rows[["value", "high", "low"]].to_numpy().T
    value, low, high = (
        np.array([max(rows.users[np.minimum.accumulate(rate <= limit)], default=0.0)]) for rate in rates
    )
    return Measured(value.astype(float), low.astype(float), high.astype(float), ("",))
