"""The sentences that open each paper's part of the report, from `notebooks/<paper>/summary.yaml`.

The file is a list of paragraphs. Each has a `title`, a `text`, and `cites`: the claims that it rests on, each as
[figure, the start of its statement, the verdict that the text takes it to have]. That is the main reading's
verdict, or `depends`.
"""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import yaml

from cfolab.support.files import read_text


@dataclass(frozen=True)
class Paragraph:
    """`cited` holds the claims that it names, and `holds` is whether each has the verdict that it is cited for."""

    title: str
    text: str
    cited: list[dict[str, Any]]
    holds: bool


def read_summary(path: Path, claims: dict[str, list[dict[str, Any]]]) -> list[Paragraph]:
    """The paragraphs, checked against each figure's claims. A paper with no such file has none."""
    if not path.is_file():
        return []
    try:
        return [_paragraph(claims, **entry) for entry in yaml.safe_load(read_text(path)) or ()]
    except (yaml.YAMLError, TypeError, ValueError) as error:
        raise ValueError(f"{path} must be a list of paragraphs with title, text and cites: {error}") from None


def _paragraph(claims: dict[str, list[dict[str, Any]]], title: str, text: str, cites: list[list[str]]) -> Paragraph:
    cited, holds = [], True
    for figure, start, verdict in cites:
        matches = [claim for claim in claims.get(figure, ()) if claim["statement"].startswith(start)]
        holds = holds and [verdict in (claim["verdict"], *claim["shown"]) for claim in matches] == [True]
        cited += matches
    return Paragraph(title, text, cited, holds)
