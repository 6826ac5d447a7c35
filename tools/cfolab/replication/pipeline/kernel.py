"""The Python process that runs a notebook. It is this same Python, without the user's personal set-up."""

import os
import sys
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from jupyter_client.kernelspec import KernelSpec
from jupyter_client.manager import AsyncKernelManager
from traitlets import Dict

import cfolab
from cfolab.support.progress import text_setting

_OPTIONS = (
    "--IPKernelApp.log_level=CRITICAL",
    "--HistoryManager.enabled=False",
    # These save about two seconds a stage: garbage collection on import and exit, and one extra drawing.
    "--IPKernelApp.exec_lines=import atexit, gc; gc.set_threshold(50_000); atexit.register(gc.freeze)",
    "--InlineBackend.print_figure_kwargs={'bbox_inches': None}",
)


class OwnKernel(AsyncKernelManager):
    """Starts this Python, whatever kernel named `python3` Jupyter would find."""

    environment = Dict(config=True, help="Variables that replace the inherited ones.")

    @property
    def kernel_spec(self) -> KernelSpec:
        command = [sys.executable, "-m", "ipykernel_launcher", "-f", "{connection_file}", *_OPTIONS]
        return KernelSpec(argv=command, language="python", env=self.environment)

    async def _async_interrupt_kernel(self) -> None:
        """Stop a busy kernel without interrupting it first, which would make each of its workers print a traceback."""


def environment(watched: Iterable[Path], scratch: Path) -> dict[str, Any]:
    """What keeps a user's own packages, IPython profile and Matplotlib back end out of the kernel.

    Args:
        watched: The folders in which the pipeline sees edits.
        scratch: An empty folder.
    """
    return {
        "PYTHONPATH": os.pathsep.join(map(str, _search_path([*watched, *map(Path, cfolab.__path__)]))),
        "IPYTHONDIR": str(scratch),
        "MPLBACKEND": "",
        "CFOLAB_PROGRESS": os.environ.get("CFOLAB_PROGRESS", text_setting()),
    }


def _search_path(ours: list[Path]) -> list[Path]:
    """The entries of PYTHONPATH that lead to the project's own code."""
    inherited = [Path(entry).resolve() for entry in os.environ.get("PYTHONPATH", "").split(os.pathsep) if entry]
    folders = [folder.resolve() for folder in ours]
    return [entry for entry in inherited if any(entry.is_relative_to(own) or entry == own.parent for own in folders)]
