"""`dvc repro preview_report`, but with a figure on each core and a count of how far it is.

It goes through DVC's own classes, so the lock, the cache and the run cache end as `dvc repro` would leave them, with
one exception. If no input has changed, `dvc.lock` is not rewritten for another processor's last digits.
"""

import os
from pathlib import Path
from typing import Any

from dvc.repo import Repo
from dvc.stage.cache import RunCacheNotFoundError
from dvc_data.hashfile.hash_info import HashInfo
from joblib import Parallel, delayed

from cfolab.replication.pipeline import execution
from cfolab.replication.pipeline.guard import Guard
from cfolab.replication.pipeline.listings import write_listings
from cfolab.replication.project import figure_names
from cfolab.replication.report.__main__ import write_report
from cfolab.support.cores import worker_count

_MOST_AT_ONCE = 12  # each kernel takes about 300 MB


class _Pipeline:
    """DVC's stages, and what has to go into the lock."""

    def __init__(self, repo: Repo) -> None:
        self.stages = {stage.addressing: stage for stage in repo.index.stages}
        self._repo = repo
        self._finished: list[Any] = []
        self._inputs_changed = False

    def must_run(self, name: str) -> bool:
        """Whether a stage is stale, after trying to restore it from the cache."""
        stage = self.stages[name]
        inputs_changed = stage.changed_stage() or stage.changed_deps()
        if not inputs_changed and not stage.changed_outs():
            return False
        self._inputs_changed |= inputs_changed and name != "preview_report"
        for output in stage.outs:
            output.hash_info = HashInfo()  # so that it is looked up by its inputs, and not by the lock's hash
        try:
            self._repo.stage_cache.restore(stage)
        except RunCacheNotFoundError:
            stage.remove_outs(ignore_remove=False, force=False)
            return True
        self.record(name)
        return False

    def record(self, name: str, guard: Guard | None = None) -> None:
        """Hash and cache a stage that has been run."""
        stage = self.stages[name]
        stage.save(run_cache=False)
        if guard is not None:
            guard.check()
        stage.commit()
        self._repo.stage_cache.save(stage)
        self._finished.append(stage)

    def write_lock(self) -> None:
        """Write what has been finished into `dvc.lock`."""
        if self._finished and self._inputs_changed:
            self._finished[0].dvcfile.dump_stages(self._finished, update_pipeline=False)


def _draw(root: Path, name: str) -> tuple[str, Guard | str]:
    try:
        return name, execution.draw(root, "preview", name, recorded=True)
    except execution.FAILURES as error:
        return name, execution.explain(error)


def _draw_figures(pipeline: _Pipeline, root: Path) -> None:
    names = figure_names(root)
    stale = [name for name in names if pipeline.must_run(f"preview@{name}")]
    print(f"{len(names) - len(stale)} of {len(names)} figures are up to date", flush=True)
    workers = max(min(worker_count(), _MOST_AT_ONCE, len(stale)), 1)
    if workers > 1:
        os.environ.update(CFOLAB_WORKERS="1", CFOLAB_PROGRESS="0")
    pool = Parallel(workers, return_as="generator_unordered", batch_size=1)
    drawn = pool(delayed(_draw)(root, name) for name in reversed(stale))  # the slowest are listed last
    failures = []
    for number, (name, outcome) in enumerate(drawn, start=len(names) - len(stale) + 1):
        if isinstance(outcome, Guard):
            pipeline.record(f"preview@{name}", outcome)
        else:
            failures.append(outcome)
        print(f"figure {number} of {len(names)}: {name}{'' if isinstance(outcome, Guard) else ' FAILED'}", flush=True)
    if failures:
        raise SystemExit("\n".join(failures))


def reproduce_previews(repo: Repo, root: Path) -> None:
    """Bring every preview and their report up to date. The repository must be locked."""
    pipeline = _Pipeline(repo)
    try:
        if pipeline.must_run("sources"):
            write_listings(root)
            pipeline.record("sources")
        _draw_figures(pipeline, root)
        if pipeline.must_run("preview_report"):
            write_report(root, "preview")
            pipeline.record("preview_report")
    finally:
        pipeline.write_lock()
