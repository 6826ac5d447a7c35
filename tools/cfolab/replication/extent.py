"""Where a claim holds, as a phrase: "holds from 5 to 10 dB; 3.9 dB off at 20 dB".

A point's label lists its conditions between commas, as in "M=64, 10 dB". The number that varies most is the axis.
"""

import itertools
import re
from collections import Counter, defaultdict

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
    curves = _curves(labels, chosen)
    shares = {name: np.mean([is_chosen for _, is_chosen in points]) for name, points in curves.items()}
    whole = [name for name, share in shares.items() if share == 1]
    others = whole if len(whole) > 1 and all(shares.values()) else []  # these need no names

    by_span: dict[str, list[str]] = defaultdict(list)
    for name, points in curves.items():
        if shares[name] and name not in others:
            by_span[_spans(points)].append(f"({name})" if ", " in name else name)
    if [len(names) for names in by_span.values()] == [len(curves)]:
        return next(iter(by_span))
    phrases = [f"{span} for {' and '.join(names)}".strip() for span, names in by_span.items()]
    return ", and ".join([*phrases, "throughout for the others"] if others else phrases)


def _curves(labels: tuple[str, ...], chosen: list[bool]) -> dict[str, list[tuple[str, bool]]]:
    """For each curve's name, its places on the axis and whether each is chosen. A lone point's place is empty."""
    conditions = [(label or f"point {number}").split(", ") for number, label in enumerate(labels, 1)]
    values = Counter(filter(None, map(_pattern, set(itertools.chain(*conditions)))))
    curves = defaultdict(list)
    for parts, is_chosen in zip(conditions, chosen, strict=True):
        varying = {part: values[pattern] for part in reversed(parts) if (pattern := _pattern(part))}
        place = max((part for part in varying if varying[part] > 1), key=varying.__getitem__, default="")
        curves[", ".join(part for part in parts if part != place)].append((place, is_chosen))
    return curves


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
