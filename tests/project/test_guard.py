"""A figure is never recorded under code or settings other than those that made it."""

from pathlib import Path

import nbformat
import pytest

from cfolab.replication import stage
from cfolab.replication.pipeline.guard import Guard, StaleError
from cfolab.replication.pipeline.listings import listing, write_listings

NAME = "mine/figure"
WRITE = "from pathlib import Path\nPath(output, 'curves.csv').write_text(str(value))"


def write_notebook(path, *cells):
    notebook = nbformat.v4.new_notebook(cells=[nbformat.v4.new_code_cell(cell) for cell in ("output = None", *cells)])
    notebook.cells[0].metadata.tags = ["parameters"]
    notebook.metadata.kernelspec = {"name": "python3", "language": "python", "display_name": "Python 3"}
    path.parent.mkdir(parents=True, exist_ok=True)
    nbformat.write(notebook, path)


@pytest.fixture
def project(tmp_path, monkeypatch):
    (tmp_path / "params/mine").mkdir(parents=True)
    (tmp_path / f"params/{NAME}.yaml").write_text("value: 1\n")
    (tmp_path / "dvc.yaml").write_text("stages: {sources: {deps: [notebooks]}}")
    (tmp_path / "notebooks/mine").mkdir(parents=True)
    (tmp_path / "notebooks/mine/helper.py").write_text("value = 1\n")
    monkeypatch.chdir(tmp_path)
    return tmp_path


def run(project, *cells):
    write_notebook(project / f"notebooks/{NAME}.ipynb", *cells, WRITE)
    stage.run(project, "preview", NAME)
    return (project / f"build/preview/{NAME}/curves.csv").read_text()


@pytest.mark.slow
@pytest.mark.parametrize("path", ["helper.py", f"../../params/{NAME}.yaml"])
def test_edit_during_a_run_fails_it_even_if_it_is_undone(project, path):
    edit = f"from pathlib import Path\npath = Path({path!r})\ntext = path.read_text()\npath.write_text(text + '#')"
    with pytest.raises(StaleError, match=f"{Path(path).name} was saved while {NAME} ran"):
        run(project, edit, "from helper import value", "path.write_text(text)")
    assert not list((project / "build/preview/mine").iterdir())


def test_code_edited_after_the_sources_stage_fails_a_recorded_run(project):
    write_notebook(project / f"notebooks/{NAME}.ipynb", "import helper")
    write_listings(project)
    Guard(project, NAME, recorded=True)
    (project / "notebooks/mine/helper.py").write_text("value = 2\n")
    with pytest.raises(StaleError, match="changed since the sources stage"):
        Guard(project, NAME, recorded=True)


@pytest.mark.slow
def test_helper_outside_the_watched_folders_is_refused_until_its_folder_is_watched(project):
    (project / "elsewhere").mkdir()
    (project / "elsewhere/extra.py").write_text("value = 7\n")
    cell = "import sys\nsys.path.append('../../elsewhere')\nfrom extra import value"
    with pytest.raises(StaleError, match=r"loaded elsewhere/extra\.py, whose edits the pipeline would not see"):
        run(project, cell)
    (project / "dvc.yaml").write_text("stages: {sources: {deps: [notebooks, elsewhere]}}")
    assert run(project, cell) == "7"


@pytest.mark.slow
def test_script_whose_name_is_computed_is_refused(project):
    with pytest.raises(StaleError, match=r"loaded notebooks/mine/helper\.py"):
        run(project, "name = 'hel' + 'per'\n%run {name}.py")


@pytest.mark.parametrize(
    ("cell", "edited"),
    [
        ("from package.first import x", "package/second.py"),
        ("from package.first import x", "package/__init__.py"),
        ("%run helper.py", "helper.py"),
        ("%run ../shared/setup.ipynb", "../shared/setup.ipynb"),
        ("import sys\nsys.path.append('../shared')\nimport far", "../shared/far.py"),
        ("%%time\nimport helper", "helper.py"),
    ],
)
def test_edit_changes_the_listing_however_the_file_is_reached(project, cell, edited):
    folder = project / "notebooks/mine"
    files = {"package/__init__.py": "", "package/first.py": "from .second import x", "package/second.py": "x = 1"}
    for name, text in (files | {"../shared/far.py": ""}).items():
        (folder / name).parent.mkdir(exist_ok=True)
        (folder / name).write_text(text)
    write_notebook(folder / "../shared/setup.ipynb")
    write_notebook(folder / "figure.ipynb", cell)
    before = listing(folder / "figure.ipynb", [project / "notebooks"])
    if edited.endswith(".ipynb"):
        write_notebook(folder / edited, "y = 2")
    else:
        (folder / edited).write_text("x = 2\n")
    assert listing(folder / "figure.ipynb", [project / "notebooks"]) != before


def test_magics_and_shell_lines_are_hashed_and_comments_are_not(project):
    path = project / f"notebooks/{NAME}.ipynb"
    cells = ["x = !ls", "x?", "%%bash\necho 'it # is", "import cfolab.support.files"]
    found = []
    for last in ("y = 1", "y = 1  # one", "y = !ls", "y = ("):
        write_notebook(path, *cells, last)
        found.append(listing(path))
    assert found[0] == found[1] and len(set(found)) == 3 and "cfolab/support/files.py" in found[0]


@pytest.mark.slow
def test_library_module_brings_its_packages_but_not_what_they_import_on_demand(project):
    path = project / f"notebooks/{NAME}.ipynb"
    write_notebook(path, "import cfolab\ncfolab.estimate")
    used = listing(path)
    assert "cfolab/__init__.py" in used and "joint/__init__.py" in used and "recordings" not in used


@pytest.mark.parametrize(
    "cell",
    [
        "import cfolab\ncfolab.zp_ofdm.receiver.estimate",
        "import cfolab as lab\n(lab.zp_ofdm\n    .receiver.estimate)",
        "import cfolab.signals.pilots\ncfolab.zp_ofdm.receiver.estimate",
        "import cfolab.zp_ofdm as padded\npadded.receiver.estimate",
        "from cfolab import zp_ofdm\nzp_ofdm.receiver.estimate",
        "import cfolab\npadded = cfolab.zp_ofdm\npadded.receiver.estimate",
        "%%timeit -n 1\nx = 1\ncfolab.zp_ofdm.receiver.estimate",
    ],
)
def test_chain_of_attributes_brings_the_module_that_it_reaches_and_no_other(project, cell):
    path = project / f"notebooks/{NAME}.ipynb"
    write_notebook(path, "import cfolab" if cell.startswith("%") else "", cell, "frames.tracking")
    used = listing(path)
    assert "zp_ofdm/receiver.py" in used and "zp_ofdm/semiblind.py" in used
    assert "zp_ofdm/tracking.py" not in used and "estimation.py" not in used


@pytest.mark.slow
def test_guard_accepts_a_module_that_is_reached_as_an_attribute(project):
    assert run(project, "import cfolab\nvalue = cfolab.cp_ofdm.uplink.Uplink(users=3).users") == "3"


@pytest.mark.slow
def test_store_keeps_an_edit_that_is_saved_while_it_runs(project):
    path = project / f"notebooks/{NAME}.ipynb"
    write_notebook(path, "with open('figure.ipynb', 'a') as file:\n    file.write(' ')")
    edited = path.read_text() + " "
    with pytest.raises(StaleError, match="Your edit is kept"):
        stage.run(project, "store", NAME)
    assert path.read_text() == edited


@pytest.mark.parametrize("log", ["missing/loaded.txt", "empty.txt"])
def test_run_whose_loaded_code_was_not_logged_is_not_trusted(project, log):
    write_notebook(project / f"notebooks/{NAME}.ipynb")
    (project / "empty.txt").touch()
    with pytest.raises(StaleError, match="could not"):
        Guard(project, NAME, recorded=False).check_loaded(project / log)


@pytest.mark.slow
def test_users_own_kernel_packages_and_ipython_profile_do_not_reach_a_figure(project, monkeypatch):
    files = {
        "jupyter/kernels/python3/kernel.json": '{"argv": ["false"], "display_name": "Other", "language": "python"}',
        "packages/cycler.py": "raise ImportError('an older copy')",
        "ipython/profile_default/startup/mine.py": "value = 'personal'",
    }
    for name, text in files.items():
        (project / name).parent.mkdir(parents=True)
        (project / name).write_text(text)
    for variable, folder in {"JUPYTER_PATH": "jupyter", "PYTHONPATH": "packages", "IPYTHONDIR": "ipython"}.items():
        monkeypatch.setenv(variable, str(project / folder))
    assert run(project, "import cycler\nvalue = globals().get('value', 'plain')") == "plain"
