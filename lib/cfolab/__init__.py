"""Multiuser uplink carrier-frequency-offset estimation. Start with `cfolab.estimate`."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from cfolab.estimation import detect, estimate, refine
    from cfolab.recordings.analysis import estimate_recording
    from cfolab.signals.result import Estimate
    from cfolab.symbols import estimate_symbols

__all__ = ["Estimate", "detect", "estimate", "estimate_recording", "estimate_symbols", "refine"]

# Imported on first use, so that a pipeline stage or a worker loads only the uplink that it runs.
_HOMES = {
    "Estimate": "signals.result",
    "detect": "estimation",
    "estimate": "estimation",
    "estimate_recording": "recordings.analysis",
    "estimate_symbols": "symbols",
    "refine": "estimation",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'cfolab' has no attribute {name!r}")
    return getattr(import_module(f"cfolab.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
