"""The values that a statement allows. Each kind of wording has one range, which docs/method.md lists."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace


@dataclass(frozen=True)
class Range:
    """The values that a statement allows.

    Attributes:
        weaker: A wider range in which the effect is there, but is not of the stated size.
    """

    lowest: float = -math.inf
    highest: float = math.inf
    weaker: Range | None = None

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
    """For a lower limit."""
    return Range(lowest=value)


def at_most(value: float) -> Range:
    """For an upper limit."""
    return Range(highest=value)


def near(value: float, tolerance: float) -> Range:
    """For a value with a tolerance on either side."""
    return Range(value - tolerance, value + tolerance)


def more_than(value: float) -> Range:
    """For "better by more than so many dB". A smaller gain holds partly."""
    return Range(lowest=value, weaker=BETTER)


def about(value: float) -> Range:
    """For "about so many dB": within a fifth, or within 0.5 of a whole number if that is more."""
    tolerance = max(value / 5, 0.5 * (value % 1 == 0))
    return replace(near(value, tolerance), weaker=BETTER)


def gains(value: float) -> Range:
    """From a fifth less to 1 dB more, for a target of your own. A paper's "about" is two-sided: see `about`."""
    return Range(round(0.8 * value, 9), value + 1)


# Gaps in dB
SAME = near(0, 1)  # equal, matches, approaches, unchanged
SAME_RATE = near(0, 3)  # the same words, said of the ratio of two error rates
LITTLE = near(0, 3)  # robust, little change
SLIGHTLY = Range(0, 3)  # slightly worse
BETTER = at_least(0)  # better, lower, falls
CLEARLY = more_than(1)  # noticeably, significantly
MUCH = more_than(3)  # much, substantially

# What the last 10 dB of SNR gain, in dB
FLOOR = at_most(5)
NO_FLOOR = at_least(5)

# Error rates
WORKS = at_most(0.01)
FAILS = at_least(0.01)
