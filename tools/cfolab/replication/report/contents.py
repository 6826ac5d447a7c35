"""What the report says: the pipeline's figures, gathered by paper, with their scores and summaries."""

from collections import Counter
from dataclasses import dataclass
from pathlib import Path
from typing import get_args

from cfolab.replication.claims import Kind
from cfolab.replication.project import figure_names
from cfolab.replication.report.entries import Entry, read_entry, title_of
from cfolab.replication.report.summaries import Paragraph, Row, read_summary, read_table
from cfolab.replication.wording import Record

# The scoreboard's columns: the main reading's verdicts, and then how many of those another reading changes.
VERDICTS = ("reproduced", "partly", "not reproduced", "inconclusive", "untestable", "depends")
_KIND_NAMES = {"simulation": "simulations", "formula": "formulas", "ours": "our own"}
_SUBJECTS = {
    "zhang2018": "Zhang 2018: beams and user grouping",
    "ge2019": "Ge 2019: adaptive beams",
    "zeng2007": "Zeng 2007: zero-padded OFDM",
    "lee2012": "Lee 2012: OFDMA with pilots",
    "mukherjee2015": "Mukherjee 2015: a single carrier",
    "beyond": "Our studies: beyond the papers",
}


@dataclass(frozen=True)
class Section:
    """One paper's figures. `manual` is its page in the manual, if it has one."""

    paper: str
    subject: str
    manual: Path | None
    entries: list[Entry]
    summary: list[Paragraph]

    @property
    def short_name(self) -> str:
        return self.subject.partition(":")[0]

    @property
    def claims(self) -> list[tuple[Entry, Record]]:
        return [(entry, claim) for entry in self.entries for claim in entry.claims]

    @property
    def failures(self) -> list[tuple[Entry, Record]]:
        """The claims that the scoreboard counts as not reproduced."""
        rows = self.scores
        counted = [(entry, claim) for entry, claim in self.claims if _KIND_NAMES[claim["kind"]] in rows]
        return [(entry, claim) for entry, claim in counted if claim["shown"][0] == "not reproduced"]

    @property
    def misprints(self) -> list[str]:
        """Each misprint that any claim needs corrected."""
        return list(dict.fromkeys(place for _, claim in self.claims for place in claim["mended"]))

    def counts(self, *kinds: str) -> Counter[str]:
        """The main reading's verdicts on the claims of these kinds. Each that `depends` is counted there too."""
        return Counter(verdict for _, claim in self.claims if claim["kind"] in kinds for verdict in claim["shown"])

    @property
    def scores(self) -> dict[str, Counter[str]]:
        """The scoreboard's rows: a paper's simulations and formulas, or our own claims if there is nothing else."""
        found = {_KIND_NAMES[kind]: counts for kind in get_args(Kind) if (counts := self.counts(kind))}
        return {name: counts for name, counts in found.items() if name != "our own"} or found


def gather(root: Path, profile: str) -> list[Section]:
    """The pipeline's figures by paper. A preview has no summaries."""
    papers: dict[str, list[Entry]] = {}
    for name in figure_names(root):
        entry = read_entry(root, profile, name)
        papers.setdefault(entry.paper, []).append(entry)
    sections = []
    for paper, entries in papers.items():
        figures = {entry.name.split("/")[-1]: entry for entry in entries}
        summary = read_summary(root / "notebooks" / paper / "summary.yaml", figures) if profile == "paper" else []
        manual = root / "docs/papers" / f"{paper}.md"
        sections.append(Section(paper, _subject(root, paper), manual if manual.is_file() else None, entries, summary))
    return sections


def read_findings(root: Path, sections: list[Section]) -> list[Paragraph]:
    """The paragraph that sums up the scoreboard, and then the report's findings."""
    return read_summary(root / "notebooks/summary.yaml", _figures(sections))


def read_methods(root: Path, sections: list[Section]) -> list[Row]:
    """The table that opens the report."""
    return read_table(root / "notebooks/methods.yaml", _figures(sections))


def _figures(sections: list[Section]) -> dict[str, Entry]:
    return {entry.name: entry for section in sections for entry in section.entries}


def _subject(root: Path, paper: str) -> str:
    """A new paper is named by its overview's title."""
    overview = root / "notebooks" / paper / "00_overview.ipynb"
    return _SUBJECTS.get(paper) or (title_of(overview) if overview.is_file() else paper)
