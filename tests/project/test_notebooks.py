import json
import os
import re
import shutil
import subprocess
import symtable
import sys

import nbformat
import pytest

from cfolab.replication.project import figure_names
from cfolab.replication.shipped import shipped_project

CHEAP = "zhang2018/complexity"


def names(root, folder, suffix):
    return {f"{path.parent.name}/{path.stem}" for path in root.glob(f"{folder}/*/*{suffix}")}


def tagged(notebook, tag):
    return [cell for cell in notebook.cells if tag in cell.metadata.get("tags", [])]


def require_stored_numbers(notebook):
    """nbval passes a check cell that has no output, so this is what fails it."""
    cells = tagged(notebook, "nbval-check-output")
    assert cells, "no cell is tagged nbval-check-output"
    for cell in cells:
        printed = "".join(output.text for output in cell.outputs if output.get("name") == "stdout")
        assert cell.execution_count and re.search(r"\d", printed), "a check cell stores no numbers"


def test_every_notebook_stores_numbers_and_no_trace_of_a_machine(root):
    for name in ["00_start_here", *names(root, "notebooks", ".ipynb")]:
        notebook = nbformat.read(root / f"notebooks/{name}.ipynb", 4)
        require_stored_numbers(notebook)
        assert not re.search(r"site-packages|/tmp/|/home/|\.py:\d+", str(notebook)), name


def test_every_figure_has_its_notebook_parameter_file_and_stage(root):
    notebooks = {
        name: nbformat.read(root / f"notebooks/{name}.ipynb", 4) for name in names(root, "notebooks", ".ipynb")
    }
    figures = {name for name in notebooks if not re.match(r"tutorials/|.*/00_overview", name)}
    assert figures == names(root, "params", ".yaml") == set(figure_names(root))
    for name in figures:
        assert len(tagged(notebooks[name], "parameters")) == 1
        assert f"results/{name}/figure.png" in notebooks[name].cells[0].source
        assert any(f'"{name}"' in cell.source for cell in notebooks[name].cells)


@pytest.mark.slow
@pytest.mark.parametrize("name", figure_names(shipped_project()))
def test_figure_notebook_takes_the_setting_that_it_suggests(root, name, monkeypatch):
    monkeypatch.chdir(root)
    cells = nbformat.read(root / f"notebooks/{name}.ipynb", 4).cells
    assert f"(../../params/{name}.yaml)" in cells[0].source
    line, key, value = re.search(r"such as `((\w+) = (.*?))`", cells[0].source).groups()
    imports, parameters, *later = (cell.source for cell in cells if cell.cell_type == "code")
    scope = {"In": []}
    for cell in (imports, f"{parameters}\n{line}", *later):
        scope["In"].append(cell)
        exec(cell, scope)
        if "figure" in scope:
            break
    settings = scope["figure"].settings
    assert settings.overridden == (key,) and str(getattr(settings, key)).strip("[]") == value

    # A variable of the same name as a setting would be refused when the reader runs the figure's cell again.
    symbols = symtable.symtable("\n".join(later), name, "exec").get_symbols()
    assert not {symbol.get_name() for symbol in symbols if symbol.is_assigned()} & set(settings.as_dict())


def test_first_notebook_links_to_every_other(root):
    text = (root / "notebooks/00_start_here.ipynb").read_text()
    assert set(re.findall(r"\]\((\w+/\w+)\.ipynb\)", text)) == names(root, "notebooks", ".ipynb")


def test_cleared_check_cell_fails(root):
    notebook = nbformat.read(root / f"notebooks/{CHEAP}.ipynb", 4)
    tagged(notebook, "nbval-check-output")[0].outputs = []
    with pytest.raises(AssertionError, match="stores no numbers"):
        require_stored_numbers(notebook)


def failed_cells(root, folder, notebook, *options):
    shutil.copytree(root / "params", folder / "params", dirs_exist_ok=True)
    shutil.copy(root / "pyproject.toml", folder)
    (folder / "notebooks").mkdir(exist_ok=True)
    nbformat.write(notebook, folder / "notebooks/changed.ipynb")
    command = [sys.executable, "-m", "pytest", "notebooks", "--color=no", *options]
    printed = subprocess.run(command, cwd=folder, capture_output=True, text=True).stdout
    assert " passed" in printed
    return re.findall(r"Cell (\d+): Cell outputs differ", printed)


@pytest.mark.slow
def test_changed_number_fails_nbval(root, tmp_path):
    notebook = nbformat.read(root / f"notebooks/{CHEAP}.ipynb", 4)
    output = tagged(notebook, "nbval-check-output")[0].outputs[0]
    output.text = re.sub(r"first (\d)", lambda digit: f"first {int(digit[1]) + 1}", output.text, count=1)
    assert len(set(failed_cells(root, tmp_path, notebook))) == 1


@pytest.mark.slow
def test_strict_nbval_compares_untagged_cells_too_and_honours_a_semicolon(root, tmp_path):
    stored = [nbformat.v4.new_output("stream", text="1\n")]
    cells = [
        nbformat.v4.new_code_cell(code, execution_count=1, outputs=stored) for code in ("print(1)\n2;", "print(3)")
    ]
    assert set(failed_cells(root, tmp_path, nbformat.v4.new_notebook(cells=cells), "--nbval")) == {"1"}


@pytest.mark.slow
def test_typed_setting_gives_the_files_that_papermill_gives_whatever_the_matplotlibrc(root, tmp_path):
    def outputs(name, typed, *options, matplotlibrc=""):
        notebook = nbformat.read(root / f"notebooks/{CHEAP}.ipynb", 4)
        tagged(notebook, "parameters")[0].source += typed
        nbformat.write(notebook, tmp_path / "in.ipynb")
        (tmp_path / "matplotlibrc").write_text(matplotlibrc)
        command = [sys.executable, "-m", "papermill", "in.ipynb", "out.ipynb", "--cwd", root / "notebooks", *options]
        environment = os.environ | {"MATPLOTLIBRC": str(tmp_path)}
        subprocess.run([*command, "-p", "output", tmp_path / name], cwd=tmp_path, env=environment, check=True)
        return {path.name: path.read_bytes() for path in (tmp_path / name).iterdir()}

    passed = outputs("passed", "", "-p", "iterations", "3", "-p", "users", "[6, 8]")
    rows = passed["curves.csv"].decode().splitlines()
    assert len(rows) == 7 and rows[1].startswith("FS-BEAM,multiplications,6,5.898")
    assert json.loads(passed["claims.json"])["overridden"] == ["iterations", "users"]
    personal = "font.family: serif\nsavefig.bbox: tight\n"
    assert outputs("typed", "\niterations = 3\nusers = [6, 8]", matplotlibrc=personal) == passed
