"""`Estimate` under the path that it is imported by. Every uplink returns one, so it lives in `signals`."""

from cfolab.signals.result import Estimate, map_arrays

__all__ = ["Estimate", "map_arrays"]
