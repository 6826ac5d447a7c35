"""A paper's statements as tests on the curves, with computed verdicts."""

import re
from dataclasses import dataclass, field
from typing import Any, Literal

import numpy as np

from cfolab.replication.extent import holds_where
from cfolab.replication.frame_statistics import RUNS
from cfolab.replication.measured import Measured, stored
from cfolab.replication.settings import MAIN, Variant, listed
from cfolab.replication.tolerances import Range, at_least, at_most, gains, near

__all__ = ["MISSES", "Claim", "Kind", "Range", "Verdict", "at_least", "at_most", "gains", "near", "slug"]

Verdict = Literal["reproduced", "depends", "partly", "not reproduced", "untestable", "inconclusive"]
Kind = Literal["simulation", "formula", "ours"]
MISSES = ("partly", "not reproduced")


@dataclass(frozen=True)
class Claim:
    """One statement and its test.

    Attributes:
        statement: What the paper says, in our own words.
        paper: The paper's figure or wording for it, in brief.
        quantity: What `measured` is.
        measured: Under the main reading.
        test: What the wording allows, under every condition.
        partly: A weaker range in which the effect is there but smaller than stated. By default it is `test.weaker`.
        cause: The reason for a miss under the main reading. It is published only if the claim misses there.
        source: The paper's section, and its figure or equation.
        kind: `simulation` or `formula` for what the paper says, by how it is tested; `ours` for our own inferences.
        remedy: The reading or probe that removes the cause. Unless the claim holds there, the cause is a conjecture.
        rests_on: What we had to invent to test it, which makes it untestable.
        mended: The misprints that were corrected to get the result.
        variants: The same quantity under each other reading and each probe, by name.
        outliers: The points under the main reading whose mean a few frames dominate.
        inspection: What happens in the worst frames, and the repairs that were tried. It is published with `cause`.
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
    inspection: str = ""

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
        """The main reading's verdict, unless one reading reproduces the claim and another misses it."""
        verdicts = self._by_reading()
        if self.rests_on:
            return "untestable"
        if "reproduced" in verdicts.values() and set(verdicts.values()) & set(MISSES):
            return "depends"
        return verdicts[MAIN]

    def record(self) -> dict[str, Any]:
        """The claim as `claims.json` stores it. A missing number or an open end of an interval is null."""
        unit = f" {self.unit}".rstrip()
        main = self._outcome(MAIN, self.measured)
        tried: dict[str, list[dict[str, Any]]] = {"readings": [main], "probes": []}
        for name, (variant, measured) in self.variants.items():
            about = {"settings": listed(variant.overrides), "reason": variant.reason, "fitted": variant.fitted}
            tried[variant.section].append(self._outcome(name, measured) | about)
        is_miss = main["verdict"] in MISSES and not self.rests_on
        cause = self.cause if is_miss else ""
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
            "holds_where": holds_where(self.measured, _outcomes(self.measured, self.test), self.test, self.unit),
            "decided_by": self._deciding(),
            "rests_on": self.rests_on,
            "cause": cause,
            "cause_tested_by": self.remedy if cause and remedied else None,
            "inspection": self.inspection if is_miss else "",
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
