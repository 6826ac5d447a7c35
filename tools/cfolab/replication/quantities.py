"""What a claim measures, stored as a way to compute it, so that it can be evaluated under any reading.

    gap("LS", "CRB", "cfo_mse", snr_db=40) - gap("LS", "CRB", "cfo_mse", snr_db=20)

Conditions such as `snr_db=40` are those of `curves.select`. Curves that share frames are compared frame by frame.
"""

from __future__ import annotations

import operator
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
from cfolab.replication.style import axis_label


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
    """A `Measured` that is yet to be measured. It has the same arithmetic.

    Attributes:
        description: What it is, in words. It is empty if a part of the quantity has none.
    """

    under: Callable[[Reading], Measured]
    description: str = ""

    def named(self, description: str) -> Quantity:
        """The same quantity in other words."""
        return Quantity(self.under, description)

    def db(self) -> Quantity:
        """10 log10 of this."""
        return _derived(Measured.db, "{}", self)

    def percent(self) -> Quantity:
        """This gap in dB as a percentage."""
        return _derived(Measured.percent, "{}", self)

    def mean(self) -> Quantity:
        """The mean over the conditions."""
        return _derived(Measured.mean, "{}, on average", self)

    def median(self) -> Quantity:
        """The median over the conditions, for "generally"."""
        return _derived(Measured.median, "{}, as the median over the points", self)

    def largest(self) -> Quantity:
        """The largest over the conditions, for "as much as"."""
        return _derived(Measured.largest, "{}, where it is largest", self)

    def __mul__(self, factor: float) -> Quantity:
        return _derived(lambda measured: measured * factor, f"{{}}, times {factor:g}", self)

    def __add__(self, other: Quantity) -> Quantity:
        return _derived(operator.add, "({}) plus ({})", self, other)

    def __sub__(self, other: Quantity) -> Quantity:
        return _derived(operator.sub, "({}) minus ({})", self, other)


def _derived(function: Callable[..., Measured], wording: str, *parts: Quantity) -> Quantity:
    words = [part.description for part in parts]
    description = wording.format(*words) if all(words) else ""
    return Quantity(lambda reading: function(*(part.under(reading) for part in parts)), description)


def _read(function: Callable[..., Measured], method: str, metric: str, where: Mapping[str, Any]) -> Quantity:
    def under(reading: Reading) -> Measured:
        rows = reading.rows(method, metric, where)
        return Measured.exact([]) if rows is None else function(rows, method, metric)

    return Quantity(under)


def _words(metric: str, method: str, rest: str, where: Mapping[str, Any]) -> str:
    """Such as "CFO MSE of LS over that of CRB, at M=64"."""
    conditions = ", ".join(filter(None, (describe(key, wanted) for key, wanted in where.items())))
    return f"{axis_label(metric).split(' (')[0]} of {method}{rest}" + (conditions and f", at {conditions}")


def value(method: str, metric: str, **where: Any) -> Quantity:
    """One method's values."""
    return _read(points, method, metric, where).named(_words(metric, method, "", where))


def gap(upper: str, lower: str, metric: str, **where: Any) -> Quantity:
    """How many dB one method lies above another."""
    found = gap_db(value(upper, metric, **where), value(lower, metric, **where))
    return found.named(_words(metric, upper, f" over that of {lower}", where))


def fall(method: str, metric: str, key: str, start: Any, end: Any, **where: Any) -> Quantity:
    """How many dB a method's value falls as the setting `key` goes from `start` to `end`."""
    found = gap_db(value(method, metric, **where, **{key: start}), value(method, metric, **where, **{key: end}))
    return found.named(_words(metric, method, f": its fall from {describe(key, start)} to {describe(key, end)}", where))


def steps(method: str, metric: str, key: str, **where: Any) -> Quantity:
    """How many dB a method's value has fallen at each value of the setting `key`, since the one before."""

    def measure(at: Settings) -> Quantity:
        pairs = pairwise(sorted(getattr(at, key)))
        return each({describe(key, end): fall(method, metric, key, start, end, **where) for start, end in pairs})

    return given(measure, _words(metric, method, ": its fall since the preceding point", where))


def needed(method: str, metric: str, level: float, x: str = "snr_db", **where: Any) -> Quantity:
    """The `x` at which each of a method's curves first falls to `level`, as in `curves.crossing`."""
    found = _read(partial(crossing, level=level, x=x), method, metric, where)
    return found.named(_words(metric, method, f": the {axis_label(x)} at which it falls to {level:g}", where))


def each(parts: Mapping[str, Quantity], description: str = "") -> Quantity:
    """Several quantities as the conditions of one, each under its name."""
    joined = Quantity(lambda reading: Measured.join({name: part.under(reading) for name, part in parts.items()}))
    return joined.named(description)


def given(function: Callable[[Settings], Quantity | Measured], description: str = "") -> Quantity:
    """A quantity that depends on the settings: `function(at)` gives it, or its exact value."""

    def under(reading: Reading) -> Measured:
        at = reading.settings().watched()
        found = function(at)
        reading.experiment.claimed_keys |= at.keys_read
        return found.under(reading) if isinstance(found, Quantity) else found

    return Quantity(under, description)


@dataclass(frozen=True)
class Metric:
    """One metric of the curves, so that its name is written once.

    >>> Metric("cfo_mse").gap("LS", "CRB", snr_db=slice(20, None)).description
    'CFO MSE of LS over that of CRB, at 20 dB and above'
    """

    name: str

    def value(self, method: str, **where: Any) -> Quantity:
        """One method's values."""
        return value(method, self.name, **where)

    def gap(self, upper: str, lower: str, **where: Any) -> Quantity:
        """How many dB one method lies above another."""
        return gap(upper, lower, self.name, **where)

    def fall(self, method: str, key: str, start: Any, end: Any, **where: Any) -> Quantity:
        """How many dB a method's value falls as the setting `key` goes from `start` to `end`."""
        return fall(method, self.name, key, start, end, **where)

    def steps(self, method: str, key: str, **where: Any) -> Quantity:
        """How many dB it has fallen at each value of the setting `key`, since the one before."""
        return steps(method, self.name, key, **where)

    def needed(self, method: str, level: float, x: str = "snr_db", **where: Any) -> Quantity:
        """The `x` at which each of a method's curves first falls to `level`."""
        return needed(method, self.name, level, x, **where)
