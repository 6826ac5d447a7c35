import json
import re

import matplotlib.pyplot as plt
import pandas as pd
import pytest

from cfolab.replication.claims import at_most
from cfolab.replication.curves import Measured, exact
from cfolab.replication.figure import Figure
from cfolab.replication.plots import panels, plot_curves
from cfolab.replication.report.__main__ import write_report

HOSTILE = "<script>x</script> | *y*"


@pytest.fixture
def drawn(tmp_path, monkeypatch):
    (tmp_path / "params/mine").mkdir(parents=True)
    (tmp_path / "notebooks/mine").mkdir(parents=True)
    (tmp_path / "params/mine/fig01_a.yaml").write_text("snr_db: [0, 10]")
    (tmp_path / "notebooks/mine/fig01_a.ipynb").write_text(json.dumps({"cells": [{"source": f"# {HOSTILE}"}]}))
    (tmp_path / "dvc.yaml").write_text("vars: [figures: [mine/fig01_a]]")
    monkeypatch.chdir(tmp_path / "notebooks/mine")
    figure = Figure("mine/fig01_a", "preview", snr_db=list[float])
    curves = exact("=1+1", "ser", [0.1, 0.0], snr_db=figure.settings.snr_db).assign(high=[0.2, 1e-5])
    picture, axes = panels()
    plot_curves(axes, curves, "ser")
    figure.claim(HOSTILE, paper="1", quantity="gap", measured=Measured.exact(2), test=at_most(1), cause="the cause")
    yield figure, curves, picture, tmp_path / "build/preview/mine/fig01_a"
    plt.close(picture)


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


@pytest.mark.slow
def test_outputs_are_the_four_files_with_no_date_and_no_formula(drawn):
    figure, curves, picture, folder = drawn
    figure.finish(curves, picture, folder)
    first = contents(folder)
    assert sorted(first) == ["claims.json", "curves.csv", "figure.pdf", "figure.png"]
    assert b"CreationDate" not in first["figure.pdf"]
    table = pd.read_csv(folder / "curves.csv")
    assert list(table) == ["method", "metric", "snr_db", "value", "low", "high", "trials", "capped"]
    assert table.method[0] == "'=1+1"


@pytest.mark.slow
def test_interrupted_save_leaves_the_old_files(drawn, monkeypatch):
    figure, curves, picture, folder = drawn
    figure.finish(curves, picture, folder)
    before = contents(folder)

    def interrupted(path, **_):
        path.write_bytes(b"half")
        raise KeyboardInterrupt

    monkeypatch.setattr(picture, "savefig", interrupted)
    with pytest.raises(KeyboardInterrupt):
        figure.finish(curves.assign(value=1), picture, folder)
    assert contents(folder) == before


def test_zero_errors_are_drawn_as_their_upper_bound(drawn):
    axes = drawn[2].axes[0]
    assert [1e-5] in [list(line.get_ydata()) for line in axes.lines]
    assert "no errors: upper bound" in [text.get_text() for text in axes.get_legend().texts]


def test_report_shows_verdict_and_cause_and_keeps_text_as_text(drawn, tmp_path):
    figure, curves, picture, folder = drawn
    figure.finish(curves, picture, folder)
    report = write_report(tmp_path, "preview")
    front, details, whole = ((report / name).read_text() for name in ("README.md", "mine/README.md", "report.html"))
    for page in (front, details, whole):
        assert "This is a preview" in page and "<script>" not in page and "://" not in page
    for page in (details, whole):
        assert "the cause" in page and "2.0 dB ✗" in page and "We measure 2.0 dB, against at most 1 dB." in page
    assert "Of 0 claims in the papers" in front and "| our own | 0 | 0 | 1 |" in front  # the claim is the user's own
    assert r"\| \*y\*](mine/README.md#mine-fig01_a-script" in front
    assert "(../../../params/mine/fig01_a.yaml)" in details and '"../../params/mine/fig01_a.yaml"' in whole
    assert whole.index("Of 0 claims") < whole.index("data:image/png") and "<em>y</em>" not in whole
    assert set(re.findall(r'href="#([^"]*)"', whole)) <= set(re.findall(r' id="([^"]*)"', whole))


def test_claim_of_another_paper_has_its_own_row_and_is_not_counted_among_the_five(drawn, tmp_path):
    figure, curves, picture, folder = drawn
    figure.claim("It works.", Measured.exact(0), at_most(1), "1", quantity="gap", source="Section IV")
    figure.finish(curves, picture, folder)
    front = (write_report(tmp_path, "preview") / "README.md").read_text()
    assert "Of 0 claims in the papers" in front and "| simulations | 1 | 0 | 0 |" in front
