"""The SNR at which the correlator reaches a target MSE, for Mukherjee and Mohammed's Figs. 6 and 7."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from cfolab.montecarlo import Errors
from cfolab.replication.curves import exact
from cfolab.replication.quantities import Quantity, given, needed, value
from cfolab.replication.settings import Settings
from cfolab.single_carrier import cfo_theory, correlator, shortcut


def trial(rng: np.random.Generator, count: int, at: Settings) -> Iterator[Errors]:
    """The MSE at `at.offset_db` above the SNR that (18) asks for."""
    uplink = at.model
    snr_db = cfo_theory.required_snr_db(uplink, at.target_mse) + at.offset_db
    training = shortcut.draw_training(uplink, rng, count, snr_db)
    cfo = correlator.from_blocks(training.blocks, uplink.period)
    yield Errors("simulated", "cfo_mse", (cfo - training.cfo) ** 2, snr_db=snr_db)


def theory(at: Settings) -> Iterator[pd.DataFrame]:
    """The required SNR by (18) and by its limit (26)."""
    yield exact("analytic (18)", "required_snr_db", cfo_theory.required_snr_db(at.model, at.target_mse))
    yield exact("asymptotic (26)", "required_snr_db", cfo_theory.asymptotic_snr_db(at.model, at.target_mse))


def beyond_18(**where: Any) -> Quantity:
    """The SNR that the simulation needs beyond (18): the offset at which its MSE crosses the target."""
    return given(lambda at: needed("simulated", "cfo_mse", at.target_mse, "offset_db", **where))


def required(**where: Any) -> Quantity:
    """The SNR that the simulation needs."""
    return value("analytic (18)", "required_snr_db", **where) + beyond_18(**where)
