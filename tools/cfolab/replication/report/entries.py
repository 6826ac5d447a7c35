"""One figure as the report shows it, from its stored outputs and its notebook's title."""

import json
from collections import Counter
from dataclasses import dataclass
from pathlib import Path

from cfolab.replication.claims import MISSES
from cfolab.replication.project import PAPERS, output_folder
from cfolab.replication.stored import read_claims
from cfolab.replication.wording import Record, about, condition_text, evidence, main_verdict, remarks


@dataclass(frozen=True)
class Entry:
    """One figure. `files` holds what the report links to, and `tried` lists its readings and probes."""

    name: str
    title: str
    picture: Path
    files: dict[str, Path]
    claims: list[Record]
    tried: list[Record]

    @property
    def paper(self) -> str:
        return self.name.split("/")[0]

    @property
    def anchor(self) -> str:
        return self.name.replace("/", "-")

    @property
    def number(self) -> str:
        """`Fig. 4` for a figure that the paper numbers, and else nothing."""
        stem = self.name.split("/")[-1]
        return f"Fig. {int(stem[3:5])}" if stem.startswith("fig") and stem[3:5].isdecimal() else ""

    @property
    def label(self) -> str:
        """The text of a link to one of its claims."""
        return self.number or ("study" if self.paper == "beyond" else "analysis")


def read_entry(root: Path, profile: str, name: str) -> Entry:
    """The figure of this name. Each claim gains the words that the report shows for it."""
    folder, notebook = output_folder(root, profile) / name, root / "notebooks" / f"{name}.ipynb"
    record = read_claims(folder / "claims.json")
    files = {
        "Notebook": notebook,
        "Parameters": root / "params" / f"{name}.yaml",
        "CSV": folder / "curves.csv",
        "PDF": folder / "figure.pdf",
    }
    entry = Entry(name, title_of(notebook), folder / "figure.png", files, [], record["tried"])
    seen = Counter[str]()
    for claim in record["claims"]:
        seen[claim["id"]] += 1  # statements may differ only in signs that a link leaves out
        repeat = f"-{seen[claim['id']]}" if seen[claim["id"]] > 1 else ""
        words = {
            "anchor": f"{entry.anchor}-{claim['id']}{repeat}",
            "shown": [main_verdict(claim), "depends"] if claim["verdict"] == "depends" else [main_verdict(claim)],
            "extent": _extent(claim, entry.paper),
            "about": about(claim),
            "evidence": evidence(claim, record["runs"]),
            "remarks": remarks(claim | {"holds_where": "", "mended": []}),  # the page gives those elsewhere
        }
        entry.claims.append(claim | words)
    return entry


def _extent(claim: Record, paper: str) -> str:
    """What follows a claim on its line: where it holds or how far it misses, and whether the verdict is qualified."""
    sentences = []
    if claim["holds_where"]:
        sentences.append(f"It {claim['holds_where']}.")
    elif main_verdict(claim) in MISSES and (span := _span(claim)):
        sentences.append(f"We measure {span}, against {claim['test']}.")
    if claim["verdict"] == "depends":
        sentences.append("Another reading changes this verdict.")
    if claim["kind"] == "ours" and paper in PAPERS:
        sentences.append("The claim is ours, and not the paper's.")
    return " ".join(sentences)


def _span(claim: Record) -> str:
    """The least and the greatest measured value, or nothing if only a bound is known for some."""
    values = [point["value"] for point in claim["measured"]]
    if None in values:
        return ""
    ends = (condition_text(dict.fromkeys(("value", "low", "high"), end(values)), claim["unit"]) for end in (min, max))
    least, most = ends
    return most if least == most else f"{least.split()[0]} to {most}"


def title_of(notebook: Path) -> str:
    """A notebook's first heading, or else its file's name."""
    first = "".join(json.loads(notebook.read_bytes())["cells"][0]["source"])
    return first.splitlines()[0].removeprefix("# ") if first.startswith("# ") else notebook.stem
