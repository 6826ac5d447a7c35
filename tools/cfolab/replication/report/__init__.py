"""The replication report: `python -m cfolab.replication.report preview|paper`."""
