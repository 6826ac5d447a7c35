import json
import re
import shlex

import pytest

from cfolab.cli import main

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
    assert capsys.readouterr().out.splitlines() == re.findall(r"print\(.*\)  # (.*)", example)


@pytest.mark.parametrize("page", ["README.md", "docs/nr.md", "docs/recordings.md"])
def test_commands_print_what_the_page_says(root, page, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    lines = blocks(root / page, "console")[0].splitlines()
    for command in (line for line in lines if line.startswith("$ cfolab")):
        main(shlex.split(command)[2:])
    printed = capsys.readouterr().out.splitlines()
    shown = [line for line in lines if line[0] not in "$."]
    assert shown and set(shown) <= set(printed)


def test_links_lead_somewhere(root):
    written = [root / "README.md", *root.glob("results/**/*.md"), *root.glob("docs/**/*.md")]
    pages = {path: path.read_text() for path in written}
    for path in [root / "notebooks/00_start_here.ipynb", *root.glob("notebooks/*/*.ipynb")]:
        cells = json.loads(path.read_text())["cells"]
        pages[path] = "\n".join("".join(cell["source"]) for cell in cells if cell["cell_type"] == "markdown")
    for path, text in pages.items():
        for link in re.findall(r"\]\((?!https?:)([^)#\s]+\.\w+)", text):
            assert (path.parent / link).exists(), f"{path.name} links to {link}"


def test_architecture_lists_every_package_with_about_its_size(root):
    listed = {}
    for names, lines in re.findall(r"(?m)^\| (`.*?`) \| ([\d,]+) \|", (root / "docs/architecture.md").read_text()):
        paths = [path for name in re.findall(r"\w+", names) for path in root.glob(f"*/cfolab/{name}*")]
        files = [file for path in paths for file in (path.rglob("*.py") if path.is_dir() else [path])]
        listed |= dict.fromkeys(files)
        size = sum(len(file.read_text().splitlines()) for file in files)
        assert int(lines.replace(",", "")) == pytest.approx(size, rel=0.05, abs=20), names
    assert set(root.glob("*/cfolab/**/*.py")) - set(listed) == {root / "lib/cfolab/__init__.py"}
