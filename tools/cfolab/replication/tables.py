"""HTML tables for notebooks, in which users' text stays text."""

import html
from collections.abc import Sequence


class _Html(str):
    """Text that is marked up already."""


def html_table(headings: Sequence[str], rows: Sequence[Sequence[str]]) -> str:
    """The table, or nothing if it has no rows. A cell is plain text, or a result of `folded`."""

    def row(tag: str, cells: Sequence[str]) -> str:
        return "".join(f'<{tag} style="text-align:left;vertical-align:top">{_marked(cell)}</{tag}>' for cell in cells)

    lines = [row("th", headings), *(row("td", cells) for cells in rows)]
    return _Html("<table>" + "".join(f"<tr>{line}</tr>\n" for line in lines) + "</table>" if rows else "")


def folded(summary: str, details: str) -> str:
    """A line that opens to show the details."""
    return _Html(f"<details><summary>{_marked(summary)}</summary>{_marked(details)}</details>")


def _marked(text: str) -> str:
    return text if isinstance(text, _Html) else html.escape(text).replace("\n", "<br>")
