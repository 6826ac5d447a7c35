"""Run one notebook through papermill, to draw its figure or to store its outputs."""

import logging
import os
import sys
import tempfile
from pathlib import Path
from typing import Any

import nbformat
import papermill
from nbclient.exceptions import DeadKernelError
from traitlets.config import Config

from cfolab.replication.pipeline.guard import Guard, StaleError
from cfolab.replication.project import output_folder
from cfolab.support.files import replacing
from cfolab.support.progress import text_setting

FAILURES = (papermill.PapermillExecutionError, DeadKernelError, FileNotFoundError, StaleError)
_PLAIN_ERRORS = ("ParameterError", "WorkerError")  # their message says it all
# JupyterLab's words for the tags by which documentation tools fold a cell.
_FOLDED = {"hide-input": {"source_hidden": True}, "hide-cell": {"source_hidden": True, "outputs_hidden": True}}
_KERNEL_OPTIONS = (
    "--IPKernelApp.log_level=CRITICAL",
    "--HistoryManager.enabled=False",
    # These save about two seconds a stage: garbage collection on import and exit, and one extra drawing.
    "--IPKernelApp.exec_lines=import atexit, gc; gc.set_threshold(50_000); atexit.register(gc.freeze)",
    "--InlineBackend.print_figure_kwargs={'bbox_inches': None}",
)


def _execute(content: bytes, folder: Path, parameters: dict[str, str] | None = None, *first_lines: str) -> Any:
    logging.getLogger("papermill").setLevel(logging.ERROR)
    progress = f"_ = __import__('os').environ.setdefault('CFOLAB_PROGRESS', {text_setting()!r})"
    return papermill.execute_notebook(
        nbformat.reads(content.decode(), 4),
        None,
        parameters,
        kernel_name="python3",
        cwd=folder,
        progress_bar=False,
        log_output=True,
        stderr_file=sys.stderr,  # carries the sweeps' progress bars
        extra_arguments=[*_KERNEL_OPTIONS, *(f"--IPKernelApp.exec_lines={line}" for line in (progress, *first_lines))],
        config=Config(KernelManager={"shutdown_wait_time": 0.8}),  # idle workers would hold up the exit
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


def store(notebook: Path) -> None:
    """Run a notebook, and save its outputs in it."""
    content = notebook.read_bytes()
    executed = _execute(content, notebook.parent)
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
        tempfile.NamedTemporaryFile("r", encoding="utf-8") as log,
    ):
        # Relative to the notebook's folder, so that the executed copy names no folder of this machine.
        parameters = {"profile": profile, "output": os.path.relpath(partial, folder)}
        recorder = f"__import__('cfolab.replication.pipeline.loaded', fromlist=['record']).record({log.name!r})"
        executed = _execute(guard.notebook, folder, parameters, recorder)
        guard.check(map(Path, log.read().splitlines()))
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
    return f"Error: {error.evalue}" if error.ename in _PLAIN_ERRORS else str(error)
