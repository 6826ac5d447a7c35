"""What the columns of a table of pilots mean. Titles are read first, and the numbers speak where they are silent."""

from contextlib import suppress
from dataclasses import dataclass
from itertools import compress

import numpy as np
import scipy.fft

from cfolab.recordings.formats.tables import Table, is_imaginary, is_numbering, join_parts, words
from cfolab.signals.arrays import BoolArray, ComplexArray, IntArray, RealArray
from cfolab.signals.checks import require

FEWEST_SUBCARRIERS = 8
_INDEX = {"k", "n", "index", "idx", "bin", "subcarrier", "carrier", "sc", "tone", "unnamed"}
_FREQUENCY = {"f", "freq", "frequency", "hz", "khz", "mhz", "ghz"}
_MAGNITUDE = {"mag", "magnitude", "abs", "amp", "amplitude", "modulus", "power", "db"}
_PHASE = {"phase", "angle", "arg", "deg", "degrees", "rad", "radians"}
_REAL = {"re", "real", "i", "inphase"}
_USER = {"user", "ue", "port", "tx"}
_MASK = {"used", "active", "mask", "null", "enabled"}
# Numbers that were printed with few digits may be off by this share of the largest.
_ROUNDING = 0.01
_SILENCE_DB = -1e4  # This stands for a magnitude that is exactly zero.
_SPARE_LINES = 3  # An index, a frequency and a header may make a square table longer either way.
_WIDEST_COMB = 12  # Whole numbers that lie further apart than this are frequencies.


@dataclass(frozen=True)
class Reading:
    """One way to read a table.

    Attributes:
        symbols: (users, subcarriers).
        flags: What selects this way among several.
        ordered: Whether the table itself said where DC is.
    """

    symbols: ComplexArray
    flags: str = ""
    ordered: bool = False


def read_columns(table: Table, parts: str | None, users_in: str | None, subcarriers: int | None) -> list[Reading]:
    """Every way to read the table that its titles allow, the most usual first."""
    ways = {"columns": table, "rows": table.transposed()}
    if users_in is None:
        ways = {name: ways[name] for name in _orientations(table)}
    readings, errors = [], []
    for name, way in ways.items():
        if users_in in (None, name):
            try:
                for reading in _read_downwards(way, parts, subcarriers):
                    flags = f"--pilots-users {name} {reading.flags}".strip() if len(ways) > 1 else reading.flags
                    readings.append(Reading(reading.symbols, flags, reading.ordered))
            except ValueError as error:
                errors.append(error)
    if not readings:
        raise errors[0]
    return readings


def paired(rows: np.ndarray, parts: str) -> ComplexArray:
    """Real rows as users: `pairs` is re, im, re, im; `halves` is re, re, im, im; `polar` is magnitude, phase."""
    if parts == "real":
        return rows
    usable = rows.dtype.kind != "c" and len(rows) % 2 == 0
    require(usable, f"--pilots-parts {parts} needs an even number of real columns, but there are {len(rows)}")
    if parts == "halves":
        first, second = np.split(rows, 2)
    else:
        first, second = rows[::2], rows[1::2]
    return _from_polar(first, second, set()) if parts == "polar" else first + 1j * second


def is_usual_size(length: int) -> bool:
    """Whether an FFT is likely to have this size, which has no prime factor above 5."""
    return length > 0 and scipy.fft.next_fast_len(length, real=True) == length


def _orientations(table: Table) -> list[str]:
    """Where the users may be."""
    rows, columns = table.values.shape
    if any(map(is_imaginary, table.titles)) and rows >= FEWEST_SUBCARRIERS and columns <= 2 * rows + _SPARE_LINES:
        return ["columns"]
    if min(rows, columns) < FEWEST_SUBCARRIERS:
        return ["columns" if rows >= columns else "rows"]
    for name, names in [("columns", table.titles), ("rows", table.labels)]:
        if len(set(names)) == len(names) > 0 and words(names[-1]) & _USER:
            return [name]
    if abs(rows - columns) > _SPARE_LINES:
        return ["columns" if rows >= columns else "rows"]
    return ["columns", "rows"]


def _read_downwards(table: Table, parts: str | None, subcarriers: int | None) -> list[Reading]:
    """The readings of a table whose subcarriers run down its rows."""
    values, titles = _without_numbered_header(table.values), table.titles
    silence = np.isneginf(values.real) & [("db" in words(title)) for title in titles]
    values = np.where(silence, _SILENCE_DB, values)
    require(np.isfinite(values).all(), "the pilots contain NaN or infinity")
    if any(map(is_imaginary, table.labels)) and len(table.labels) == len(values) > FEWEST_SUBCARRIERS:
        values = join_parts(values.T, table.labels).T
    values, titles = _with_a_column_for_each_user(values, titles, table.labels)
    counting = [at for at, title in enumerate(titles) if _counts_subcarriers(values[:, at], title)]
    kept = [at for at, title in enumerate(titles) if at not in counting and not words(title) & _MASK]
    require(kept, "it holds subcarrier numbers, but no pilots")
    readings = _read_values(values[:, kept], [titles[at] for at in kept], parts)
    if not counting:
        return readings
    signed = [at for at in counting if values[:, at].real.min() < 0]
    index = signed[0] if signed else counting[0]
    positions, size = _positions(values[:, index].real, titles[index], subcarriers)
    placed = []
    for reading in (reading for reading in readings if reading.symbols.shape[1] == len(positions)):
        symbols = np.zeros((len(reading.symbols), size), complex)
        symbols[:, positions] = reading.symbols
        placed.append(Reading(symbols, reading.flags, bool(signed)))
    return placed


def _without_numbered_header(values: np.ndarray) -> np.ndarray:
    """The table without a first row of 0, 1, 2 or 1, 2, 3, whatever is in its corner."""
    rows, columns = values.shape
    numbered = is_numbering(values[0]) or (columns > 2 and is_numbering(values[0, 1:]))
    one_too_many = is_usual_size(rows - 1) and not is_usual_size(rows)
    is_long_count = columns > 3 and is_numbering(values[0])
    is_header = numbered and rows > 1 and (one_too_many or is_long_count)
    return values[1:] if is_header else values


def _with_a_column_for_each_user(
    values: np.ndarray, titles: list[str], labels: list[str]
) -> tuple[np.ndarray, list[str]]:
    """A table that lists the users one below the other, with a label or a column that says whose each row is."""
    owners, rest = np.array(labels), list(range(len(titles)))
    for at, title in enumerate(titles):
        names = np.unique(values[:, at])
        numbered = is_numbering(names) and len(names) < len(values)
        if numbered and words(title) & _USER and not any(map(str.isdigit, title)):
            owners, rest = values[:, at], [other for other in rest if other != at]
    names, first, counts = np.unique(owners, return_index=True, return_counts=True)
    repeated = len(owners) == len(values) and len(set(counts)) == 1 and counts[0] >= FEWEST_SUBCARRIERS
    names_users = owners.dtype.kind != "U" or all(words(name) & _USER or name[-1:].isdigit() for name in names)
    if not (repeated and names_users):
        return values, titles
    wide = np.hstack([values[owners == name][:, rest] for name in names[first.argsort()]])
    return wide, [titles[at] for at in rest] * len(names)


def _counts_subcarriers(column: np.ndarray, title: str) -> bool:
    """Whether a column holds subcarrier numbers or frequencies: all different, and on a grid with few gaps."""
    steps = np.diff(np.sort(column.real))
    if column.imag.any() or len(steps) < 2 or steps.min() <= 0:
        return False
    multiples = steps / np.median(steps)
    on_grid = np.abs(multiples - np.round(multiples)).max() < 0.1 and multiples.min() > 0.9
    # FFT order jumps once, which makes two turns.
    turns = np.count_nonzero(np.diff(np.sign(np.diff(column.real))))
    named = bool(words(title)) and words(title) <= _INDEX | _FREQUENCY | {"offset", "number", "no"}
    return named or bool(on_grid and turns <= 2)


def _positions(column: RealArray, title: str, subcarriers: int | None) -> tuple[IntArray, int]:
    """The place of each row in FFT order, and the FFT size."""
    steps = np.diff(np.sort(column))
    is_number = not words(title) & _FREQUENCY and (column % 1 == 0).all() and steps.min() <= _WIDEST_COMB
    step = 1 if is_number else steps[steps < 1.5 * steps.min()].mean()
    numbers = np.round((column - column.min()) / step).astype(int)
    complete = numbers.max() + 1 == len(column)
    # These are radio frequencies, with the carrier in the middle.
    if column.min() > 2 * np.ptp(column) and not is_number:
        numbers -= (numbers.max() + 1) // 2
    elif column.min() < 0 or not (complete and subcarriers in (None, len(column))):
        numbers += round(column.min() / step)
    size = subcarriers or len(column)
    listed = f"it lists {len(column)} subcarriers from {numbers.min()} to {numbers.max()}"
    whole_band = complete and (is_usual_size(size) or numbers.min() >= 0)
    require(subcarriers or whole_band, f"{listed}: give the FFT size with --subcarriers")
    require(np.ptp(numbers) < size, f"{listed}, but the recording has {size}")
    return numbers % size, size


def _read_values(values: np.ndarray, titles: list[str], parts: str | None) -> list[Reading]:
    """The readings of columns that hold the pilots, perhaps with their magnitudes and phases beside them."""
    magnitude, phase = _titled(titles, _MAGNITUDE), _titled(titles, _PHASE)
    phase &= ["in" not in words(title) for title in titles]  # "In phase" names the real part.
    imaginary = np.array(list(map(is_imaginary, titles)))
    if (magnitude | phase).all() and phase.any() and not imaginary.any():
        require(magnitude.sum() in (0, phase.sum()), "its titles do not pair each phase with a magnitude")
        sizes = values[:, magnitude].real if magnitude.any() else np.ones(1)
        return [Reading(_from_polar(sizes, values[:, phase].real, words(" ".join(titles))).T)]
    spare = (magnitude | phase) & ~imaginary
    if spare.all() or not spare.any():
        spare = _is_derived(values) if parts != "real" else np.zeros(len(titles), bool)
    real_part = _titled(titles, _REAL)
    if imaginary.any() and real_part.sum() == imaginary.sum():
        spare = ~(real_part | imaginary)
    elif values.imag.any():
        # Beside complex columns, a positive one is a weight or a mask. As a pilot it would be nearly one pulse.
        spare |= ~values.imag.any(axis=0) & (values.real >= 0).all(axis=0) & values.any(axis=0)
    values, titles = values[:, ~spare], list(compress(titles, ~spare))
    if values.imag.any():
        return [Reading(paired(values.T, parts or "real"))]
    rows = values.real.T
    if parts is not None:
        return [Reading(_along_rows(rows) if parts == "along" else paired(rows, parts))]
    if imaginary.any():
        return [Reading(join_parts(rows.T, titles).T)]
    named = list(map(words, titles))
    if all(name & _USER for name in named):
        return [Reading(rows)]
    return _guesses(rows, titled=any(named))


def _titled(titles: list[str], names: set[str]) -> BoolArray:
    """The columns whose title has one of these words."""
    return np.array([bool(words(title) & names) for title in titles])


def _guesses(rows: RealArray, titled: bool) -> list[Reading]:
    """The readings of real columns whose titles do not tell, those with the fewest users first."""
    signs_only = np.isin(rows, (-1, 0, 1)).all()
    ways = ["real"]
    if len(rows) % 2 == 0:
        ways = ["pairs", "halves", "real"] if len(rows) > 2 else ["pairs", "real"]
        if len(rows) == 2 and not titled and not (signs_only and rows[1].any()):
            ways = ["pairs"]
        if (rows[::2] >= 0).all() and not signs_only:
            ways.append("polar")
    readings = [Reading(paired(rows, way), f"--pilots-parts {way}") for way in ways]
    if not signs_only and "real" in ways and rows.shape[1] >= 4 * FEWEST_SUBCARRIERS:
        with suppress(ValueError):
            readings.append(Reading(_along_rows(rows), "--pilots-parts along"))
    return [reading for reading in readings if reading.symbols.any(axis=1).all()] or readings[:1]


def _along_rows(rows: RealArray) -> ComplexArray:
    """Each user's line as re, im, re, im."""
    return paired(rows.T, "pairs").T


def _from_polar(magnitude: RealArray, phase: RealArray, units: set[str]) -> ComplexArray:
    is_beyond_a_turn = np.abs(phase).max() > 2.01 * np.pi
    in_degrees = units & {"deg", "degrees"} or (is_beyond_a_turn and not units & {"rad", "radians"})
    if "db" in units:
        magnitude = 10 ** (magnitude / 20)
    elif "power" in units:
        magnitude = np.sqrt(np.abs(magnitude))
    return magnitude * np.exp(1j * (np.radians(phase) if in_degrees else phase))


def _is_derived(values: np.ndarray) -> BoolArray:
    """The columns that are the magnitude or the phase of a complex column, or of two neighbouring real ones."""
    real: BoolArray = ~np.asarray(values.imag.any(axis=0))
    sources = [({at}, values[:, at]) for at in np.flatnonzero(~real)]
    for at in np.flatnonzero(real[:-1] & real[1:]):
        sources.append(({at, at + 1}, values[:, at] + 1j * values[:, at + 1]))
    derived: BoolArray = np.zeros(len(real), bool)
    for members, source in sources:
        size = np.abs(source)
        for at in np.flatnonzero(real):
            if at in members or derived[list(members)].any():
                continue
            column = values[:, at].real
            as_magnitude = column - size
            as_radians = size * np.exp(1j * column) - source
            as_degrees = size * np.exp(1j * np.radians(column)) - source
            least_error = min(np.abs(error).max() for error in (as_magnitude, as_radians, as_degrees))
            derived[at] |= least_error < _ROUNDING * size.max()
    return derived
