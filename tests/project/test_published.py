"""The published verdicts keep the rules of docs/method.md, and the words about them stay true."""

import re
import shutil

import numpy as np
import pandas as pd
import pytest
import yaml

from cfolab.replication.claims import MISSES
from cfolab.replication.report.__main__ import write_report
from cfolab.replication.report.contents import VERDICTS, gather, read_findings, read_methods
from cfolab.website.links import broken_links

OWN_SETTINGS, FAR_END = "Misses at the paper's own settings", "Misses only at the far end of our axes"


@pytest.fixture(scope="module")
def sections(root):
    return gather(root, "paper")


@pytest.fixture(scope="module")
def papers(sections):
    return [section for section in sections if section.paper != "beyond"]


@pytest.fixture(scope="module")
def claims(papers):
    return {(entry.name, claim["id"]): claim for paper in papers for entry in paper.entries for claim in entry.claims}


def test_readme_scoreboard_equals_the_results(root, sections):
    rows = re.findall(r"\| (simulations|formulas|our own) \| ([\d |]+) \|", (root / "README.md").read_text())
    assert [(kind, [int(count) for count in row.split("|")]) for kind, row in rows] == [
        (kind, [counts[verdict] for verdict in VERDICTS])
        for section in sections
        for kind, counts in section.scores.items()
    ]


def test_every_claim_names_its_section_and_its_figure_or_equation(claims):
    for claim in claims.values():
        assert re.search(r"Section [IV]+|Appendix [A-C]", claim["source"]), claim["statement"]
        assert re.search(r"Figs?\. \d|Tables? I|\(\d+\)", claim["source"]), claim["statement"]


def test_every_miss_has_a_cause_and_every_dependence_its_setting(claims):
    for claim in claims.values():
        assert claim["cause"] or claim["shown"][0] not in MISSES, claim["statement"]
        assert bool(claim["decided_by"]) == (claim["verdict"] == "depends"), claim["statement"]


def miss_db(claim):
    """How far its worst point is from what the paper says: the middle of the allowed range, or its only end."""
    stated = np.mean([float(end) for end in re.findall(r"-?[\d.]+", claim["test"])])
    missed = [point for point in claim["measured"] if point["passes"] is False]
    return max(np.inf if point["value"] is None else abs(point["value"] - stated) for point in missed)


def test_every_miss_of_over_3_db_says_what_its_worst_frames_show(claims):
    misses = [claim for claim in claims.values() if claim["shown"][0] in MISSES and claim["unit"] == "dB"]
    large = [claim for claim in misses if miss_db(claim) > 3]
    assert large and [claim["statement"] for claim in large if not claim["inspection"]] == []


def test_each_summary_sorts_every_miss_of_its_paper_by_where_it_lies(papers):
    for paper in papers:
        sorted_out = [paragraph for paragraph in paper.summary if paragraph.title in (OWN_SETTINGS, FAR_END)]
        named = {claim["anchor"] for paragraph in sorted_out for _, claim in paragraph.cited}
        misses = [claim for _, claim in paper.claims if claim["shown"][0] in MISSES and claim["kind"] != "ours"]
        assert [claim["statement"] for claim in misses if claim["anchor"] not in named] == [], paper.paper


def test_no_published_reading_contradicts_its_paper_or_only_moves_an_axis(root, papers):
    for entry in (entry for paper in papers for entry in paper.entries):
        written = yaml.safe_load((root / f"params/{entry.name}.yaml").read_text()).get("readings", {})
        assert list(written) == [each["name"] for each in entry.tried if each["kind"] == "reading"], entry.name


def test_words_for_sameness_and_size_are_tested_on_both_sides(claims):
    words = r"\b(little|not much|about|roughly|unchanged|same|similar|equal|robust|approach|close|near|slightly|tight)"
    for claim in claims.values():
        two_sided = " to " in claim["test"] or "square of their difference" in claim["quantity"]
        assert two_sided or not re.search(words, claim["paper"]), claim["statement"]


def test_claim_that_holds_at_some_points_says_where(claims):
    for claim in claims.values():
        passes = [point["passes"] for point in claim["measured"]]
        assert bool(claim["holds_where"]) == (any(passes) and not all(passes)), claim["statement"]


def test_each_summary_rests_on_the_verdicts_that_it_cites(sections):
    for paper in sections:
        assert len(paper.summary) >= 3, paper.paper
        for paragraph in paper.summary:
            assert paragraph.cited and paragraph.holds, f"{paper.paper}: {paragraph.title}"


def test_each_finding_rests_on_the_verdicts_that_it_cites(root, sections):
    opening, *findings = read_findings(root, sections)
    assert findings
    for paragraph in (opening, *findings):
        assert paragraph.cited and paragraph.holds, paragraph.title


def test_table_of_methods_covers_every_paper_and_rests_on_the_verdicts_that_it_cites(root, sections, papers):
    rows = read_methods(root, sections)
    assert {row.paper for row in rows} == {paper.paper for paper in papers}
    assert [(row.method, cell.title) for row in rows for cell in row.cells if not cell.holds] == []


def test_front_page_lists_every_failure_that_the_scoreboard_counts_and_ours_too(root, sections):
    listed = re.findall(r"(?m)^- (.*?): \[", (root / "results/README.md").read_text())
    for section in sections:
        counted = sum(counts["not reproduced"] for counts in section.scores.values())
        assert listed.count(section.short_name) == counted, section.paper


@pytest.mark.slow
def test_published_report_is_what_the_stored_results_give(root, tmp_path):
    for folder in ("docs", "notebooks", "params", "results"):
        shutil.copytree(root / folder, tmp_path / folder)
    shutil.copy(root / "dvc.yaml", tmp_path)
    for page in write_report(tmp_path, "paper").rglob("README.md"):
        assert page.read_text() == (root / page.relative_to(tmp_path)).read_text()

    shutil.copytree(root / "tests", tmp_path / "tests")  # The manual links to a test.
    assert list(broken_links(tmp_path)) == []
    for page in ("report.html", "manual.html"):
        assert not re.search(r'href="[^"]*\.md[#"]', (tmp_path / "results" / page).read_text())


def test_each_papers_page_has_every_claim_and_names_its_misprints_once(root, papers):
    for paper in papers:
        page = (root / "results" / paper.paper / "README.md").read_text()
        assert page.count("We corrected") == bool(paper.misprints)
        assert page.count('<details class="claim"') == len(paper.claims)


def test_no_verdict_swings_on_the_second_seed_and_the_manual_counts_those_that_change(root, claims):
    table = pd.read_csv(root / "results/second_seed.csv").set_index(["figure", "claim"])
    repeated = tuple({figure.split("/")[0] for figure, _ in table.index})
    published = {key: claim["verdict"] for key, claim in claims.items() if key[0].startswith(repeated)}
    assert table.published.to_dict() == published
    changed = [set(pair) for pair in zip(table.published, table.second_seed, strict=True) if pair[0] != pair[1]]
    assert not any("reproduced" in pair and pair & set(MISSES) for pair in changed)
    assert f"{len(changed)} of the {len(table)} verdicts" in (root / "docs/method.md").read_text()
