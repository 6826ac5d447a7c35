"""A figure's sweeps, kept so that any point can be measured again under another reading.

Each result remembers which settings had been read when it was yielded. A reading reuses it if it changes none of
those, so it costs only the points that a claim asks for and that it can affect.
"""

import itertools
import warnings
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from cfolab.montecarlo import Budget, Errors, engine
from cfolab.montecarlo.tally import Tally
from cfolab.replication import frame_statistics
from cfolab.replication.curves import select
from cfolab.replication.settings import BUDGET_KEYS, MAIN, Settings, Trial
from cfolab.signals.arrays import RealArray
from cfolab.signals.result import UnresolvedWarning

_READING_DELAY_S = 5.0
Formula = Callable[[Settings], Iterable[pd.DataFrame]]


@dataclass(frozen=True, eq=False)
class Result:
    """One row of the table, without the columns that say which point of the sweep it is.

    Attributes:
        inputs: The settings that it depends on, with their values.
        frames: Every frame's value above its weight, (2, frames), if it is a mean over frames.
        is_rate: Whether that mean is an error rate.
    """

    row: dict[str, Any]
    inputs: dict[str, Any]
    frames: RealArray | None = None
    is_rate: bool = False

    def holds_for(self, values: Mapping[str, Any]) -> bool:
        """Whether these settings would give the same result."""
        return all(values.get(key) == value for key, value in self.inputs.items())


@dataclass(frozen=True)
class Point:
    """One point of a sweep: its columns in the table, and all its settings."""

    columns: dict[str, Any]
    settings: Settings


Found = list[tuple[Point, Result]]


@dataclass(eq=False)
class Sweep:
    """A trial or a formula over a grid.

    Attributes:
        axes: For each setting of the grid, the key of the parameter file that holds its values.
        label: What the `case` column holds, if the grid has no cases.
        finished: The results at each point that has been run, under any reading.
    """

    function: Callable[..., Any]
    is_formula: bool
    axes: dict[str, str]
    label: str = ""
    finished: list[tuple[dict[str, Any], list[Result]]] = field(default_factory=list)

    def points(self, settings: Settings) -> Iterator[Point]:
        """The grid. Each case takes the other axes from its own settings."""
        for case in settings.cases if "case" in self.axes else [""]:
            base = settings.at(case)
            values = base.as_dict()
            axes = {key: values[source] for key, source in self.axes.items() if key != "case"}
            named = {"case": case or self.label} if case or self.label else {}
            numbers = {key: values.get(key) for key in settings.case_numbers() if case and key not in axes}
            for chosen in itertools.product(*(axis if isinstance(axis, list) else [axis] for axis in axes.values())):
                point = dict(zip(axes, chosen, strict=True))
                shown = {key: value for key, value in point.items() if key not in BUDGET_KEYS}
                yield Point(named | shown | numbers, base.at(**point))

    def results(self, points: list[Point], curve: tuple[str, str] | None = None) -> Found:
        """All results at these points, or those of one method and metric. It runs whatever is not known yet."""
        self._run([point.settings for point in points if self._known(point, curve) is None])
        return [(point, result) for point in points for result in self._known(point, curve) or ()]

    def yields(self, curve: tuple[str, str]) -> bool:
        """Whether this sweep measures that method and metric."""
        return any(_of(curve, results) for _, results in self.finished)

    def inputs(self) -> set[str]:
        """The keys of the parameter file that can change this sweep's results."""
        read = {key for _, results in self.finished for result in results for key in result.inputs}
        return (read - set(self.axes)) | set(self.axes.values())

    def _known(self, point: Point, curve: tuple[str, str] | None) -> list[Result] | None:
        wanted = point.settings.as_dict()
        for values, results in self.finished:
            chosen = _of(curve, results)
            if values == wanted or (chosen and all(result.holds_for(wanted) for result in chosen)):
                return chosen
        return None

    def _run(self, points: list[Settings]) -> None:
        if self.is_formula:
            self.finished += [(at.as_dict(), list(_evaluate(self.function, at))) for at in points]
            return
        for budget in dict.fromkeys(at.budget for at in points):
            group = [at for at in points if at.budget == budget]
            trial, bar = partial(_watch, self.function), self._bar(group[0].reading_name)
            tallies = engine.measure(trial, budget, [{"at": at} for at in group], keep=True, **bar)
            for at, found in zip(group, tallies, strict=True):
                values = at.as_dict()
                results = [result for item in found.items() for result in _summarise(*item, budget, values)]
                self.finished.append((values, results))

    def _bar(self, reading: str) -> dict[str, Any]:
        """A progress bar that names the sweep. A reading's sweeps are many and mostly short, so theirs come late."""
        name = f"{engine.name_of(self.function)} over {', '.join(self.axes) or 'one point'}"
        return {"desc": name} if reading == MAIN else {"desc": f"{name}, under “{reading}”", "delay": _READING_DELAY_S}


def _of(curve: tuple[str, str] | None, results: list[Result]) -> list[Result]:
    return [result for result in results if curve in (None, (result.row["method"], result.row["metric"]))]


def _watch(trial: Trial, rng: np.random.Generator, frames: int, at: Settings) -> Iterator[Errors]:
    """Run a trial, and mark what it yields with the settings that it has read so far."""
    watched = at.watched()
    with warnings.catch_warnings(action="ignore", category=UnresolvedWarning):  # a sweep reaches low SNRs on purpose
        for errors in trial(rng, frames, watched) or ():
            if isinstance(errors, Errors):
                errors.inputs = frozenset(watched.keys_read)
            yield errors


def _evaluate(formula: Formula, at: Settings) -> Iterator[Result]:
    watched, values = at.watched(), at.as_dict()
    for table in formula(watched):
        inputs = {key: values.get(key) for key in watched.keys_read}
        yield from (Result({str(key): cell for key, cell in row.items()}, inputs) for row in table.to_dict("records"))


def _summarise(curve: engine.Curve, tally: Tally, budget: Budget, values: dict[str, Any]) -> Iterator[Result]:
    """The mean and, for a curve that asks for its median, that and its outliers."""
    inputs = {key: values.get(key) for key in tally.inputs | BUDGET_KEYS}
    frames = np.concatenate(tally.batches, axis=1)
    mean, *median = engine.rows({}, curve, tally, budget)
    yield Result(mean, inputs, frames, bool(tally.symbols))
    for row in median:
        yield Result(row, inputs)
        if found := frame_statistics.outliers(frames):
            yield Result(row | {"metric": f"{curve[1]}_outlier_rate", **found.rate._asdict()}, inputs)
            yield Result(row | {"metric": f"{curve[1]}_others", **found.others._asdict()}, inputs, found.other_frames)


def table(found: Found) -> pd.DataFrame:
    """Results as rows of curves."""
    return pd.DataFrame([{"method": "", "metric": "", **point.columns} | result.row for point, result in found])


def matching(items: list[Any], columns: pd.DataFrame, where: Mapping[str, Any]) -> list[Any]:
    """The items whose row of `columns` meets those conditions of `select` that it has a column for."""
    kept = select(columns, **{key: wanted for key, wanted in where.items() if key in columns})
    return [items[number] for number in kept.index]


class Experiment:
    """All sweeps of one figure.

    Attributes:
        extra: For each reading or probe, the rows that were measured for it alone.
        claimed_keys: The keys of the parameter file that can change what the claims have asked for.
    """

    def __init__(self, settings: Settings) -> None:
        self.settings = settings
        self.sweeps: dict[str, Sweep] = {}
        self.extra: dict[str, dict[tuple[str, Result], Point]] = {}
        self.claimed_keys: set[str] = set()
        self._main: set[Result] = set()

    def add(self, sweep: Sweep) -> None:
        """Run a sweep under the main reading. Running a notebook's cell again replaces its sweeps."""
        self.sweeps[f"{getattr(sweep.function, '__name__', sweep.function)} {sweep.axes} {sweep.label}"] = sweep
        sweep.results(list(sweep.points(self.settings)))
        self._main |= {result for _, results in sweep.finished for result in results}

    def everything(self, settings: Settings) -> pd.DataFrame:
        """Every sweep in full."""
        return table([pair for sweep in self.sweeps.values() for pair in sweep.results(list(sweep.points(settings)))])

    def find(self, reading: str, method: str, metric: str, where: Mapping[str, Any]) -> Found:
        """One curve under a reading, at the points that meet the conditions of `select`."""
        sweeps = [sweep for sweep in self.sweeps.values() if sweep.yields((method, metric))]
        if not sweeps:
            raise ValueError(f"no sweep of this figure yields {metric} of {method}")
        found: Found = []
        for sweep in sweeps:
            points = list(sweep.points(self.settings.under(reading)))
            points = matching(points, pd.DataFrame([point.columns for point in points]), where)
            found += sweep.results(points, (method, metric))
            self.claimed_keys |= sweep.inputs() - self._set_by_every_case(sweep)
        found = matching(found, table(found), where)
        if reading != MAIN:
            fresh = {(str(point.columns), result): point for point, result in found if result not in self._main}
            self.extra.setdefault(reading, {}).update(fresh)
        return found

    def _set_by_every_case(self, sweep: Sweep) -> set[str]:
        cases = [set(case) for case in self.settings.cases.values()]
        return set.intersection(*cases) if cases and "case" in sweep.axes else set()
