"""What the report says, gathered from the figures' outputs and their notebooks' titles."""

import json
import os
from collections import Counter
from dataclasses import dataclass
from pathlib import Path
from typing import Any, get_args

from cfolab.replication.claims import Kind
from cfolab.replication.project import figure_names, output_folder
from cfolab.replication.report.summaries import Paragraph, read_summary
from cfolab.replication.stored import read_claims
from cfolab.replication.wording import about, evidence, main_verdict, remarks

# The scoreboard's columns: the main reading's verdicts, and then how many of those another reading changes.
VERDICTS = ("reproduced", "partly", "not reproduced", "inconclusive", "untestable", "depends")
_KIND_NAMES = {"simulation": "simulations", "formula": "formulas", "ours": "our own"}
_SUBJECTS = {
    "zhang2018": "Zhang et al. 2018: FS-BEAM and user grouping",
    "ge2019": "Ge et al. 2019: ADAF",
    "zeng2007": "Zeng et al. 2007: semiblind ZP-OFDM",
    "lee2012": "Lee et al. 2012: pilot-aided OFDMA",
    "mukherjee2015": "Mukherjee and Mohammed 2015: single carrier",
    "beyond": "Our own studies and targets",
}


@dataclass(frozen=True)
class Entry:
    """One figure. `links` are relative to the report, and `tried` lists its readings and probes."""

    name: str
    title: str
    picture: Path
    links: dict[str, str]
    claims: list[dict[str, Any]]
    tried: list[dict[str, Any]]

    @property
    def anchor(self) -> str:
        return _anchor(self.name)

    @property
    def label(self) -> str:
        """`Fig. 4` for a figure that the paper numbers."""
        return _label(self.name)


@dataclass(frozen=True)
class Section:
    """One paper's figures."""

    paper: str
    subject: str
    entries: list[Entry]
    summary: list[Paragraph]

    def counts(self, *kinds: str) -> Counter[str]:
        """The main reading's verdicts on the claims of these kinds. Each that `depends` is counted there too."""
        claims = [claim for entry in self.entries for claim in entry.claims if claim["kind"] in kinds]
        return Counter(verdict for claim in claims for verdict in claim["shown"])

    @property
    def scores(self) -> dict[str, Counter[str]]:
        """The scoreboard's rows: a paper's simulations and formulas, or our own claims if there is nothing else."""
        found = {_KIND_NAMES[kind]: counts for kind in get_args(Kind) if (counts := self.counts(kind))}
        return {name: counts for name, counts in found.items() if name != "our own"} or found


def gather(root: Path, profile: str, destination: Path) -> list[Section]:
    """The pipeline's figures by paper, for a report written in `destination`."""
    papers: dict[str, list[Entry]] = {}
    for name in figure_names(root):
        papers.setdefault(name.split("/")[0], []).append(_entry(root, profile, destination, name))
    sections = []
    for paper, entries in papers.items():
        claims = {entry.name.split("/")[-1]: entry.claims for entry in entries}
        summary = read_summary(root / "notebooks" / paper / "summary.yaml", claims) if profile == "paper" else []
        sections.append(Section(paper, _subject(root, paper), entries, summary))
    return sections


def _subject(root: Path, paper: str) -> str:
    """A new paper is named by its overview's title."""
    overview = root / "notebooks" / paper / "00_overview.ipynb"
    return _SUBJECTS.get(paper) or (_title(overview) if overview.is_file() else paper)


def _entry(root: Path, profile: str, destination: Path, name: str) -> Entry:
    folder, notebook = output_folder(root, profile) / name, root / "notebooks" / f"{name}.ipynb"
    record = read_claims(folder / "claims.json")
    files = {
        "picture": folder / "figure.png",
        "notebook": notebook,
        "parameters": root / "params" / f"{name}.yaml",
        "CSV": folder / "curves.csv",
        "PDF": folder / "figure.pdf",
    }
    links = {label: Path(os.path.relpath(path, destination)).as_posix() for label, path in files.items()}
    claims, anchors = [], Counter[str]()
    for claim in record["claims"]:
        anchors[claim["id"]] += 1  # statements may differ only in signs that a link leaves out
        anchor = f"{_anchor(name)}-{claim['id']}"
        if anchors[claim["id"]] > 1:
            anchor += f"-{anchors[claim['id']]}"
        words = {"about": about(claim), "evidence": evidence(claim, record["runs"]), "remarks": remarks(claim)}
        shown = [main_verdict(claim), "depends"] if claim["verdict"] == "depends" else [main_verdict(claim)]
        place = _label(name) or (name.split("/")[-1] if claim["kind"] == "ours" else claim["source"] or name)
        claims.append(claim | words | {"shown": shown, "anchor": anchor, "place": place})
    return Entry(name, _title(notebook), files["picture"], links, claims, record["tried"])


def _anchor(name: str) -> str:
    return name.replace("/", "-")


def _label(name: str) -> str:
    stem = name.split("/")[-1]
    return f"Fig. {int(stem[3:5])}" if stem.startswith("fig") and stem[3:5].isdecimal() else ""


def _title(notebook: Path) -> str:
    first = "".join(json.loads(notebook.read_bytes())["cells"][0]["source"])
    return first.splitlines()[0].removeprefix("# ") if first.startswith("# ") else notebook.stem
