"""Which figures an edit makes stale, in a copy of the checkout with its own `lib` and `tools`."""

import json
import re
import shutil
import subprocess
import sys

import nbformat
import pytest

pytestmark = pytest.mark.slow

# The checkout holds only these figures, because listing and loading all of them takes seconds for each edit.
FIGURES = [
    "beyond/improve_zeng2007",
    "zeng2007/fig02_periodic_nmse",
    "mukherjee2015/fig05_mse",
    "mukherjee2015/fig06_antennas_and_users",
    "mukherjee2015/fig07_pilot_length",
    "zhang2018/complexity",
]
NEW = "smith2030/fig01_error"
NEW_CELLS = [
    "profile, output = 'preview', None",
    """
from cfolab.experiments import smith2030
from cfolab.replication import tools as rep

rep.add_style("ZIP", "#123456", "D")
figure = rep.Figure("smith2030/fig01_error", profile, snr_db=list[float])
figure.misprints["ZIP"] = ["the sign of (3)"]
figure.tabulate(smith2030.theory, "snr_db")
picture, axes = rep.panels()
rep.plot_curves(axes, figure.curves(), "cfo_mse")
assert (axes.lines[0].get_color(), axes.lines[0].get_marker()) == ("#123456", "D")
figure.claim("It is small.", paper="", quantity="MSE", measured=rep.value("ZIP", "cfo_mse"), test=rep.at_most(1))
figure.finish(figure.curves(), picture, output)
""",
]
NEW_FILES = {
    "lib/cfolab/zip_uplink/__init__.py": "",
    "lib/cfolab/zip_uplink/theory.py": "def mse(snr_db):\n    return 10 ** (-snr_db / 10)\n",
    "tools/cfolab/experiments/smith2030.py": (
        "from ..replication.curves import exact\nfrom ..zip_uplink.theory import mse\n"
        "def theory(at):\n    yield exact('ZIP', 'cfo_mse', mse(at.snr_db))\n"
    ),
    f"params/{NEW}.yaml": "snr_db: [10, 20]\n",
}


class Checkout:
    def __init__(self, root, folder):
        self.folder = folder
        for part in ("lib", "tools", "params"):
            shutil.copytree(root / part, folder / part, ignore=shutil.ignore_patterns("__pycache__"))
        for name in FIGURES:
            self.write(f"notebooks/{name}.ipynb", (root / f"notebooks/{name}.ipynb").read_text())
        listed = "".join(f"      - {name}\n" for name in FIGURES)
        self.write("dvc.yaml", re.sub(r"figures:\n( +- .*\n)+", f"figures:\n{listed}", (root / "dvc.yaml").read_text()))
        shutil.copy(root / ".dvcignore", folder)
        self.write(".dvc/config", "[core]\nno_scm = true\nanalytics = false\ncheck_update = false\n")
        self.stale_after("sources")

    def write(self, name, text):
        (self.folder / name).parent.mkdir(parents=True, exist_ok=True)
        with (self.folder / name).open("a") as file:
            file.write(text)

    def dvc(self, *arguments):
        """Like an experiment's temporary copy, this one is not installed, so the stages must find its own code."""
        return subprocess.check_output([sys.executable, "-m", "dvc", *arguments], cwd=self.folder, text=True)

    def stale_after(self, stage):
        """The figures whose listing, which is all that their stages know of the code, this stage changes."""
        before = self.listings()
        self.dvc("repro", stage)
        return {name for name, _ in self.listings() - before}

    def listings(self):
        return {(f"{path.parent.name}/{path.stem}", path.read_text()) for path in self.folder.glob(".sources/*/*")}


@pytest.fixture(scope="module")
def checkout(root, tmp_path_factory):
    return Checkout(root, tmp_path_factory.mktemp("checkout"))


def test_edit_under_lib_makes_only_the_figures_that_use_it_stale(checkout):
    checkout.write("lib/cfolab/zp_ofdm/tracking.py", "EDITED = True\n")
    checkout.write("lib/cfolab/signals/arrays.py", "# only a comment\n")
    assert checkout.stale_after("sources") == {"beyond/improve_zeng2007"}


def test_edit_under_tools_makes_only_the_figures_that_use_it_stale(checkout):
    for unused in ("cli.py", "recordings/formats/wav.py", "replication/pipeline/guard.py"):
        checkout.write(f"tools/cfolab/{unused}", "EDITED = True\n")
    checkout.write("tools/cfolab/experiments/mukherjee2015.py", "EDITED = True\n")
    expected = {"mukherjee2015/fig06_antennas_and_users", "mukherjee2015/fig07_pilot_length"}
    assert checkout.stale_after("sources") == expected


def test_edit_of_a_module_that_a_notebook_reaches_as_an_attribute_makes_it_stale(checkout):
    cell = nbformat.v4.new_code_cell("import cfolab\ncfolab.waveforms.wifi", metadata={"tags": ["parameters"]})
    checkout.write("notebooks/mine/chain.ipynb", nbformat.writes(nbformat.v4.new_notebook(cells=[cell])))
    assert checkout.stale_after("sources") == {"mine/chain"}
    checkout.write("tools/cfolab/waveforms/wifi.py", "EDITED = True\n")
    assert checkout.stale_after("sources") == {"mine/chain"}


def test_new_version_makes_no_figure_stale(checkout):
    checkout.write("lib/cfolab/version.py", '__version__ = "9.0.0"\n')
    assert checkout.stale_after("sources") == set()


def test_files_that_a_file_manager_leaves_make_no_stage_stale(checkout):
    checkout.stale_after("sources")
    for name in ("lib/.DS_Store", "notebooks/Thumbs.db", "notebooks/zhang2018/._complexity.ipynb"):
        checkout.write(name, "\0")
    assert "up to date" in checkout.dvc("status", "sources")


def test_edit_of_what_every_figure_uses_makes_them_all_stale(checkout):
    checkout.write("tools/cfolab/support/palette.py", "EDITED = True\n")
    assert checkout.stale_after("sources") >= set(FIGURES)


def test_new_paper_brings_its_own_style_and_misprints_and_makes_no_other_figure_stale(checkout):
    notebook = nbformat.v4.new_notebook(cells=list(map(nbformat.v4.new_code_cell, NEW_CELLS)))
    notebook.cells[0].metadata.tags = ["parameters"]
    notebook.metadata.kernelspec = {"name": "python3", "language": "python", "display_name": "Python 3"}
    for name, text in (NEW_FILES | {f"notebooks/{NEW}.ipynb": nbformat.writes(notebook)}).items():
        checkout.write(name, text)
    pipeline = checkout.folder / "dvc.yaml"
    pipeline.write_text(pipeline.read_text().replace("figures:\n", f"figures:\n      - {NEW}\n"))

    assert checkout.stale_after(f"preview@{NEW}") == {NEW}
    assert "cfolab/zip_uplink/theory.py" in dict(checkout.listings())[NEW]
    (claim,) = json.loads((checkout.folder / f"build/preview/{NEW}/claims.json").read_text())["claims"]
    assert (claim["verdict"], claim["mended"]) == ("reproduced", ["the sign of (3)"])
