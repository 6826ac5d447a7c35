"""Judge the papers again on another seed: `python -m benchmarks.second_seed [PAPER_OR_FIGURE ...]`.

It runs each figure at paper size in a temporary copy of the project, and writes both verdicts of every claim to
`results/second_seed.csv`. Rows of figures that were not named are kept.
"""

import re
import shutil
import sys
import tempfile
from pathlib import Path

import pandas as pd

from cfolab.replication import stage
from cfolab.replication.claims import MISSES
from cfolab.replication.project import figure_names, find_root
from cfolab.replication.stored import read_claims
from cfolab.support.files import read_text, replacing

SEED_STEP = 1_000_000


def copy_project(root: Path, copy: Path) -> None:
    """What a figure needs to run elsewhere."""
    for folder in ("notebooks", "params"):
        shutil.copytree(root / folder, copy / folder, dirs_exist_ok=True)


def run_reseeded(root: Path, name: str, copy: Path) -> None:
    """One figure at paper size on the second seed, with its outputs in `copy / "results"`."""
    copy_project(root, copy)
    path = copy / "params" / f"{name}.yaml"
    path.write_text(re.sub(r"(?m)^seed: *(\d+)", lambda seed: f"seed: {int(seed[1]) + SEED_STEP}", read_text(path)))
    stage.run(copy, "paper", name)


def verdicts(published: Path, second: Path, names: list[str]) -> pd.DataFrame:
    """Both verdicts of each claim, from two folders of results."""
    rows = []
    for name in names:
        first, again = (read_claims(folder / name / "claims.json")["claims"] for folder in (published, second))
        for claim, other in zip(first, again, strict=True):
            rows.append((name, claim["id"], claim["kind"], claim["verdict"], other["verdict"]))
    return pd.DataFrame(rows, columns=["figure", "claim", "kind", "published", "second_seed"])


def main() -> None:
    """The command line."""
    root = find_root()
    papers = [name for name in figure_names(root) if not name.startswith("beyond/")]
    names = [name for name in papers if name.startswith(tuple(sys.argv[1:]) or "")]
    if not names:
        raise SystemExit(f"Error: no paper's figure starts with {' or '.join(sys.argv[1:])}")
    with tempfile.TemporaryDirectory() as folder:
        for name in names:
            print(name, flush=True)
            run_reseeded(root, name, Path(folder))
        table = verdicts(root / "results", Path(folder) / "results", names)

    path = root / "results/second_seed.csv"
    if path.exists():
        earlier = pd.read_csv(path)
        table = pd.concat([earlier[earlier.figure.isin(set(papers) - set(names))], table])
        table = table.sort_values("figure", key=lambda figures: figures.map(papers.index), kind="stable")
    with replacing(path) as partial:
        table.to_csv(partial, index=False, lineterminator="\n")
    changed = table[table.published != table.second_seed]
    pairs = changed[["published", "second_seed"]]
    swings = pairs.eq("reproduced").any(axis=1) & pairs.isin(MISSES).any(axis=1)
    print(changed.to_string(index=False))
    print(f"{len(changed)} of {len(table)} verdicts changed, {swings.sum()} of them between reproduced and a miss")


if __name__ == "__main__":
    main()
