"""Multiuser uplink carrier-frequency-offset estimation. Start with `cfolab.estimate`."""

import sys
from importlib import import_module
from importlib.util import find_spec
from pathlib import Path
from types import ModuleType
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from cfolab.estimation import detect, estimate, refine
    from cfolab.ranking.picture import plot
    from cfolab.ranking.table import compare
    from cfolab.recordings.analysis import estimate_recording
    from cfolab.signals.result import Estimate
    from cfolab.symbols import estimate_symbols
    from cfolab.version import __version__ as __version__

__all__ = ["Estimate", "compare", "detect", "estimate", "estimate_recording", "estimate_symbols", "plot", "refine"]

# In a checkout a package may have a second folder under tools, which the wheel merges into the first.
# `pkgutil.extend_path(__path__, __name__)` would also take in any other folder named cfolab on sys.path, such as
# a clone. Keep those words here all the same: jedi, which many editors use, finds the second folder only by them.
_FOLDER = Path(__file__).resolve().parent


def _add_second_folder(package: ModuleType) -> None:
    second = _FOLDER.parents[1].joinpath("tools", *package.__name__.split("."))
    if _FOLDER.parent.name == "lib" and second.is_dir() and str(second) not in package.__path__:
        package.__path__.append(str(second))


_HOMES = {
    "__version__": "version",
    "Estimate": "signals.result",
    "compare": "ranking.table",
    "detect": "estimation",
    "estimate": "estimation",
    "estimate_recording": "recordings.analysis",
    "estimate_symbols": "symbols",
    "plot": "ranking.picture",
    "refine": "estimation",
}


class _Package(ModuleType):
    """A package whose contents are imported on first use, so that a figure or a worker loads only what it runs."""

    def __getattr__(self, name: str) -> Any:
        if self.__name__ == __name__ and name in _HOMES:
            return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)
        if name.isidentifier() and not name.startswith("_") and find_spec(f"{self.__name__}.{name}"):
            return import_module(f"{self.__name__}.{name}")
        raise AttributeError(f"module {self.__name__!r} has no attribute {name!r}")

    def __setattr__(self, name: str, value: Any) -> None:
        # Python sets each subpackage on its parent as it imports it, so no other `__init__.py` needs any code.
        if isinstance(value, ModuleType) and value.__package__ == f"{self.__name__}.{name}":
            value.__class__ = _Package
            _add_second_folder(value)
        super().__setattr__(name, value)

    def __reduce__(self) -> tuple[Any, ...]:
        return import_module, (self.__name__,)  # a trial that names a package is pickled for the workers


sys.modules[__name__].__class__ = _Package
_add_second_folder(sys.modules[__name__])


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
