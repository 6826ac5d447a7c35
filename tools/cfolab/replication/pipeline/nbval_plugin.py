"""A pytest plugin that lets `--nbval` outrank the `--nbval-lax` in pyproject.toml. nbval alone would stay lax."""

import os

import pytest


def pytest_configure(config: pytest.Config) -> None:
    """Compare every output if `--nbval` was given."""
    if config.getoption("nbval"):
        config.option.nbval_lax = False
        os.environ["CFOLAB_PROGRESS"] = "0"  # a progress bar would count as an output
