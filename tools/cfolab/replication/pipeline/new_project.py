"""Lay out the notebooks, parameters and pipeline in a folder of the user's."""

import importlib.util
import re
from pathlib import Path

from cfolab.replication.shipped import shipped_project
from cfolab.support.files import replacing

_PARTS = ("dvc.yaml", ".dvcignore", "notebooks", "params", "docs")


def _contents(folder: Path) -> dict[Path, bytes]:
    template, contents = shipped_project(), {}
    for part in _PARTS:
        for path in [template / part, *sorted((template / part).rglob("*"))]:
            within = path.relative_to(template / part).parts
            if path.is_file() and not any(name.startswith((".", "__pycache__")) for name in within):
                contents[folder / path.relative_to(template)] = path.read_bytes()
    # The library is installed here, not part of the project.
    contents[folder / "dvc.yaml"] = re.sub(rb"(?m)^ +- (lib|tools)\b.*\n", b"", contents[folder / "dvc.yaml"])
    config = "[core]\n    analytics = false\n    check_update = false\n"
    contents[folder / ".dvc/config"] = config.encode() + (b"" if (folder / ".git").exists() else b"    no_scm = true\n")
    contents[folder / ".dvc/.gitignore"] = b"/config.local\n/tmp\n/cache\n"
    return contents


def lay_out(folder: Path) -> None:
    """Write the project into `folder`. Nothing is written if a file of the user's is in the way.

    Files that are already identical are left alone, so an interrupted call can be repeated.

    Raises:
        ValueError: The notebook tools are missing, or a file is in the way.
    """
    if missing := [name for name in ("dvc", "papermill", "ipykernel") if importlib.util.find_spec(name) is None]:
        raise ValueError(f'the pipeline needs {missing[0]}: install the notebook extra, pip install ".[notebooks]"')
    contents = _contents(folder)
    for path, content in contents.items():
        blockers = [parent for parent in path.parents if parent.exists() and not parent.is_dir()]
        if (path.exists() or path.is_symlink()) and not (path.is_file() and path.read_bytes() == content):
            blockers.append(path)
        if blockers:
            raise ValueError(f"{blockers[0]} already exists, so nothing was written: choose a new or empty folder")
    for path, content in contents.items():
        if not path.exists():
            with replacing(path) as partial:
                partial.write_bytes(content)
