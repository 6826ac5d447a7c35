"""Run the user's estimators, the built-in methods and the bound on the same frames."""

from __future__ import annotations

import warnings
from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from cfolab.cp_ofdm.methods import spelt_as_in
from cfolab.montecarlo import Budget, engine
from cfolab.montecarlo.workers import in_this_process
from cfolab.ranking import scenarios, trials
from cfolab.ranking.benches import DATA_AIDED, Bench, SingleCarrier
from cfolab.ranking.bound import ignoring
from cfolab.ranking.estimators import Estimator, Function, checked
from cfolab.ranking.result import SCENARIO, Comparison, described
from cfolab.replication.curves import RADIANS, combine
from cfolab.signals.arrays import ArrayLike
from cfolab.signals.checks import require, require_counts

_TIMED_FRAMES = 20
_GIVE_WAY = ("APFE", "MUSIC", DATA_AIDED)  # released programs may have estimators of their own under these names


def compare(
    estimators: Mapping[str, Function],
    snr_db: ArrayLike = (0, 10, 20),
    frames: int = 100,
    *,
    scenario: object = None,
    methods: Iterable[str] | None = None,
    metrics: str | Iterable[str] = "cfo_mse",
    bound: bool = True,
    seed: int | None = None,
    **settings: Any,
) -> pd.DataFrame:
    """Rank your CFO estimators beside the built-in methods and the Cramér-Rao bound, all on the same frames.

    Your function gets one frame, as the uplink's own checked call does, and returns a CFO for each user:

        cp_ofdm          f(received, pilots, taps)          as `cfolab.estimate`
        zp_ofdm          f(training, data, pilots)          as its `receiver.estimate`
        ofdma            f(received, allocation, prefix)    the same, with `received` after the FFT, (2, subcarriers)
        single_carrier   f(received, users, taps)           the same, in radians a sample and not subcarrier spacings
        NR slots         f(samples, pilots, starts, taps)   as `cfolab.estimate_symbols`

    On the first, a function with a parameter `aoa_deg` or `spread_deg` is told the users' angles or their spread, as
    ADAF is, unless you have given that parameter a default other than None.

    Args:
        estimators: Your functions by name. They run in this process.
        snr_db: As the uplink's `draw` defines it.
        frames: At each point, rounded up to whole batches of a figure.
        scenario: By default four users at 50°, 70°, 100° and 130°, and 32 antennas. If you give `users` and no
            scenario, their angles are drawn from 30° to 150°. It may also be an `Uplink` of any kind; a figure that
            measures a CFO error, such as `"lee2012/fig03_estimators"` or one of your own; or a case of
            `beyond/league`, such as `"CDL-A"`.
        methods: The built-in ones to run, in capitals or not. They are told the angles if they need them. Where one
            does not apply, it is left out with a warning.
        metrics: Any of `"cfo_mse"`, `"ser"` and `"seconds"`. The symbol error rate comes from one detector, which is
            given each method's CFOs. The time is that for one frame on one core, from up to 20 frames.
        bound: Whether to add the bound and any theory, and the error rate with the true CFOs.
        settings: Fields of the scenario's uplink to change, such as `users=6`, or a figure's `case`. The array uplink
            also takes the fields of `FieldUplink`, such as `adc_bits=3`, and `given_taps`, which every method is told
            in place of `taps`. A list of values, as in `antennas=[16, 32, 64]`, is swept and becomes a column.

    Returns:
        A table shaped like a figure's `curves.csv`, with the best method first at each point. `low` and `high` are the
        95% interval of `value`, and `attrs["scenario"]` states every setting. `cfolab.plot` draws it.
        docs/choosing.md describes the detectors and the bounds.

    Raises:
        ValueError: An argument cannot be used, or one of your functions failed. The message names it.

    >>> import numpy as np
    >>> import cfolab
    >>> def always_zero(received, pilots, taps):
    ...     return np.zeros(len(pilots))
    >>> table = cfolab.compare({"mine": always_zero}, snr_db=10, frames=2, methods=["APFE"], antennas=4, bound=False)
    >>> table.sort_values("value").method.tolist()
    ['APFE', 'mine']
    """
    own, wanted = checked(estimators), _metrics(metrics)
    grid = scenarios.grid(scenario, settings)
    benches = [bench for _, bench in grid]
    built_in = _built_in(methods, benches, own)
    require(own or built_in or (bound and wanted != ["seconds"]), "there is nothing to compare")
    require_counts(2, frames=frames)
    require_counts(0, seed=seed or 0)
    points = [trials.Point(bench, columns | {"snr_db": level}) for columns, bench in grid for level in _levels(snr_db)]
    budgets = [_budget(point.bench, frames, seed) for point in points]

    def measured(trial: engine.Trial, **changes: int) -> list[dict[str, Any]]:
        return _rows(trial, points, [replace(budget, **changes) for budget in budgets])

    rows, errors = [], [metric for metric in wanted if metric != "seconds"]
    if own and errors:  # first, so that a fault in one shows at once
        with in_this_process():
            rows += measured(partial(trials.your_estimators, own, errors))
        for estimator in own:
            estimator.warn_if_scaled()
    if built_in and errors:
        rows += measured(partial(trials.built_in_methods, built_in, errors))
    if bound and "ser" in wanted:
        rows += measured(trials.true_cfos)
    if bound and "cfo_mse" in wanted:
        few = int(min(frames, benches[0].bound_frames))
        ignored = ignoring(bench.uplink for bench in benches)
        for row in measured(trials.bound, min_trials=few, max_trials=few):
            rows.append(row | {"method": row["method"] + ignored})
    if "seconds" in wanted and (own or built_in):
        few = min(frames, _TIMED_FRAMES)
        with in_this_process():
            rows += measured(partial(trials.times, own, built_in), min_trials=few, max_trials=few, batch_size=few)

    table = _table(_without_left_out(rows, points), points, wanted)
    told = {each.name: each.hints for each in own if type(benches[0]) is Bench}
    table.attrs[SCENARIO] = described(benches, scenario, budgets[0].seed, told)
    table.attrs[RADIANS] = isinstance(benches[0], SingleCarrier)
    return table


def _levels(snr_db: ArrayLike) -> list[float]:
    levels = np.atleast_1d(snr_db)
    usable = levels.ndim == 1 and levels.size and levels.dtype.kind in "iuf" and np.isfinite(levels).all()
    require(usable, f"snr_db must be one finite number or a list of them, not {snr_db!r}")
    return list(np.unique(levels).astype(float))


def _as_list(names: Any) -> list[Any]:
    return list(names) if isinstance(names, Iterable) and not isinstance(names, str) else [names]


def _metrics(metrics: str | Iterable[str]) -> list[str]:
    wanted = [str(metric).lower() for metric in _as_list(metrics)]
    usable = wanted and set(wanted) <= set(trials.METRICS)
    require(usable, f"metrics must be any of {', '.join(trials.METRICS)}, not {metrics!r}")
    return list(dict.fromkeys(wanted))


def _built_in(methods: Iterable[str] | None, benches: list[Bench], own: list[Estimator]) -> list[str]:
    """The built-in methods to run, as the papers spell them. By default, the usual ones that apply at any point."""
    known, names = benches[0].methods, [estimator.name for estimator in own]
    if methods is None:
        usual = [method for bench in benches for method in bench.usual_methods()]
        methods = [method for method in usual if method not in _GIVE_WAY or method not in names]
    built_in = list(dict.fromkeys(spelt_as_in(known, name) for name in _as_list(methods)))
    for method in built_in:
        require(str(method).lower() != "moose", "methods: moose needs a repeated symbol, which no scenario sends")
        require(method in known, f"methods: {method!r} is not one of {'; '.join(known)}")
    for name in names:
        is_taken = name in (*built_in, "analytic (15)", trials.TRUE_CFOS) or name.split(",")[0] == "CRB"
        require(not is_taken, f"the name {name!r} is taken by a built-in curve")
    return built_in


def _budget(bench: Bench, frames: int, seed: int | None) -> Budget:
    """A figure's own seed and batches give its own frames. Other batches are of a size that divides `frames`."""
    if "batch_size" in bench.file or "seed" in bench.file:
        size = bench.file.get("batch_size", Budget.batch_size) * bench.file.get("frames_in_place", 1)
    else:
        size = max(each for each in range(1, Budget.batch_size + 1) if frames % each == 0)
    seed = bench.file.get("seed", 0) if seed is None else seed
    return Budget(seed=seed, min_trials=frames, max_trials=frames, batch_size=size)


def _rows(trial: engine.Trial, points: list[trials.Point], budgets: list[Budget]) -> list[dict[str, Any]]:
    """A row for each curve at each point, with that point's number. A figure's cases may differ in their budgets."""
    rows = []
    for budget in dict.fromkeys(budgets):
        numbers = [number for number, own in enumerate(budgets) if own == budget]
        found = engine.measure(trial, budget, [{"point": points[n]} for n in numbers], desc=engine.name_of(trial))
        for number, tallies in zip(numbers, found, strict=True):
            rows += [row for item in tallies.items() for row in engine.rows({"point": number}, *item, budget)]
    return rows


def _without_left_out(rows: list[dict[str, Any]], points: list[trials.Point]) -> list[dict[str, Any]]:
    """Drop a method wholly from a point where it refused any frame, and warn once for each cause."""
    reasons = {(row["method"], row["point"]): row["reason"] for row in rows if row["metric"] == trials.LEFT_OUT}
    kept = [row for row in rows if (row["method"], row["point"]) not in reasons]
    require(kept, f"no method applies: {next(iter(reasons.values()), '')}")
    places = defaultdict(list)
    for (method, number), reason in reasons.items():
        places[method, reason].append(str(points[number]))
    for (method, reason), where in places.items():
        warnings.warn(f"{method} is left out at {'; '.join(where)}: {reason}", stacklevel=3)
    return kept


def _table(rows: list[dict[str, Any]], points: list[trials.Point], metrics: list[str]) -> Comparison:
    rows = sorted(rows, key=lambda row: (metrics.index(row["metric"]), row["point"], row["value"]))
    table = pd.DataFrame([{**points[row["point"]].columns, **row} for row in rows])
    return Comparison(combine(table.drop(columns="point")))
