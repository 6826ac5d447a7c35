"""A figure's checked settings, and sweeps over them."""

from __future__ import annotations

import copy
import dataclasses
from collections.abc import Callable, Iterable, Mapping
from functools import wraps
from typing import TYPE_CHECKING, Any, NoReturn

import numpy as np

from cfolab.montecarlo import Budget, Errors, sweep
from cfolab.replication.tables import folded, html_table

if TYPE_CHECKING:
    import pandas as pd

MAIN = "main"  # the reading that the top level of a parameter file describes
BUDGET_KEYS = frozenset(field.name for field in dataclasses.fields(Budget))
_ATTRIBUTES = ("cases", "variants", "overridden", "reading_name", "keys_read", "cases_used")  # of `Settings` itself
Trial = Callable[[np.random.Generator, int, "Settings"], Iterable[Errors]]


class ParameterError(ValueError):
    """A parameter file or a changed setting cannot be used. The message names the key."""

    def _render_traceback_(self) -> list[str]:
        """What a notebook shows. The fault is in the user's settings, so a traceback would only hide the message."""
        return [f"{type(self).__name__}: {self}"]


def refuse_assignment(name: str) -> NoReturn:
    """Say how to change a setting. An assignment would skip the checks, and leave finished sweeps as they were."""
    raise ParameterError(
        f"{name} cannot be assigned to once the figure is made: set it in the parameters cell, and run from there"
    )


@dataclasses.dataclass(frozen=True)
class Variant:
    """A reading or a probe.

    Attributes:
        section: `readings` or `probes`.
        fitted: It was found by looking for the paper's numbers.
        drawn: It is run at every point, and not only at those that claims use.
    """

    section: str
    reason: str
    overrides: Mapping[str, Any]
    fitted: bool = False
    drawn: bool = False


class Settings:
    """Each key of a parameter file as an attribute. In a notebook it shows as a table.

    Attributes:
        cases: The file's named sets of overrides.
        variants: Its readings and probes.
        overridden: The keys that the notebook or papermill has changed for this run.
        keys_read, cases_used: What has been asked of these settings, or of any made from them.
    """

    def __init__(
        self,
        given: Mapping[str, Any],
        defaults: Mapping[str, Any],
        cases: Mapping[str, Mapping[str, Any]],
        stated: Iterable[str],
        model: type | None,
        variants: Mapping[str, Variant],
    ) -> None:
        self.cases, self.variants = cases, variants
        self.overridden: tuple[str, ...] = ()
        self.reading_name = MAIN
        self.keys_read: set[str] = set()
        self.cases_used: set[str] = set()
        self._given, self._defaults = given, defaults
        self._stated, self._model = tuple(stated), model

    def __getattr__(self, key: str) -> Any:
        if key.startswith("_") or (key not in self._given and key not in self._defaults):
            raise AttributeError(f"there is no setting {key!r}")
        self.keys_read.add(key)
        return self._given[key] if key in self._given else self._defaults[key]

    def __setattr__(self, name: str, value: Any) -> None:
        if not name.startswith("_") and name not in _ATTRIBUTES:
            refuse_assignment(name)
        super().__setattr__(name, value)

    def __setitem__(self, key: str, value: Any) -> None:
        refuse_assignment(key)

    def __dir__(self) -> list[str]:
        return [*super().__dir__(), *self.as_dict()]

    def as_dict(self) -> dict[str, Any]:
        """Every setting, without counting any as read."""
        return {**self._defaults, **self._given}

    def is_stated(self, key: str) -> bool:
        """Whether the paper gives this setting."""
        return key in self._stated

    def at(self, case: str = "", **point: Any) -> Settings:
        """These settings with a case's overrides applied, and then those of `point`."""
        if case:
            self.cases_used.add(case)
            point = {**self.cases[case], **point, "case": case}
        changed = copy.copy(self)
        changed._given = {**self._given, **point}
        return changed

    def under(self, name: str) -> Settings:
        """These settings under a reading or a probe."""
        if name == MAIN:
            return self
        changed = self.at(**self.variants[name].overrides)
        changed.reading_name = name
        return changed

    def watched(self) -> Settings:
        """A copy whose `keys_read` is its own, and starts empty."""
        fresh = copy.copy(self)
        fresh.keys_read = set()
        return fresh

    @property
    def model(self) -> Any:
        """The figure's model, such as its uplink. Swept fields must first be fixed with `at`."""
        assert self._model is not None, "this figure declares no model"
        return self._build(self._model)

    @property
    def budget(self) -> Budget:
        """The seed and trial counts."""
        return self._build(Budget)

    def sweep(self, trial: Trial, /, **grid: Iterable[Any]) -> pd.DataFrame:
        """`montecarlo.sweep` of `trial(rng, frames, at)`, where `at` is these settings at one point of `grid`.

        `case=settings.cases` sweeps the cases. Numbers that the cases set become columns too. `Figure.sweep` does
        the same, and also lets claims pair the frames and try readings.
        """
        axes = {key: list(values) for key, values in grid.items()}
        for case in axes.get("case", ()):
            self._refuse_overridden(case, axes)
        at_point = wraps(trial)(lambda rng, frames, **point: trial(rng, frames, self.at(**point)))
        curves = sweep(at_point, self.budget, **axes)
        if "case" in axes:
            self.cases_used.update(axes["case"])
            for key in (key for key in self.case_numbers() if key not in curves):
                curves[key] = [getattr(self.at(case), key) for case in curves["case"]]
        return curves

    def case_numbers(self) -> list[str]:
        """The settings that some case sets to a number."""
        keys = (key for case in self.cases.values() for key in case if type(case[key]) in (int, float))
        return [key for key in dict.fromkeys(keys) if key not in BUDGET_KEYS]

    def _refuse_overridden(self, case: str, axes: Mapping[str, list[Any]]) -> None:
        for key, value in self.cases.get(case, {}).items():
            in_force = axes.get(key, self.as_dict().get(key))
            if (key in axes or key in BUDGET_KEYS) and in_force not in (value, [value]):
                raise ParameterError(
                    f"cases: {case}: {key} cannot take effect, because this figure sets it for all cases"
                )

    def _build(self, owner: type) -> Any:
        return owner(**{field.name: getattr(self, field.name) for field in dataclasses.fields(owner)})

    def _repr_html_(self) -> str:
        def column(keys: Iterable[str]) -> str:
            return "\n".join(listed({key: self._given[key]}) for key in keys)

        unchanged = [key for key in self._given if key not in self.overridden]
        sides = {
            "Changed for this run": column(key for key in self._given if key in self.overridden),
            "Settings from the paper": column(key for key in unchanged if self.is_stated(key)),
            "Settings of our choice": column(key for key in unchanged if not self.is_stated(key)),
        }
        table = html_table([heading for heading in sides if sides[heading]], [list(filter(None, sides.values()))])
        cases = [[name, listed(case) or "as above"] for name, case in self.cases.items()]
        tried = [[name, each.section[:-1], listed(each.overrides), each.reason] for name, each in self.variants.items()]
        others = folded("Other readings and probes", html_table(["Name", "Kind", "Changes", "Reason"], tried))
        return table + html_table(["Case", "Changes"], cases) + (others if tried else "")

    def __repr__(self) -> str:
        return f"Settings({', '.join(f'{key}={_plain(value)}' for key, value in self._given.items())})"


def listed(overrides: Mapping[str, Any]) -> str:
    """Settings as a parameter file would write them.

    >>> listed({"snr_db": [0.0, 2.5], "unit_energy": True})
    'snr_db: [0, 2.5], unit_energy: true'
    """
    return ", ".join(f"{key}: {_plain(value)}" for key, value in overrides.items())


def _plain(value: Any) -> str:
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(_plain, value))}]"
    if value is None or isinstance(value, bool):
        return {None: "null", True: "true", False: "false"}[value]
    return f"{value:g}" if isinstance(value, float) else str(value)
