"""Readings, probes and cases on a toy: method `a` has an MSE of scale / snr, and `b` has `excess` times that."""

import json

import numpy as np
import pandas as pd
import pytest

from cfolab.montecarlo import Errors
from cfolab.replication.claims import at_least, at_most
from cfolab.replication.curves import Measured, exact
from cfolab.replication.figure import Figure
from cfolab.replication.parameters import ParameterError
from cfolab.replication.plots import panels
from cfolab.replication.quantities import gap, given, needed, steps, value
from cfolab.replication.report.__main__ import write_report
from cfolab.replication.report.summaries import COLUMNS

BASE = "snr: [1, 10, 100]\nscale: 1\nexcess: 4\nseed: 1\nmin_trials: 400\nmax_trials: 400\nbatch_size: 400\n"
LEVEL = "readings:\n  level: {reason: The paper leaves it open., excess: 1}\n"


@pytest.fixture
def toy(project, tmp_path):
    class Toy:
        def __init__(self, more="", keys=("snr",)):
            project(BASE + more)
            self.calls = []
            self.figure = Figure("mine/fig01_a", "paper", snr=list[float], scale=float, excess=float, spare=(int, 0))
            self.figure.sweep(self.trial, *keys)
            self.calls.clear()

        def trial(self, rng, count, at):
            self.calls.append(at.snr)
            errors = at.scale / at.snr * rng.normal(size=count) ** 2
            yield Errors("a", "mse", errors)
            yield Errors("b", "mse", at.excess * errors)

        def judge(self, measured=None, test=None, **options):
            measured, test = measured or gap("b", "a", "mse", snr=10), test or at_most(1)
            self.figure.claim("They match.", paper="", quantity="gap", measured=measured, test=test, **options)
            folder = tmp_path / "results/mine/fig01_a"
            self.figure.finish(self.figure.curves(), panels()[0], folder)
            self.curves = pd.read_csv(folder / "curves.csv")
            self.record = json.loads((folder / "claims.json").read_text())
            return self.record["claims"][0]

    return Toy


@pytest.mark.slow
def test_miss_that_another_reading_mends_depends_on_its_setting(toy, tmp_path):
    claim = toy(LEVEL).judge(source="Section V, Fig. 1")
    assert (claim["verdict"], claim["decided_by"], claim["kind"]) == ("depends", ["level"], "simulation")
    gaps = {reading["name"]: reading["measured"][0]["value"] for reading in claim["readings"]}
    assert gaps == {"main": pytest.approx(6.02, abs=0.01), "level": 0}
    for page in ("mine/README.md", "report.html"):
        text = (write_report(tmp_path, "paper") / page).read_text()
        assert "Another reading changes this verdict." in text
        assert "Holds with “level” (excess: 1)" in text and "The paper leaves it open." in text
        assert "Section V, Fig. 1" in text and 'id="mine-fig01_a-they-match"' in text


def test_pass_that_another_reading_breaks_depends_too(toy):
    assert toy(LEVEL).judge(test=at_least(3))["verdict"] == "depends"


@pytest.mark.slow
def test_reading_runs_only_the_points_that_a_claim_uses_and_it_can_change(toy):
    experiment = toy(LEVEL)
    experiment.judge()
    assert experiment.calls == [10]

    experiment = toy(LEVEL)
    claim = experiment.judge(value("a", "mse"))  # `a` is yielded before `excess` is read
    assert not experiment.calls and [reading["name"] for reading in claim["readings"]] == ["main"]


def test_shorter_axis_is_a_probe_and_the_claim_says_where_it_holds(toy):
    short = toy("readings:\n  short: {reason: No axis is given., snr: [10, 100]}\n")
    claim = short.judge(value("a", "mse"), at_most(0.5))
    assert claim["verdict"] == "partly" and claim["holds_where"].startswith("holds from snr 10 to 100; ")
    assert [(probe["name"], probe["verdict"]) for probe in claim["probes"]] == [("short", "reproduced")]
    assert short.record["tried"][0]["kind"] == "probe" and not short.calls


def test_reading_that_changes_what_the_paper_states_is_a_probe(toy):
    claim = toy(LEVEL + "from_paper: [excess]\n").judge()
    assert (claim["verdict"], len(claim["readings"]), claim["probes"][0]["name"]) == ("not reproduced", 1, "level")


@pytest.mark.parametrize(("main", "verdict"), [(0, "reproduced"), (5, "not reproduced")])
def test_undecided_reading_hides_neither_a_pass_nor_a_miss(toy, main, verdict):
    def measure(at):
        return Measured(*np.array([[1.0], [0.0], [2.0]]), ("",)) if at.excess == 1 else Measured.exact(main)

    claim = toy(LEVEL).judge(given(measure))
    assert [reading["verdict"] for reading in claim["readings"]] == [verdict, "inconclusive"]
    assert claim["verdict"] == verdict


def test_scoreboard_counts_the_main_reading_and_what_another_changes(toy, tmp_path, monkeypatch):
    monkeypatch.setattr("cfolab.replication.report.__main__.PAPERS", ["mine"])
    toy(LEVEL).judge(source="Section V")
    page = (write_report(tmp_path, "paper") / "README.md").read_text()
    assert "Of 1 claims in the papers, 0 are reproduced, 0 partly and 1 not." in page
    assert "| simulations | 0 | 0 | 1 | 0 | 0 | 1 |" in page and "- mine: [They match.](mine/README.md#" in page


def test_steps_run_along_the_axis(toy):
    found = toy().figure.measure(steps("a", "mse", "snr"))
    assert found.labels == ("snr 10", "snr 100") and found.value == pytest.approx(10)


def test_reading_may_change_a_formula(toy):
    assert toy(LEVEL).judge(given(lambda at: Measured.exact(at.excess)))["verdict"] == "depends"


def test_main_rows_keep_their_labels_beside_those_of_readings(toy):
    experiment = toy(LEVEL)
    experiment.judge()
    rows = experiment.curves
    assert rows[rows.reading.isna()].method.tolist() == ["a", "b"] * 3
    assert rows[rows.reading == "level"][["method", "snr"]].values.tolist() == [["b [level]", 10]]


def test_drawn_reading_is_run_in_full(toy):
    experiment = toy(LEVEL.replace("excess", "drawn: true, excess"))
    experiment.judge()
    assert list(experiment.figure.drawn()) == ["main", "level"]
    assert (experiment.curves.reading == "level").sum() == 6


@pytest.mark.slow
@pytest.mark.parametrize(("excess", "tested_by", "shown"), [(1, "cure", "Cause, tested by"), (3, None, "Conjecture")])
def test_cause_is_tested_only_if_removing_it_removes_the_miss(toy, tmp_path, excess, tested_by, shown):
    claim = toy(f"probes:\n  cure: {{reason: No excess., excess: {excess}}}\n").judge(cause="Excess.", remedy="cure")
    assert (claim["verdict"], claim["cause_tested_by"]) == ("not reproduced", tested_by)
    assert shown in (write_report(tmp_path, "paper") / "report.html").read_text()


def test_claim_on_an_invention_is_untestable_whatever_it_measures(toy):
    claim = toy().judge(rests_on="our own rival", cause="Excess.")
    assert (claim["verdict"], claim["readings"][0]["verdict"], claim["cause"]) == ("untestable", "not reproduced", "")


def test_our_own_claims_are_not_counted_against_the_paper(toy, tmp_path):
    toy().judge(kind="ours")
    assert "Of 0 claims in the papers" in (write_report(tmp_path, "paper") / "README.md").read_text()


def test_crossings_of_shared_frames_are_paired(toy):
    (found,) = toy().judge(needed("b", "mse", 0.2, "snr") - needed("b", "mse", 0.2, "snr"))["measured"]
    alone = toy().figure.measure(needed("b", "mse", 0.2, "snr"))
    assert found["high"] - found["low"] < 0.1 * (alone.high - alone.low)


@pytest.mark.slow
def test_case_takes_effect_in_a_figure_that_has_no_cases(toy):
    experiment = toy("cases:\n  loud: {scale: 100}\n")
    experiment.judge()
    means = experiment.curves.groupby("method").value.mean()
    assert means["a [loud]"] == pytest.approx(100 * means["a"], rel=1e-4)


def test_case_sets_its_own_axis_and_budget(toy):
    experiment = toy("cases:\n  one: {}\n  two: {snr: [5], min_trials: 800, max_trials: 800}\n", ("case", "snr"))
    rows = experiment.figure.curves()
    assert rows[rows.case == "two"][["snr", "trials"]].drop_duplicates().values.tolist() == [[5, 800]]


@pytest.mark.parametrize(
    ("more", "message"),
    [
        ("cases:\n  idle: {spare: 1}", "cases: idle: spare cannot take effect"),
        ("readings:\n  idle: {reason: Why not., spare: 1}", "readings: idle: no claim of this figure depends on spare"),
        ("probes:\n  idle: {reason: Why not., excess: 1}", "probes: idle: no claim names this probe"),
        ("readings:\n  bare: {excess: 1}", "readings: bare: reason is missing"),
        ("readings:\n  empty: {reason: Why not.}", "readings: empty: it changes no setting"),
        ("readings:\n  typo: {reason: Why not., exces: 1}", "readings: typo: unknown key 'exces'"),
        ("readings:\n  main: {reason: Why not., excess: 1}", "readings: main: that name is taken"),
        ("readings:\n  odd: {reason: Why not., fitted: maybe, excess: 1}", "fitted must be true or false"),
        ("readings:\n  few: {reason: Why not., max_trials: 3}", "readings: few: max_trials must be at least 400"),
        ("readings: [one, two]", "readings must map each name to its settings"),
    ],
)
def test_entry_that_cannot_take_effect_is_refused_by_name_and_nothing_is_written(toy, tmp_path, more, message):
    with pytest.raises(ParameterError, match=message):
        toy(more).judge()
    assert not (tmp_path / "results").exists()


@pytest.mark.parametrize("entry", ["cases:\n  idle: {excess: 1}", LEVEL.replace("level", "idle")])
def test_notebook_that_sweeps_by_itself_refuses_what_it_would_ignore(project, entry):
    project(BASE + entry)
    figure = Figure("mine/fig01_a", "paper", snr=list[float], scale=float, excess=float)
    with pytest.raises(ParameterError, match="idle"):
        figure.finish(exact("a", "mse", 1), panels()[0], None)


def test_sweep_by_values_refuses_a_case_that_its_grid_would_override(project):
    project(BASE + "cases:\n  high: {snr: [1000]}")
    settings = Figure("mine/fig01_a", "paper", snr=list[float], scale=float, excess=float).settings
    with pytest.raises(ParameterError, match="cases: high: snr cannot take effect"):
        settings.sweep(lambda *_: (), case=settings.cases, snr=settings.snr)


@pytest.mark.slow
@pytest.mark.parametrize(("cited", "shown"), [("not reproduced", True), ("reproduced", False)])
def test_summary_is_shown_only_while_its_verdicts_hold(toy, tmp_path, cited, shown):
    toy().judge()
    summary = f"- {{title: What fails, text: The <two> differ., cites: [[fig01_a, They match, {cited}]]}}"
    (tmp_path / "notebooks/mine/summary.yaml").write_text(summary)
    page = (write_report(tmp_path, "paper") / "report.html").read_text()
    assert ("The &lt;two&gt; differ." in page) == shown


def summarised(folder, text, figure="fig01_a", path="notebooks/mine/summary.yaml"):
    paragraph = {"title": "Gap", "text": text, "cites": [[figure, "They match", "not reproduced"]]}
    (folder / path).write_text(json.dumps([paragraph]))
    return (write_report(folder, "paper") / "README.md").read_text()


@pytest.mark.slow
def test_summary_takes_its_numbers_from_the_stored_results(toy, tmp_path):
    experiment = toy()
    experiment.judge()
    first, second = (experiment.curves.query("method == @name and snr == 10").value.item() for name in ("a", "b"))
    text = "{{ measured(1) }} dB, or {{ db(curve(1, 'b', 'mse', snr=10) / curve(1, 'a', 'mse', snr=10)) }} dB."
    assert second / first == pytest.approx(4) and "**Gap.** 6 dB, or 6 dB." in summarised(tmp_path, text)
    assert "\nA gap of 6 dB." in summarised(
        tmp_path, "A gap of {{ measured(1) }} dB.", "mine/fig01_a", "notebooks/summary.yaml"
    )


def test_detail_of_a_summary_opens_the_papers_page_and_not_the_front_page(toy, tmp_path):
    toy().judge()
    summary = "- {title: Aside, detail: true, text: Small print., cites: [[fig01_a, They match, not reproduced]]}"
    (tmp_path / "notebooks/mine/summary.yaml").write_text(summary)
    report = write_report(tmp_path, "paper")
    assert "Small print" not in (report / "README.md").read_text()
    assert "Small print. ([Fig. 1](../mine/README.md#" in (report / "mine/README.md").read_text()


@pytest.mark.parametrize(("cited", "shown"), [("not reproduced", True), ("reproduced", False)])
def test_table_of_methods_comes_first_and_has_a_row_only_while_its_verdicts_hold(toy, tmp_path, cited, shown):
    toy().judge()
    row = {"method": "A|B", "paper": "mine"} | {column: {"text": "None."} for column in COLUMNS}
    row["distance"] = {"text": "{{ measured(1) }} dB.", "cites": [["mine/fig01_a", "They match", cited]]}
    (tmp_path / "notebooks/methods.yaml").write_text(json.dumps([row]))
    page = (write_report(tmp_path, "paper") / "report.html").read_text()
    before_scoreboard = page.split("Scoreboard")[0]
    assert ("<strong>A|B</strong>" in before_scoreboard) == ("<td>6 dB. (" in before_scoreboard) == shown


@pytest.mark.parametrize(("rates", "words"), [([0, 0.004], "1 frame in 250"), ([0, 0], "none in 2,000 frames")])
def test_summary_gives_the_highest_rate_of_the_main_reading_in_words(toy, tmp_path, rates, words):
    toy().judge()
    rows = {"method": "a", "metric": "rate", "value": [*rates, 0.5], "trials": [2000, 3000, 10]}
    curves = pd.DataFrame(rows | {"reading": [None, None, "another"]})
    curves.to_csv(tmp_path / "results/mine/fig01_a/curves.csv", index=False)
    assert f"**Gap.** {words}." in summarised(tmp_path, "{{ how_often(1, 'a', 'rate') }}.")


def test_summary_is_left_out_if_its_number_was_not_measured(toy, tmp_path):
    toy().judge()
    assert "Gap" not in summarised(tmp_path, "{{ measured(1, 'snr 7') }} dB.")


@pytest.mark.slow
@pytest.mark.parametrize(
    "text",
    ["{{ measured(2) }}", "{{ measured(1", "{{ unknown }}", "{{ curve(1, 'a', 'mse', x=1) }}", "{{ setting(1, 'x') }}"],
)
def test_mistake_in_a_summary_names_its_file(toy, tmp_path, text):
    toy().judge()
    with pytest.raises(ValueError, match=r"summary\.yaml"):
        summarised(tmp_path, text)


def test_gap_between_formulas_stays_exact(toy):
    claim = toy().judge(given(lambda at: Measured.exact(0.1)) - given(lambda at: Measured.exact(0.1)), at_least(0))
    assert (claim["verdict"], claim["readings"][0]["share_of_runs"]) == ("reproduced", None)


def test_new_paper_is_named_by_its_overviews_title(toy, tmp_path):
    toy().judge()
    (tmp_path / "notebooks/mine/00_overview.ipynb").write_text(json.dumps({"cells": [{"source": "# Smith 2030: ZIP"}]}))
    assert "## Smith 2030: ZIP" in (write_report(tmp_path, "paper") / "README.md").read_text()
