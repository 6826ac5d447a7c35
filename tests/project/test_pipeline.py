"""The real dvc.yaml, cut to two quick figures, in a folder that has no git history."""

import os
import re
import shutil
import signal
import subprocess
import sys

import nbformat
import pandas as pd
import pytest
from dvc.repo import Repo

import cfolab
from cfolab.replication.pipeline.listings import listing
from cfolab.replication.pipeline.new_project import lay_out

FIRST, SECOND = "zhang2018/complexity", "zhang2018/fig03_convergence"
REPRO = [sys.executable, "-m", "dvc", "repro", "preview_report"]
RUN = [sys.executable, "-m", "cfolab.replication.previews"]


def repro(project, command=REPRO):
    """The figures that were computed, and what was printed."""
    run = subprocess.run(command, cwd=project, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True)
    return [
        done or drawn for done, drawn in re.findall(r"(\S+): preview done|figure \d of \d: (\S+)", run.stdout)
    ], run.stdout


def cut_down(project, *figures):
    lay_out(project)
    pipeline = project / "dvc.yaml"
    pipeline.write_text(re.sub(r"figures:\n( +- .*\n)+", f"figures: [{', '.join(figures)}]\n", pipeline.read_text()))


@pytest.mark.slow
def test_pipeline_survives_an_interruption_caches_and_restores(tmp_path):
    cut_down(tmp_path, FIRST, SECOND)
    outputs, settings = tmp_path / "build/preview", tmp_path / f"params/{FIRST}.yaml"

    options = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT, "text": True, "start_new_session": True}
    options["preexec_fn"] = lambda: signal.signal(signal.SIGINT, signal.SIG_DFL)  # a background job ignores it
    with subprocess.Popen(REPRO, cwd=tmp_path, env=os.environ | {"CFOLAB_PROGRESS": "1"}, **options) as run:
        assert any("frame/s" in line for line in run.stdout), "the second figure's progress never showed"
        os.killpg(run.pid, signal.SIGINT)
        printed = run.communicate()[0]
    assert "Traceback" not in printed
    assert len(list((outputs / FIRST).iterdir())) == 4 and not (outputs / SECOND).exists()

    assert repro(tmp_path)[0] == [SECOND]
    assert "This is a preview" in (tmp_path / "build/report/report.html").read_text()
    assert "Data and pipelines are up to date" in repro(tmp_path)[1]

    original, curves = settings.read_text(), (outputs / FIRST / "curves.csv").read_text()
    settings.write_text("\ufeff" + original.replace("antennas: 128", "antennas: 1e2"), newline="\r\n")
    assert repro(tmp_path)[0] == [FIRST]
    assert (outputs / FIRST / "curves.csv").read_text() != curves

    settings.write_text(original.replace("antennas: 128", "antenas: 128"))
    printed = repro(tmp_path)[1]
    assert f"params/{FIRST}.yaml: unknown key 'antenas'" in printed and "Traceback" not in printed

    settings.write_text(original)
    assert repro(tmp_path)[0] == []
    assert (outputs / FIRST / "curves.csv").read_text() == curves


@pytest.mark.slow
def test_run_agrees_with_dvc_and_keeps_the_lock_of_another_processor(tmp_path):
    cut_down(tmp_path, FIRST)
    settings, lock = tmp_path / f"params/{FIRST}.yaml", tmp_path / "dvc.lock"
    names = ["on", "1.1", "1.10", "$5_^ or $6"]
    settings.write_text(settings.read_text() + "cases:\n" + "".join(f"  {name}: {{taps: 4}}\n" for name in names))
    assert repro(tmp_path, RUN)[0] == [FIRST]
    assert all(f"FS-BEAM [{name}]" in (tmp_path / f"build/preview/{FIRST}/curves.csv").read_text() for name in names)
    assert "Data and pipelines are up to date" in repro(tmp_path)[1]

    theirs = re.sub(r"(path: build/\S+\s+hash: md5\s+md5: )\w{4}", r"\1beef", lock.read_text())
    assert theirs != lock.read_text()
    lock.write_text(theirs)
    assert repro(tmp_path, RUN) == ([], "1 of 1 figures are up to date\n") and lock.read_text() == theirs


def test_figure_depends_only_on_the_code_that_it_reaches(root):
    used = listing(root / f"notebooks/{SECOND}.ipynb")
    assert "cp_ofdm/fs_beam.py" in used and "montecarlo/tally.py" in used
    assert not re.search("fs_beam_ug|adaf|joint|ofdma|recordings|report", used)


def test_module_beside_a_notebook_is_a_dependency(tmp_path):
    (tmp_path / "mine.py").write_text("from cfolab.signals import pilots")
    (tmp_path / "a.ipynb").write_text('{"cells": [{"cell_type": "code", "source": "%time 1\\nimport mine, os"}]}')
    assert re.search(r"signals/pilots\.py\n.* mine\.py\n", listing(tmp_path / "a.ipynb"), re.S)


def test_init_never_overwrites(tmp_path):
    (tmp_path / "dvc.yaml").write_text("mine")
    with pytest.raises(ValueError, match=r"dvc\.yaml already exists"):
        lay_out(tmp_path)
    assert [(path.name, path.read_text()) for path in tmp_path.iterdir()] == [("dvc.yaml", "mine")]


def test_dvc_works_in_a_download_and_keeps_using_git_in_a_clone(root, tmp_path):
    clone, download = tmp_path / "clone", tmp_path / "download"
    (clone / ".dvc").mkdir(parents=True)
    for name in (".gitattributes", ".dvc/config"):
        shutil.copy(root / name, clone / name)
    git = ["git", "-c", "user.name=test", "-c", "user.email=test@example.org"]
    for command in ("init -q", "add -A", "commit -qm start", "archive -o ../download.zip HEAD"):
        subprocess.run([*git, *command.split()], cwd=clone, check=True)
    shutil.unpack_archive(tmp_path / "download.zip", download)
    with Repo(str(clone)) as cloned, Repo(str(download)) as downloaded:
        assert downloaded.config["core"]["no_scm"] and not cloned.config["core"].get("no_scm")


@pytest.mark.slow
def test_dead_kernel_gets_a_plain_message_and_leaves_no_output(tmp_path):
    cut_down(tmp_path, FIRST)
    path = tmp_path / f"notebooks/{FIRST}.ipynb"
    notebook = nbformat.read(path, 4)
    notebook.cells.insert(0, nbformat.v4.new_code_cell("import os; os._exit(9)"))
    nbformat.write(notebook, path)
    printed = repro(tmp_path, [sys.executable, "-m", "cfolab.replication.stage", "preview", FIRST])[1]
    assert "kernel) died" in printed and "Traceback" not in printed
    assert not list((tmp_path / "build/preview").rglob("*.*"))


@pytest.mark.slow
def test_tutorials_own_figure_is_cached_is_a_scenario_and_is_not_counted_among_the_papers(root, tmp_path, monkeypatch):
    cells = nbformat.read(root / "notebooks/tutorials/your_own_estimator.ipynb", 4).cells
    settings, parameters, body = re.findall(r"```(?:yaml|python)\n(.*?)```", cells[-1].source, re.S)
    notebook = [
        nbformat.v4.new_code_cell(parameters, metadata={"tags": ["parameters"]}),
        nbformat.v4.new_code_cell(body),
    ]
    cut_down(tmp_path, "mine/letter")
    for name, text in {
        "notebooks/mine/estimator.py": next(cell.source for cell in cells if cell.cell_type == "code"),
        "notebooks/mine/letter.ipynb": nbformat.writes(nbformat.v4.new_notebook(cells=notebook)),
        "params/mine/letter.yaml": settings,
    }.items():
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / name).write_text(text)

    drawn, printed = repro(tmp_path)
    assert drawn == ["mine/letter"], printed
    assert repro(tmp_path)[0] == []
    report = (tmp_path / "build/report/README.md").read_text()
    assert "Of 0 claims in the papers" in report and "| our own |" in report

    monkeypatch.chdir(tmp_path)
    stored = pd.read_csv("build/preview/mine/letter/curves.csv").query("method == 'FS-BEAM' and snr_db == 10")
    again = cfolab.compare({}, 10, 10, scenario="mine/letter", methods=["FS-BEAM"], bound=False)
    assert again.value[0] == pytest.approx(stored.value.item(), rel=1e-4)
