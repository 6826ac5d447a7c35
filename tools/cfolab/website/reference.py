"""A reference page for each public name, and one for each module that lists its names."""

import inspect
import re
import textwrap
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from cfolab.website.names import in_full, is_ours, public_objects


def write_reference(root: Path, folder: Path) -> dict[str, str]:
    """Write the pages into a new folder, and return the file of each name and module."""
    folder.mkdir()
    modules: dict[str, dict[str, Any]] = defaultdict(dict)
    files = {}
    for name, value in public_objects(root).items():
        module, _, member = name.rpartition(".")
        modules[module][member] = value
        # Some file systems cannot tell `Estimate` from `estimate`.
        files[name] = f"{name}.rst" if member.islower() else f"{name}-{type(value).__name__.lower()}.rst"
        _write(folder / files[name], ":orphan:", _title(name), _description(module, member, value))
    for module, members in modules.items():
        files[module] = f"{module}.rst"
        _write(folder / files[module], ":orphan:", _title(module), f".. automodule:: {module}", *_listing(members))
    introduction = "Each module lists its public names. :doc:`../docs/api` says which ones to start with."
    _write(folder / "index.rst", _title("Reference"), introduction, _table(sorted(modules)))
    return files


def link_names(page: Path, files: dict[str, str]) -> None:
    """Turn the names on a page of the manual into links to their reference pages."""

    def linked(code: re.Match[str]) -> str:
        file = files.get(in_full(code[1]))
        return f"[{code[0]}](../reference/{file})" if file else code[0]

    text = re.sub(r"`((?:cfolab|rep)(?:\.\w+)+)(?:\([^`]*)?`", linked, page.read_text("utf-8"))
    page.write_text(text, encoding="utf-8")


def _description(module: str, member: str, value: Any) -> str:
    home = f"This is in :py:mod:`{module}`.\n\n.. currentmodule:: {module}\n\n"
    if not is_ours(value):
        return f"{home}.. py:data:: {member}\n\n::\n\n   {textwrap.shorten(repr(value), 400)}"
    if inspect.isclass(value):
        return f"{home}.. autoclass:: {member}\n   :members:\n   :show-inheritance:"
    return f"{home}.. autofunction:: {member}"


def _listing(members: dict[str, Any]) -> Iterator[str]:
    """A module's functions and classes with the first line of each docstring, and then its constants."""
    if documented := [member for member, value in members.items() if is_ours(value)]:
        yield _table(documented)
    if constants := [f":py:data:`{member}`" for member in members if member not in documented]:
        yield f"Constants: {', '.join(constants)}."


def _table(names: list[str]) -> str:
    return "\n   ".join([".. autosummary::\n   :signatures: none\n", *names])


def _title(text: str) -> str:
    return f"{text}\n{'=' * len(text)}"


def _write(path: Path, *paragraphs: str) -> None:
    path.write_text("\n\n".join(paragraphs) + "\n", encoding="utf-8")
