"""Markdown pages as the parts of one HTML page, which holds its own pictures and needs no network."""

import base64
import io
import os
import re
from dataclasses import dataclass
from pathlib import Path
from urllib.parse import quote, unquote, urlsplit

from markdown_it import MarkdownIt
from markdown_it.token import Token
from PIL import Image


@dataclass(frozen=True)
class Place:
    """Where a Markdown page is shown.

    Attributes:
        file: The HTML page.
        anchor: The start of its part of that.
        prefix: It is put before the page's own anchors, if other pages have the same ones.
    """

    file: Path
    anchor: str
    prefix: str = ""


def relative(path: Path, folder: Path) -> str:
    """A link to `path` from a page in `folder`."""
    return quote(Path(os.path.relpath(path, folder)).as_posix())


def articles(pages: dict[Path, str], places: dict[Path, Place]) -> dict[str, str]:
    """The HTML of each Markdown page, under its anchor. A link to any page of `places` leads to its HTML."""
    parser = MarkdownIt().enable("table")
    found = {}
    for path, page in pages.items():
        place = places[path]
        blocks = parser.parse(page)
        for token in (child for block in blocks for child in block.children or ()):
            if token.type == "image":
                _embed(token, _target(path, str(token.attrs["src"])))
            elif token.type == "link_open":
                token.attrs["href"] = _link(path, str(token.attrs["href"]), places)
            elif token.type == "html_inline":
                token.content = re.sub('^<a id="', f'<a id="{place.prefix}', token.content)
        found[place.anchor] = parser.renderer.render(blocks, parser.options, {})
    return found


def _target(page: Path, link: str) -> Path:
    """The file that a link on this page leads to."""
    path = unquote(urlsplit(link).path)
    return Path(os.path.normpath(page.parent / path)) if path else page


def _link(page: Path, link: str, places: dict[Path, Place]) -> str:
    """A link of a Markdown page, as the HTML page must give it."""
    parts = urlsplit(link)
    if parts.scheme:
        return link
    here, target, fragment = places[page].file, _target(page, link), parts.fragment
    if place := places.get(target):
        target = place.file
        fragment = place.prefix + fragment if fragment else quote(place.anchor)
    path = "" if target == here else relative(target, here.parent)
    return f"{path}#{fragment}".removesuffix("#")


def _embed(token: Token, picture: Path) -> None:
    """Put a picture into the page itself, in 128 colours to keep it light."""
    with Image.open(picture) as image:
        buffer = io.BytesIO()
        image.convert("RGB").quantize(128, Image.Quantize.FASTOCTREE).save(buffer, "PNG", optimize=True)
        source = f"data:image/png;base64,{base64.b64encode(buffer.getvalue()).decode()}"
        dots_per_inch, *_ = image.info.get("dpi", (100,))
        width = round(image.width * 100 / dots_per_inch)  # This gives all pictures one size of type.
        token.attrs |= {"src": source, "width": width, "height": round(width * image.height / image.width)}
