"""How closely this machine gives the published results: `python -m benchmarks.rerun [PAPER_OR_FIGURE ...]`.

It runs each figure at paper size in a temporary copy of the project, and changes nothing in `results`.
"""

import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.second_seed import copy_project, verdicts
from cfolab.replication import stage
from cfolab.replication.project import figure_names, find_root

_MEASURED = ["value", "low", "high", "trials", "capped"]


def differences(published: Path, again: Path) -> pd.DataFrame:
    """For each point that both files have, the change as a share of its value and of its interval's width."""
    first, second = pd.read_csv(published), pd.read_csv(again)
    point = [column for column in first if column not in _MEASURED]
    both = first.drop_duplicates(point).merge(second.drop_duplicates(point), on=point, suffixes=("", "_again"))
    change, width = (both.value_again - both.value).abs(), both.high - both.low
    return pd.DataFrame({"value": change / both.value.abs(), "interval": change / width.where(width > 0, np.nan)})


def main() -> None:
    """The command line."""
    root = find_root()
    names = [name for name in figure_names(root) if name.startswith(tuple(sys.argv[1:]) or "")]
    if not names:
        raise SystemExit(f"Error: no figure starts with {' or '.join(sys.argv[1:])}")
    with tempfile.TemporaryDirectory() as folder:
        copy = Path(folder)
        copy_project(root, copy)
        for name in names:
            stage.run(copy, "paper", name)
            moved = differences(*(project / "results" / name / "curves.csv" for project in (root, copy))).fillna(0)
            judged = verdicts(root / "results", copy / "results", [name])
            print(
                f"{name}: {(moved.value > 0.01).sum()} of {len(moved)} points moved by over 1%, "
                f"at most by {moved.value.max():.2%} of the value and {moved.interval.max():.1%} of the interval; "
                f"{(judged.published != judged.second_seed).sum()} of {len(judged)} verdicts changed",
                flush=True,
            )


if __name__ == "__main__":
    main()
