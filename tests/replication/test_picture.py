import json
import re

import numpy as np
import pytest

from cfolab.montecarlo import Errors
from cfolab.replication import tools as rep
from cfolab.replication.settings import ParameterError

pytestmark = pytest.mark.slow

FILE = """
snr_db: [0, 10]
seed: 1
min_trials: 20
max_trials: 20
readings:
  louder: {reason: It is not stated., gain: 4, drawn: true}
"""


class Keys:
    snr_db: list[float]
    gain: rep.PositiveFloat = 1.0


def trial(rng, count, at):
    yield Errors("A", "cfo_mse", np.full(count, at.gain * 10 ** (-at.snr_db / 10)))
    yield Errors("B", "cfo_mse", np.full(count, 10 ** (-at.snr_db / 10) / 4))


def finished(folder, profile="paper", **options):
    figure = rep.Figure("mine/fig01_a", profile, None, Keys, **options)
    figure.sweep(trial, "snr_db")
    picture, axes = rep.panels(2, 2, sharey=True)
    for panel in axes.flat:
        rep.plot_curves(panel, figure.curves(), "cfo_mse")
    rep.mark_added(axes[1, 1], "more")
    figure.show(picture)
    figure.claim("B is much better.", rep.Metric("cfo_mse").gap("A", "B", snr_db=slice(5, None)), rep.MUCH, "much")
    figure.finish(figure.curves(), picture, folder)
    return figure, picture, json.loads((folder / "claims.json").read_text())


@pytest.mark.parametrize(("width", "inches", "columns"), [("page", 7.16, 2), ("column", 3.5, 1)])
def test_pdf_has_the_width_of_a_journal_and_lettered_panels(project, tmp_path, width, inches, columns):
    project(FILE)
    _, picture, _ = finished(tmp_path, width=width)
    points = re.search(rb"/MediaBox \[ 0 0 ([\d.]+)", (tmp_path / "figure.pdf").read_bytes())[1]
    assert float(points) == pytest.approx(72 * inches)
    assert [panel.get_title("left") for panel in picture.axes] == ["(a)", "(b)", "(c)", "(d) Our addition: more"]
    assert len({round(panel.get_position().x0, 2) for panel in picture.axes}) == columns
    assert all(panel.get_yticklabels() for panel in picture.axes if width == "column")
    assert picture.legends[0].get_window_extent().width < picture.bbox.width


@pytest.mark.parametrize(("profile", "marks"), [("preview", 1), ("paper", 0)])
def test_only_a_preview_says_that_it_is_one(project, tmp_path, profile, marks):
    project(FILE)
    assert sum("PREVIEW" in text.get_text() for text in finished(tmp_path, profile)[1].texts) == marks


def test_short_claim_describes_its_quantity(project, tmp_path):
    project(FILE)
    (claim,) = finished(tmp_path)[2]["claims"]
    assert claim["quantity"] == "CFO MSE of A over that of B, at 5 dB and above" and claim["paper"] == "much"
    assert [reading["measured"][0]["value"] for reading in claim["readings"]] == pytest.approx([6.02, 12.04], abs=0.01)


def test_claim_without_words_for_its_quantity_is_refused(project):
    project(FILE)
    with pytest.raises(ValueError, match="say with quantity="):
        rep.Figure("mine/fig01_a", "paper", None, Keys).claim("It holds.", rep.Measured.exact(1), rep.SAME, "holds")


@pytest.mark.parametrize("judge", [False, "false"])  # papermill passes `-p judge false` as text
def test_unjudged_figure_has_no_claims_and_runs_no_reading(project, tmp_path, judge):
    project(FILE)
    figure, _, record = finished(tmp_path, judge=judge)
    assert record["claims"] == record["tried"] == [] and list(figure.drawn()) == ["main"]
    assert "louder" not in (tmp_path / "curves.csv").read_text()


@pytest.mark.parametrize(("option", "value"), [("width", "wide"), ("width", 3.5), ("judge", "no"), ("judge", None)])
def test_unusable_option_is_refused_by_name(project, option, value):
    project(FILE)
    with pytest.raises(ParameterError, match=f"{option} must be"):
        rep.Figure("mine/fig01_a", "paper", None, Keys, **{option: value})


def test_a_type_still_declares_a_key_named_width_or_judge(project):
    project("width: 3")
    settings = rep.Figure("mine/fig01_a", "paper", width=float, judge=(int, 2)).settings
    assert (settings.width, settings.judge) == (3, 2)


def test_preview_shows_the_published_verdict_beside_its_own(project, tmp_path):
    project(FILE + "preview: {gain: 0.1}")
    assert "Published" not in finished(tmp_path, "preview")[0]._repr_html_()
    finished(tmp_path / "results/mine/fig01_a")
    summaries = re.findall("<summary>(.*?)</summary>", finished(tmp_path, "preview")[0]._repr_html_())
    assert summaries == ["B is much better.", "reproduced", "not reproduced"]


def test_stored_curves_take_a_whole_paper_and_a_case_that_begins_with_a_minus(project, tmp_path):
    project(FILE + "cases: {-10 dB: {gain: 2}}")
    for name in ("fig01_a", "fig02_b"):
        finished(tmp_path / "results/mine" / name, judge=False)
    assert set(rep.stored_curves("mine/fig01_a", case="-10 dB").case.dropna()) == {"-10 dB"}
    assert rep.stored_curves("mine", method="A").figure.tolist() == ["mine/fig01_a"] * 2 + ["mine/fig02_b"] * 2
    assert rep.stored_curves("lee2012").figure.nunique() == 4
