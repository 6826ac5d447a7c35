"""Write the report: a front page and a page for each paper in Markdown, and all of them as one offline HTML page."""

import argparse
import html
import os
import re
from collections import Counter
from pathlib import Path
from urllib.parse import quote

from cfolab.replication.pipeline import command

if __name__ == "__main__":
    command.start()

import jinja2

from cfolab.replication.project import PAPERS, find_root, output_folder
from cfolab.replication.report.contents import VERDICTS, gather, read_findings
from cfolab.replication.report.offline import articles
from cfolab.support.files import replacing


def _one_line(text: object) -> str:
    return " ".join(str(text).split())


def _plain_markdown(text: object) -> str:
    return re.sub(r"([\\`*_\[\]<>|&$~#])", r"\\\1", _one_line(text))


def _relative(path: Path, folder: Path) -> str:
    return quote(Path(os.path.relpath(path, folder)).as_posix())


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
    """Write `README.md`, each paper's `README.md` and `report.html`, and return their folder."""
    destination = root / ("results" if profile == "paper" else "build/report")
    sections, preview = gather(root, profile), profile == "preview"
    picture = output_folder(root, profile) / ("beyond/joint_bound/figure.png" if preview else "headline.png")
    papers = [section for section in sections if section.paper in PAPERS]
    templates = _templates()

    def render(template: str, folder: Path, **context: object) -> str:
        page = templates.get_template(template)
        return page.render(context, preview=preview, root=root, relative=lambda path: _relative(path, folder))

    pages = {
        "README.md": render(
            "front.md.jinja",
            destination,
            sections=sections,
            findings=[] if preview else read_findings(root, sections),
            verdicts=VERDICTS,
            totals=sum((section.counts("simulation", "formula") for section in papers), Counter[str]()),
            picture=picture.is_file() and picture,
        )
    }
    for section in sections:
        pages[f"{section.paper}/README.md"] = render("paper.md.jinja", destination / section.paper, section=section)
    pages["report.html"] = render("report.html.jinja", destination, articles=articles(pages, destination))
    for name, page in pages.items():
        with replacing(destination / name) as partial:
            partial.write_text(page, encoding="utf-8", newline="\n")
    return destination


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
