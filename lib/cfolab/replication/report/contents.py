"""What the report says, gathered from the figures' outputs and their notebooks' titles."""

import json
import os
from collections import Counter
from dataclasses import dataclass
from pathlib import Path
from typing import Any, get_args

from cfolab.replication.claims import Verdict
from cfolab.replication.project import figure_names, output_folder
from cfolab.replication.wording import measured_lines

VERDICTS = get_args(Verdict)
_SHOWN_CONDITIONS = 8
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
    """One figure. `links` are relative to the report."""

    name: str
    title: str
    picture: Path
    links: dict[str, str]
    claims: list[dict[str, Any]]

    @property
    def anchor(self) -> str:
        return self.name.replace("/", "-")

    @property
    def label(self) -> str:
        """`Fig. 4` for a figure that the paper numbers."""
        stem = self.name.split("/")[-1]
        return f"Fig. {int(stem[3:5])}" if stem.startswith("fig") and stem[3:5].isdecimal() else ""


@dataclass(frozen=True)
class Section:
    """One paper's figures."""

    paper: str
    entries: list[Entry]

    @property
    def subject(self) -> str:
        return _SUBJECTS.get(self.paper, self.paper)

    @property
    def counts(self) -> Counter[str]:
        return Counter(claim["verdict"] for entry in self.entries for claim in entry.claims)


def gather(root: Path, profile: str, destination: Path) -> list[Section]:
    """The pipeline's figures by paper, for a report written in `destination`."""
    sections: dict[str, Section] = {}
    for name in figure_names(root):
        folder, notebook = output_folder(root, profile) / name, root / "notebooks" / f"{name}.ipynb"
        claims = json.loads((folder / "claims.json").read_bytes())["claims"]
        files = {
            "picture": folder / "figure.png",
            "notebook": notebook,
            "parameters": root / "params" / f"{name}.yaml",
            "CSV": folder / "curves.csv",
            "PDF": folder / "figure.pdf",
        }
        links = {label: Path(os.path.relpath(path, destination)).as_posix() for label, path in files.items()}
        entry = Entry(name, _title(notebook), files["picture"], links, [c | {"lines": _lines(c)} for c in claims])
        paper = name.split("/")[0]
        sections.setdefault(paper, Section(paper, [])).entries.append(entry)
    return list(sections.values())


def _title(notebook: Path) -> str:
    first = "".join(json.loads(notebook.read_bytes())["cells"][0]["source"])
    return first.splitlines()[0].removeprefix("# ") if first.startswith("# ") else notebook.stem


def _lines(claim: dict[str, Any]) -> list[str]:
    """The measured values, with misses marked. Of many, the misses and the extremes come first."""
    conditions = claim["measured"]
    marks = {True: "", False: " ✗", None: " ?"}
    if not conditions:
        return measured_lines(claim)
    lines = [line + marks[each["passes"]] for line, each in zip(measured_lines(claim), conditions, strict=True)]
    if len(lines) <= _SHOWN_CONDITIONS:
        return lines
    by_value = sorted(range(len(lines)), key=lambda number: conditions[number]["value"] or 0)
    misses = [number for number in by_value if not conditions[number]["passes"]]
    shown = sorted(list(dict.fromkeys([by_value[0], by_value[-1], *misses]))[: _SHOWN_CONDITIONS - 1])
    passing = sum(bool(each["passes"]) for number, each in enumerate(conditions) if number not in shown)
    return [lines[number] for number in shown] + [f"and {len(lines) - len(shown)} between, of which {passing} pass"]
