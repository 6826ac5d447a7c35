import json
import re
import shlex
from decimal import Decimal

import pytest

from cfolab.cli import main
from cfolab.website.pages import slug

PAGES = [
    "README.md",
    "docs/joint.md",
    "docs/nr.md",
    "docs/recordings.md",
    "docs/papers/zeng2007.md",
    "docs/papers/lee2012.md",
    "docs/papers/mukherjee2015.md",
]


def blocks(path, language):
    return re.findall(rf"```{language}\n(.*?)```", path.read_text(), re.S)


def agree(shown, printed):
    """Whether two lines are the same, but for a last digit that another processor may round the other way."""
    decimal = re.compile(r" *(-?\d+\.\d+) *")
    if decimal.sub("#", shown) != decimal.sub("#", printed):
        return False
    pairs = zip(map(Decimal, decimal.findall(shown)), map(Decimal, decimal.findall(printed)), strict=True)
    return all(abs(new - old) <= Decimal(1).scaleb(old.as_tuple().exponent) for old, new in pairs)


@pytest.mark.slow
@pytest.mark.parametrize("page", PAGES)
def test_python_examples_run(root, page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    examples = blocks(root / page, "python")
    assert examples
    for example in examples:
        exec(example, {})


def test_readme_example_prints_what_it_says(root, capsys):
    example = blocks(root / "README.md", "python")[0]
    exec(example, {})
    shown = re.findall(r"print\(.*\)  # (.*)", example)
    for line, printed in zip(shown, capsys.readouterr().out.splitlines(), strict=True):
        assert agree(line, printed)


@pytest.mark.slow
@pytest.mark.parametrize("page", ["README.md", "docs/nr.md", "docs/recordings.md"])
def test_commands_print_what_the_page_says(root, page, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    lines = blocks(root / page, "console")[0].splitlines()
    for command in (line for line in lines if line.startswith("$ cfolab")):
        main(shlex.split(command)[2:])
    printed = capsys.readouterr().out.splitlines()
    shown = [line for line in lines if line[0] not in "$."]
    assert shown
    for line in shown:
        assert any(agree(line, other) for other in printed), line


def test_printed_line_may_differ_only_in_the_last_digit_of_a_decimal():
    assert agree("1  226  -0.1512  -2268.2 Hz", "1  226  -0.1511  -2268.3 Hz")
    for other in ("1  226  -0.1514 Hz", "1  227  -0.1512 Hz", "1  226  0.1512 Hz", "1  226  -0.1512 kHz", "1  226"):
        assert not agree("1  226  -0.1512 Hz", other)


@pytest.fixture(scope="module")
def pages(root):
    """The Markdown of every page and notebook."""
    written = [root / "README.md", *root.glob("results/**/*.md"), *root.glob("docs/**/*.md")]
    pages = {path: path.read_text() for path in written}
    for path in [root / "notebooks/00_start_here.ipynb", *root.glob("notebooks/*/*.ipynb")]:
        cells = json.loads(path.read_text())["cells"]
        pages[path] = "\n".join("".join(cell["source"]) for cell in cells if cell["cell_type"] == "markdown")
    return pages


def test_links_lead_somewhere(pages):
    for path, text in pages.items():
        for link in re.findall(r"\]\((?!https?:)([^)#\s]+\.\w+)", text):
            assert (path.parent / link).exists(), f"{path.name} links to {link}"


def test_links_to_a_section_name_an_anchor_that_jupyterlab_has(pages):
    """JupyterLab's own anchor for a heading keeps its capitals, so a page writes out the one that GitHub would give."""
    for path, text in pages.items():
        for link, anchor in re.findall(r"\]\((?!https?:)([^)#\s]*)#([^)]+)\)", text):
            target = (path.parent / link).resolve() if link else path
            anchors = re.findall(r' id="([^"]+)"', pages[target])
            anchors += [heading.replace(" ", "-") for heading in re.findall(r"(?m)^#+ (.*)", pages[target])]
            assert anchor in anchors, f'{path.name} links to {link}#{anchor}, which needs <a id="{anchor}"></a>'


def test_anchor_in_the_manual_is_that_of_the_heading_below_it(root):
    text = "\n".join(path.read_text() for path in root.glob("docs/**/*.md"))
    anchored = re.findall(r'(?m)^<a id="([^"]+)"></a>\s*(.*)', text)
    assert anchored and all(anchor == slug(line.lstrip("# ")) for anchor, line in anchored)


def test_architecture_lists_every_package(root):
    rows = re.findall(r"(?m)^\| (`.*?`) \|", (root / "docs/architecture.md").read_text())
    packages = {path.stem for path in root.glob("*/cfolab/[!_]*") if path.name != "py.typed"}
    assert packages <= set(re.findall(r"\w+", " ".join(rows)))


def test_bibliography_has_every_title_and_doi_of_the_references(root):
    page = " ".join((root / "docs/references.md").read_text().split())
    entries = re.sub(r"[{}]", "", (root / "docs/references.bib").read_text()).lower()
    facts = re.findall(r'"([^"]+)", (?:IEEE|IRE|Statistics)', page) + re.findall(r"doi:([^\]]+)", page)
    assert len(facts) > 15 and [fact for fact in facts if fact.lower() not in entries] == []
