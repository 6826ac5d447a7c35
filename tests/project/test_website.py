"""The parts of the website's build that need no Sphinx. `./run docs` checks the rest."""

import re

import nbformat
import pytest

from cfolab.replication.project import figure_names
from cfolab.website.links import broken_links
from cfolab.website.pages import write_pages
from cfolab.website.reference import link_names, write_reference


@pytest.mark.parametrize(
    ("link", "is_broken"),
    [
        ("../b%20c.html#there", False),
        ("#here", False),
        ("../picture.png", False),
        ("https://example.org/missing", False),
        ("../b%20c.html#here", True),
        ("#there", True),
        ("b%20c.html", True),
        ("../../outside.txt", True),
    ],
)
def test_link_to_a_missing_file_or_anchor_is_found(tmp_path, link, is_broken):
    site = tmp_path / "site"
    (site / "part").mkdir(parents=True)
    (site / "part/a.html").write_text(f'<details id="here"><a href="{link}">link</a></details>')
    (site / "b c.html").write_text('<h1 id="there">B</h1>')
    (site / "picture.png").touch()
    (tmp_path / "outside.txt").touch()
    assert list(broken_links(site)) == [f"part/a.html: {link}"] * is_broken


@pytest.mark.slow
def test_gallery_has_every_figure_with_its_files_and_the_sidebar_every_page_of_the_manual(root, tmp_path):
    write_pages(root, tmp_path)
    cards = re.findall(r"\[!\[.*?\]\((.*?)\).*\]\(notebooks/(.*)\.ipynb\)", (tmp_path / "gallery.md").read_text())
    assert [figure for _, figure in cards] == figure_names(root)
    assert all((tmp_path / thumbnail).is_file() for thumbnail, _ in cards)
    for name in figure_names(root):
        opening = nbformat.read(tmp_path / f"notebooks/{name}.ipynb", 4).cells[0].source
        downloads = [tmp_path / path for path in re.findall(r"\{download\}`\w+ </(.*?)>`", opening)]
        assert sorted(path.suffix for path in downloads if path.is_file()) == [".csv", ".ipynb", ".pdf", ".yaml"], name
    manual = {page.relative_to(root).with_suffix("").as_posix() for page in root.glob("docs/**/*.md")}
    assert manual <= set((tmp_path / "index.md").read_text().splitlines())


def test_each_public_name_has_its_own_page_even_if_case_is_ignored(root, tmp_path):
    files = write_reference(root, tmp_path / "reference")
    assert len({file.lower() for file in files.values()}) == len(files) > 200
    assert ".. autoclass:: Estimate" in (tmp_path / "reference" / files["cfolab.Estimate"]).read_text()

    page = tmp_path / "api.md"
    page.write_text("`cfolab.estimate(received)`, `rep.gap` and `cfolab estimate`")
    link_names(page, files)
    linked = "[`cfolab.estimate(received)`](../reference/cfolab.estimate.rst), "
    linked += "[`rep.gap`](../reference/cfolab.replication.tools.gap.rst) and `cfolab estimate`"
    assert page.read_text() == linked
