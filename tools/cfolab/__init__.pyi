# For editors alone. Pyright looks for a package in one folder, so without this file it would not see `tools`.
from cfolab.estimation import detect, estimate, refine
from cfolab.ranking.picture import plot
from cfolab.ranking.table import compare
from cfolab.recordings.analysis import estimate_recording
from cfolab.signals.result import Estimate
from cfolab.symbols import estimate_symbols
from cfolab.version import __version__ as __version__

__all__ = ["Estimate", "compare", "detect", "estimate", "estimate_recording", "estimate_symbols", "plot", "refine"]
