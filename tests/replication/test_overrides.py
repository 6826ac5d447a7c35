"""A setting that a notebook changes takes effect, or is refused in one sentence. It is never ignored."""

import pytest

from cfolab.replication.settings import ParameterError

FILE = """\
users: 2
aoa_deg: [60, 120]
antennas: 16
snr_db: [0, 10]
rounds: 3
from_paper: [users, antennas]
cases:
  wide: {spread_deg: 20}
preview:
  snr_db: [0]
"""
IMPORTS = "import numpy as np\nfrom cfolab.cp_ofdm.uplink import Uplink\nfrom cfolab.replication import tools as rep"
PARAMETERS = 'profile = "preview"\nwidth = "page"\njudge = True\noutput = None\n'
KEYS = "class Keys:\n    snr_db: list[float]\n    rounds: int = rep.if_missing(1)\n"
FIGURE = 'figure = rep.Figure("mine/fig01_a", profile, Uplink, Keys, width=width, judge=judge, variables=globals())'
EARLIER_FIGURE = FIGURE.replace(", variables=globals()", "")
PAPERMILL = "# Parameters\n"


@pytest.fixture
def shell(project, tmp_path):
    interactive = pytest.importorskip("IPython.core.interactiveshell").InteractiveShell
    config = pytest.importorskip("traitlets.config").Config(HistoryManager={"enabled": False})
    project(FILE)
    shell = interactive.instance(config=config, ipython_dir=str(tmp_path), user_ns={})
    shell.run_cell(IMPORTS).raise_error()
    yield shell
    shell.restore_sys_module_state()
    interactive.clear_instance()


@pytest.fixture
def run(shell):
    """Run cells as JupyterLab and papermill do, or with `store_history=False` as nbval does. It gives the settings."""

    def run(*cells, store_history=True):
        for cell in cells:
            shell.run_cell(cell, store_history=store_history).raise_error()
        return shell.user_ns["figure"].settings

    return run


CHANGES = "antennas = 32\nusers = 1\naoa_deg = '[90]'\nsnr_db = 5\n"


@pytest.mark.parametrize("store_history", [True, False])
@pytest.mark.parametrize(
    "cells",
    [
        [PARAMETERS + CHANGES],
        [CHANGES + PARAMETERS],
        [PARAMETERS, PAPERMILL + CHANGES],
        [PAPERMILL + PARAMETERS + CHANGES],
    ],
    ids=["typed last", "typed first", "papermill", "under papermill's comment"],
)
def test_change_outranks_the_file_and_is_no_longer_the_papers(run, cells, store_history):
    settings = run(*cells, KEYS + FIGURE, store_history=store_history)
    assert (settings.model.antennas, settings.aoa_deg, settings.snr_db) == (32, (90,), [5])
    assert settings.overridden == ("antennas", "users", "aoa_deg", "snr_db") and not settings.is_stated("antennas")
    assert settings._repr_html_().index("antennas: 32") < settings._repr_html_().index("rounds: 3")


def test_notebook_exported_as_a_script_takes_its_changes(project):
    project(FILE)
    scope = {}
    exec("\n".join([IMPORTS, "RED = 'r'", PARAMETERS, "antennas = 32", KEYS, FIGURE]), scope)
    assert scope["figure"].settings.overridden == ("antennas",)


@pytest.mark.parametrize("typed", ["(0, 5)", "range(0, 10, 5)", "np.arange(0, 10, 5)", "[5 * k for k in range(2)]"])
def test_list_may_be_typed_as_python_has_it(run, typed):
    assert run(f"{PARAMETERS}snr_db = {typed}", KEYS + FIGURE).snr_db == [0, 5]


def test_papermill_outranks_what_is_typed_and_that_outranks_a_keyword(run):
    figure = KEYS + FIGURE.replace("width=width", "antennas=8, aoa_deg=(50, 70), width=width")
    assert run(PARAMETERS, figure).at("wide").model.aoa_deg == (50, 70) and run(figure).antennas == 8
    assert run(PARAMETERS + "antennas = 32", figure).antennas == 32
    assert run(PARAMETERS + "antennas = 32", PAPERMILL + "antennas = 64", figure).antennas == 64


@pytest.mark.parametrize("start", [[PARAMETERS], [PARAMETERS, PAPERMILL]], ids=["typed", "papermill"])
@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("antenas = 8", "unknown key 'antenas'; did you mean antennas"),
        ("M = 8", "unknown key 'M'"),
        ("taps = 'many'", "taps: should be a valid integer"),
        ("taps = np", "taps: should be a valid integer"),
        ("users = 3", "aoa_deg has 2 angles, but users is 3"),
        ("spread_deg = 3", "spread_deg cannot take effect, because every case"),
    ],
)
def test_change_is_checked_like_the_file_and_shows_no_traceback(run, capsys, start, line, message):
    with pytest.raises(ParameterError, match=f"the changed settings: .*{message}"):
        run(*start[:-1], start[-1] + line, KEYS + FIGURE)
    assert len(capsys.readouterr().out.splitlines()) == 1


def test_typo_is_refused_where_the_cells_are_not_known(run):
    with pytest.raises(ParameterError, match="did you mean antennas"):
        run(PARAMETERS + "antenas = 8", KEYS + FIGURE, store_history=False)


def test_only_the_latest_run_of_the_parameters_cell_counts(run, shell):
    with pytest.raises(ParameterError):
        run(PARAMETERS + "antenas = 32", KEYS + FIGURE)
    assert run(PARAMETERS + "_size = 4\nantennas = 8 * _size", KEYS + FIGURE).antennas == 32
    shell.run_cell("not Python (", store_history=True)
    assert run("title = 'later'", "profile = 'paper'", KEYS + FIGURE).antennas == 32
    assert run("taps = 5", PARAMETERS, KEYS + FIGURE).overridden == ()


@pytest.mark.parametrize("cells", [["antennas = 8", KEYS + FIGURE], [f"antennas = 8\n{KEYS}{FIGURE}"]])
@pytest.mark.parametrize("typed", ["", "antennas = 32"])
def test_setting_in_another_cell_is_refused(run, cells, typed):
    with pytest.raises(ParameterError, match="antennas was set outside the parameters cell"):
        run(PARAMETERS + typed, *cells)


@pytest.mark.parametrize("line", ["antennas: int = 32", "antennas = 32", "antenas = 32", "rounds: int = 5"])
def test_value_in_keys_that_would_be_ignored_is_refused(run, line):
    with pytest.raises(ParameterError, match="has no effect in Keys: change a setting in the parameters cell"):
        run(PARAMETERS, f"{KEYS}    {line}\n{FIGURE}")


def test_default_in_keys_holds_where_the_file_is_silent(run):
    lines = "    taps: int = 4\n    extra: int = rep.if_missing(2)\n"
    lines += "    sectors_deg: tuple[tuple[int, int], ...] = ((9, 99),)\n"
    settings = run(PARAMETERS, KEYS + lines + FIGURE)
    assert (settings.model.taps, settings.extra, settings.rounds) == (4, 2, 3)


@pytest.mark.parametrize(
    "line",
    [
        "figure.settings.antennas = 32",
        "figure.settings.antenas = 32",
        "figure.settings['antennas'] = 32",
        "figure.settings = figure.settings.at(antennas=32)",
        "figure.antennas = 32",
    ],
)
def test_assignment_to_a_made_figure_is_refused(run, line):
    with pytest.raises(ParameterError, match="set it in the parameters cell"):
        run(PARAMETERS, KEYS + FIGURE, line)
    assert run().antennas == 16


def test_earlier_notebook_takes_changes_and_keeps_its_own_parameters_and_defaults(run):
    figure = KEYS.replace("rep.if_missing(1)", "1") + EARLIER_FIGURE
    own = PARAMETERS + "title = 'mine'\n"
    settings = run(own + "taps = 4", PAPERMILL + "title = 'yours'\nantennas = 32", "rays = 1", figure)
    assert (settings.overridden, settings.antennas, settings.rounds) == (("taps", "antennas"), 32, 3)
    with pytest.raises(ParameterError, match="did you mean antennas"):
        run(own, PAPERMILL + "antenas = 32", figure)
