"""A figure's four output files: written in the newest format, and `claims.json` read from any."""

import json
from contextlib import ExitStack
from pathlib import Path
from typing import Any

import pandas as pd
from matplotlib.figure import Figure

from cfolab.replication.claims import slug
from cfolab.replication.curves import FORMULA_STARTS
from cfolab.replication.settings import MAIN
from cfolab.support.files import replacing

FORMAT = 2  # of claims.json and curves.csv


def write_outputs(folder: Path, curves: pd.DataFrame, record: dict[str, Any], picture: Figure) -> None:
    """Write all four before any takes its name. They hold no dates."""
    with ExitStack() as stack:
        names = ("curves.csv", "claims.json", "figure.png", "figure.pdf")
        csv, verdicts, png, pdf = (stack.enter_context(replacing(folder / name)) for name in names)
        curves.map(_inert).to_csv(csv, index=False, float_format="%.6g", lineterminator="\n")
        verdicts.write_text(json.dumps(record, indent=1) + "\n", newline="\n")
        picture.savefig(png, metadata={"Software": None})
        picture.set_layout_engine("none")  # it is laid out now
        picture.savefig(pdf, metadata={"CreationDate": None, "Creator": None, "Producer": None})


def _inert(cell: Any) -> Any:
    """Text that a spreadsheet would run as a formula, made plain text."""
    return f"'{cell}" if isinstance(cell, str) and cell.startswith(tuple(FORMULA_STARTS)) else cell


def read_claims(path: Path) -> dict[str, Any]:
    """One figure's record. The file is left as it is."""
    try:
        record = json.loads(path.read_bytes())
    except ValueError as error:
        raise ValueError(f"{path} is not valid JSON: {error}") from None
    found = record.get("format") if isinstance(record, dict) else None
    if found not in range(1, FORMAT + 1):
        raise ValueError(f"{path} has format {found!r}, and this release of cfolab reads formats 1 to {FORMAT}")
    if found == 1:
        kind = "ours" if record["figure"].startswith("beyond/") else "simulation"
        record |= {"runs": "", "tried": [], "claims": [_from_format_1(claim, kind) for claim in record["claims"]]}
    for claim in record["claims"]:
        for key in ("holds_where", "inspection"):  # not every file of format 2 has them
            claim.setdefault(key, "")
    return record


def _from_format_1(claim: dict[str, Any], kind: str) -> dict[str, Any]:
    """Format 1 had one reading, no sources, and no tested causes."""
    main = {"name": MAIN, "measured": claim["measured"], "verdict": claim["verdict"], "share_of_runs": None}
    return claim | {
        "id": slug(claim["statement"]),
        "source": "",
        "kind": kind,
        "decided_by": [],
        "rests_on": "",
        "cause_tested_by": None,
        "mended": [],
        "outliers": [],
        "readings": [main],
        "probes": [],
    }
