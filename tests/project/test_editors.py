"""In a checkout, an editor finds the names under `tools` as it finds those under `lib`."""

import ast

import jedi
import pytest

import cfolab


@pytest.mark.slow
@pytest.mark.parametrize(
    ("code", "home"),
    [
        ("from cfolab.replication import tools as rep\nrep.Figure", "tools/cfolab/replication/figure.py"),
        ("import cfolab\ncfolab.compare", "tools/cfolab/ranking/table.py"),
        ("import cfolab\ncfolab.estimate", "lib/cfolab/estimation.py"),
    ],
)
def test_jedi_finds_the_definition(root, tmp_path, monkeypatch, code, home):
    monkeypatch.setattr(jedi.settings, "cache_directory", str(tmp_path))
    script = jedi.Script(code, path=root / "notebooks/mine.py", environment=jedi.InterpreterEnvironment())
    assert [found.module_path for found in script.goto(follow_imports=True)] == [root / home]


def test_stub_for_pyright_imports_each_public_name_from_its_home(root):
    stub = ast.parse((root / "tools/cfolab/__init__.pyi").read_text())
    imports = [node for node in stub.body if isinstance(node, ast.ImportFrom)]
    homes = {alias.name: node.module.removeprefix("cfolab.") for node in imports for alias in node.names}
    assert homes == cfolab._HOMES
    assert ast.literal_eval(stub.body[-1].value) == cfolab.__all__
