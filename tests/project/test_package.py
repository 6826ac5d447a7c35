import re
import subprocess
import sys
import tomllib
import zipfile

import pytest
import yaml
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

import cfolab
from cfolab.cli import main


@pytest.mark.slow
def test_wheel_works_outside_the_checkout_without_the_notebook_tools(root, tmp_path):
    subprocess.run([sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", tmp_path], cwd=root, check=True)
    with zipfile.ZipFile(next(tmp_path.glob("*.whl"))) as wheel:
        wheel.extractall(tmp_path / "site")
        shipped = set(wheel.namelist())
    assert {"cfolab/py.typed", "cfolab/replication/report/page.html.jinja", "cfolab_project/dvc.yaml"} <= shipped
    assert "cfolab_project/results/zhang2018/fig04_four_users/curves.csv" in shipped
    modules = {path.relative_to(top).as_posix() for top in (root / "lib", root / "tools") for path in top.rglob("*.py")}
    assert {name for name in shipped if name.startswith("cfolab/") and name.endswith(".py")} == modules
    assert not any(name.endswith((".png", ".pdf", ".pyc", ".pyi")) for name in shipped)

    def cfolab(*arguments, absent="dvc papermill ipykernel IPython nbformat jinja2 distributed"):
        start = f"import os, sys; sys.path.insert(0, 'site'); sys.modules |= dict.fromkeys({absent!r}.split())\n"
        start += "import cfolab.cli; assert [*cfolab.__path__] == [os.path.abspath('site/cfolab')]; cfolab.cli.main()"
        return subprocess.run([sys.executable, "-c", start, *arguments], cwd=tmp_path, capture_output=True, text=True)

    command = re.search(r"cfolab (estimate .*)", cfolab("simulate", "demo").stdout)[1]
    assert '"frames"' in cfolab(*command.split(), "--json").stdout
    assert "[notebooks]" in cfolab("init", "project").stderr
    assert cfolab("init", "project", absent="").returncode == 0
    assert (tmp_path / "project/notebooks/zhang2018/00_overview.ipynb").is_file()


def test_version_is_the_same_everywhere(root, capsys):
    main(["--version"])
    assert capsys.readouterr().out == f"cfolab {cfolab.__version__}\n"
    assert yaml.safe_load((root / "CITATION.cff").read_text())["version"] == cfolab.__version__


def test_environment_installs_the_lock_and_the_lock_satisfies_the_package(root):
    project = tomllib.loads((root / "pyproject.toml").read_text())["project"]
    conda = yaml.safe_load((root / "environment.yml").read_text())["dependencies"]
    assert conda[0] == project["requires-python"].replace(">=", "python=")
    assert conda[1:] == ["pip", {"pip": ["-r requirements.txt", "-e ."]}]

    pins, for_the_site = (pinned(root / name) for name in ("requirements.txt", "requirements-docs.txt"))
    assert "sphinx" not in pins and all(pins.get(name, version) == version for name, version in for_the_site.items())
    for extra, group in {"": project["dependencies"], **project["optional-dependencies"]}.items():
        for wanted in map(Requirement, group):
            assert (for_the_site if extra == "docs" else pins)[canonicalize_name(wanted.name)] in wanted.specifier


def pinned(path):
    lines = [Requirement(line) for line in path.read_text().splitlines() if line[:1].isalnum()]
    return {pin.name: str(pin.specifier).removeprefix("==") for pin in lines if not pin.marker or pin.marker.evaluate()}
