"""The public names, as docs/api.md defines them."""

import inspect
import json
import pkgutil
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from cfolab.replication import tools as rep


def public_objects(root: Path) -> dict[str, Any]:
    """Every public function, class and constant, under the first name that a user would meet it by."""
    names = [name for name in on_the_api_page(root) if not name.startswith("cfolab.replication.")]
    names += [*(f"rep.{name}" for name in rep.__all__), *on_the_papers_pages(root), *in_notebooks(root)]
    names += released(root)
    found: dict[int, tuple[str, Any]] = {}
    for name in map(in_full, names):
        for member, value in _members(name, pkgutil.resolve_name(name)):
            # Two constants may share one value, so only functions and classes are told apart by identity.
            found.setdefault(id(value) if is_ours(value) else hash(member), (member, value))
    return dict(found.values())


def is_ours(value: Any) -> bool:
    """Whether this is a function or class that cfolab defines."""
    has_docstring = inspect.isroutine(inspect.unwrap(value)) or inspect.isclass(value)
    return has_docstring and value.__module__.startswith("cfolab")


def in_full(name: str) -> str:
    """A name as it can be imported: the notebooks' `rep` is short for a module."""
    return re.sub(r"^rep\b", rep.__name__, name).replace(":", ".")


def on_the_api_page(root: Path) -> list[str]:
    """Every name in backticks on docs/api.md that starts with `cfolab.` or `rep.`, without its arguments."""
    page = (root / "docs/api.md").read_text("utf-8")
    return list(dict.fromkeys(re.findall(r"`((?:cfolab|rep)(?:\.\w+)+)[`(]", page)))


def on_the_papers_pages(root: Path) -> Iterator[str]:
    """The modules in the table of each paper's page."""
    for page in sorted(root.glob("docs/papers/*.md")):
        section = page.read_text("utf-8").split("## Functions")[1].split("\n## ")[0]
        package = re.findall(r"(?i)modules? of\s+`(cfolab\.\w+)`", section)[0]
        table = section[section.index("| Module") :].split("\n\n")[0]
        for cell in re.findall(r"(?m)^\| (`.*?) \|", table):
            yield from (f"{package}.{module}" for module in re.findall(r"`(\w+)`", cell))


def in_notebooks(root: Path) -> Iterator[str]:
    """What the notebooks import from cfolab."""
    for path in sorted([*root.glob("notebooks/*.ipynb"), *root.glob("notebooks/*/*.ipynb")]):
        cells = json.loads(path.read_bytes())["cells"]
        code = "\n".join("".join(cell["source"]) for cell in cells if cell["cell_type"] == "code")
        for module, names in re.findall(r"(?m)^from (cfolab\S*) import (\([^)]*|[^#\n]*)", code):
            yield from (f"{module}.{name}" for name in re.findall(r"(\w+)(?: as \w+)?", names))


def released(root: Path) -> Iterator[str]:
    """The names that were public in any release, and so still are."""
    for path in sorted(root.glob("tests/released/surface_*.json")):
        yield from json.loads(path.read_bytes())["names"]


def _members(name: str, value: Any) -> Iterator[tuple[str, Any]]:
    """A name itself or, for a module, the public functions and classes that it defines."""
    if not inspect.ismodule(value):
        if inspect.ismodule(pkgutil.resolve_name(name.rpartition(".")[0])):  # a method is shown with its class
            yield name, value
        return
    for member, found in list(vars(value).items()):
        if not member.startswith("_") and getattr(found, "__module__", None) == value.__name__:
            yield f"{name}.{member}", found
