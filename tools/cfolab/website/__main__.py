"""Build `build/site` from the stored results and notebooks, and fail on any warning or broken link."""

import shutil
import subprocess
import sys
from pathlib import Path

from cfolab.replication.project import find_root
from cfolab.website.links import broken_links
from cfolab.website.pages import write_pages
from cfolab.website.reference import link_names, write_reference


def main() -> None:
    """The command line."""
    root = find_root()
    sources, site = root / "build/site-sources", root / "build/site"
    for folder in (sources, site):  # so that nothing is left of a page that has gone, and no warning is skipped
        shutil.rmtree(folder, ignore_errors=True)
    write_pages(root, sources)
    link_names(sources / "docs/api.md", write_reference(root, sources / "reference"))

    sphinx = [sys.executable, "-m", "sphinx", "--quiet", "--fail-on-warning", "--jobs", "auto"]
    folders = [f"--conf-dir={Path(__file__).parent}", f"--doctree-dir={sources / '.doctrees'}", str(sources), str(site)]
    if subprocess.call([*sphinx, *folders]):
        raise SystemExit("Error: Sphinx gave the warnings above. Its paths are copies of the project's own files.")
    if broken := list(broken_links(site)):
        raise SystemExit("\n".join(["Error: these links lead nowhere.", *broken]))
    print(f"The site is at {site / 'index.html'}")


if __name__ == "__main__":
    main()
