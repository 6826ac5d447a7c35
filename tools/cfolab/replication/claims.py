"""A paper's statements as tests on the curves, with computed verdicts."""

import math
import re
from dataclasses import dataclass, field
from typing import Any, Literal

import numpy as np

from cfolab.replication.frame_statistics import RUNS
from cfolab.replication.measured import Measured
from cfolab.replication.settings import MAIN, Variant, listed

Verdict = Literal["reproduced", "depends", "partly", "not reproduced", "untestable", "inconclusive"]
Kind = Literal["simulation", "formula", "ours"]
MISSES = ("partly", "not reproduced")


@dataclass(frozen=True)
class Range:
    """The values that a statement allows."""

    lowest: float = -math.inf
    highest: float = math.inf

    def contains(self, low: float, high: float) -> bool | None:
        """True if the whole interval is allowed, False if none of it is, else None."""
        if self.lowest <= low and high <= self.highest:
            return True
        return False if high < self.lowest or low > self.highest else None

    def __str__(self) -> str:
        if self.highest == math.inf:
            return f"at least {self.lowest:g}"
        return f"at most {self.highest:g}" if self.lowest == -math.inf else f"{self.lowest:g} to {self.highest:g}"


def at_least(value: float) -> Range:
    """For "better than" and "more than"."""
    return Range(lowest=value)


def at_most(value: float) -> Range:
    """For "within" and "less than"."""
    return Range(highest=value)


def near(value: float, tolerance: float) -> Range:
    """For "equal to" and "about"."""
    return Range(value - tolerance, value + tolerance)


def gains(value: float) -> Range:
    """For "gains about so many dB": from a fifth less to 1 dB more, since beating a promise a little is no miss."""
    return Range(round(0.8 * value, 9), value + 1)


@dataclass(frozen=True)
class Claim:
    """One statement and its test.

    Attributes:
        statement: What the paper says, in our own words.
        paper: The paper's figure or wording for it, in brief.
        quantity: What `measured` is.
        measured: Under the main reading.
        test: What the wording allows, under every condition.
        partly: A weaker range in which the effect is there but smaller than stated.
        cause: The reason for a miss under the main reading. It is published only if the claim misses there.
        source: The paper's section, and its figure or equation.
        kind: `simulation` or `formula` for what the paper says, by how it is tested; `ours` for our own inferences.
        remedy: The reading or probe that removes the cause. Unless the claim holds there, the cause is a conjecture.
        rests_on: What we had to invent to test it, which makes it untestable.
        mended: The misprints that were mended to get the result.
        variants: The same quantity under each other reading and each probe, by name.
        outliers: The points under the main reading whose mean a few frames rule.
    """

    statement: str
    paper: str
    quantity: str
    measured: Measured
    test: Range
    unit: str = "dB"
    partly: Range | None = None
    cause: str = ""
    source: str = ""
    kind: Kind = "simulation"
    remedy: str = ""
    rests_on: str = ""
    mended: list[str] = field(default_factory=list)
    variants: dict[str, tuple[Variant, Measured]] = field(default_factory=dict)
    outliers: list[dict[str, Any]] = field(default_factory=list)

    def verdict_on(self, measured: Measured) -> Verdict:
        """Reproduced if every interval passes. If one fails: partly when another passes, or all pass `partly`."""
        outcomes = _outcomes(measured, self.test)
        if outcomes and all(outcomes):
            return "reproduced"
        if False not in outcomes:
            return "inconclusive"
        weaker = self.partly is not None and all(_outcomes(measured, self.partly))
        return "partly" if any(outcomes) or weaker else "not reproduced"

    @property
    def verdict(self) -> Verdict:
        """The verdict under all readings together. A pass or a miss must be one under each of them."""
        verdicts = set(self._by_reading().values())
        if self.rests_on:
            return "untestable"
        if "reproduced" in verdicts and verdicts & set(MISSES):
            return "depends"
        if "inconclusive" in verdicts:
            return "inconclusive"
        return "partly" if len(verdicts) > 1 else verdicts.pop()

    def record(self) -> dict[str, Any]:
        """The claim as `claims.json` stores it. A missing number or an open end of an interval is null."""
        unit = f" {self.unit}".rstrip()
        main = self._outcome(MAIN, self.measured)
        tried: dict[str, list[dict[str, Any]]] = {"readings": [main], "probes": []}
        for name, (variant, measured) in self.variants.items():
            about = {"settings": listed(variant.overrides), "reason": variant.reason, "fitted": variant.fitted}
            tried[variant.section].append(self._outcome(name, measured) | about)
        cause = self.cause if main["verdict"] in MISSES and not self.rests_on else ""
        remedied = self.remedy in self.variants and self.verdict_on(self.variants[self.remedy][1]) == "reproduced"
        return {
            "id": slug(self.statement),
            "statement": self.statement,
            "source": self.source,
            "kind": self.kind,
            "paper": self.paper,
            "quantity": self.quantity,
            "test": f"{self.test}{unit}",
            "partly": self.partly and f"{self.partly}{unit}",
            "unit": self.unit,
            "measured": main["measured"],
            "verdict": self.verdict,
            "decided_by": self._deciding(),
            "rests_on": self.rests_on,
            "cause": cause,
            "cause_tested_by": self.remedy if cause and remedied else None,
            "mended": self.mended,
            "outliers": self.outliers,
            **tried,
        }

    def _by_reading(self) -> dict[str, Verdict]:
        others = {name: found for name, (variant, found) in self.variants.items() if variant.section == "readings"}
        return {name: self.verdict_on(found) for name, found in {MAIN: self.measured, **others}.items()}

    def _deciding(self) -> list[str]:
        """The readings that pass where the main one does not, or miss where it does not."""
        if self.verdict != "depends":
            return []
        verdicts = self._by_reading()
        sides = {name: "miss" if verdict in MISSES else verdict for name, verdict in verdicts.items()}
        return [name for name, side in sides.items() if side not in (sides[MAIN], "inconclusive")]

    def _outcome(self, name: str, found: Measured) -> dict[str, Any]:
        conditions = zip(found.labels, found.value, found.low, found.high, _outcomes(found, self.test), strict=True)
        return {
            "name": name,
            "measured": [
                {"at": label, **stored(*interval), "passes": passes} for label, *interval, passes in conditions
            ],
            "verdict": self.verdict_on(found),
            "share_of_runs": self._share_of_runs(found),
        }

    def _share_of_runs(self, found: Measured) -> float | None:
        """The share of runs of the paper's size in which every value would be in range, if that can be told."""
        runs = found.replicates[:, RUNS]
        if (found.low == found.high).all() or np.isnan(runs).all(axis=-1).any():
            return None
        return round(float(((self.test.lowest <= runs) & (runs <= self.test.highest)).all(axis=0).mean()), 2)


def _outcomes(measured: Measured, allowed: Range) -> list[bool | None]:
    return [allowed.contains(low, high) for low, high in zip(measured.low, measured.high, strict=True)]


def slug(statement: str) -> str:
    """A statement as the name of its place in the report.

    >>> slug("Above 10 dB, LS meets (12).")
    'above-10-db-ls-meets-12'
    """
    return "-".join(re.findall(r"[a-z0-9]+", statement.lower()))


def stored(value: float, low: float, high: float) -> dict[str, float | None]:
    """An interval as `claims.json` stores it."""
    numbers = {"value": value, "low": low, "high": high}
    return {key: float(f"{number:.5g}") if math.isfinite(number) else None for key, number in numbers.items()}
