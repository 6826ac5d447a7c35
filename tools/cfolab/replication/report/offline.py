"""The report's Markdown pages as the parts of one HTML page, which holds its own pictures."""

import base64
import io
import posixpath
from pathlib import Path
from urllib.parse import quote, unquote

from markdown_it import MarkdownIt
from markdown_it.token import Token
from PIL import Image


def articles(pages: dict[str, str], folder: Path) -> dict[str, str]:
    """The HTML of each page, under its anchor. `pages` holds the Markdown, under each page's path within `folder`."""
    parser = MarkdownIt().enable("table")
    anchors = {name: f"{posixpath.dirname(name)}-page".lstrip("-") for name in pages}
    found = {}
    for name, page in pages.items():
        blocks = parser.parse(page)
        for token in (child for block in blocks for child in block.children or ()):
            if token.type == "image":
                _embed(token, folder / _target(name, token.attrs["src"])[0])
            elif token.type == "link_open":
                path, fragment = _target(name, token.attrs["href"])
                place = f"#{fragment or quote(anchors[path])}" if path in pages else f"{quote(path)}#{fragment}"
                token.attrs["href"] = place.removesuffix("#")
        found[anchors[name]] = parser.renderer.render(blocks, parser.options, {})
    return found


def _target(page: str, link: object) -> tuple[str, str]:
    """The path that a link on this page leads to, from the report's folder, and its fragment."""
    path, _, fragment = str(link).partition("#")
    return posixpath.normpath(posixpath.join(posixpath.dirname(page), unquote(path))), fragment


def _embed(token: Token, picture: Path) -> None:
    """Put a picture into the page itself, in 128 colours to keep it light."""
    with Image.open(picture.resolve()) as image:
        buffer = io.BytesIO()
        image.convert("RGB").quantize(128, Image.Quantize.FASTOCTREE).save(buffer, "PNG", optimize=True)
        source = f"data:image/png;base64,{base64.b64encode(buffer.getvalue()).decode()}"
        width = round(image.width * 100 / image.info.get("dpi", (100,))[0])  # so that all pictures have one type size
        token.attrs |= {"src": source, "width": width, "height": round(width * image.height / image.width)}
