"""Check the built pages' links, including those in raw HTML, which Sphinx does not look at."""

import os
from collections.abc import Iterator
from html.parser import HTMLParser
from pathlib import Path
from urllib.parse import unquote, urlsplit


class _Page(HTMLParser):
    """The anchors and the links of one HTML file."""

    def __init__(self, path: Path) -> None:
        super().__init__()
        self.anchors: set[str | None] = {""}
        self.links: set[str] = set()
        self.feed(path.read_text("utf-8"))

    def handle_starttag(self, tag: str, attrs: list[tuple[str, str | None]]) -> None:
        self.anchors |= {value for key, value in attrs if key == "id"}
        self.links |= {value for key, value in attrs if key in ("href", "src") and value}


def broken_links(site: Path) -> Iterator[str]:
    """Each link to a file or an anchor that the site lacks. Links to other sites are not followed."""
    pages = {path: _Page(path) for path in sorted(site.rglob("*.html"))}
    for path, page in pages.items():
        for link in sorted(page.links):
            parts = urlsplit(link)
            if parts.scheme or parts.netloc:
                continue
            target = Path(os.path.normpath(path.parent / unquote(parts.path))) if parts.path else path
            if target in pages:
                is_there = unquote(parts.fragment) in pages[target].anchors
            else:
                is_there = target.is_relative_to(site) and target.is_file()
            if not is_there:
                yield f"{path.relative_to(site)}: {link}"
