"""The sweep: run a trial in batches at every point of a grid until its curves are precise."""

from __future__ import annotations

import itertools
from collections.abc import Callable, Hashable, Iterable, Iterator
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from cfolab.montecarlo.budget import Budget
from cfolab.montecarlo.tally import Errors, Tally
from cfolab.montecarlo.workers import open_workers

if TYPE_CHECKING:
    import pandas as pd

Trial = Callable[..., Iterable[Errors]]
Curve = tuple[str, str, tuple[tuple[str, Hashable], ...]]  # method, metric, further settings


def sweep(trial: Trial, budget: Budget, /, **grid: Iterable[Any]) -> pd.DataFrame:
    """Measure `trial(rng, frames, **point)` at every combination of the settings in `grid`.

    Batch b draws from the same stream at every point, so points and methods share their frames, and the
    result does not depend on the number of workers or on where they run.

    Returns:
        A row for each point of each curve: `method`, `metric`, the settings, `value`, its 95% interval `low`
        and `high`, `trials`, and `capped` if `max_trials` came before the target precision.

    >>> def trial(rng, frames, scale):
    ...     yield Errors("guess zero", "mse", rng.normal(0, scale, frames) ** 2)
    >>> curves = sweep(trial, Budget(seed=1, min_trials=4000, max_trials=4000, batch_size=2000), scale=[1, 3])
    >>> curves.value.round().tolist()
    [1.0, 9.0]
    """
    import pandas as pd

    points = [dict(zip(grid, values, strict=True)) for values in itertools.product(*grid.values())]
    if not points:
        raise ValueError(f"there is no point to sweep: one of {', '.join(grid)} is empty")
    tallies = measure(trial, budget, points, desc=name_of(trial))
    return pd.DataFrame(
        row
        for point, found in zip(points, tallies, strict=True)
        for curve, tally in found.items()
        for row in rows(point, curve, tally, budget)
    )


def name_of(trial: Callable[..., Any]) -> str:
    """A trial's name in words, for its progress bar."""
    name = getattr(getattr(trial, "func", trial), "__name__", "")
    return name.replace("_", " ").strip() if name.isidentifier() else "trial"


def measure(
    trial: Trial, budget: Budget, points: list[dict[str, Any]], keep: bool = False, **bar_options: Any
) -> list[dict[Curve, Tally]]:
    """Each curve's tally at each point. With `keep` they hold every frame's value, and memory grows with the trials."""
    from cfolab.support.progress import open_bar

    tallies: list[dict[Curve, Tally]] = [{} for _ in points]
    run, last = partial(_run_batch, trial, budget), budget.batches(budget.max_trials)
    active, batches = list(range(len(points))), range(budget.batches(budget.min_trials))
    least = len(points) * len(batches) * budget.batch_size
    with open_workers() as mapper, open_bar(total=least, unit="frame", mininterval=1, **bar_options) as bar:
        while active and batches:
            bar.total = bar.n + len(active) * len(batches) * budget.batch_size
            for index, batch in mapper(run, ((i, points[i], number) for number in batches for i in active)):
                for curve, tally in batch.items():
                    if tallies[index].setdefault(curve, tally) is not tally:
                        tallies[index][curve].add(tally, keep)
                bar.update(budget.batch_size)
            # Stopping is judged only between rounds, each half as long as all before it.
            active = [i for i in active if not all(map(budget.is_precise, tallies[i].values()))]
            batches = range(batches.stop, min(batches.stop + -(-batches.stop // 2), last))
    return tallies


def _run_batch(
    trial: Trial, budget: Budget, index: int, point: dict[str, Any], number: int
) -> tuple[int, dict[Curve, Tally]]:
    rng = np.random.default_rng(np.random.SeedSequence(budget.seed, spawn_key=(number,)))
    tallies = {}
    for errors in trial(rng, budget.batch_size, **point) or ():
        if not isinstance(errors, Errors):
            raise TypeError(f"a trial must yield Errors(method, metric, values), not {type(errors).__name__}")
        curve = (errors.method, errors.metric, tuple(errors.settings.items()))
        if curve in tallies:
            raise ValueError(f"the trial yields {errors.metric} of {errors.method} twice with the same settings")
        tallies[curve] = Tally.of(errors, budget.batch_size)
    if not tallies:
        raise ValueError(f"the trial yields no Errors at {point}")
    return index, tallies


def rows(point: dict[str, Any], curve: Curve, tally: Tally, budget: Budget) -> Iterator[dict[str, Any]]:
    """One tally as a row of the table, and another for its median if that was asked for."""
    method, metric, settings = curve
    row = {"method": method, "metric": metric, **point, **dict(settings)}
    capped = budget.max_trials > budget.min_trials and not budget.is_precise(tally)
    yield row | tally.estimate()._asdict() | {"trials": tally.frames, "capped": capped}
    if tally.histogram is not None:
        median = {"metric": f"{metric}_median", **tally.median()._asdict()}
        yield row | median | {"trials": tally.frames, "capped": False}
