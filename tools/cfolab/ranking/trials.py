"""What `cfolab.compare` measures on one batch of frames: errors, times and bounds."""

import time
import warnings
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from cfolab.montecarlo import Errors
from cfolab.ranking.benches import Bench
from cfolab.ranking.estimators import Estimator
from cfolab.signals.arrays import RealArray
from cfolab.signals.checks import require
from cfolab.signals.result import UnresolvedWarning
from cfolab.support.cores import one_blas_thread

METRICS = ("cfo_mse", "ser", "seconds")
TRUE_CFOS = "true CFOs"
LEFT_OUT = "left out"  # in place of a metric, for a built-in curve that does not apply. Its `reason` says why


@dataclass(frozen=True)
class Point:
    """One point of a comparison, with the values of its swept settings as `columns`."""

    bench: Bench
    columns: Mapping[str, Any]

    def draw(self, rng: np.random.Generator, count: int) -> Any:
        return self.bench.draw(rng, count, self.columns["snr_db"])

    def __str__(self) -> str:
        settings = [f"{key}={value!r}" for key, value in self.columns.items() if key != "snr_db"]
        return ", ".join([*settings, f"{self.columns['snr_db']:g} dB"])


def your_estimators(
    estimators: list[Estimator], metrics: list[str], rng: np.random.Generator, count: int, point: Point
) -> Iterator[Errors]:
    """The errors of the user's functions. A fault in one ends the comparison."""
    frames = point.draw(rng, count)
    scores = _scorer(point.bench, frames, metrics)
    for estimator in estimators:
        yield from scores(estimator.name, estimator.cfos(point.bench, frames, str(point)))


def built_in_methods(
    methods: list[str], metrics: list[str], rng: np.random.Generator, count: int, point: Point
) -> Iterator[Errors]:
    """The errors of the built-in methods, or the reason why one has none."""
    frames = point.draw(rng, count)
    scores, calls = _scorer(point.bench, frames, metrics), point.bench.calls(frames)
    for method in methods:
        try:
            cfo = _quietly(calls[method])
        except ValueError as error:
            yield _left_out(method, count, error)
        else:
            yield from scores(method, cfo)


def true_cfos(rng: np.random.Generator, count: int, point: Point) -> Iterator[Errors]:
    """The symbol errors that remain when the detector is given the true CFOs."""
    frames = point.draw(rng, count)
    return _scorer(point.bench, frames, ["ser"])(TRUE_CFOS, frames.cfo)


def bound(rng: np.random.Generator, count: int, point: Point) -> Iterator[Errors]:
    """The bounds, and any theory."""
    frames = point.draw(rng, count)
    try:
        bounds = point.bench.bounds(frames, point.columns["snr_db"])
    except ValueError as error:
        yield _left_out("CRB", count, error)
    else:
        for name, variances in bounds.items():
            yield Errors(name, "cfo_mse", variances, weights=getattr(frames, "weights", 1.0))


def times(
    estimators: list[Estimator], methods: list[str], rng: np.random.Generator, count: int, point: Point
) -> Iterator[Errors]:
    """The seconds that each takes on one core. All get one frame at a time, so that none gains from a batch."""
    bench = point.bench
    singles = [point.draw(rng, 1) for _ in range(count)]
    singles.insert(0, singles[0])  # a first call loads code and fills caches, and is not counted

    def prepared(method: str, frames: Any) -> Callable[[], RealArray]:
        bench.arguments(frames, 0)  # a frame's samples are computed when they are first read
        return partial(_quietly, bench.calls(frames)[method])

    with one_blas_thread():
        for estimator in estimators:
            seconds = [_seconds(estimator.prepared(bench, frames, 0, str(point))) for frames in singles]
            yield Errors(estimator.name, "seconds", seconds[1:])
        for method in methods:
            try:
                seconds = [_seconds(prepared(method, frames)) for frames in singles]
            except ValueError as error:
                yield _left_out(method, count, error)
            else:
                yield Errors(method, "seconds", seconds[1:])


def _scorer(bench: Bench, frames: Any, metrics: list[str]) -> Callable[[str, RealArray], Iterator[Errors]]:
    """What turns a method's CFOs for these frames into its errors."""
    weights = getattr(frames, "weights", 1.0)
    detector = bench.detector(frames) if "ser" in metrics else None

    def scores(method: str, cfo: RealArray) -> Iterator[Errors]:
        if "cfo_mse" in metrics:
            yield Errors(method, "cfo_mse", (cfo - frames.cfo) ** 2, weights=weights)
        if detector is not None:
            yield Errors(method, "ser", detector(cfo), weights=weights)

    return scores


def _quietly(call: Callable[[], RealArray]) -> RealArray:
    with warnings.catch_warnings(action="ignore", category=UnresolvedWarning):  # a sweep reaches low SNRs on purpose
        cfo = call()
    require(np.isfinite(cfo).all(), "it gives no finite CFOs")
    return cfo


def _seconds(call: Callable[[], RealArray]) -> float:
    start = time.perf_counter()
    call()
    return time.perf_counter() - start


def _left_out(method: str, count: int, error: ValueError) -> Errors:
    return Errors(method, LEFT_OUT, np.ones(count), reason=str(error))
