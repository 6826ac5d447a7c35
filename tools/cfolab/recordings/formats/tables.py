"""Tables of numbers in text, as spreadsheets, MATLAB, NumPy, pandas and people write them."""

import csv
import re
import unicodedata
from collections import Counter
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from itertools import chain, islice
from pathlib import Path
from typing import NamedTuple

import numpy as np

from cfolab.recordings.formats.limits import require_loadable
from cfolab.signals.checks import require
from cfolab.support.files import open_text

# A spreadsheet's error, such as #DIV/0!, is no comment.
_COMMENT = re.compile(r"\s*(%|//|#(?![A-Z/0]+[!?]|N/A))")
_NEARLY_A_NUMBER = re.compile(r"[(\[$+-]*[\d.,]*\d[\d.,eE+'’\s-]*[)\]%k]?|#[A-Z/0]+[!?]|#N/A")
_NO_VALUE = re.compile(r"n/?a|null|none|[-?]+|\w+ (-\d+|-?\d+[.,]\d+)", re.IGNORECASE)
_DECIMAL = re.compile(r"\d[.,]\d")
_DIGITS = re.compile(r"\d[\d.,]*(?:[eE][+-]?\d+)?")
_GROUPED = re.compile(r"(?<![\d.])[1-9]\d{0,2}(?:[.,'’\s]\d{3})+(?!\d)")
_THOUSANDS = "If that is a thousands separator, save the numbers without it. If not, give them all the same decimals"
# Of two that give as many numbers, the earlier is taken, because a comma may be a decimal point.
_DELIMITERS = ";\t|, "
_SNIFFED_LINES = 200
_LINES_AT_ONCE = 2**14
_MARKS = str.maketrans({"−": "-", "–": "-", ",": ".", "\u200b": None, "\ufeff": None})


class Line(NamedTuple):
    """A line of the file, which counts from 1."""

    number: int
    text: str


@dataclass(frozen=True)
class Table:
    """The numbers of a table, real unless one has an imaginary part, with the text beside them.

    Attributes:
        titles: One for each column, empty if it has none.
        labels: One for each row, or none at all.
        cut: Whether an incomplete last line was left out.
        first_row, first_column: Those cells as they are written.
    """

    values: np.ndarray
    titles: list[str]
    labels: list[str]
    cut: bool = False
    first_row: tuple[str, ...] = ()
    first_column: tuple[str, ...] = ()

    def transposed(self) -> "Table":
        """The rows as columns."""
        titles = self.labels or [""] * len(self.values)
        return Table(self.values.T, titles, self.titles, self.cut, self.first_column, self.first_row)


def read_table(path: Path, may_be_cut: bool = False) -> Table:
    """Read the numbers. Titles above them, text below them, comments and columns of text are set aside.

    If it `may_be_cut`, so is a last line that is incomplete.
    """
    with open_text(path) as file:
        numbered = (Line(number, text.strip("\r\n")) for number, text in enumerate(file, 1))
        lines = (line for line in numbered if line.text.strip(' \t,;|"\r\n\x1a'))
        head = list(islice(lines, _SNIFFED_LINES))
        layout = _Layout.of(head)
        body = filter(layout.is_row, chain(head, lines))
        parts: list[np.ndarray] = []
        labels: list[str] = []
        cut = False
        while some := list(islice(body, _LINES_AT_ONCE)):
            if may_be_cut and len(some) < _LINES_AT_ONCE and (cut := layout.is_incomplete(some[-1])):
                some.pop()
            parts.append(layout.parse(some, labels))
            layout.refuse_thousands(some, parts[-1])
            require_loadable(sum(part.nbytes for part in parts))
    rows = [layout.numbers(line) for line in head if layout.is_row(line)]
    first_column = tuple(cell for row in rows for cell in row[:1])
    return Table(np.concatenate(parts), layout.titles, labels, cut, tuple(rows[0]), first_column)


def words(title: str) -> set[str]:
    """The words of a title, in lower case and without its numbers.

    >>> sorted(words("rxImag_2 (V)"))
    ['imag', 'rx', 'v']
    """
    return set(re.findall("[a-z]+", re.sub("(?<=[a-z]{2})(?=[A-Z])", " ", title).lower()))


def is_imaginary(title: str) -> bool:
    """Whether a title names an imaginary part."""
    return bool({"im", "img", "imag", "imaginary", "q", "quad", "quadrature"} & words(title))


def is_numbering(cells: np.ndarray) -> bool:
    """Whether these are 0, 1, 2 or 1, 2, 3 and so on."""
    return len(cells) > 0 and cells[0] in (0, 1) and bool((np.diff(cells) == 1).all())


def join_parts(columns: np.ndarray, titles: list[str]) -> np.ndarray:
    """Complex columns from titled real ones. They are paired by the numbers in their titles, or else in order."""
    numbers = [re.findall(r"\d+", title) for title in titles]
    order = np.argsort([int(found[-1]) if all(numbers) else 0 for found in numbers], stable=True)
    imaginary = np.array([is_imaginary(titles[at]) for at in order])
    require(2 * imaginary.sum() == len(titles), "its titles do not pair each imaginary column with a real one")
    return columns[:, order[~imaginary]].real + 1j * columns[:, order[imaginary]].real


@dataclass(frozen=True)
class _Layout:
    """How the lines are split, which of their cells are numbers, and the first line that is so."""

    delimiter: str
    numeric: list[bool]
    first: int
    titles: list[str]

    @classmethod
    def of(cls, head: list[Line]) -> "_Layout":
        data = [line for line in head if not _COMMENT.match(line.text)]
        require(data, "it holds no numbers")
        typical = max(data[len(data) // 2 :], key=lambda line: sum(map(str.isdigit, line.text)))
        marks = [mark for mark in _DELIMITERS if mark in typical.text.strip().rstrip(",;")] or [" "]
        delimiter = max(marks, key=lambda mark: sum(_are_numbers(_split(typical, mark))))
        kinds = {line.number: _are_numbers(_split(line, delimiter)) for line in data}
        counts = Counter(map(tuple, kinds.values()))
        numeric = list(max(counts, key=lambda kind: sum(kind) * counts[kind]))
        if not any(numeric):
            raise ValueError(f"it holds no numbers{_hint_at_thousands(typical.text)}")

        # The table begins at its first typical line, or at an earlier one that is neither a title nor a header.
        titles: list[str] = []
        for line in head:
            is_comment = line.number not in kinds
            cells = _split(Line(line.number, line.text.lstrip("#%/ ")) if is_comment else line, delimiter)
            if not is_comment and (kinds[line.number] == numeric or not _is_heading(cells)):
                break
            if len(cells) == len(numeric) - 1 and cells[0]:  # R leaves out the corner.
                cells = ["", *cells]
            if len(cells) == len(numeric) and not any(_are_numbers(cells)):
                titles = [f"{old} {new}" for old, new in zip(titles, cells, strict=True)] if titles else cells
            surplus_titles = cells[len(numeric) :]
            lacks_a_column = delimiter != " " and any(map(is_imaginary, surplus_titles))
            require(is_comment or not lacks_a_column, f"the header names {len(cells)} columns, not {len(numeric)}")
        titles = titles or [""] * len(numeric)
        return cls(
            delimiter, numeric, line.number, [title for title, kept in zip(titles, numeric, strict=True) if kept]
        )

    def is_row(self, line: Line) -> bool:
        """Whether a line is neither above the table nor a comment."""
        return line.number >= self.first and not _COMMENT.match(line.text)

    def numbers(self, line: Line) -> list[str]:
        """The cells of a line that should be numbers, as they are written."""
        return [cell for cell, numeric in zip(_split(line, self.delimiter), self.numeric, strict=False) if numeric]

    def refuse_thousands(self, lines: list[Line], values: np.ndarray) -> None:
        """A column in which 2,794 stands beside 829, and never beside 0,829 or 2,79, has no decimal mark."""
        parts = np.abs([values.real, values.imag])
        has_fraction = (parts % 1 > 0).any(axis=(0, 1))
        has_small = ((parts > 0) & (parts < 1)).any(axis=(0, 1))
        for column in np.flatnonzero(has_fraction & ~has_small):
            cells = [cell for line in lines for cell in self.numbers(line)[column : column + 1]]
            written = _DIGITS.findall(" ".join(cells))
            plain = [text for text in written if not _GROUPED.fullmatch(text)]
            are_below_a_thousand = all(text.isdigit() and len(text) <= 3 for text in plain)
            if are_below_a_thousand and any(len(text) > 1 for text in plain):
                grouped = next(filter(_GROUPED.fullmatch, written))
                raise ValueError(f"{grouped} stands in one column with {max(plain, key=len)}. {_THOUSANDS}")

    def is_incomplete(self, line: Line) -> bool:
        """Whether a line lacks its last value."""
        found = _are_numbers(_split(line, self.delimiter))
        begins_as_usual = found[:-1] == self.numeric[: len(found) - 1]
        return found != self.numeric and begins_as_usual and line.number > self.first

    def parse(self, lines: list[Line], labels: list[str]) -> np.ndarray:
        """The numbers in these lines. Their text is added to `labels`."""
        texts = [text.replace("i", "j") for _, text in lines]
        if texts and all(self.numeric) and all(text.count("(") <= text.count("j") for text in texts):
            for kind in (float, complex):
                with suppress(ValueError):  # NumPy is quick, and reads the plain forms.
                    values = np.loadtxt(texts, kind, None, self.delimiter.strip(" ") or None, ndmin=2)
                    if values.shape[1] == len(self.numeric):
                        return values
        values = np.array(list(self._rows(lines, labels)), complex).reshape(-1, sum(self.numeric))
        return values if values.imag.any() else values.real.copy()

    def _is_footnote(self, cells: list[str]) -> bool:
        """Whether a last line is text below the table, and not a labelled row with a fault in it."""
        may_be_labelled_row = len(cells) == len(self.numeric) > 2 and not all(self.numeric)
        return _is_heading(cells) and _are_numbers(cells) != self.numeric and not may_be_labelled_row

    def _rows(self, lines: list[Line], labels: list[str]) -> Iterator[list[complex | None]]:
        width = len(self.numeric)
        rows = [(line.number, _split(line, self.delimiter)) for line in lines]
        while rows and self._is_footnote(cells=rows[-1][1]):
            rows.pop()
        for number, cells in rows:
            if not self.numeric[-1] and len(cells) == width - 1:
                cells.append("")
            count = f"{len(cells)} value{'s' * (len(cells) != 1)}"
            if len(cells) != width:
                hint = _hint_at_thousands(" ; ".join(text for _, text in lines[:_SNIFFED_LINES]))
                raise ValueError(f"line {number} has {count}, but most lines have {width}{hint}")
            row, text = [], []
            for cell, numeric in zip(cells, self.numeric, strict=True):
                if not numeric:
                    require(not _is_damaged(cell), _not_a_number(number, cell))
                    text.append(cell)
                elif (value := _number(cell)) is None:
                    raise ValueError(_not_a_number(number, cell))
                else:
                    row.append(value)
            if text:
                labels.append(" ".join(text))
            yield list(row)


def _not_a_number(line: int, cell: str) -> str:
    return f"line {line} has {cell[:30]!r}, not a number such as 1+2i or -0.7{_hint_at_thousands(cell)}"


def _hint_at_thousands(text: str) -> str:
    grouped = any(not re.fullmatch(r"\d+\.\d+", found) for found in _GROUPED.findall(text))
    return ". If it has thousands separators, save the numbers without them" if grouped else ""


def _is_damaged(cell: str) -> bool:
    """Whether a cell that is no number was meant for one, such as (0.7), 0.7- or #DIV/0!."""
    return _number(cell) is None and bool(_NEARLY_A_NUMBER.fullmatch(cell))


def _is_heading(cells: list[str]) -> bool:
    """Whether a line that differs from the table's is a title or a header, and not a faulty row."""
    first, *rest = cells
    if _number(first) is not None:
        return sum(bool(re.search("[a-z]{3}", cell.lower())) for cell in cells) > len(cells) / 2
    if len(rest) > 2 and all(_DECIMAL.search(cell) and "hz" not in cell.lower() for cell in rest):
        return False
    numbers = [number for number in map(_number, rest) if number is not None]
    if numbers and not first:  # This may be an empty corner before column numbers.
        whole = all(number == int(np.nan_to_num(number.real)) for number in numbers)
        return whole and (len(set(numbers)) == len(numbers) > 1 or numbers in ([0], [1]))
    return not (rest and _is_damaged(first)) and not (numbers and _NO_VALUE.fullmatch(first))


def _split(line: Line, delimiter: str) -> list[str]:
    number, text = line
    text = text.strip(" ")
    if delimiter == " ":
        # MATLAB displays 1 + 2i.
        text = re.sub(r" ([+-]) ", r"\1", " ".join(text.rstrip(",;").split()))
        # A label such as "user 1" stays one cell.
        text = re.sub(r"^([A-Za-z]{2,}) (\d+:?) ", r"\1\2 ", text)
    try:
        cells = next(csv.reader([text.rstrip(delimiter + " ")], delimiter=delimiter, skipinitialspace=True), [])
    except csv.Error as error:
        raise ValueError(f"line {number} is not CSV: {error}") from None
    return [cell.strip() for cell in cells] or [""]


def _are_numbers(cells: list[str]) -> list[bool]:
    return [_number(cell) is not None for cell in cells]


def _number(cell: str) -> complex | None:
    """None unless the cell is a number. Brackets are for complex ones, since a spreadsheet's (1) is -1."""
    text = unicodedata.normalize("NFKC", cell).strip(" \t'").lower().translate(_MARKS)
    text = re.sub(r"(?<=[\d.+-]) ?\*?i(?!nf)|(?<=[\d.]) ?\*?j", "j", re.sub(r" *([+-]) *", r"\1", text))
    try:
        is_numeric = re.search(r"\d|nan|inf|[+-]j", text) and ("(" not in text or "j" in text)
        return complex(text.replace("+-", "-")) if is_numeric else None
    except ValueError:
        return None
