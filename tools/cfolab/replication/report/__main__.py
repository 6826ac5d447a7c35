"""Write the report as Markdown and as one offline HTML page."""

import argparse
import base64
import io
import os
import re
from collections import Counter
from pathlib import Path

import jinja2
from PIL import Image

from cfolab.replication.project import find_root
from cfolab.replication.report.contents import VERDICTS, gather
from cfolab.support.files import replacing


def _embedded(picture: Path) -> str:
    """The attributes of an image that the page itself holds, in 128 colours to keep it light."""
    with Image.open(picture) as image:
        buffer = io.BytesIO()
        image.convert("RGB").quantize(128, Image.Quantize.FASTOCTREE).save(buffer, "PNG", optimize=True)
        data = base64.b64encode(buffer.getvalue()).decode()
        return f'width="{image.width}" height="{image.height}" src="data:image/png;base64,{data}"'


def _plain_markdown(text: str) -> str:
    return re.sub(r"([\\`*_\[\]<>|&$~#])", r"\\\1", " ".join(str(text).split()))


def write_report(root: Path, profile: str) -> Path:
    """Write `README.md` and `report.html`, and return their folder."""
    destination = root / ("results" if profile == "paper" else "build/report")
    sections = gather(root, profile, destination)
    templates = jinja2.Environment(
        loader=jinja2.FileSystemLoader(Path(__file__).parent),
        autoescape=jinja2.select_autoescape(["html.jinja"]),
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        keep_trailing_newline=True,
    )
    templates.filters |= {"embedded": _embedded, "md": _plain_markdown}
    context = {
        "sections": sections,
        "verdicts": VERDICTS,
        "totals": sum((section.counts("simulation", "formula") for section in sections), Counter[str]()),
        "preview": profile == "preview",
        "root": Path(os.path.relpath(root, destination)).as_posix(),
    }
    pages = {name: templates.get_template(f"{name}.jinja").render(context) for name in ("README.md", "report.html")}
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
