"""What `./run` does, `python -m cfolab.replication.previews`: draw every stale preview, with a figure on each core."""

import logging
import os

from cfolab.replication.pipeline import command

if __name__ == "__main__":
    command.start()

from dvc.exceptions import DvcException
from dvc.repo import Repo, lock_repo

from cfolab.replication.pipeline.guard import StaleError
from cfolab.replication.pipeline.parallel import reproduce_previews
from cfolab.replication.project import find_root
from cfolab.support.cores import WorkerError


def main() -> None:
    """The command line."""
    root = find_root()
    os.chdir(root)
    logging.getLogger("dvc").setLevel(logging.ERROR)
    try:
        with Repo(str(root)) as repo, lock_repo(repo):
            reproduce_previews(repo, root)
    except (DvcException, StaleError, WorkerError) as error:
        raise SystemExit(f"Error: {error}") from None


if __name__ == "__main__":
    main()
