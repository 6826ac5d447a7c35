"""Samples as text: a line for each, with a complex column or a pair of real ones for each antenna."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from cfolab.recordings.formats.axes import from_array
from cfolab.recordings.formats.recording import Recording
from cfolab.recordings.formats.tables import is_imaginary, join_parts, read_table, words
from cfolab.signals.checks import require

SUFFIXES = (".csv", ".tsv", ".txt")
_SECONDS = {"s": 1.0, "sec": 1.0, "seconds": 1.0, "ms": 1e-3, "us": 1e-6, "ns": 1e-9}
_DERIVED = {"abs", "mag", "magnitude", "phase", "angle", "power"}


def open_text(path: Path, time_axis: int | None, iq_pairs: bool) -> Recording:
    """A column of times or sample numbers is set aside. Times whose title has a unit give the sample rate."""
    table = read_table(path, may_be_cut=True)
    if time_axis == 1 or (time_axis is None and len(table.values) < table.values.shape[1]):
        table = table.transposed()
    values, titles = table.values, table.titles
    if values[0].tolist() == list(range(values.shape[1])) and len(values) > 1:  # the header that pandas makes up
        values = values[1:]
    kept, rate = [], None
    for index, (column, title) in enumerate(zip(values.T, titles, strict=True)):
        steps = np.diff(column.real)
        if len(steps) and not column.imag.any() and (steps >= 0).all() and steps.any():
            if units := words(title.replace("µ", "u").replace("μ", "u")) & set(_SECONDS):
                rate = float(f"{1 / (steps.mean() * _SECONDS[units.pop()]):.7g}")
        elif not words(title) & _DERIVED:
            kept.append(index)
    require(kept, "it holds no column of I and Q samples")
    values, titles = values[:, kept], [titles[index] for index in kept]
    if values.dtype.kind != "c":
        if iq_pairs and len(kept) == 1:
            values, titles = values[: len(values) // 2 * 2].reshape(-1, 2), ["I", "Q"]
        hint = "if I and Q take turns in it, add --iq-pairs" if len(kept) == 1 else "give a pair for each antenna"
        require(len(titles) % 2 == 0, f"its {len(kept)} column(s) are real, and a CFO needs I and Q: {hint}")
        values = join_parts(values, titles if any(map(is_imaginary, titles)) else ["I", "Q"] * (len(titles) // 2))
    warnings = ("The last line is no whole sample, and is left out.",) if table.cut else ()
    return replace(from_array(values, None, 0, False), files=(path,), sample_rate=rate, warnings=warnings)
