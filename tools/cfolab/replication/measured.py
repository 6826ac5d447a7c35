"""Quantities with 95% intervals, and arithmetic that carries the intervals along."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import reduce
from operator import add
from typing import Any, TypeVar

import numpy as np
import pandas as pd

from cfolab.replication.frame_statistics import JACKKNIFE, REPLICATE_SHAPE
from cfolab.signals.arrays import ArrayLike, RealArray


@dataclass(frozen=True)
class Measured:
    """A quantity under one or more conditions, each with a 95% interval. NaN means not measurable.

    Attributes:
        replicates: The quantity on other selections of the frames, as `frame_statistics.replicates` makes them,
            (conditions, 2, replicates). With them a difference is taken frame by frame. Without them it takes
            its two sides to be independent, which is cautious if they share frames.
    """

    value: RealArray
    low: RealArray
    high: RealArray
    labels: tuple[str, ...]
    replicates: RealArray = field(default_factory=lambda: np.empty(0), repr=False)

    def __post_init__(self) -> None:
        if self.replicates.ndim == 1:  # an exact number is the same on any frames, and any other is unknown
            constant = np.where(np.equal(self.low, self.high), self.value, np.nan).reshape(-1, 1, 1)
            object.__setattr__(self, "replicates", np.broadcast_to(constant, (len(constant), *REPLICATE_SHAPE)))

    @classmethod
    def exact(cls, value: ArrayLike, *labels: str) -> Measured:
        """Numbers that have no sampling error."""
        values = np.atleast_1d(np.asarray(value, float))
        return cls(values, values, values, labels or ("",) * len(values))

    @classmethod
    def join(cls, parts: dict[str, Measured]) -> Measured:
        """Several quantities as the conditions of one, each under its name."""
        if not parts:
            return cls.exact([])
        labels = tuple(", ".join(filter(None, (name, label))) for name, part in parts.items() for label in part.labels)
        value, low, high = np.concatenate([[part.value, part.low, part.high] for part in parts.values()], axis=1)
        return cls(value, low, high, labels, np.concatenate([part.replicates for part in parts.values()]))

    def rows(self, method: str, metric: str, trials: int, **settings: Any) -> pd.DataFrame:
        """This as a curve of its own, to be drawn and stored. Each setting is one value or one for each row."""
        measures = {"value": self.value, "low": self.low, "high": self.high, "trials": trials, "capped": False}
        return pd.DataFrame({"method": method, "metric": metric, **settings, **measures})

    def db(self) -> Measured:
        """10 log10 of this."""
        return self._through(lambda values: 10 * np.log10(np.maximum(values, 0)))

    def percent(self) -> Measured:
        """This gap in dB as a percentage."""
        return self._through(lambda values: 100 * 10 ** (values / 10))

    def mean(self) -> Measured:
        """The mean over the conditions. One extreme point can decide it, which `median` prevents."""
        if len(self.labels) < 2:
            return self
        total = reduce(add, (self._conditions(number) for number in range(len(self.labels))))
        return replace(total * (1 / len(self.labels)), labels=(f"mean of {len(self.labels)} points",))

    def median(self) -> Measured:
        """The median over the conditions, which holds if most of them do."""
        if len(self.labels) < 2:
            return self
        with np.errstate(invalid="ignore"):
            value, low, high, replicates = (np.median(part, axis=0, keepdims=True) for part in self._parts())
        return Measured(value, low, high, ("",), replicates)

    def largest(self) -> Measured:
        """The largest over the conditions."""
        if len(self.labels) < 2:
            return self
        value, low, high, replicates = (np.fmax.reduce(part, keepdims=True) for part in self._parts())
        label = self.labels[np.nan_to_num(self.value, nan=-np.inf).argmax()]
        return Measured(value, low, high, (f"largest at {label}",), replicates)

    def __mul__(self, factor: float) -> Measured:
        scaled = self._through(lambda values: values * factor)
        return scaled if factor >= 0 else replace(scaled, low=scaled.high, high=scaled.low)

    def __add__(self, other: Measured) -> Measured:
        return self - other * -1

    def __sub__(self, other: Measured) -> Measured:
        sizes = len(self.labels), len(other.labels)
        if 0 in sizes or (sizes[0] != sizes[1] and 1 not in sizes):  # a grid that lacks some of the points
            return Measured.exact([])
        with np.errstate(invalid="ignore"):
            value, replicates = self.value - other.value, self.replicates - other.replicates
            correlation, least = _pairing(self.replicates[:, JACKKNIFE], other.replicates[:, JACKKNIFE])

            def margin(mine: RealArray, theirs: RealArray) -> RealArray:
                shared = np.where(np.isfinite(mine * theirs), 2 * correlation * mine * theirs, 0)
                return np.maximum(np.sqrt(np.maximum(mine**2 + theirs**2 - shared, 0)), least)

            low = value - margin(self.value - self.low, other.high - other.value)
            high = value + margin(self.high - self.value, other.value - other.low)
            # Where one side is only a bound, so is the difference.
            low = np.where(np.isfinite(value), low, self.low - other.high)
            high = np.where(np.isfinite(value), high, self.high - other.low)
        return Measured(value, low, high, self.labels if sizes[0] >= sizes[1] else other.labels, replicates)

    def _parts(self) -> tuple[RealArray, RealArray, RealArray, RealArray]:
        return self.value, self.low, self.high, self.replicates

    def _through(self, function: Callable[[RealArray], RealArray]) -> Measured:
        with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
            value, low, high, replicates = map(function, self._parts())
        return Measured(value, low, high, self.labels, replicates)

    def _where_also(self, other: Measured) -> Measured:
        """This at the other's conditions, if those are some of its own."""
        if not set(other.labels) < set(self.labels):
            return self
        return self._conditions(*map(self.labels.index, other.labels))

    def _conditions(self, *numbers: int) -> Measured:
        value, low, high, replicates = (part[list(numbers)] for part in self._parts())
        return Measured(value, low, high, tuple(self.labels[number] for number in numbers), replicates)


def _pairing(first: RealArray, second: RealArray) -> tuple[RealArray, RealArray]:
    """The correlation of two estimates from their jackknife replicates, and the least margin of their difference.

    One frame that dominates both makes the correlation nearly 1 on no evidence. The jackknife of the difference
    itself shows that, so its margin is a floor. Both are 0 where the replicates are unknown.
    """
    first, second = _centred(first), _centred(second)
    correlation = np.vecdot(first, second) / np.sqrt(np.vecdot(first, first) * np.vecdot(second, second))
    least = 1.96 * np.linalg.norm(first - second, axis=-1)
    return np.where(np.isfinite(correlation), correlation, 0), np.where(np.isfinite(least), least, 0)


def _centred(replicates: RealArray) -> RealArray:
    shifted = replicates - replicates[:, :1]  # so that an exact number leaves no rounding behind
    return shifted - shifted.mean(axis=-1, keepdims=True)


_Quantity = TypeVar("_Quantity", bound=Any)


def gap_db(upper: _Quantity, lower: _Quantity) -> _Quantity:
    """How many dB `upper` lies above `lower`, condition by condition.

    If one of two measured curves has only some of the other's points, the gap is taken at those.
    """
    if isinstance(upper, Measured) and isinstance(lower, Measured):
        return upper._where_also(lower).db() - lower._where_also(upper).db()  # type: ignore[return-value]
    return upper.db() - lower.db()


def stored(value: float, low: float, high: float) -> dict[str, float | None]:
    """An interval as `claims.json` stores it."""
    numbers = {"value": value, "low": low, "high": high}
    return {key: float(f"{number:.5g}") if math.isfinite(number) else None for key, number in numbers.items()}
