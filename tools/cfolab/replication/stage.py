"""Run notebooks through papermill: `python -m cfolab.replication.stage preview|paper|store NAME...`.

`preview` and `paper` are the pipeline's stages. `store` runs a notebook at preview size and saves it in
place, which renews the numbers that nbval checks.
"""

import argparse
import os
import time
from pathlib import Path

from cfolab.replication.pipeline import command

if __name__ == "__main__":
    command.start()

from cfolab.replication.pipeline.execution import FAILURES, draw, explain, store
from cfolab.replication.project import find_root


def run(root: Path, action: str, name: str) -> None:
    """Carry out one action on one notebook."""
    if action == "store":
        store(root, name)
    else:
        draw(root, action, name, recorded=os.environ.get("DVC_STAGE") == f"{action}@{name}")


def main() -> None:
    """The command line."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("action", choices=["preview", "paper", "store"])
    parser.add_argument("names", nargs="+", metavar="NAME", help="such as zhang2018/fig04_four_users")
    arguments = parser.parse_args()
    for name in arguments.names:
        start = time.perf_counter()
        try:
            run(find_root(), arguments.action, name)
        except FAILURES as error:
            raise SystemExit(explain(error)) from None
        print(f"{name}: {arguments.action} done in {time.perf_counter() - start:.0f} s")


if __name__ == "__main__":
    main()
