"""A module or a notebook, read without running it: its hash, and what it loads."""

import ast
import contextlib
import hashlib
import io
import json
import re
import tokenize
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path

import cfolab

_PACKAGE = cfolab.__name__
_LIBRARY_FOLDERS = [Path(folder).resolve() for folder in cfolab.__path__]  # two in a checkout, and one in a wheel
_UNREADABLE = (SyntaxError, ValueError, KeyError, TypeError, tokenize.TokenError)
_Import = ast.Import | ast.ImportFrom


@dataclass(frozen=True)
class Code:
    """What a file's code depends on.

    Attributes:
        hash: Of the code alone. Comments, docstrings, Markdown and stored outputs are left out.
        words: Every name in that code, with and without an extension.
        imports: The library's files that it imports or reaches as attributes, with their packages' `__init__.py`.
        on_demand: The same for each name that a package imports only when it is first used.
        asked: The names that it may ask the `cfolab` package for.
    """

    hash: str
    words: frozenset[str] = frozenset()
    imports: frozenset[Path] = frozenset()
    on_demand: dict[str, frozenset[Path]] = field(default_factory=dict)
    asked: frozenset[str] = frozenset()


def library_name(path: Path) -> str | None:
    """A library file's name in the wheel, such as `cfolab/signals/arrays.py`, or None for any other file."""
    folder = next((folder for folder in _LIBRARY_FOLDERS if path.is_relative_to(folder)), None)
    return None if folder is None else path.relative_to(folder.parent).as_posix()


def read_code(path: Path) -> Code:
    """Read a `.py`, `.ipy` or `.ipynb` file. One that cannot be parsed is hashed whole, and fails when it runs."""
    return _parsed(path, path.read_bytes())


@cache  # by content, so that reading a file again costs little and still sees every edit
def _parsed(path: Path, raw: bytes) -> Code:
    try:
        source = "\n".join(_as_python(cell) for cell in _cells(path, raw))
        tree, bare = ast.parse(source), without_prose(source)
    except _UNREADABLE:
        return Code(_hash(raw))

    lazy = set(_on_demand(tree)) if path.name == "__init__.py" else set()
    imported = {(node, alias): _full_name(node, alias, path) for node in _imports(tree) for alias in node.names}
    names = [name for (node, _), name in imported.items() if node not in lazy]
    names += _attribute_chains(bare, {key: name for key, name in imported.items() if key[0] not in lazy})
    imports = {file for name in names for file in _library_files(name)}
    on_demand = {name[-1]: frozenset(_library_files(name)) for (node, _), name in imported.items() if node in lazy}
    words = {*re.findall(r"\w+", bare), *re.findall(r"[\w-]+", bare), *re.findall(r"[\w-]+\.ipynb", bare)}
    asked = {name[1] for name in names if name[0] == _PACKAGE and len(name) > 1}
    if "*" in asked or [_PACKAGE] in names:  # then a bare word may be one of its names, as in `getattr(cfolab, "plot")`
        asked |= set(re.findall(r"(?<!\.)\b\w+", bare.replace(r"\n", " ")))
    return Code(_hash(bare.encode()), frozenset(words), frozenset(imports), on_demand, frozenset(asked))


def without_prose(source: str) -> str:
    """The code alone, the same under every Python version.

    >>> without_prose("'Doc.'; x = 1  # one\\n\\ny = 2\\n")
    '; x = 1\\ny = 2'
    """
    lines = source.split("\n")
    for token in tokenize.generate_tokens(io.StringIO(source).readline):
        if token.type == tokenize.COMMENT:
            lines[token.start[0] - 1] = lines[token.start[0] - 1][: token.start[1]]
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.Expr) and isinstance(node.value, ast.Constant) and isinstance(node.value.value, str):
            first, last = node.lineno - 1, (node.end_lineno or node.lineno) - 1
            around = lines[first].encode()[: node.col_offset] + lines[last].encode()[node.end_col_offset :]
            lines[first : last + 1] = [around.decode(errors="replace")] + [""] * (last - first)
    return "\n".join(filter(None, map(str.rstrip, lines)))


def _hash(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()[:16]


def _cells(path: Path, raw: bytes) -> list[str]:
    if path.suffix != ".ipynb":
        return [raw.decode("utf-8-sig").replace("\r\n", "\n")]
    return ["".join(cell["source"]) for cell in json.loads(raw)["cells"] if cell["cell_type"] == "code"]


def _as_python(cell: str) -> str:
    """A cell with its magics, shell escapes and `name?` turned into calls, as IPython runs it."""
    try:
        ast.parse(cell)
    except SyntaxError:
        from IPython.core.inputtransformer2 import TransformerManager

        return str(TransformerManager().transform_cell(cell))
    return cell


def _imports(tree: ast.AST) -> Iterator[_Import]:
    """Every import, also in the argument of a magic such as `%%time`."""
    for node in ast.walk(tree):
        if isinstance(node, _Import):
            yield node
        elif isinstance(node, ast.Call) and getattr(node.func, "attr", "").endswith("_magic") and node.args:
            with contextlib.suppress(*_UNREADABLE):
                yield from _imports(ast.parse(ast.literal_eval(node.args[-1])))


def _attribute_chains(code: str, imported: dict[tuple[_Import, ast.alias], list[str]]) -> Iterator[list[str]]:
    """Each dotted name that starts from an import, in full. It reads the text, and so sees into magics too."""
    bound = {}
    for (node, alias), name in imported.items():
        whole = alias.asname or isinstance(node, ast.ImportFrom)  # `import a.b` binds only `a`
        bound[alias.asname or alias.name.split(".")[0]] = name if whole else name[:1]
    for target, chain in re.findall(r"(?:(\w+) *= *)?(\w+(?:\s*\.\w+)*)", code.replace(r"\n", " ")):
        first, *attributes = re.findall(r"\w+", chain)
        if first in bound and bound[first][0] == _PACKAGE:
            yield bound[first] + attributes
            bound[target] = bound[first] + attributes  # as in `ofdma = cfolab.ofdma`


def _on_demand(tree: ast.Module) -> Iterator[_Import]:
    for node in tree.body:
        if isinstance(node, ast.If) and getattr(node.test, "id", "") == "TYPE_CHECKING":
            yield from _imports(node)


def _full_name(node: _Import, alias: ast.alias, importer: Path) -> list[str]:
    """The parts of the absolute name of one thing that a statement imports."""
    prefix: list[str] = []
    if isinstance(node, ast.ImportFrom):
        importer_parts = (library_name(importer) or ".").split("/")
        prefix = importer_parts[: -node.level] if node.level else []
        prefix += node.module.split(".") if node.module else []
    return [*prefix, *alias.name.split(".")]


def _library_files(name: list[str]) -> Iterator[Path]:
    """The library's modules and packages that a dotted name loads, from whichever folder holds them."""
    for path in _LIBRARY_FOLDERS if name[0] == _PACKAGE else ():
        files = [path / "__init__.py"]
        for part in name[1:]:
            files += [path / f"{part}.py", path / part / "__init__.py"]
            path /= part
        yield from filter(Path.is_file, files)
