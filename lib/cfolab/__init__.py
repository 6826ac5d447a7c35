"""Multiuser uplink carrier-frequency-offset estimation. Start with `cfolab.estimate`."""

from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from cfolab.estimation import detect, estimate, refine
    from cfolab.ranking.picture import plot
    from cfolab.ranking.table import compare
    from cfolab.recordings.analysis import estimate_recording
    from cfolab.signals.result import Estimate
    from cfolab.symbols import estimate_symbols

__version__ = "0.2.0"
__all__ = ["Estimate", "compare", "detect", "estimate", "estimate_recording", "estimate_symbols", "plot", "refine"]

# In a checkout the package has a second folder, tools/cfolab, which the wheel merges into this one.
# `pkgutil.extend_path` would also take in any other folder named cfolab on sys.path, such as a clone.
_FOLDER = Path(__file__).resolve().parent
if _FOLDER.parent.name == "lib":
    __path__.append(str(_FOLDER.parents[1] / "tools/cfolab"))

# Imported on first use, so that a pipeline stage or a worker loads only the uplink that it runs.
_HOMES = {
    "Estimate": "signals.result",
    "compare": "ranking.table",
    "detect": "estimation",
    "estimate": "estimation",
    "estimate_recording": "recordings.analysis",
    "estimate_symbols": "symbols",
    "plot": "ranking.picture",
    "refine": "estimation",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'cfolab' has no attribute {name!r}")
    return getattr(import_module(f"cfolab.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
