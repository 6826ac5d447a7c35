"""Where a claim holds, as a phrase: "holds from 5 to 10 dB; 3.9 dB off at 20 dB".

A point's label lists its conditions between commas, as in "M=64, 10 dB". The number that varies most is the axis.
"""

import itertools
import re
from collections import defaultdict

import numpy as np

from cfolab.replication.measured import Measured, stored
from cfolab.replication.tolerances import Range
from cfolab.replication.wording import condition_text

_ONE_NUMBER = re.compile(r"(\D*?)(-?\d[\d.]*(?:e[-+]\d+)?)(\D*)")


def holds_where(found: Measured, outcomes: list[bool | None], allowed: Range, unit: str) -> str:
    """The points that pass, and the worst of the others. It is empty if all pass, or none."""
    if all(outcomes) or not any(outcomes):
        return ""
    phrase = f"holds {_places(found.labels, [outcome is True for outcome in outcomes])}"
    if False in outcomes:
        return f"{phrase}; {_worst_miss(found, outcomes, allowed, unit)}"
    return f"{phrase}; undecided {_places(found.labels, [outcome is None for outcome in outcomes])}"


def _places(labels: tuple[str, ...], chosen: list[bool]) -> str:
    """The chosen points, with neighbours on the axis joined into ranges. Curves that agree are named together."""
    axis = _axis(labels)
    curves: dict[str, list[tuple[str, bool]]] = defaultdict(list)
    for number, (label, is_chosen) in enumerate(zip(labels, chosen, strict=True)):
        parts = (label or f"point {number + 1}").split(", ")
        on_axis = next((part for part in reversed(parts) if axis and _pattern(part) == axis), "")
        curves[", ".join(part for part in parts if part != on_axis)].append((on_axis, is_chosen))

    by_span: dict[str, list[str]] = defaultdict(list)
    for name, points in curves.items():
        if any(is_chosen for _, is_chosen in points):
            by_span[_spans(points)].append(name)
    if [len(names) for names in by_span.values()] == [len(curves)]:
        return next(iter(by_span))
    return ", and ".join(f"{span} for {' and '.join(names)}".strip() for span, names in by_span.items())


def _axis(labels: tuple[str, ...]) -> tuple[str, str] | None:
    """The pattern that has the most different numbers, if any has two. In a tie, the last to appear wins."""
    numbers = defaultdict(set)
    for part in (part for label in labels for part in label.split(", ")):
        if pattern := _pattern(part):
            numbers[pattern].add(part)
    varying = [pattern for pattern in reversed(numbers) if len(numbers[pattern]) > 1]
    return max(varying, key=lambda pattern: len(numbers[pattern]), default=None)


def _pattern(part: str) -> tuple[str, str] | None:
    """The text before and after the number, if there is exactly one."""
    match = _ONE_NUMBER.fullmatch(part)
    return (match[1], match[3]) if match else None


def _spans(points: list[tuple[str, bool]]) -> str:
    """One curve's runs of chosen points, as in "at 0 dB and from 10 to 20 dB"."""
    spans = []
    for is_chosen, run in itertools.groupby(points, key=lambda point: point[1]):
        places = [place for place, _ in run]
        if is_chosen and (pattern := _pattern(places[0])):
            first, last = places[0].removesuffix(pattern[1]), places[-1].removeprefix(pattern[0])
            spans.append(f"from {first} to {last}" if len(places) > 1 else f"at {places[0]}")
    return " and ".join(spans)


def _worst_miss(found: Measured, outcomes: list[bool | None], allowed: Range, unit: str) -> str:
    # Where only a bound is known, the miss is at least that of the bound.
    bounds = np.where(found.low > allowed.highest, found.low, found.high)
    values = np.where(np.isfinite(found.value), found.value, bounds)
    with np.errstate(invalid="ignore"):
        beyond = np.fmax(allowed.lowest - values, values - allowed.highest)
    worst = np.where([outcome is False for outcome in outcomes], beyond, -np.inf).argmax()
    value, place = found.value[worst], found.labels[worst] or f"point {worst + 1}"
    if not np.isfinite(value):
        size = condition_text(stored(value, found.low[worst], found.high[worst]), unit)
    elif allowed.lowest == -allowed.highest:
        return f"{condition_text(stored(*[abs(value)] * 3), unit)} off at {place}"
    else:
        size = condition_text(stored(value, value, value), unit)
    return f"{size} at {place}, against {allowed} {unit}".rstrip()
