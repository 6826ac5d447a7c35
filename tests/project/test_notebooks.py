import re
import shutil
import subprocess
import sys

import nbformat
import pytest

from cfolab.replication.project import figure_names, shipped_project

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


@pytest.mark.parametrize("name", figure_names(shipped_project()))
def test_figure_notebook_answers_first_links_to_its_method_and_folds_its_checks(root, name):
    cells = nbformat.read(root / f"notebooks/{name}.ipynb", 4).cells
    code = [cell for cell in cells if cell.cell_type == "code"]
    assert cells[0].source.splitlines()[2].startswith("**")
    assert re.search(r"\.ipynb#Step-\d", cells[0].source)
    (parameters,) = (cell for cell in code if "parameters" in cell.metadata.get("tags", []))
    assert re.findall(r"(?m)^(\w+) =", parameters.source) == ["profile", "width", "judge", "output"]
    for cell in code:
        folded = cell.metadata.get("jupyter", {})
        assert folded.get("source_hidden", False) == bool(re.search(r"figure\.(claim|finish)\(", cell.source))
        assert folded.get("outputs_hidden", False) == ("figure.finish(" in cell.source)
    assert "<table>" in code[-1].outputs[0].data["text/html"]


def test_links_to_a_notebooks_steps_name_real_headings(root):
    texts = {
        path: "\n".join(cell.source for cell in nbformat.read(path, 4).cells if cell.cell_type == "markdown")
        for path in root.glob("notebooks/*/*.ipynb")
    }
    for path, text in texts.items():
        for target, anchor in re.findall(r"\]\(([^)#]+\.ipynb)#([^)]+)\)", text):
            headings = re.findall(r"(?m)^#+ (.*)", texts[(path.parent / target).resolve()])
            assert anchor in [heading.replace(" ", "-") for heading in headings], f"{path.name}: {target}#{anchor}"


def test_first_notebook_links_to_every_other(root):
    text = (root / "notebooks/00_start_here.ipynb").read_text()
    assert set(re.findall(r"\]\((\w+/\w+)\.ipynb\)", text)) == names(root, "notebooks", ".ipynb")


def test_the_five_papers_have_their_30_result_figures(root):
    assert sum("/fig" in name for name in figure_names(root)) == 30


def test_cleared_check_cell_fails(root):
    notebook = nbformat.read(root / f"notebooks/{CHEAP}.ipynb", 4)
    tagged(notebook, "nbval-check-output")[0].outputs = []
    with pytest.raises(AssertionError, match="stores no numbers"):
        require_stored_numbers(notebook)


def test_changed_number_fails_nbval(root, tmp_path):
    shutil.copytree(root / "params", tmp_path / "params")
    shutil.copy(root / "pyproject.toml", tmp_path)
    notebook = nbformat.read(root / f"notebooks/{CHEAP}.ipynb", 4)
    output = tagged(notebook, "nbval-check-output")[0].outputs[0]
    output.text = re.sub(r"first (\d)", lambda digit: f"first {int(digit[1]) + 1}", output.text, count=1)
    (tmp_path / "notebooks").mkdir()
    nbformat.write(notebook, tmp_path / "notebooks/changed.ipynb")
    run = subprocess.run([sys.executable, "-m", "pytest", "notebooks"], cwd=tmp_path, capture_output=True, text=True)
    assert "Cell outputs differ" in run.stdout and " 1 failed" in run.stdout
