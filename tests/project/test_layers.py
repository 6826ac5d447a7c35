"""`lib` holds the models and estimators, and `tools` what surrounds them. Imports lead only downwards."""

import ast
import subprocess
import sys
from graphlib import TopologicalSorter
from pathlib import Path

import pytest

from cfolab.replication.pipeline.imports import library_name, read_code

ROOT = Path(__file__).resolve().parents[2]
LIB, TOOLS = (sorted((ROOT / top / "cfolab").rglob("*.py")) for top in ("lib", "tools"))
# What a package of `lib` may import besides `signals`. A new paper's package needs no entry.
IN_LIB = {
    "joint": {"cp_ofdm"},
    "acquisition": {"cp_ofdm"},
    "estimation.py": {"cp_ofdm", "joint", "acquisition"},
    "symbols.py": {"joint"},
}
IN_TOOLS = {
    "support": set(),
    "waveforms": {"signals"},
    "montecarlo": {"support"},
    "replication": {"support", "montecarlo", "signals"},
    "experiments": {"montecarlo", "replication", "lib"},
    "ranking": {"support", "montecarlo", "replication", "waveforms", "lib"},
    "recordings": {"support", "waveforms", "lib"},
    "website": {"replication"},
    "cli.py": {"support", "recordings", "replication"},
}


def package_of(path):
    return library_name(path).split("/")[1]


def imported_packages(path):
    return {package_of(file) for file in read_code(path).imports} - {"__init__.py", package_of(path)}


@pytest.mark.slow
@pytest.mark.parametrize("path", LIB, ids=library_name)
def test_lib_imports_only_its_lower_layers_numpy_and_scipy(path):
    allowed = {"signals", *IN_LIB.get(package_of(path), ())}
    assert not read_code(path).imports & {*TOOLS}
    assert imported_packages(path) <= allowed

    nodes = list(ast.walk(ast.parse(path.read_text())))
    modules = [node.module for node in nodes if isinstance(node, ast.ImportFrom)]
    modules += [alias.name for node in nodes if isinstance(node, ast.Import) for alias in node.names]
    assert {module.split(".")[0] for module in modules} <= {"cfolab", "numpy", "scipy", *sys.stdlib_module_names}


@pytest.mark.slow
@pytest.mark.parametrize("path", TOOLS, ids=library_name)
def test_tools_import_only_their_lower_layers(path):
    allowed = {"lib"} if package_of(path) in map(package_of, LIB) else IN_TOOLS[package_of(path)]
    assert imported_packages(path) <= allowed | ({*map(package_of, LIB)} if "lib" in allowed else set())


def test_no_file_is_in_both_folders():
    assert not {*map(library_name, LIB)} & {*map(library_name, TOOLS)}


@pytest.mark.slow
def test_notebooks_api_loads_neither_the_pipeline_nor_the_report():
    listing = "import sys, cfolab.replication.tools; print(*sys.modules)"
    loaded = set(subprocess.check_output([sys.executable, "-c", listing], text=True).split())
    assert "cfolab.replication.figure" in loaded
    assert not loaded & {"cfolab.replication.pipeline", "cfolab.replication.report"}


def test_a_folder_named_cfolab_on_the_path_does_not_join_the_package(tmp_path):
    (tmp_path / "cfolab").mkdir()  # as beside a clone
    listing = "import cfolab; print(*cfolab.__path__, sep='\\n')"
    folders = subprocess.check_output([sys.executable, "-c", listing], cwd=tmp_path, text=True).splitlines()
    assert [Path(folder).resolve() for folder in folders] == [ROOT / "lib/cfolab", ROOT / "tools/cfolab"]


def imported_modules(path):
    """The files that a file imports by name, at its top or within a function, without the packages above them."""
    nodes = [node for node in ast.walk(ast.parse(path.read_text())) if isinstance(node, ast.ImportFrom)]
    names = {node.module for node in nodes} | {f"{node.module}.{each.name}" for node in nodes for each in node.names}
    return {name.replace(".", "/") + ".py" for name in names}


def test_no_modules_import_each_other_in_a_circle():
    graph = {library_name(path): imported_modules(path) for path in LIB + TOOLS}
    order = list(TopologicalSorter(graph).static_order())  # This raises an error that lists the circle.
    assert order.index("cfolab/replication/curves.py") < order.index("cfolab/replication/project.py")
