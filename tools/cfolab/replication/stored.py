"""`claims.json` of any format, as the newest."""

import json
from pathlib import Path
from typing import Any

from cfolab.replication.claims import slug
from cfolab.replication.settings import MAIN

FORMAT = 2  # of claims.json and curves.csv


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
        claim.setdefault("holds_where", "")  # not every file of format 2 has it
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
