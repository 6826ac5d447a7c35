"""A pytest plugin that makes `pytest --nbval` compare every output of a notebook, as its users expect."""

import os

import pytest


def pytest_configure(config: pytest.Config) -> None:
    """Let `--nbval` outrank the `--nbval-lax` in pyproject.toml. nbval alone would stay lax."""
    if config.getoption("nbval"):
        config.option.nbval_lax = False
        os.environ["CFOLAB_PROGRESS"] = "0"  # a progress bar would count as an output


def pytest_runtest_setup(item: pytest.Item) -> None:
    """Let a final semicolon hide a cell's value, as in Jupyter. That needs IPython's history, which nbval omits."""
    cell = getattr(item, "cell", None)
    if cell and cell.source.rstrip().endswith(";"):
        cell.source += "\nNone"
