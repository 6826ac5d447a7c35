"""Run one notebook through papermill, to draw its figure or to store its outputs."""

import logging
import os
import sys
import tempfile
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import nbformat
import papermill
from nbclient.exceptions import DeadKernelError
from traitlets.config import Config

from cfolab.replication.pipeline import kernel
from cfolab.replication.pipeline.guard import Guard, StaleError
from cfolab.replication.pipeline.listings import watched_folders
from cfolab.replication.project import output_folder
from cfolab.support.files import replacing

FAILURES = (papermill.PapermillExecutionError, DeadKernelError, FileNotFoundError, StaleError)
_PLAIN_ERRORS = ("ParameterError", "WorkerError")  # their message says it all
# JupyterLab's words for the tags by which documentation tools fold a cell.
_FOLDED = {"hide-input": {"source_hidden": True}, "hide-cell": {"source_hidden": True, "outputs_hidden": True}}


def _execute(
    content: bytes, folder: Path, watched: Iterable[Path], parameters: dict[str, str] | None = None, *first_lines: str
) -> Any:
    logging.getLogger("papermill").setLevel(logging.ERROR)
    with tempfile.TemporaryDirectory() as scratch:
        settings = {
            "environment": kernel.environment(watched, Path(scratch)),
            "shutdown_wait_time": 0.8,  # idle workers would hold up the exit
        }
        return papermill.execute_notebook(
            nbformat.reads(content.decode(), 4),
            None,
            parameters,
            kernel_name="python3",
            language="python",
            cwd=folder,
            progress_bar=False,
            log_output=True,
            stderr_file=sys.stderr,  # carries the sweeps' progress bars
            extra_arguments=[f"--IPKernelApp.exec_lines={line}" for line in first_lines],
            kernel_manager_class=kernel.OwnKernel,
            config=Config(OwnKernel=settings),
        )


def _save(executed: Any, path: Path) -> None:
    """Write a notebook without the times and paths of this run."""
    kernel = {"display_name": "Python 3", "language": "python", "name": "python3"}
    executed.metadata = nbformat.from_dict({"kernelspec": kernel, "language_info": {"name": "python"}})
    for cell in executed.cells:
        tags = cell.metadata.get("tags", [])
        folded = next(({"jupyter": _FOLDED[tag]} for tag in tags if tag in _FOLDED), {})
        cell.metadata = nbformat.from_dict(folded | {"tags": tags} if tags else {})
        if cell.cell_type == "code":
            cell.outputs = [output for output in cell.outputs if _is_lasting(output)]
    with replacing(path) as partial:
        nbformat.write(executed, partial)


def _is_lasting(output: Any) -> bool:
    """Progress is not kept, and neither is a widget, which is dead without its kernel."""
    return output.get("name") != "stderr" and "application/vnd.jupyter.widget-view+json" not in output.get("data", ())


def store(root: Path, name: str) -> None:
    """Run a notebook, and save its outputs in it."""
    notebook = root / "notebooks" / f"{name}.ipynb"
    content = notebook.read_bytes()
    executed = _execute(content, notebook.parent, watched_folders(root))
    if notebook.read_bytes() != content:
        raise StaleError(f"{notebook.name} was saved while it ran. Your edit is kept, and the outputs are not stored")
    _save(executed, notebook)


def draw(root: Path, profile: str, name: str, recorded: bool) -> Guard:
    """Run a figure's notebook, and put its outputs in place if they can be trusted. See `Guard` for `recorded`."""
    guard = Guard(root, name, recorded)
    folder, destination = (root / "notebooks" / name).parent, output_folder(root, profile) / name
    destination.parent.mkdir(parents=True, exist_ok=True)
    with (
        tempfile.TemporaryDirectory(prefix=".partial-", dir=destination.parent) as partial,
        tempfile.TemporaryDirectory() as scratch,
    ):
        log = Path(scratch, "loaded.txt")
        # Relative to the notebook's folder, so that the executed copy names no folder of this machine.
        parameters = {"profile": profile, "output": os.path.relpath(partial, folder)}
        recorder = f"__import__('cfolab.replication.pipeline.loaded', fromlist=['record']).record({str(log)!r})"
        executed = _execute(guard.notebook, folder, watched_folders(root), parameters, recorder)
        guard.check_loaded(log)
        destination.mkdir(exist_ok=True)
        for path in Path(partial).iterdir():
            path.replace(destination / path.name)
    _save(executed, root / "build/notebooks" / profile / f"{name}.ipynb")
    return guard


def explain(error: Exception) -> str:
    """One of the `FAILURES` as a message. A fault in a notebook's own code keeps its traceback."""
    if isinstance(error, DeadKernelError):
        return (
            "Error: the notebook's Python process (its kernel) died, so nothing was written. The usual cause is "
            "a lack of memory: lower batch_size in the parameter file, or set CFOLAB_WORKERS=1."
        )
    if not isinstance(error, papermill.PapermillExecutionError):
        return f"Error: {error}"
    if error.ename == "ModuleNotFoundError" and os.environ.get("PYTHONPATH"):
        return (
            f"Error: {error.evalue}. The pipeline ignores PYTHONPATH outside the folders that it watches, so install "
            "that module, or add its folder to the deps of `sources` in dvc.yaml."
        )
    return f"Error: {error.evalue}" if error.ename in _PLAIN_ERRORS else str(error)
