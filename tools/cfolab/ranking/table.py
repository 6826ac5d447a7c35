"""Run the user's estimators, the built-in methods and the bound on the same frames."""

from __future__ import annotations

import warnings
from collections.abc import Callable, Iterable, Iterator, Mapping
from copy import deepcopy
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from cfolab.cp_ofdm.methods import spelt_as_in
from cfolab.montecarlo import Budget, Errors, sweep
from cfolab.montecarlo.workers import in_this_process
from cfolab.ranking import scenarios
from cfolab.ranking.benches import Bench, SingleCarrier
from cfolab.replication.curves import RADIANS, combine
from cfolab.signals.arrays import ArrayLike, RealArray
from cfolab.signals.checks import require, require_counts
from cfolab.signals.result import UnresolvedWarning

Estimator = Callable[..., ArrayLike]


def compare(
    estimators: Mapping[str, Estimator],
    snr_db: ArrayLike = (0, 10, 20),
    frames: int = 100,
    *,
    scenario: object = None,
    methods: Iterable[str] | None = None,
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

    Args:
        estimators: Your functions by name. They run in this process.
        snr_db: As the uplink's `draw` defines it.
        frames: At each SNR, rounded up to whole batches of a figure.
        scenario: By default four users at 32 antennas. Or an `Uplink` of any kind; a figure that measures a CFO error,
            such as `"lee2012/fig03_estimators"`; or a case of `beyond/league`, such as `"CDL-A"`.
        methods: The built-in ones to run, in capitals or not. They are told the angles if they need them.
        bound: Whether to add the bound, and any theory. docs/choosing.md says what each bound knows.
        settings: Fields of the scenario's uplink to change, such as `users=6`, or a figure's `case`.

    Returns:
        A table shaped like a figure's `curves.csv`, by SNR and then from the lowest CFO MSE to the highest. `low` and
        `high` are the 95% interval of `value`. `cfolab.plot` draws it.

    Raises:
        ValueError: An argument cannot be used, or one of your functions failed. The message names it.
    """
    bench = scenarios.find(scenario, settings)
    asked = bench.usual_methods() if methods is None else [methods] if isinstance(methods, str) else methods
    built_in = list(dict.fromkeys(spelt_as_in(bench.methods, name) for name in asked))
    _check(estimators, built_in, bench)
    require(estimators or built_in or bound, "there is nothing to compare")
    require_counts(2, frames=frames)
    levels = _levels(snr_db)

    size = bench.file.get("batch_size", Budget.batch_size) * bench.file.get("frames_in_place", 1)
    size = size if bench.file else max(each for each in range(1, size + 1) if frames % each == 0)
    seed = bench.file.get("seed", 0) if seed is None else seed
    budget = Budget(seed=seed, min_trials=frames, max_trials=frames, batch_size=size)
    tables = []
    if estimators:  # first, so that a fault in one shows at once
        with in_this_process():
            tables.append(sweep(partial(_your_estimators, bench, estimators), budget, snr_db=levels))
    if built_in:
        tables.append(sweep(partial(_built_in_methods, bench, built_in), budget, snr_db=levels))
    if bound:
        few = int(min(frames, bench.bound_frames))
        tables.append(sweep(partial(_bound, bench), replace(budget, min_trials=few, max_trials=few), snr_db=levels))
    table = combine(*tables).sort_values(["snr_db", "value"], kind="stable", ignore_index=True)
    table.attrs[RADIANS] = isinstance(bench, SingleCarrier)
    return table


def _levels(snr_db: ArrayLike) -> list[float]:
    levels = np.atleast_1d(snr_db)
    usable = levels.ndim == 1 and levels.size and levels.dtype.kind in "iuf" and np.isfinite(levels).all()
    require(usable, f"snr_db must be one finite number or a list of them, not {snr_db!r}")
    return list(np.unique(levels).astype(float))


def _check(estimators: Mapping[str, Estimator], built_in: list[str], bench: Bench) -> None:
    require(isinstance(estimators, Mapping), 'estimators must map names to functions, as in {"mine": my_function}')
    for method in built_in:
        require(str(method).lower() != "moose", "methods: moose needs a repeated symbol, which no scenario sends")
        require(method in bench.methods, f"methods: {method!r} is not one of {'; '.join(bench.methods)}")
    for name, function in estimators.items():
        require(isinstance(name, str) and name, f"an estimator's name must be text, not {name!r}")
        require(callable(function), f"estimator {name!r} is a {type(function).__name__}, not a function")
        is_taken = name in (*built_in, "analytic (15)") or name.split(",")[0] == "CRB"
        require(not is_taken, f"the name {name!r} is taken by a built-in curve")


def _errors(method: str, frames: Any, squares: RealArray) -> Errors:
    return Errors(method, "cfo_mse", squares, weights=getattr(frames, "weights", 1.0))


def _your_estimators(
    bench: Bench, estimators: Mapping[str, Estimator], rng: np.random.Generator, count: int, snr_db: float
) -> Iterator[Errors]:
    frames = bench.draw(rng, count, snr_db)
    for name, function in estimators.items():
        call = partial(_call, f"estimator {name!r}, at {snr_db:g} dB,", function, frames.cfo.shape[-1])
        cfo = np.array([call(bench.arguments(frames, number)) for number in range(count)])
        yield _errors(name, frames, (cfo - frames.cfo) ** 2)


def _call(who: str, function: Estimator, users: int, arguments: tuple[Any, ...]) -> RealArray:
    """One frame's CFOs, checked. The function gets copies, so that it cannot change what the next one sees."""
    try:
        answer = function(*deepcopy(arguments))
    except Exception as error:
        raise ValueError(f"{who} raised {type(error).__name__}: {error}") from error
    try:
        cfo = np.atleast_1d(getattr(answer, "cfo", answer))
    except ValueError:
        cfo = np.array([None])
    require(cfo.dtype.kind in "iuf", f"{who} must return real CFOs, but returned {answer!r:.80}")
    require(cfo.shape == (users,), f"{who} must return a CFO for each user, shaped ({users},), not {cfo.shape}")
    require(np.isfinite(cfo).all(), f"{who} returned NaN or infinity: {cfo}")
    return cfo.astype(float)


def _built_in_methods(
    bench: Bench, methods: list[str], rng: np.random.Generator, count: int, snr_db: float
) -> Iterator[Errors]:
    frames = bench.draw(rng, count, snr_db)
    with warnings.catch_warnings(action="ignore", category=UnresolvedWarning):  # a sweep reaches low SNRs on purpose
        estimates = bench.estimates(frames, methods)
    for method, cfo in estimates.items():
        yield _errors(method, frames, (cfo - frames.cfo) ** 2)


def _bound(bench: Bench, rng: np.random.Generator, count: int, snr_db: float) -> Iterator[Errors]:
    frames = bench.draw(rng, count, snr_db)
    for name, variances in bench.bounds(frames, snr_db).items():
        yield _errors(name, frames, variances)
