"""How many frames a point gets."""

import math
from dataclasses import dataclass

from cfolab.montecarlo.tally import Tally


@dataclass(frozen=True, kw_only=True)
class Budget:
    """A point runs `min_trials` frames, then more until each of its curves is precise or it has `max_trials`.

    Attributes:
        seed: With `batch_size`, it fixes every draw.
        batch_size: Frames in one call of the trial. Trial counts are rounded up to whole batches.
        precision_db: A mean is precise when its interval lies within this of it.
        min_errors: An error rate is precise with this many errors,
        error_floor: or when its interval lies below this.
    """

    seed: int
    min_trials: int
    max_trials: int
    batch_size: int = 10
    precision_db: float = 0.5
    min_errors: int = 100
    error_floor: float = 1e-5

    def __post_init__(self) -> None:
        for name, least in {"seed": 0, "min_trials": 2, "max_trials": self.min_trials, "batch_size": 1}.items():
            if getattr(self, name) < least:
                raise ValueError(f"{name} must be at least {least}, not {getattr(self, name)}")
        for name in ("precision_db", "min_errors", "error_floor"):
            if not getattr(self, name) > 0:
                raise ValueError(f"{name} must be above 0, not {getattr(self, name)}")

    def batches(self, trials: float) -> int:
        """The whole batches that hold this many trials."""
        return math.ceil(trials / self.batch_size)

    def is_precise(self, tally: Tally) -> bool:
        """Whether a curve needs no more frames at this point."""
        value, _, high = tally.estimate()
        if tally.symbols:
            return tally.error_count >= self.min_errors or high < self.error_floor
        return high - value <= abs(value) * (10 ** (self.precision_db / 10) - 1)
