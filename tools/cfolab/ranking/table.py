"""Run the user's estimators, the built-in methods and the bound on the same frames."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from cfolab.cp_ofdm import comparison
from cfolab.cp_ofdm.methods import find_method, spelt_as_in
from cfolab.cp_ofdm.uplink import Frames, Uplink
from cfolab.montecarlo import Budget, Errors, sweep
from cfolab.montecarlo.workers import in_this_process
from cfolab.ranking import scenarios
from cfolab.ranking.bound import bound_of
from cfolab.replication.curves import combine
from cfolab.signals.arrays import ComplexArray, RealArray
from cfolab.signals.checks import require, require_counts

Estimator = Callable[[ComplexArray, ComplexArray, int], ArrayLike]
_USUAL_METHODS = ("FS-BEAM", "FS-BEAM-UG", "ADAF", "RMCE-IIC", "SAGE", "joint")
_BOUND_FRAMES = 10  # the bound is dear, and varies far less from frame to frame than an error does


def compare(
    estimators: Mapping[str, Estimator],
    snr_db: ArrayLike = (0, 10, 20),
    frames: int = 100,
    *,
    scenario: Uplink | str | None = None,
    methods: Iterable[str] | None = None,
    bound: bool = True,
    seed: int | None = None,
    **settings: Any,
) -> pd.DataFrame:
    """Rank your CFO estimators beside the built-in methods and the Cramér-Rao bound, all on the same frames.

    Args:
        estimators: Your functions by name. Each takes one frame's `received` (samples, antennas), `pilots` (users,
            subcarriers) and `taps`, and returns a CFO for each user in subcarrier spacings. They run in this process.
        snr_db: One user's mean power over the noise at one antenna.
        frames: At each SNR, rounded up to whole batches of the scenario.
        scenario: By default four users at 32 antennas. Or any `Uplink`, `FieldUplink` or `ArrayUplink`; a case of the
            league, such as `"CDL-A"`; or a figure, such as `"zhang2018/fig04_four_users"`, for its very frames.
        methods: The built-in ones to run, of `cp_ofdm.comparison`. They are told the angles if they need them.
        bound: Whether to add the bound, from the first ten frames. It is `CRB`, which knows the users' covariances, or
            the looser `CRB, each user alone` for channels whose covariances the simulator cannot give.
        settings: Fields of the scenario's uplink to change, such as `users=6`, or a figure's `case`.

    Returns:
        A table shaped like a figure's `curves.csv`, by SNR and then from the lowest CFO MSE to the highest. `low` and
        `high` are the 95% interval of `value`. `cfolab.plot` draws it.

    Raises:
        ValueError: An argument cannot be used, or one of your functions failed. The message names it.
    """
    found = scenarios.find(scenario, settings)
    if methods is None:
        methods = [name for name in _USUAL_METHODS if found.uplink.antennas > 1 or not find_method(name).forms_beams]
    asked = [methods] if isinstance(methods, str) else methods
    built_in = list(dict.fromkeys(spelt_as_in(comparison.METHODS, name) for name in asked))
    _check(estimators, built_in)
    require(estimators or built_in or bound, "there is nothing to compare")
    require_counts(2, frames=frames)
    levels = _levels(snr_db)

    size = found.batch_size if isinstance(scenario, str) else _batch_size(frames, found.batch_size)
    budget = Budget(seed=found.seed if seed is None else seed, min_trials=frames, max_trials=frames, batch_size=size)
    tables = []
    if estimators:  # first, so that a fault in one shows at once
        with in_this_process():
            tables.append(sweep(partial(_own, found, estimators), budget, snr_db=levels))
    if built_in:
        tables.append(sweep(partial(_built_in, found, built_in), budget, snr_db=levels))
    if bound:
        few = min(frames, _BOUND_FRAMES)
        tables.append(sweep(partial(_bound, found), replace(budget, min_trials=few, max_trials=few), snr_db=levels))
    return combine(*tables).sort_values(["snr_db", "value"], kind="stable", ignore_index=True)


def _batch_size(frames: int, largest: int) -> int:
    """One that gives exactly this many frames."""
    return max(size for size in range(1, largest + 1) if frames % size == 0)


def _levels(snr_db: ArrayLike) -> list[float]:
    levels = np.atleast_1d(snr_db)
    usable = levels.ndim == 1 and levels.size and levels.dtype.kind in "iuf" and np.isfinite(levels).all()
    require(usable, f"snr_db must be one finite number or a list of them, not {snr_db!r}")
    return list(np.unique(levels).astype(float))


def _check(estimators: Mapping[str, Estimator], built_in: list[str]) -> None:
    require(isinstance(estimators, Mapping), 'estimators must map names to functions, as in {"mine": my_function}')
    for method in built_in:
        require(method in comparison.METHODS, f"methods: {method!r} is not one of {'; '.join(comparison.METHODS)}")
    for name, function in estimators.items():
        require(isinstance(name, str) and name, f"an estimator's name must be text, not {name!r}")
        require(callable(function), f"estimator {name!r} is a {type(function).__name__}, not a function")
        require(name not in built_in and name.split(",")[0] != "CRB", f"the name {name!r} is taken by a built-in curve")


def _draw(found: scenarios.Scenario, rng: np.random.Generator, count: int, snr_db: float) -> Frames:
    return found.uplink.draw(rng, count, snr_db - found.extra_loss_db)


def _own(
    found: scenarios.Scenario, estimators: Mapping[str, Estimator], rng: np.random.Generator, count: int, snr_db: float
) -> Iterator[Errors]:
    frames = _draw(found, rng, count, snr_db)
    for name, function in estimators.items():
        called = partial(_call, f"estimator {name!r}, at {snr_db:g} dB,", function, found.uplink.taps)
        yield Errors(
            name, "cfo_mse", frames.squared_errors(np.array(list(map(called, frames.training, frames.pilots))))
        )


def _call(who: str, function: Estimator, taps: int, received: ComplexArray, pilots: ComplexArray) -> RealArray:
    """One frame's CFOs, checked. The function gets copies, so that it cannot change what the next one sees."""
    try:
        answer = function(received.copy(), pilots.copy(), taps)
    except Exception as error:
        raise ValueError(f"{who} raised {type(error).__name__}: {error}") from error
    try:
        cfo = np.atleast_1d(getattr(answer, "cfo", answer))
    except ValueError:
        cfo = np.array([None])
    require(cfo.dtype.kind in "iuf", f"{who} must return real CFOs, but returned {answer!r:.80}")
    require(
        cfo.shape == (len(pilots),), f"{who} must return a CFO for each user, shaped ({len(pilots)},), not {cfo.shape}"
    )
    require(np.isfinite(cfo).all(), f"{who} returned NaN or infinity: {cfo}")
    return cfo.astype(float)


def _built_in(
    found: scenarios.Scenario, methods: list[str], rng: np.random.Generator, count: int, snr_db: float
) -> Iterator[Errors]:
    frames, uplink = _draw(found, rng, count, snr_db), found.uplink
    searched = uplink.max_cfo_spacings or 0.5
    for method, cfo, _ in comparison.compare(frames, uplink.taps, uplink.spread_deg, methods, max_cfo=searched):
        yield Errors(method, "cfo_mse", frames.squared_errors(cfo))


def _bound(found: scenarios.Scenario, rng: np.random.Generator, count: int, snr_db: float) -> Iterator[Errors]:
    name, variances = bound_of(found.uplink, _draw(found, rng, count, snr_db))
    yield Errors(name, "cfo_mse", variances)
