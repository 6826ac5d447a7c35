"""The pipeline's first stage: list the code that each figure uses, with a hash of each piece.

A figure's stage depends on its list in `.sources/`, because a DVC `foreach` cannot give each item its own
dependencies. The list follows the notebook's imports through the library. Comments, docstrings, Markdown and
stored outputs are left out of the hashes, so editing them recomputes nothing.
"""

import ast
import hashlib
import io
import json
import re
import tokenize
from collections.abc import Iterator
from functools import cache
from pathlib import Path

from cfolab.files import replacing
from cfolab.replication.project import find_root

_LIBRARY = Path(__file__).parents[2]


def code_hash(source: str) -> str:
    """A hash of the code alone, the same under every Python version.

    >>> code_hash("'Doc.'\\nx = 1  # one\\n") == code_hash("x = 1\\n") != code_hash("x = 2\\n")
    True
    """
    lines = source.split("\n")
    for token in tokenize.generate_tokens(io.StringIO(source).readline):
        if token.type == tokenize.COMMENT:
            lines[token.start[0] - 1] = lines[token.start[0] - 1][: token.start[1]]
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.Expr) and isinstance(node.value, ast.Constant) and isinstance(node.value.value, str):
            for number in range(node.lineno - 1, node.end_lineno or 0):
                lines[number] = ""
    return hashlib.sha256("\n".join(filter(None, map(str.rstrip, lines))).encode()).hexdigest()[:16]


def notebook_code(path: Path) -> str:
    """The code cells, with IPython's % and ! lines turned into calls so that they parse."""
    cells = json.loads(path.read_bytes())["cells"]
    code = "\n".join("".join(cell["source"]) for cell in cells if cell["cell_type"] == "code") + "\n"
    return re.sub(r"(?m)^([ \t]*)([%!]+[A-Za-z].*)$", lambda line: f"{line[1]}magic({line[2]!r})", code)


def _imports(source: str) -> Iterator[list[str]]:
    """For each imported name, the modules that it may come from, the most specific first."""
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.Import):
            yield from ([alias.name] for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            yield from ([f"{node.module}.{alias.name}", str(node.module)] for alias in node.names)


def imported_files(source: str, folders: tuple[Path, ...]) -> Iterator[tuple[str, Path]]:
    """The modules under `folders` that the source imports anywhere, by relative name and by path."""
    for modules in _imports(source):
        names = [module.replace(".", "/") + end for module in modules for end in (".py", "/__init__.py")]
        if found := [(name, folder / name) for name in names for folder in folders if (folder / name).is_file()]:
            name, path = found[0]
            if name.startswith("cfolab/") or path != _LIBRARY / name:  # not another package installed beside ours
                yield name, path


@cache
def _module(path: Path, folders: tuple[Path, ...]) -> tuple[str, list[tuple[str, Path]]]:
    source = path.read_text("utf-8-sig")
    return code_hash(source), list(imported_files(source, folders))


def listing(notebook: Path) -> str:
    """A line for the notebook and for each module that it reaches, in the library or beside the notebook."""
    code, folders = notebook_code(notebook), (notebook.parent, _LIBRARY)
    hashes, waiting = {notebook.name: code_hash(code)}, list(imported_files(code, folders))
    while waiting:
        name, path = waiting.pop()
        if name not in hashes:
            hashes[name], imports = _module(path, folders)
            waiting += imports
    return "".join(f"{hashes[name]}  {name}\n" for name in sorted(hashes))


def main() -> None:
    """Bring `.sources/` up to date."""
    root = find_root()
    for notebook in sorted(root.glob("notebooks/*/*.ipynb")):
        if b'"parameters"' not in notebook.read_bytes():  # papermill's tag, which only figures have
            continue
        name = f"{notebook.parent.name}/{notebook.stem}"
        try:
            text = listing(notebook)
        except (OSError, SyntaxError, ValueError, tokenize.TokenError) as error:
            raise SystemExit(f"Cannot read the code of {name}: {error}") from None
        with replacing(root / ".sources" / f"{name}.txt") as partial:
            partial.write_text(text, newline="\n")


if __name__ == "__main__":
    main()
