"""The site's sources: a copy of the project, in which relative links still work, with a gallery and contents."""

import re
import shutil
from pathlib import Path
from urllib.parse import unquote

import nbformat
from PIL import Image

from cfolab.replication.report.contents import Section, gather
from cfolab.replication.report.entries import Entry

_FOLDERS = ("docs", "notebooks", "params", "results", "tests")  # what the pages link to
_FILES = ("CITATION.cff", "LICENSE")
_THUMBNAIL = (480, 360)  # pixels
_NOTEBOOK_ANCHOR = re.compile(r"(?<=\]\()((?:[^()#\s]+\.ipynb)?#)((?:[^()\s]|\([^()\s]*\))+)")
_PICTURE = re.compile(r"(?m)^!\[.*/figure\.png\)$")
_HEADING_ANCHOR = re.compile(r'<a id="([^"]+)"></a>\n\n(#+ (.*))')


def write_pages(root: Path, sources: Path) -> None:
    """Fill the new folder `sources` with every page but those of the reference."""
    for folder in _FOLDERS:
        shutil.copytree(root / folder, sources / folder, ignore=shutil.ignore_patterns(".*", "__pycache__"))
    for name in _FILES:
        shutil.copy(root / name, sources)
    for notebook in sources.glob("notebooks/**/*.ipynb"):
        _adapt_links(notebook)
    for page in sources.rglob("*.md"):
        _drop_heading_anchors(page)

    sections = gather(root, "paper")
    for entry in (entry for section in sections for entry in section.entries):
        _offer_files(entry, root, sources)
    gallery = ["# Gallery\n\nEach picture leads to the notebook that draws it."]
    for section in sections:
        gallery += _gallery_section(section, sources)
        _write_index(sources / "notebooks" / section.paper, section)
    _write(sources / "gallery.md", *gallery)
    _write(sources / "notebooks/tutorials/index.md", "# Tutorials", _contents("*"))
    _write(sources / "index.md", *_front_page((root / "README.md").read_text("utf-8"), sections))


def _offer_files(entry: Entry, root: Path, sources: Path) -> None:
    """Put links to a figure's files under the picture on its page. They lead to copies that are no pages."""
    links = []
    for label, path in entry.files.items():
        copy = Path("downloads", entry.name, path.name)
        (sources / copy).parent.mkdir(parents=True, exist_ok=True)
        shutil.copy(path, sources / copy)
        links.append(f"{{download}}`{label} </{copy.as_posix()}>`")
    page = sources / entry.files["Notebook"].relative_to(root)
    notebook = nbformat.read(page, 4)
    opening = notebook.cells[0]
    opening.source = _PICTURE.sub(lambda picture: f"{picture[0]}\n\n{' · '.join(links)}", opening.source)
    nbformat.write(notebook, page)


def _write_index(folder: Path, section: Section) -> None:
    """List a paper's overview, and then its figures in the report's order."""
    figures = [Path(entry.name).name for entry in section.entries]
    overviews = sorted(path.stem for path in folder.glob("*.ipynb") if path.stem not in figures)
    _write(folder / "index.md", f"# {section.subject}", _contents(*overviews, *figures))


def slug(heading: str) -> str:
    """The anchor that GitHub and Sphinx give a heading."""
    return re.sub(r"[^\w-]", "", heading.lower().replace(" ", "-"))


def _drop_heading_anchors(path: Path) -> None:
    """Remove the anchors that are written out for JupyterLab, since Sphinx gives their headings the same ones."""

    def dropped(found: re.Match[str]) -> str:
        return found[2] if found[1] == slug(found[3]) else found[0]

    path.write_text(_HEADING_ANCHOR.sub(dropped, path.read_text("utf-8")), "utf-8")


def _adapt_links(path: Path) -> None:
    """JupyterLab's anchor for a heading keeps its capitals and punctuation, and Sphinx's does not."""

    def adapted(link: re.Match[str]) -> str:
        return link[1] + slug(unquote(link[2]))

    notebook = nbformat.read(path, 4)
    for cell in notebook.cells:
        if cell.cell_type == "markdown":
            cell.source = _NOTEBOOK_ANCHOR.sub(adapted, cell.source)
    nbformat.write(notebook, path)


def _front_page(readme: str, sections: list[Section]) -> list[str]:
    """The README, and the contents of the sidebar. The manual's pages keep the order of the README's table."""
    papers = [section.paper for section in sections]
    manual = re.findall(r"\]\((docs/[\w/]+)\.md\)", readme.partition("\n## Manual\n")[2])
    parts = {
        "Results": ["results/README", "gallery", *(f"results/{paper}/README" for paper in papers)],
        "Notebooks": ["notebooks/00_start_here", *(f"notebooks/{name}/index" for name in ("tutorials", *papers))],
        "Manual": [*manual, "reference/index"],
    }
    return [readme, *(_contents(":hidden:", f":caption: {caption}", *pages) for caption, pages in parts.items())]


def _gallery_section(section: Section, sources: Path) -> list[str]:
    cards = "\n\n".join(_card(entry, sources) for entry in section.entries)
    verdicts = f"The report has [the verdicts](results/{section.paper}/README.md)."
    return [f"## {section.subject}", verdicts, f"```{{container}} gallery\n{cards}\n```"]


def _card(entry: Entry, sources: Path) -> str:
    thumbnail = f"results/{entry.name}/{entry.anchor}.png"
    with Image.open(entry.picture) as picture:
        picture.thumbnail(_THUMBNAIL, Image.Resampling.LANCZOS)
        picture.save(sources / thumbnail)
    caption = f"**{entry.number}:** {entry.title}" if entry.number else entry.title
    return f"[![{entry.number or entry.title}]({thumbnail}){caption}](notebooks/{entry.name}.ipynb)"


def _contents(*lines: str) -> str:
    return "\n".join(["```{toctree}", ":glob:", ":titlesonly:", *lines, "```"])


def _write(path: Path, *paragraphs: str) -> None:
    path.write_text("\n\n".join(paragraphs) + "\n", encoding="utf-8")
