"""Run notebooks through papermill: `python -m cfolab.replication.stage preview|paper|store NAME...`.

`preview` and `paper` are the pipeline's stages. `store` runs a notebook at preview size and saves it in
place, which renews the numbers that nbval checks.
"""

import argparse
import logging
import os
import sys
import time
from pathlib import Path
from typing import Any

import nbformat
import papermill
from traitlets.config import Config

from cfolab.files import replacing
from cfolab.replication.project import find_root, output_folder

_PLAIN_ERRORS = ("ParameterError", "WorkerError")  # their message says it all
_KERNEL_OPTIONS = (
    "--IPKernelApp.log_level=CRITICAL",
    "--HistoryManager.enabled=False",
    # These save about two seconds a stage: garbage collection on import and exit, and one extra drawing.
    "--IPKernelApp.exec_lines=import atexit, gc; gc.set_threshold(50_000); atexit.register(gc.freeze)",
    "--InlineBackend.print_figure_kwargs={'bbox_inches': None}",
)


def _execute(notebook: Path, parameters: dict[str, str] | None) -> Any:
    return papermill.execute_notebook(
        notebook,
        None,
        parameters,
        kernel_name="python3",
        cwd=notebook.parent,
        progress_bar=False,
        log_output=True,
        stderr_file=sys.stderr,  # carries the sweeps' progress bars
        extra_arguments=list(_KERNEL_OPTIONS),
        config=Config(KernelManager={"shutdown_wait_time": 0.8}),  # idle workers would hold up the exit
    )


def _save(executed: Any, path: Path) -> None:
    """Write a notebook without the times and paths of this run."""
    kernel = {"display_name": "Python 3", "language": "python", "name": "python3"}
    executed.metadata = nbformat.from_dict({"kernelspec": kernel, "language_info": {"name": "python"}})
    for cell in executed.cells:
        cell.metadata = nbformat.from_dict({"tags": cell.metadata.tags} if cell.metadata.get("tags") else {})
        if cell.cell_type == "code":
            cell.outputs = [output for output in cell.outputs if output.get("name") != "stderr"]
    with replacing(path) as partial:
        nbformat.write(executed, partial)


def run(root: Path, action: str, name: str) -> None:
    """Carry out one action on one notebook."""
    notebook = root / "notebooks" / f"{name}.ipynb"
    if action == "store":
        _save(_execute(notebook, None), notebook)
    else:
        # Relative to the notebook's folder, so that the executed copy names no folder of this machine.
        output = os.path.relpath(output_folder(root, action) / name, notebook.parent)
        executed = _execute(notebook, {"profile": action, "output": output})
        _save(executed, root / "build/notebooks" / action / f"{name}.ipynb")


def main() -> None:
    """The command line."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("action", choices=["preview", "paper", "store"])
    parser.add_argument("names", nargs="+", metavar="NAME", help="such as zhang2018/fig04_four_users")
    arguments = parser.parse_args()
    logging.getLogger("papermill").setLevel(logging.ERROR)
    for name in arguments.names:
        start = time.perf_counter()
        try:
            run(find_root(), arguments.action, name)
        except papermill.PapermillExecutionError as error:
            raise SystemExit(f"Error: {error.evalue}" if error.ename in _PLAIN_ERRORS else str(error)) from None
        except FileNotFoundError as error:
            raise SystemExit(f"Error: {error}") from None
        print(f"{name}: {arguments.action} done in {time.perf_counter() - start:.0f} s")


if __name__ == "__main__":
    main()
