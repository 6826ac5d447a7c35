"""`help` on any public name is readable, and the names of docs/api.md can be typed as they are written."""

import contextlib
import doctest
import functools
import inspect
import pkgutil
import pydoc
import re
import subprocess
import sys
from pathlib import Path

import pytest

import cfolab
from cfolab.website import names

ROOT = Path(__file__).resolve().parents[2]
INTERNALS = re.compile(r"numpy\._typing|_Supports|_NestedSequence|_ScalarT|numpy\.dtype\[|numpy\.ndarray\[")
LONGEST_ANNOTATION = 80  # characters


def with_members(found):
    """One of our functions or classes and, for a class, its public members."""
    if isinstance(found, property | functools.cached_property):
        found = found.fget if isinstance(found, property) else found.func
    if names.is_ours(found):
        yield found
        for name in dir(found) if inspect.isclass(found) else ():
            if not name.startswith("_"):
                with contextlib.suppress(AttributeError):  # a built-in's method has no module
                    yield from with_members(getattr(found, name))


def public():
    members = (member for found in names.public_objects(ROOT).values() for member in with_members(found))
    return {f"{member.__module__}.{member.__qualname__}": member for member in members}


PUBLIC = public()


def fresh_interpreter(code):
    return subprocess.check_output([sys.executable, "-c", code], text=True)


def test_every_source_of_public_names_is_walked():
    assert {"cfolab.estimation.estimate", "cfolab.ofdma.baselines.gs", "cfolab.cp_ofdm.uplink.Uplink.draw"} < {*PUBLIC}
    assert len(set(names.on_the_papers_pages(ROOT))) > 30 and len(set(names.in_notebooks(ROOT))) > 50


@pytest.mark.parametrize("name", sorted(PUBLIC))
def test_help_has_a_short_signature_and_a_docstring(name):
    found = PUBLIC[name]
    assert not INTERNALS.search(pydoc.render_doc(found, renderer=pydoc.plaintext))
    annotations = inspect.get_annotations(found)
    if inspect.isclass(found):
        annotations |= inspect.get_annotations(found.__init__)
    shown = [inspect.formatannotation(annotation) for annotation in annotations.values()]
    assert [text for text in shown if len(text) > LONGEST_ANNOTATION or INTERNALS.search(text)] == []
    docstring = inspect.getdoc(found)
    assert docstring and not docstring.startswith(f"{found.__name__}(")  # which is what a dataclass makes up


def starting_points():
    """The names under "Estimating" and "Comparing" on the API page, and each paper's estimators."""
    page = (ROOT / "docs/api.md").read_text().split("## Estimating")[1].split("## Simulating")[0]
    first_cells = " ".join(re.findall(r"(?m)^\| (`.*?) \|", page))
    papers = [f"cp_ofdm.{module}.estimate" for module in ("fs_beam", "fs_beam_ug", "adaf", "rmce_iic")]
    papers += ["zp_ofdm.semiblind.estimate", "ofdma.initialiser.estimate", "ofdma.line_search.ls"]
    papers += ["ofdma.line_search.lls", "single_carrier.correlator.estimate", "single_carrier.periodogram.estimate"]
    return re.findall(r"`(cfolab[\w.]+)", first_cells) + [f"cfolab.{name}" for name in papers]


@pytest.mark.parametrize("name", starting_points())
def test_call_that_a_user_starts_from_has_an_example_that_runs_by_itself(name):
    docstring = inspect.getdoc(pkgutil.resolve_name(name))
    example = doctest.DocTestParser().get_doctest(docstring, {}, name, None, None)
    failed, attempted = doctest.DocTestRunner().run(example)
    assert attempted and not failed


@pytest.mark.slow
def test_names_on_the_api_page_can_be_typed_as_written():
    listed = names.on_the_api_page(ROOT)
    assert {"cfolab.cp_ofdm.uplink.Uplink", "cfolab.zp_ofdm.receiver.estimate", "rep.Figure"} < set(listed)
    lines = ["import cfolab", *(name for name in listed if name.startswith("cfolab."))]
    lines += ["from cfolab.replication import tools as rep", *(name for name in listed if name.startswith("rep."))]
    fresh_interpreter("\n".join(lines))


def test_api_page_gives_no_dotted_name_without_its_prefix():
    dotted = re.findall(r"`(\w+)\.\w[\w.]*[`(]", (ROOT / "docs/api.md").read_text())
    assert set(dotted) == {"cfolab", "rep"}


@pytest.mark.slow
def test_every_module_is_an_attribute_of_its_package():
    paths = [path.relative_to(ROOT).with_suffix("") for path in ROOT.glob("*/cfolab/**/*.py")]
    modules = [".".join(path.parts[1:]) for path in paths if not path.name.startswith("_")]
    fresh_interpreter("\n".join(["import cfolab", *(f"assert {name}.__name__ == {name!r}" for name in modules)]))


def test_attribute_loads_only_its_own_module_however_its_package_was_imported():
    loaded = "print(*sorted(name for name in sys.modules if name.startswith(('cfolab', 'numpy'))))"
    code = f"import sys, cfolab; {loaded}; import cfolab.signals; cfolab.signals.cdl_tables; {loaded}"
    bare, used = fresh_interpreter(code).splitlines()
    assert bare == "cfolab"
    assert [name for name in used.split() if "cfolab" in name] == [
        "cfolab",
        "cfolab.signals",
        "cfolab.signals.cdl_tables",
    ]


@pytest.mark.parametrize("name", ["missing", "estimate", "_private", "stored.missing"])
def test_unknown_attribute_is_an_attribute_error(name):
    with pytest.raises(AttributeError, match=f"module 'cfolab.replication.report' has no attribute '{name}'"):
        getattr(cfolab.replication.report, name)


@pytest.mark.slow
def test_function_that_names_the_package_can_be_sent_to_a_worker():
    code = """
import cfolab, joblib
from cfolab import ofdma
job = joblib.delayed(lambda: (cfolab.zp_ofdm.tracking.__name__, ofdma.dqpsk.__name__))
print(*joblib.Parallel(2)([job()])[0])
"""
    assert fresh_interpreter(code).split() == ["cfolab.zp_ofdm.tracking", "cfolab.ofdma.dqpsk"]
