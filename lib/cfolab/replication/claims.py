"""A paper's statements as tests on the curves, with computed verdicts."""

import math
from dataclasses import dataclass
from typing import Any, Literal

from cfolab.replication.curves import Measured

Verdict = Literal["reproduced", "partly", "not reproduced", "inconclusive"]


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


@dataclass(frozen=True)
class Claim:
    """One statement and its test.

    Attributes:
        statement: What the paper says, in our own words.
        paper: The paper's figure or wording for it, in brief.
        quantity: What `measured` is.
        test: What the wording allows, under every condition.
        partly: A weaker range in which the effect is there but smaller than stated.
        cause: The likely reason for a miss. It is published only if the claim misses.
    """

    statement: str
    paper: str
    quantity: str
    measured: Measured
    test: Range
    unit: str = "dB"
    partly: Range | None = None
    cause: str = ""

    def _outcomes(self, allowed: Range) -> list[bool | None]:
        return [allowed.contains(low, high) for low, high in zip(self.measured.low, self.measured.high, strict=True)]

    @property
    def verdict(self) -> Verdict:
        """Reproduced if every interval passes. If one fails: partly when another passes, or all pass `partly`."""
        outcomes = self._outcomes(self.test)
        if outcomes and all(outcomes):
            return "reproduced"
        if False not in outcomes:
            return "inconclusive"
        weaker = self.partly is not None and all(self._outcomes(self.partly))
        return "partly" if any(outcomes) or weaker else "not reproduced"

    def record(self) -> dict[str, Any]:
        """The claim as `claims.json` stores it. A missing number or an open end of an interval is null."""
        found, unit = self.measured, f" {self.unit}".rstrip()
        conditions = zip(found.labels, found.value, found.low, found.high, self._outcomes(self.test), strict=True)
        return {
            "statement": self.statement,
            "paper": self.paper,
            "quantity": self.quantity,
            "test": f"{self.test}{unit}",
            "partly": self.partly and f"{self.partly}{unit}",
            "unit": self.unit,
            "measured": [
                {"at": label, "value": _stored(value), "low": _stored(low), "high": _stored(high), "passes": passes}
                for label, value, low, high, passes in conditions
            ],
            "verdict": self.verdict,
            "cause": self.cause if self.verdict in ("partly", "not reproduced") else "",
        }


def _stored(number: float) -> float | None:
    return float(f"{number:.5g}") if math.isfinite(number) else None
