"""What users have from release 397787e. `format1.zip` holds its parameter files, two notebooks, two results
and a simulated recording with its answer.
"""

import json
import shutil
import zipfile
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pytest
from PIL import Image

from cfolab.cli import main
from cfolab.replication.report.__main__ import write_report
from cfolab.replication.report.stored import read_claims

ARCHIVE = Path(__file__).with_name("format1.zip")
FIGURES = [name[7:-5] for name in zipfile.ZipFile(ARCHIVE).namelist() if name.startswith("params/")]
RESULTS = ["zhang2018/complexity", "beyond/improve_zeng2007"]


@pytest.fixture
def released(tmp_path, monkeypatch):
    shutil.unpack_archive(ARCHIVE, tmp_path)
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("CFOLAB_WORKERS", "1")
    yield tmp_path
    plt.close("all")


def code_cells(path):
    return [cell for cell in json.loads(path.read_text())["cells"] if cell["cell_type"] == "code"]


@pytest.mark.parametrize("name", FIGURES)
def test_released_parameter_file_opens_in_todays_notebook(root, released, name):
    scope = {}
    for cell in code_cells(root / f"notebooks/{name}.ipynb"):
        exec("".join(cell["source"]), scope)
        if "figure" in scope:
            break
    assert scope["figure"].name == name and "Setting" in scope["figure"].settings._repr_html_()


@pytest.mark.parametrize("name", ["zhang2018/fig10_error_density", "lee2012/fig02_complexity"])
def test_released_notebook_prints_the_numbers_and_verdicts_that_it_stored(released, capsys, name):
    scope, cells = {}, code_cells(released / f"notebooks/{name}.ipynb")
    for cell in cells:
        exec("".join(cell["source"]).replace("output = None", "output = 'out'"), scope)
    assert capsys.readouterr().out == "".join(cells[-1]["outputs"][0]["text"])
    record = read_claims(released / "out/claims.json")
    assert record["format"] == 2 and all(claim["readings"] for claim in record["claims"])


def test_report_shows_released_results_and_leaves_them_as_they_are(root, released):
    (released / "dvc.yaml").write_text(f"vars: [figures: {RESULTS}]")
    for name in RESULTS:
        Image.new("RGB", (4, 4)).save(released / f"results/{name}/figure.png")
        (released / f"notebooks/{name}").parent.mkdir(exist_ok=True)
        shutil.copy(root / f"notebooks/{name}.ipynb", released / f"notebooks/{name}.ipynb")
    stored = {name: (released / f"results/{name}/claims.json").read_bytes() for name in RESULTS}
    page = (write_report(released, "paper") / "README.md").read_text()
    assert "Of 4 claims in the papers, 1 are reproduced, 2 partly and 1 not." in page
    for name, content in stored.items():
        assert (released / f"results/{name}/claims.json").read_bytes() == content
        for claim in json.loads(content)["claims"]:
            assert claim["statement"] in page and (not claim["cause"] or f"Conjecture: {claim['cause']}" in page)


def test_released_recording_gives_the_released_answer_under_the_same_keys(released, capsys):
    main(["estimate", "recording/old.sigmf-meta", "--pilots", "recording/old-pilots.csv", "--json"])
    now, then = json.loads(capsys.readouterr().out), json.loads((released / "recording/old-estimate.json").read_text())
    assert set(then) <= set(now)
    for new, old in zip(now["frames"], then["frames"], strict=True):
        assert set(old) <= set(new) and new["start"] == old["start"]
        assert (np.abs(np.subtract(new["cfo"], old["cfo"])) < old["cfo_std"]).all()


def test_results_of_a_later_format_are_refused(tmp_path):
    (tmp_path / "claims.json").write_text('{"format": 3}')
    with pytest.raises(ValueError, match="has format 3, and this release of cfolab reads formats 1 to 2"):
        read_claims(tmp_path / "claims.json")
