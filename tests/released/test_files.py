"""What users stored with a release opens whole.

Each archive holds a release's parameter files, two notebooks, two results, and a simulated recording with its answer.
Those of format 2 also have the pipeline that `cfolab init` laid out. The recording of a184273 is an LTE uplink.
"""

import json
import re
import shutil
import subprocess
import sys
import zipfile
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from PIL import Image

from cfolab.cli import main
from cfolab.replication.project import stored_curves
from cfolab.replication.report.__main__ import write_report
from cfolab.replication.stored import read_claims

FILES = {"397787e": "format1.zip", "d0689b6": "format2.zip", "a184273": "release_a184273.zip"}
ARCHIVES = {release: Path(__file__).with_name(name) for release, name in FILES.items()}
FORMAT_1, *FORMAT_2 = ARCHIVES
FIGURES = [
    (release, name.removeprefix("params/").removesuffix(".yaml"))
    for release, archive in ARCHIVES.items()
    for name in zipfile.ZipFile(archive).namelist()
    if name.startswith("params/")
]
RESULTS = {
    FORMAT_1: ["zhang2018/complexity", "beyond/improve_zeng2007"],
    **{release: ["zhang2018/complexity", "zhang2018/fig03_convergence"] for release in FORMAT_2},
}
NOTEBOOKS = [
    (FORMAT_1, "zhang2018/fig10_error_density"),
    (FORMAT_1, "lee2012/fig02_complexity"),
    *((release, name) for release in FORMAT_2 for name in RESULTS[release]),
]


@pytest.fixture
def released(release, tmp_path, monkeypatch):
    shutil.unpack_archive(ARCHIVES[release], tmp_path)
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("CFOLAB_WORKERS", "1")
    yield tmp_path
    plt.close("all")


def code_cells(path):
    return [cell for cell in json.loads(path.read_text())["cells"] if cell["cell_type"] == "code"]


@pytest.mark.slow
@pytest.mark.parametrize(("release", "name"), FIGURES)
def test_released_parameter_file_opens_in_todays_notebook(root, released, name):
    scope = {}
    for cell in code_cells(root / f"notebooks/{name}.ipynb"):
        exec("".join(cell["source"]), scope)
        if "figure" in scope:
            break
    assert scope["figure"].name == name and "Setting" in scope["figure"].settings._repr_html_()


@pytest.mark.slow
@pytest.mark.parametrize("release", [FORMAT_1])
def test_released_parameter_file_without_a_later_case_runs_to_the_end(root, released, capsys):
    scope = {}
    for cell in code_cells(root / "notebooks/lee2012/fig03_estimators.ipynb"):
        exec("".join(cell["source"]), scope)
    assert "one user" not in set(scope["curves"].case) and "verdicts:" in capsys.readouterr().out


@pytest.mark.slow
@pytest.mark.parametrize(("release", "name"), NOTEBOOKS)
def test_released_notebook_prints_the_numbers_and_verdicts_that_it_stored(release, released, capsys, name):
    scope, cells = {}, code_cells(released / f"notebooks/{name}.ipynb")
    for cell in cells:
        exec("".join(cell["source"]).replace("output = None", "output = 'out'"), scope)
    (checked,) = (cell for cell in cells if "nbval-check-output" in cell["metadata"].get("tags", []))
    stored = "".join(checked["outputs"][0]["text"])
    if (release, name) == ("d0689b6", "zhang2018/fig03_convergence"):
        # By rule 4, an undecided reading does not hide the main reading's pass.
        stored = stored.replace("verdicts: inconclusive,", "verdicts: reproduced,")
    assert capsys.readouterr().out == stored
    record = read_claims(released / "out/claims.json")
    assert record["format"] == 2 and all(claim["readings"] for claim in record["claims"])


def report_of(root, released, names):
    """The report of released results, and their claims. Writing it must not change their files."""
    (released / "dvc.yaml").write_text(f"vars: [figures: {names}]")
    for name in names:
        Image.new("RGB", (4, 4)).save(released / f"results/{name}/figure.png")
        (released / f"notebooks/{name}").parent.mkdir(exist_ok=True)
        shutil.copy(root / f"notebooks/{name}.ipynb", released / f"notebooks/{name}.ipynb")
    stored = {name: (released / f"results/{name}/claims.json").read_bytes() for name in names}
    page = "".join(path.read_text() for path in write_report(released, "paper").rglob("README.md"))
    assert {name: (released / f"results/{name}/claims.json").read_bytes() for name in names} == stored
    return page, [claim for content in stored.values() for claim in json.loads(content)["claims"]]


@pytest.mark.parametrize("release", [FORMAT_1])
def test_report_shows_format_1_with_its_causes_as_conjectures(root, released):
    page, claims = report_of(root, released, RESULTS[FORMAT_1])
    assert "Of 4 claims in the papers, 1 are reproduced, 2 partly and 1 not." in page
    for claim in claims:
        assert claim["statement"] in page and (not claim["cause"] or f"Conjecture: {claim['cause']}" in page)


@pytest.mark.parametrize("release", FORMAT_2)
def test_report_shows_format_2_with_its_readings(root, release, released):
    page, claims = report_of(root, released, RESULTS[release])
    assert any(len(claim["readings"]) > 1 for claim in claims)
    for claim in claims:
        assert claim["statement"] in page and claim["source"] in page
        assert all(f"“{reading['name']}”" in page for reading in claim["readings"][1:])


@pytest.mark.parametrize(("release", "name"), [(release, name) for release in RESULTS for name in RESULTS[release]])
def test_released_curves_give_every_row_of_the_main_reading(released, name):
    rows = pd.read_csv(released / f"results/{name}/curves.csv")
    main_rows = rows[rows.reading.isna()] if "reading" in rows else rows
    assert stored_curves(name).value.tolist() == main_rows.value.tolist()


@pytest.mark.parametrize(
    ("release", "pilots"), [(FORMAT_1, "old-pilots.csv"), *((release, "old-slot.yaml") for release in FORMAT_2)]
)
def test_released_recording_gives_the_released_answer_under_the_same_keys(released, capsys, pilots):
    main(["estimate", "recording/old.sigmf-meta", "--pilots", f"recording/{pilots}", "--json"])
    now, then = json.loads(capsys.readouterr().out), json.loads((released / "recording/old-estimate.json").read_text())
    assert set(then) <= set(now)
    for new, old in zip(now["frames"], then["frames"], strict=True):
        assert set(old) <= set(new) and new["start"] == old["start"]
        assert (np.abs(np.subtract(new["cfo"], old["cfo"])) < old["cfo_std"]).all()


def test_results_of_a_later_format_are_refused(tmp_path):
    (tmp_path / "claims.json").write_text('{"format": 3}')
    with pytest.raises(ValueError, match="has format 3, and this release of cfolab reads formats 1 to 2"):
        read_claims(tmp_path / "claims.json")


@pytest.mark.slow
@pytest.mark.parametrize("release", FORMAT_2)
def test_released_project_runs_with_the_released_commands(release, released):
    pytest.importorskip("dvc")
    name, pipeline = RESULTS[release][0], released / "dvc.yaml"
    pipeline.write_text(re.sub(r"figures:\n( +- .*\n)+", f"figures: [{name}]\n", pipeline.read_text()))
    curves = released / f"results/{name}/curves.csv"
    published = curves.read_text()

    def run(module, *arguments):
        return subprocess.run([sys.executable, "-m", module, *arguments], check=True, stdout=subprocess.PIPE, text=True)

    printed = run("dvc", "repro", "preview_report", f"paper@{name}", "headline").stdout
    assert curves.read_text() == published
    assert (released / "build/report/report.html").is_file() and (released / "results/headline.png").is_file()
    assert run("cfolab.replication.previews").stdout == "1 of 1 figures are up to date\n"
    commands = json.loads(Path(__file__).with_name(f"surface_{release}.json").read_text())["commands"]
    assert {*re.findall(r"python -m (\S+)", printed), "cfolab.replication.previews"} == set(commands)
