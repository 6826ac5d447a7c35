"""Write the report: a front page and a page for each paper in Markdown, and offline HTML of those and of the manual."""

import argparse
import html
import re
from collections import Counter
from pathlib import Path

from cfolab.replication.pipeline import command

if __name__ == "__main__":
    command.start()

import jinja2

from cfolab.replication.project import PAPERS, find_root, output_folder
from cfolab.replication.report.contents import VERDICTS, Section, gather, read_findings, read_methods
from cfolab.replication.report.offline import Place, articles, relative
from cfolab.replication.report.summaries import COLUMNS
from cfolab.support.files import read_text, replacing


def _one_line(text: object) -> str:
    return " ".join(str(text).split())


def _plain_markdown(text: object) -> str:
    return re.sub(r"([\\`*_\[\]<>|&$~#])", r"\\\1", _one_line(text))


def _templates() -> jinja2.Environment:
    templates = jinja2.Environment(
        loader=jinja2.FileSystemLoader(Path(__file__).parent),
        autoescape=jinja2.select_autoescape(["html.jinja"]),
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        keep_trailing_newline=True,
    )
    templates.filters |= {"md": _plain_markdown, "html": lambda text: html.escape(_one_line(text), quote=False)}
    return templates


def write_report(root: Path, profile: str) -> Path:
    """Write `README.md`, each paper's `README.md`, `report.html` and `manual.html`, and return their folder."""
    root = root.absolute()
    destination = root / ("results" if profile == "paper" else "build/report")
    sections, preview = gather(root, profile), profile == "preview"
    picture = output_folder(root, profile) / ("beyond/joint_bound/figure.png" if preview else "headline.png")
    papers = [section for section in sections if section.paper in PAPERS]
    templates = _templates()

    def render(template: str, folder: Path, **context: object) -> str:
        page = templates.get_template(template)
        return page.render(context, preview=preview, root=root, relative=lambda path: relative(path, folder))

    front = render(
        "front.md.jinja",
        destination,
        sections=sections,
        names={section.paper: section.short_name for section in sections},
        columns=COLUMNS.values(),
        methods=[] if preview else [row for row in read_methods(root, sections) if row.holds],
        findings=[] if preview else read_findings(root, sections),
        verdicts=VERDICTS,
        totals=sum((section.counts("simulation", "formula") for section in papers), Counter[str]()),
        picture=picture.is_file() and picture,
    )
    report = {destination / "README.md": front}
    for section in sections:
        folder = destination / section.paper
        report[folder / "README.md"] = render("paper.md.jinja", folder, section=section)
    manual = {path: read_text(path) for path in [*sorted(root.glob("docs/*.md")), *sorted(root.glob("docs/*/*.md"))]}

    # The manual links to the published report, even where it is written beside a preview.
    places = _report_places(root / "results", sections) | _report_places(destination, sections)
    places |= {path: Place(destination / "manual.html", path.stem, f"{path.stem}-") for path in manual}
    title = f"cfolab replication report{' (preview)' if preview else ''}"

    def as_html(title: str, pages: dict[Path, str]) -> str:
        return render("page.html.jinja", destination, title=title, articles=articles(pages, places))

    files = report | {
        destination / "report.html": as_html(title, report),
        destination / "manual.html": as_html("cfolab manual", manual),
    }
    for path, page in files.items():
        with replacing(path) as partial:
            partial.write_text(page, encoding="utf-8", newline="\n")
    return destination


def _report_places(folder: Path, sections: list[Section]) -> dict[Path, Place]:
    """Where `report.html` shows each Markdown page of the report in this folder."""
    anchors = {folder: "page"} | {folder / section.paper: f"{section.paper}-page" for section in sections}
    return {part / "README.md": Place(folder / "report.html", anchor) for part, anchor in anchors.items()}


def main() -> None:
    """The command line."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("profile", choices=["preview", "paper"])
    try:
        write_report(find_root(), parser.parse_args().profile)
    except FileNotFoundError as error:
        raise SystemExit(f"Error: {error}. Run `dvc repro` to draw the figures first.") from None
    except ValueError as error:
        raise SystemExit(f"Error: {error}") from None


if __name__ == "__main__":
    main()
