"""Multiuser uplink carrier-frequency-offset estimation. Start with `cfolab.estimate`."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from cfolab.estimation import Estimate, estimate

__all__ = ["Estimate", "estimate"]

# Imported on first use, so that a pipeline stage or a worker loads only the uplink that it runs.
_HOMES = {"Estimate": "cfolab.estimation", "estimate": "cfolab.estimation"}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'cfolab' has no attribute {name!r}")
    return getattr(import_module(_HOMES[name]), name)


def __dir__() -> list[str]:
    return __all__
