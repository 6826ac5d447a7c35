"""A user's estimator: what it is told besides a frame, and the checks on what it answers."""

import inspect
import warnings
from collections.abc import Callable, Mapping
from copy import deepcopy
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import numpy as np

from cfolab.estimation import estimate
from cfolab.ranking.benches import Bench
from cfolab.signals.arrays import RealArray
from cfolab.signals.checks import require

Function = Callable[..., Any]
HINTS = ("aoa_deg", "spread_deg")
_PROPORTIONAL = 0.99  # a correlation with the true CFOs that chance does not give to
_FEWEST_CFOS = 8  # this many of them


@dataclass(frozen=True)
class Estimator:
    """A function under its name.

    Attributes:
        hints: Those of `HINTS` that it asks for.
        scales: Its answers over the true CFOs, in each batch where the two were proportional.
    """

    name: str
    function: Function
    hints: tuple[str, ...]
    scales: list[float] = field(default_factory=list)

    def cfos(self, bench: Bench, frames: Any, where: str) -> RealArray:
        """Its answers for a batch, (frames, users). `where` names the point of the sweep, for messages."""
        answers = np.array([self.prepared(bench, frames, number, where)() for number in range(len(frames.cfo))])
        with np.errstate(all="ignore"):  # answers or CFOs that do not vary have no correlation
            moments = np.cov(answers.ravel(), frames.cfo.ravel(), bias=True)
            correlation = moments[0, 1] / np.sqrt(moments[0, 0] * moments[1, 1])
        if answers.size >= _FEWEST_CFOS and abs(correlation) > _PROPORTIONAL:
            self.scales.append(moments[0, 1] / moments[1, 1])
        return answers

    def warn_if_scaled(self) -> None:
        """Warn the caller of `compare` of answers that are right but for their unit or their sign."""
        if self.scales and not 0.3 < (scale := np.median(self.scales)) < 3:
            message = f"estimator {self.name!r} answers about {scale:.2g} times the true CFOs"
            warnings.warn(f"{message}: check its unit and its sign", stacklevel=3)

    def prepared(self, bench: Bench, frames: Any, number: int, where: str) -> Callable[[], RealArray]:
        """The call on one frame. The function gets copies, so that it cannot change what the next one sees."""
        who = f"estimator {self.name!r}, at {where},"
        hints = {name: value for name, value in bench.hints(frames, number).items() if name in self.hints}
        call = partial(self.function, *deepcopy(bench.arguments(frames, number)), **deepcopy(hints))
        return partial(_checked_answer, who, call, frames.cfo.shape[-1], bench.call)


def checked(functions: Mapping[str, Function]) -> list[Estimator]:
    """The first argument of `cfolab.compare` as estimators."""
    require(isinstance(functions, Mapping), 'estimators must map names to functions, as in {"mine": my_function}')
    for name, function in functions.items():
        require(isinstance(name, str) and name, f"an estimator's name must be text, not {name!r}")
        require(callable(function), f"estimator {name!r} is a {type(function).__name__}, not a function")
    return [Estimator(name, function, _asked_for(function)) for name, function in functions.items()]


def _asked_for(function: Function) -> tuple[str, ...]:
    """The hints for which it has a parameter. A value that the user has given to one, as a default, stays."""
    if function is estimate:  # as it stands it is the method `joint`, which is not told the angles
        return ()
    try:
        parameters = inspect.signature(function).parameters
    except ValueError:  # a compiled function need not have a signature
        return ()
    defaults = {name: parameters[name].default for name in HINTS if name in parameters}
    return tuple(name for name, default in defaults.items() if default is None or default is inspect.Parameter.empty)


def _checked_answer(who: str, call: Callable[[], Any], users: int, form: str) -> RealArray:
    try:
        answer = call()
    except Exception as error:
        never_began = isinstance(error, TypeError) and error.__traceback__ and not error.__traceback__.tb_next
        hint = f". It is called as {form}" if never_began else ""
        raise ValueError(f"{who} raised {type(error).__name__}: {error}{hint}") from error
    try:
        cfo = np.atleast_1d(getattr(answer, "cfo", answer))
    except ValueError:
        cfo = np.array([None])
    if cfo.dtype.kind not in "iuf":
        raise ValueError(f"{who} must return real CFOs, but returned {answer!r:.80}")
    require(cfo.shape == (users,), f"{who} must return a CFO for each user, shaped ({users},), not {cfo.shape}")
    if not np.isfinite(cfo).all():
        raise ValueError(f"{who} returned NaN or infinity: {cfo}")
    return cfo.astype(float)
