"""Samples as text: a line for each, with a complex column or a pair of real ones for each antenna."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from cfolab.recordings.formats.axes import from_array
from cfolab.recordings.formats.recording import Recording
from cfolab.recordings.formats.tables import Table, is_imaginary, join_parts, read_table, words
from cfolab.signals.arrays import RealArray
from cfolab.signals.checks import require

SUFFIXES = (".csv", ".tsv", ".txt")
_SECONDS = {"s": 1.0, "sec": 1.0, "seconds": 1.0, "ms": 1e-3, "us": 1e-6, "ns": 1e-9, "ps": 1e-12}
_TIME = {"t", "time", "times", "timestamp", "elapsed"}
# Times may leave a straight line by this share of the whole duration, which bounds the error of the rate.
_MOST_UNEVEN = 2e-3
# A column with steps of more seconds than this counts samples, whatever its title.
_LONGEST_PERIOD = 0.01
_PAUSE = 3.0  # A pause is this many times the longest usual step.
_COUNT_BY_CHANCE = 3  # Up to this many columns may hold 0, 1, 2 and so on as a real sample.
_DERIVED = {"abs", "mag", "magnitude", "phase", "angle", "power"}


def open_text(path: Path, time_axis: int | None, iq_pairs: bool) -> Recording:
    """A column of times or sample numbers is set aside. Evenly spaced times with a unit give the sample rate."""
    table = read_table(path, may_be_cut=True)
    if time_axis == 1 or (time_axis is None and len(table.values) < table.values.shape[1]):
        table = table.transposed()
    values, titles = table.values, table.titles
    gaps: tuple[tuple[int, int, float], ...] = ()
    kept, rate = [], None
    warnings = ["The last line is no whole sample, and is left out."] if table.cut else []
    if (is_header := _is_header(table, iq_pairs)) is None:
        row = ", ".join(table.first_row)
        warnings.append(f"The first values, {row}, are read as a sample. If they number the columns, delete them.")
    elif is_header:
        values = values[1:]
    for index, (column, title) in enumerate(zip(values.T, titles, strict=True)):
        steps, unit = np.diff(column.real), _time_unit(title)
        counts_up = len(steps) and not column.imag.any() and (steps >= 0).all() and steps.any()
        if unit and not column.imag.any():
            seconds, gaps = _without_pauses(column.real * unit)
            if not (rate := _rate(seconds)):
                warnings.append(f"The column {title!r} is not evenly spaced time, so it gives no sample rate.")
            elif gaps:
                where = f"{len(gaps)} gap(s), the first before sample {gaps[0][0]}"
                warnings.append(f"The time column has {where}. The sample rate is from the evenly spaced rest.")
        elif not counts_up and not words(title) & _DERIVED:
            kept.append(index)
    require(kept, "it holds no column of I and Q samples")
    values, titles = values[:, kept], [titles[index] for index in kept]
    if values.dtype.kind != "c":
        if iq_pairs and len(kept) == 1:
            values, titles = values[: len(values) // 2 * 2].reshape(-1, 2), ["I", "Q"]
        hint = "if I and Q take turns in it, add --iq-pairs" if len(kept) == 1 else "give a pair for each antenna"
        require(len(titles) % 2 == 0, f"its {len(kept)} column(s) are real, and a CFO needs I and Q: {hint}")
        if not any(map(is_imaginary, titles)):
            titles = ["I", "Q"] * (len(titles) // 2)
        values = join_parts(values, titles)
    return replace(
        from_array(values, None, 0, False),
        files=(path,),
        sample_rate=rate,
        gaps=gaps if rate else (),
        warnings=tuple(warnings),
    )


def _is_header(table: Table, iq_pairs: bool) -> bool | None:
    """Whether the first row is the numbers that pandas gives to untitled columns. None if it could be a sample too."""
    rows, columns = table.values.shape
    if table.first_row != tuple(map(str, range(columns))) or any(table.titles) or rows == 1:
        return False
    if iq_pairs and columns == 1:
        return rows % 2 == 1
    is_whole = np.array_equal(table.values, table.values.round())
    return None if is_whole and columns <= _COUNT_BY_CHANCE else True


def _time_unit(title: str) -> float | None:
    """The seconds in a column's unit, if its title says that it holds times."""
    found = words(title.replace("µ", "u").replace("μ", "u"))
    units = found & set(_SECONDS)
    is_time = len(units) == 1 and (found & _TIME or found == units)
    return _SECONDS[units.pop()] if is_time else None


def _without_pauses(seconds: RealArray) -> tuple[RealArray, tuple[tuple[int, int, float], ...]]:
    """The times with a few long steps made usual ones, and those as `Recording.gaps`."""
    steps = np.diff(seconds, prepend=seconds[0])
    is_pause = steps > _PAUSE * np.quantile(np.abs(steps), 0.99)
    pauses = np.where(is_pause, steps - steps[~is_pause].mean(), 0)
    gaps = tuple((sample, 0, pauses[sample]) for sample in np.flatnonzero(is_pause).tolist())
    return seconds - np.cumsum(pauses), gaps


def _rate(seconds: RealArray) -> float | None:
    """In Hz, if the times lie on a line but for their rounding, and are close enough to be a radio's."""
    elapsed, numbers = seconds - seconds[0], np.arange(len(seconds))
    if len(seconds) < 2 or not np.isfinite(seconds).all():
        return None
    period, first = np.polyfit(numbers, elapsed, 1)
    is_even = np.abs(elapsed - first - period * numbers).max() < _MOST_UNEVEN * elapsed[-1]
    return float(f"{1 / period:.7g}") if is_even and 0 < period < _LONGEST_PERIOD else None
