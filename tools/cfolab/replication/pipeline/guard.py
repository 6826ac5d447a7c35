"""Hold a run to what its stage declared, so that no figure is recorded under code or settings that did not make it.

DVC hashes a stage's dependencies after it ends. That is sound only if they are what the kernel loaded, and if none of
them was saved in between.
"""

import os
import site
import sysconfig
from pathlib import Path

from cfolab.replication.pipeline import listings
from cfolab.replication.pipeline.imports import library_name
from cfolab.replication.pipeline.loaded import BEGUN

Stamp = tuple[int, int, int] | None
_FOLDERS = (sysconfig.get_path("stdlib"), *site.getsitepackages(), site.getusersitepackages())
_INSTALLED = tuple(f"{Path(folder).resolve()}{os.sep}" for folder in _FOLDERS)


class StaleError(RuntimeError):
    """A run cannot be trusted to match its declared inputs. The message says what to do."""


def stamp(path: Path) -> Stamp:
    """What changes whenever a file is saved, even if its content is put back."""
    try:
        status = path.stat()
    except FileNotFoundError:
        return None
    return status.st_mtime_ns, status.st_size, status.st_ino


class Guard:
    """One figure's inputs as they stand before it runs.

    Args:
        recorded: Whether DVC will record the run, under the list in `.sources/`.
    """

    def __init__(self, root: Path, name: str, recorded: bool) -> None:
        self._root, self._name = root.resolve(), name
        notebook = (root / "notebooks" / f"{name}.ipynb").resolve()
        listed = root / ".sources" / f"{name}.txt"
        folders = listings.watched_folders(root)
        self._declared = set(listings.used_files(notebook, folders))
        self._stamps = {path: stamp(path) for path in (*self._declared, root / "params" / f"{name}.yaml", listed)}

        # Read after the stamps were taken, so that no edit can fall between the two.
        self.notebook = notebook.read_bytes()
        if recorded and listed.read_text() != listings.listing(notebook, folders):
            raise StaleError(
                f"the code of {name} has changed since the sources stage listed it. "
                "Run `dvc repro -f -s sources`, and then this again"
            )
        self.check()
        del self._stamps[notebook]  # it has been read for good, and may be saved again

    def check(self) -> None:
        """Refuse the run if an input has been saved since it began."""
        for path, before in self._stamps.items():
            if stamp(path) != before:
                raise StaleError(
                    f"{self._shown(path)} was saved while {self._name} ran, so nothing was kept. Run it again"
                )

    def check_loaded(self, log: Path) -> None:
        """Refuse it too if the kernel's `log` names code that is not declared, or if the kernel kept no log."""
        self.check()
        loaded = log.read_text("utf-8").splitlines() if log.is_file() else []
        if not loaded or loaded.pop(0) != BEGUN:
            raise StaleError(
                f"the list of the code that {self._name} loaded could not be written in {log.parent.parent}, "
                "so nothing was kept. Set TMPDIR to a folder that you can write to"
            )
        for path in sorted({Path(line).resolve() for line in loaded} - self._declared):
            if path.is_file() and not _is_installed(path):
                raise StaleError(
                    f"{self._name} loaded {self._shown(path)}, whose edits the pipeline would not see, so nothing was "
                    "kept. Move it under notebooks/, or add its folder to the deps of `sources` in dvc.yaml, "
                    "and spell out its name where you load it"
                )

    def _shown(self, path: Path) -> str:
        return os.path.relpath(path, self._root)


def _is_installed(path: Path) -> bool:
    """Whether it is part of Python or of another installed package."""
    return str(path).startswith(_INSTALLED) and not library_name(path)
