"""The pipeline's first stage, `python -m cfolab.replication.sources`: list the code that each figure uses."""

from cfolab.replication.pipeline import command
from cfolab.replication.pipeline.listings import write_listings
from cfolab.replication.project import find_root

if __name__ == "__main__":
    command.start()
    write_listings(find_root())
