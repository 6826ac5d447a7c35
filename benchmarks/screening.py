"""Check lee2012's screened MSE against a long plain run: `python -m benchmarks.screening`. It takes several minutes."""

from collections.abc import Iterator

import numpy as np

from cfolab.experiments.lee2012 import scores
from cfolab.montecarlo import Budget, Errors, sweep
from cfolab.ofdma import initialiser, line_search, screening
from cfolab.ofdma.uplink import Uplink

UPLINKS = {
    "Fig. 3": Uplink(precision="single"),
    "Fig. 4": Uplink(users=2, pilots=12, tile_subcarriers=1, precision="single"),
}
RUNS = {1: 100_000, 100: 2000}  # for each number of candidates a frame, the frames that are kept


def trial(rng: np.random.Generator, count: int, figure: str, snr_db: float, candidates: int) -> Iterator[Errors]:
    """The squared errors of LS."""
    frames = screening.draw(UPLINKS[figure], rng, count, snr_db, candidates)
    start = initialiser.estimate(frames.received, frames.allocation, frames.prefix)
    return scores(frames, {"LS": line_search.ls(start)})


def main() -> None:
    """Print both means with their intervals."""
    for candidates, frames in RUNS.items():
        budget = Budget(seed=candidates, min_trials=frames, max_trials=frames, batch_size=100)
        curves = sweep(trial, budget, candidates=[candidates], figure=UPLINKS, snr_db=[15, 20])
        means = curves[curves.metric == "cfo_mse"].drop(columns=["method", "metric", "capped"])
        print(means.to_string(index=False, float_format="{:.3g}".format))


if __name__ == "__main__":
    main()
