"""The pauses between a SigMF recording's captures, from `core:global_index` or else from `core:datetime`."""

from datetime import UTC, datetime
from itertools import pairwise
from typing import Any

Capture = dict[str, Any]


def gaps(captures: list[Capture], starts: list[int], rate: object) -> tuple[tuple[int, int, float], ...]:
    """As `Recording.gaps`, for captures that begin at these samples of the file."""
    found = []
    in_order = sorted(zip(starts, captures, strict=True), key=lambda pair: pair[0])
    for (begun, before), (start, capture) in pairwise(in_order):
        held = start - begun
        counted, seconds = _samples_between(before, capture), _seconds_between(before, capture)
        if counted >= held:  # Otherwise the count is missing, or was restarted.
            found.append((start, counted - held, 0.0))
        elif seconds > (held / rate if isinstance(rate, int | float) and rate > 0 else 0):
            found.append((start, -held, seconds))
    return tuple(found)


def _samples_between(earlier: Capture, later: Capture) -> int:
    """-1 unless both state their place in the radio's stream."""
    try:
        return int(later["core:global_index"]) - int(earlier["core:global_index"])
    except (KeyError, TypeError, ValueError, OverflowError):
        return -1


def _seconds_between(earlier: Capture, later: Capture) -> float:
    """Zero unless both state a time that can be read. A time without a zone is in UTC, as the standard asks."""
    try:
        first, second = (
            datetime.fromisoformat(capture["core:datetime"].strip().upper()) for capture in (earlier, later)
        )
    except (KeyError, AttributeError, ValueError):
        return 0
    first, second = (time.replace(tzinfo=time.tzinfo or UTC) for time in (first, second))
    return (second - first).total_seconds()
