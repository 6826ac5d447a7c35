"""Programs written against release 397787e keep working. `surface.json` lists its public names and flags.

In a signature there, `*name` is keyword-only and `name=` has a default.
"""

import inspect
import json
import pkgutil
from pathlib import Path

import pytest
import typer

from cfolab.cli import app

SURFACE = json.loads(Path(__file__).with_name("surface.json").read_text())


@pytest.mark.parametrize(("name", "released"), SURFACE["names"].items())
def test_released_name_takes_the_released_arguments(name, released):
    found = pkgutil.resolve_name(name)
    if released is None:  # a property
        return
    signature = inspect.signature(found)
    for arguments in (released.split(), [argument for argument in released.split() if argument[-1] != "="]):
        in_order = [argument.strip("=") for argument in arguments if argument[0] != "*"]
        by_name = {argument.strip("*="): None for argument in arguments if argument[0] == "*"}
        signature.bind(*in_order, **by_name)
        assert list(signature.parameters)[: len(in_order)] == in_order


@pytest.mark.parametrize(("command", "flags"), SURFACE["flags"].items())
def test_released_flags_remain(command, flags):
    options = typer.main.get_command(app).commands[command].params
    assert set(flags.split()) <= {flag for option in options for flag in option.opts}
