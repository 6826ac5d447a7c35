"""Seeded, batched Monte Carlo sweeps with 95% intervals. Nothing here knows about radio."""

from cfolab.montecarlo.budget import Budget
from cfolab.montecarlo.engine import sweep
from cfolab.montecarlo.tally import Errors

__all__ = ["Budget", "Errors", "sweep"]
