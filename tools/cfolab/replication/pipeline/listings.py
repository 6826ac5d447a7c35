"""The code that each figure uses, with a hash of each piece.

A figure's stage depends on its list in `.sources/`, because a DVC `foreach` cannot give each item its own
dependencies. The list is made without running anything, and `guard` holds each run to it.
"""

import os
from collections.abc import Iterable
from pathlib import Path

import yaml

from cfolab.replication.pipeline.imports import Code, library_name, read_code
from cfolab.support.files import replacing


def watched_folders(root: Path) -> tuple[Path, ...]:
    """Where DVC looks out for edits: the dependencies of the `sources` stage."""
    pipeline = root / "dvc.yaml"
    if not pipeline.is_file():
        return (root / "notebooks",)
    stage = yaml.safe_load(pipeline.read_bytes())["stages"]["sources"]
    return tuple((root / folder).resolve() for folder in stage["deps"])


def used_files(notebook: Path, folders: Iterable[Path] = ()) -> dict[Path, Code]:
    """The notebook, the library modules that it reaches, and the user's own files under `folders` that it names."""
    return _reached(notebook.resolve(), _own_files([notebook.parent, *folders]))


def _own_files(folders: Iterable[Path]) -> list[Path]:
    found = {path.resolve() for folder in folders for path in (folder, *folder.rglob("*")) if path.is_file()}
    code = (path for path in found if path.suffix in (".py", ".ipy", ".ipynb"))
    return [path for path in code if not library_name(path) and ".ipynb_checkpoints" not in path.parts]


def _reached(notebook: Path, own_files: list[Path]) -> dict[Path, Code]:
    found: dict[Path, Code] = {}
    waiting = {notebook}
    while waiting:
        found |= {path: read_code(path) for path in waiting}
        # The user's code may load a file in many ways, but has to name it.
        words = set().union(*(code.words for path, code in found.items() if not library_name(path)))
        waiting = {path for path in own_files if _called(path) in words}
        asked = set().union(*(code.asked for code in found.values()))
        for code in found.values():
            waiting |= code.imports
            waiting.update(*(files for name, files in code.on_demand.items() if name in asked))
        waiting -= set(found)
    return found


def _called(path: Path) -> str:
    if path.suffix == ".ipynb":
        return path.name
    return path.parent.name if path.stem in ("__init__", "__main__") else path.stem


def listing(notebook: Path, folders: Iterable[Path] = ()) -> str:
    """A line for each of the `used_files`."""
    return _lines(notebook, used_files(notebook, folders))


def _lines(notebook: Path, files: dict[Path, Code]) -> str:
    def name(path: Path) -> str:
        return library_name(path) or Path(os.path.relpath(path, notebook.parent.resolve())).as_posix()

    return "".join(f"{files[path].hash}  {name(path)}\n" for path in sorted(files, key=name))


def write_listings(root: Path) -> None:
    """Bring `.sources/` up to date."""
    own_files = _own_files(watched_folders(root))
    for notebook in sorted(root.glob("notebooks/*/*.ipynb")):
        if b'"parameters"' in notebook.read_bytes():  # papermill's tag, which only figures have
            name = f"{notebook.parent.name}/{notebook.stem}"
            with replacing(root / ".sources" / f"{name}.txt") as partial:
                partial.write_text(_lines(notebook, _reached(notebook.resolve(), own_files)), newline="\n")
