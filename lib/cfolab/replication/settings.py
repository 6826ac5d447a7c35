"""A figure's checked settings, and sweeps over them."""

from __future__ import annotations

import dataclasses
import html
from collections.abc import Callable, Iterable, Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from cfolab.montecarlo import Budget, Errors, sweep

if TYPE_CHECKING:
    import pandas as pd


class Settings:
    """Each key of a parameter file as an attribute. In a notebook it shows as a table.

    Attributes:
        cases: The file's named sets of overrides.
    """

    def __init__(
        self,
        given: Mapping[str, Any],
        defaults: Mapping[str, Any],
        cases: Mapping[str, Mapping[str, Any]],
        stated: Iterable[str],
        model: type | None,
    ) -> None:
        vars(self).update({**defaults, **given})
        self.cases, self._given, self._defaults = cases, given, defaults
        self._stated, self._model = tuple(stated), model

    if TYPE_CHECKING:

        def __getattr__(self, key: str) -> Any: ...

    def at(self, case: str = "", **point: Any) -> Settings:
        """These settings with a case's overrides applied, and then those of `point`."""
        given = {**self._given, **(self.cases[case] if case else {}), **point}
        if case:
            given["case"] = case
        return Settings(given, self._defaults, self.cases, self._stated, self._model)

    @property
    def model(self) -> Any:
        """The figure's model, such as its uplink. Swept fields must first be fixed with `at`."""
        assert self._model is not None, "this figure declares no model"
        return self._build(self._model)

    @property
    def budget(self) -> Budget:
        """The seed and trial counts."""
        return self._build(Budget)

    def sweep(
        self, trial: Callable[[np.random.Generator, int, Settings], Iterable[Errors]], /, **grid: Iterable[Any]
    ) -> pd.DataFrame:
        """`montecarlo.sweep` of `trial(rng, frames, at)`, where `at` is these settings at one point of `grid`.

        `case=settings.cases` sweeps the cases. Numbers that the cases set become columns too.
        """
        curves = sweep(lambda rng, frames, **point: trial(rng, frames, self.at(**point)), self.budget, **grid)
        if "case" in grid:
            numbers = [key for case in self.cases.values() for key in case if type(case[key]) in (int, float)]
            for key in dict.fromkeys(key for key in numbers if key not in curves):
                curves[key] = [getattr(self.at(case), key) for case in curves["case"]]
        return curves

    def _build(self, owner: type) -> Any:
        return owner(**{field.name: getattr(self, field.name) for field in dataclasses.fields(owner)})

    def _repr_html_(self) -> str:
        rows = [(key, _plain(value), key) for key, value in self._given.items()]
        for name, case in self.cases.items():
            rows.append((f"case {name}", ", ".join(f"{key}: {_plain(case[key])}" for key in case), "cases"))
        cells = [(name, value, "paper" if key in self._stated else "our choice") for name, value, key in rows]
        body = "".join("<tr>" + "".join(f"<td>{html.escape(cell)}</td>" for cell in row) + "</tr>\n" for row in cells)
        return f"<table><tr><th>Setting</th><th>Value</th><th>Source</th></tr>\n{body}</table>"

    def __repr__(self) -> str:
        return f"Settings({', '.join(f'{key}={_plain(value)}' for key, value in self._given.items())})"


def _plain(value: Any) -> str:
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(_plain, value))}]"
    return f"{value:g}" if isinstance(value, float) else str(value)
