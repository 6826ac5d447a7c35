"""Programs written against a release keep working. Each `surface_<commit>.json` lists its public names and flags.

In a signature there, `*name` is keyword-only, `name=` has a default, and `name=10` has that default.
"""

import inspect
import json
import pkgutil
from pathlib import Path

import pytest
import typer

from cfolab.cli import app

SURFACES = [json.loads(path.read_text()) for path in sorted(Path(__file__).parent.glob("surface_*.json"))]


def listed(section):
    return list(dict.fromkeys(entry for surface in SURFACES for entry in surface[section].items()))


@pytest.mark.parametrize(("name", "released"), listed("names"))
def test_released_name_takes_the_released_arguments(name, released):
    found = pkgutil.resolve_name(name)
    if released is None:  # a property or a constant
        return
    signature = inspect.signature(found)
    everything = [argument.partition("=") for argument in released.split()]
    required = [argument for argument in everything if not argument[1]]
    for arguments in (everything, required):
        in_order = [key for key, _, _ in arguments if key[0] != "*"]
        by_name = {key[1:]: None for key, _, _ in arguments if key[0] == "*"}
        signature.bind(*in_order, **by_name)
        assert list(signature.parameters)[: len(in_order)] == in_order
    defaults = {key.lstrip("*"): default for key, _, default in everything if default}
    assert {key: repr(signature.parameters[key].default) for key in defaults} == defaults


@pytest.mark.parametrize(("command", "flags"), listed("flags"))
def test_released_flags_remain(command, flags):
    options = typer.main.get_command(app).commands[command].params
    assert set(flags.split()) <= {flag for option in options for flag in option.opts}
