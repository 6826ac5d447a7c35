"""What a claim measures, as a recipe that can be followed under any reading.

    gap("LS", "CRB", "cfo_mse", snr_db=40) - gap("LS", "CRB", "cfo_mse", snr_db=20)

Conditions such as `snr_db=40` are those of `curves.select`. Curves that share frames are compared frame by frame.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import partial
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd

from cfolab.replication import frame_statistics
from cfolab.replication.curves import REPLICATES, crossing, describe, points
from cfolab.replication.experiment import Experiment, Found, Result, table
from cfolab.replication.measured import Measured, gap_db
from cfolab.replication.settings import Settings


@dataclass
class Reading:
    """A figure's experiment under one reading. `used` collects the results that a quantity has rested on."""

    experiment: Experiment
    name: str
    used: Found = field(default_factory=list)

    def settings(self) -> Settings:
        """The settings under this reading."""
        return self.experiment.settings.under(self.name)

    def rows(self, method: str, metric: str, where: Mapping[str, Any]) -> pd.DataFrame | None:
        """One curve's matching rows with their replicates, or None if the grid has none."""
        found = self.experiment.find(self.name, method, metric, where)
        self.used += found
        if not found:
            return None
        rows = table(found)
        rows[REPLICATES] = pd.Series([self._replicates(result) for _, result in found], dtype=object)
        return rows

    def _replicates(self, result: Result) -> np.ndarray:
        if result.frames is not None:
            return frame_statistics.replicates(result.frames, self.settings().as_dict().get("paper_trials"))
        is_exact = result.row["low"] == result.row["high"]
        return np.full(frame_statistics.REPLICATE_SHAPE, result.row["value"] if is_exact else np.nan)


@dataclass(frozen=True)
class Quantity:
    """A `Measured` that is yet to be measured. It has the same arithmetic."""

    under: Callable[[Reading], Measured]

    def db(self) -> Quantity:
        """10 log10 of this."""
        return Quantity(lambda reading: self.under(reading).db())

    def percent(self) -> Quantity:
        """This gap in dB as a percentage."""
        return Quantity(lambda reading: self.under(reading).percent())

    def mean(self) -> Quantity:
        """The mean over the conditions."""
        return Quantity(lambda reading: self.under(reading).mean())

    def median(self) -> Quantity:
        """The median over the conditions, for "generally"."""
        return Quantity(lambda reading: self.under(reading).median())

    def largest(self) -> Quantity:
        """The largest over the conditions, for "as much as"."""
        return Quantity(lambda reading: self.under(reading).largest())

    def __mul__(self, factor: float) -> Quantity:
        return Quantity(lambda reading: self.under(reading) * factor)

    def __add__(self, other: Quantity) -> Quantity:
        return Quantity(lambda reading: self.under(reading) + other.under(reading))

    def __sub__(self, other: Quantity) -> Quantity:
        return Quantity(lambda reading: self.under(reading) - other.under(reading))


def _read(function: Callable[..., Measured], method: str, metric: str, where: Mapping[str, Any]) -> Quantity:
    def under(reading: Reading) -> Measured:
        rows = reading.rows(method, metric, where)
        return Measured.exact([]) if rows is None else function(rows, method, metric)

    return Quantity(under)


def value(method: str, metric: str, **where: Any) -> Quantity:
    """One method's values."""
    return _read(points, method, metric, where)


def gap(upper: str, lower: str, metric: str, **where: Any) -> Quantity:
    """How many dB one method lies above another."""
    return gap_db(value(upper, metric, **where), value(lower, metric, **where))


def fall(method: str, metric: str, key: str, start: Any, end: Any, **where: Any) -> Quantity:
    """How many dB a method's value falls as the setting `key` goes from `start` to `end`."""
    return gap_db(value(method, metric, **where, **{key: start}), value(method, metric, **where, **{key: end}))


def steps(method: str, metric: str, key: str, **where: Any) -> Quantity:
    """How many dB a method's value has fallen at each value of the setting `key`, since the one before."""

    def measure(at: Settings) -> Quantity:
        pairs = pairwise(sorted(getattr(at, key)))
        return each({describe(key, end): fall(method, metric, key, start, end, **where) for start, end in pairs})

    return given(measure)


def needed(method: str, metric: str, level: float, x: str = "snr_db", **where: Any) -> Quantity:
    """The `x` at which each of a method's curves first falls to `level`, as in `curves.crossing`."""
    return _read(partial(crossing, level=level, x=x), method, metric, where)


def each(parts: Mapping[str, Quantity]) -> Quantity:
    """Several quantities as the conditions of one, each under its name."""
    return Quantity(lambda reading: Measured.join({name: part.under(reading) for name, part in parts.items()}))


def given(function: Callable[[Settings], Quantity | Measured]) -> Quantity:
    """A quantity that depends on the settings: `function(at)` gives it, or its exact value."""

    def under(reading: Reading) -> Measured:
        at = reading.settings().watched()
        found = function(at)
        reading.experiment.claimed_keys |= at.keys_read
        return found.under(reading) if isinstance(found, Quantity) else found

    return Quantity(under)
