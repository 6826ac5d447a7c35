"""`Estimate` under its earlier path, which pickled results still name. It lives in `signals.result`."""

from cfolab.signals.result import Estimate, map_arrays

__all__ = ["Estimate", "map_arrays"]
