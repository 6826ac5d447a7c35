import json
import re
import shlex
from collections import Counter

import pytest

from cfolab.cli import main
from cfolab.replication.project import figure_names
from cfolab.replication.report.contents import VERDICTS

PAGES = [
    "README.md",
    "docs/joint.md",
    "docs/papers/zeng2007.md",
    "docs/papers/lee2012.md",
    "docs/papers/mukherjee2015.md",
]


def blocks(path, language):
    return re.findall(rf"```{language}\n(.*?)```", path.read_text(), re.S)


@pytest.mark.parametrize("page", PAGES)
def test_python_examples_run(root, page):
    examples = blocks(root / page, "python")
    assert examples
    for example in examples:
        exec(example, {})


def test_readme_example_prints_what_it_says(root, capsys):
    example = blocks(root / "README.md", "python")[0]
    exec(example, {})
    assert capsys.readouterr().out.splitlines() == re.findall(r"print\(.*\)  # (.*)", example)


def test_readme_commands_print_what_they_say(root, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    lines = blocks(root / "README.md", "console")[0].splitlines()
    for command in (line for line in lines if line.startswith("$ cfolab")):
        main(shlex.split(command)[2:])
    printed = capsys.readouterr().out.splitlines()
    shown = [line for line in lines if line[0] not in "$."]
    assert shown and set(shown) <= set(printed)


def test_readme_scoreboard_equals_the_results(root):
    counts = {}
    for name in figure_names(root):
        record = json.loads((root / "results" / name / "claims.json").read_text())
        assert record["profile"] == "paper"
        counts.setdefault(name.split("/")[0], Counter()).update(claim["verdict"] for claim in record["claims"])
    rows = re.findall(r"\| \[.*?\]\(results/README.md#(\w+)\) \| ([\d |]+) \|", (root / "README.md").read_text())
    assert {paper: [int(count) for count in row.split("|")] for paper, row in rows} == {
        paper: [found[verdict] for verdict in VERDICTS] for paper, found in counts.items()
    }


def test_every_missed_claim_has_a_cause(root):
    for name in figure_names(root):
        for claim in json.loads((root / "results" / name / "claims.json").read_text())["claims"]:
            assert claim["cause"] or claim["verdict"] in ("reproduced", "inconclusive"), claim["statement"]


def test_links_lead_somewhere(root):
    pages = {
        path: path.read_text() for path in [root / "README.md", root / "results/README.md", *root.glob("docs/**/*.md")]
    }
    for path in root.glob("notebooks/*/*.ipynb"):
        cells = json.loads(path.read_text())["cells"]
        pages[path] = "\n".join("".join(cell["source"]) for cell in cells if cell["cell_type"] == "markdown")
    for path, text in pages.items():
        for link in re.findall(r"\]\((?!https?:)([^)#\s]+\.\w+)", text):
            assert (path.parent / link).exists(), f"{path.name} links to {link}"
