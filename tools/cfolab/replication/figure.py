"""One figure's notebook, from its parameter file to its outputs."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any, get_args

import numpy as np
import pandas as pd
from matplotlib.figure import Figure as Picture

from cfolab.replication import layout, misprints, overrides, parameters
from cfolab.replication.claims import Claim, Kind, Range, Verdict
from cfolab.replication.curves import Measured, combine, setting_columns
from cfolab.replication.experiment import Experiment, Formula, Sweep, table
from cfolab.replication.judging import as_judged, judge, unused_entries
from cfolab.replication.keys import bare_values, declarations
from cfolab.replication.plots import ignore_matplotlibrc
from cfolab.replication.project import PAPERS, find_root
from cfolab.replication.quantities import Quantity, Reading
from cfolab.replication.settings import MAIN, ParameterError, Settings, Trial, listed, refuse_assignment
from cfolab.replication.stored import FORMAT, read_claims, write_outputs
from cfolab.replication.wording import verdict_table


class Figure:
    """Loads `params/<name>.yaml`, runs the sweeps, judges the claims and writes the results. It shows as its verdicts.

    Attributes:
        source: Where the paper makes the claims that name no `source` of their own.
        misprints: For each method, the misprints that were corrected to run it. Claims on its curves name them.

    Args:
        name: Such as `zhang2018/fig04_four_users`.
        profile: `preview` or `paper`.
        model: A dataclass whose fields are keys of the file.
        keys: A class that annotates the file's other keys, as in `snr_db: list[float]`. See `if_missing` for defaults.
        width: `page` or `column`, for `show`.
        judge: False skips the claims, and the file's readings and probes.
        variables: The notebook's `globals()`. Each that its parameters cell sets, or that papermill passes, changes
            the setting of that name. A name that is no setting's is refused.
        declared: Further keys, each with its type, or with its type and its default. A value in place of a type,
            as in `antennas=32`, changes that setting.
    """

    def __init__(
        self,
        name: str,
        profile: str,
        model: type | None = None,
        keys: type | None = None,
        /,
        *,
        width: str = "page",
        judge: bool | str = True,
        variables: Mapping[str, Any] | None = None,
        **declared: Any,
    ) -> None:
        self.name, self.profile = name, profile
        changes = {key: value for key, value in declared.items() if overrides.is_value(value)}
        declared = {key: kind for key, kind in declared.items() if key not in changes} | declarations(keys)
        # A type under one of these names declares a key of the file.
        variables = None if _declares(declared, "variables", variables) else variables
        self._width = "page" if _declares(declared, "width", width) else width
        self._judge = True if _declares(declared, "judge", judge) else overrides.as_setting(judge)
        if self._width not in layout.WIDTHS:
            raise ParameterError(f"width must be 'page' or 'column', not {width!r}")
        if self._judge not in (True, False):
            raise ParameterError(f"judge must be true or false, not {judge!r}")
        self.source = ""
        self.misprints = misprints.of_paper(name.split("/")[0])

        key_names = parameters.key_names(model, declared)
        if variables is None:
            changes |= overrides.in_earlier_notebook(key_names)
        else:
            changes |= overrides.in_variables(variables, key_names)
        path = find_root() / "params" / f"{name}.yaml"
        self._experiment = Experiment(parameters.load(path, profile, model, declared, self._judge, changes))
        if variables is not None:  # earlier notebooks have no `if_missing`, and mean it by every default
            _refuse_ignored(bare_values(keys), self.settings)
        self._claims: dict[str, Claim] = {}  # by statement, so that running a cell again replaces its claims
        ignore_matplotlibrc()

    @property
    def settings(self) -> Settings:
        """The parameter file's settings for this profile, with the changes. They cannot be assigned to."""
        return self._experiment.settings

    def __setattr__(self, name: str, value: Any) -> None:
        is_made = hasattr(self, "_claims")
        if is_made and not hasattr(self, name) and name in self.settings.as_dict():
            refuse_assignment(name)
        if name == "settings":
            refuse_assignment("a setting")
        super().__setattr__(name, value)

    def sweep(self, trial: Trial, /, *keys: str, label: str = "", **renamed: str) -> None:
        """Measure `trial(rng, frames, at)` at every combination of some settings.

        The trial must take its settings from `at` alone, so that readings reach it.

        Args:
            keys: The settings to sweep, such as `"snr_db"`. `"case"` sweeps the cases.
            label: What the `case` column holds, for a sweep that runs beside the cases.
            renamed: Settings that take their values from another key, as in `snr_db="ser_snr_db"`.
        """
        self._add(trial, False, keys, label, renamed)

    def tabulate(self, formula: Formula, /, *keys: str, label: str = "", **renamed: str) -> None:
        """The same for `formula(at)`, which yields tables from `curves.exact`."""
        self._add(formula, True, keys, label, renamed)

    def _add(
        self, function: Callable[..., Any], is_formula: bool, keys: tuple[str, ...], label: str, renamed: dict[str, str]
    ) -> None:
        axes = {key: key for key in keys} | renamed
        if unknown := set(axes.values()) - {"case", *self.settings.at(next(iter(self.settings.cases), "")).as_dict()}:
            raise ValueError(f"cannot sweep {', '.join(sorted(unknown))}: there is no such setting")
        self._experiment.add(Sweep(function, is_formula, axes, label))

    def curves(self, reading: str = MAIN) -> pd.DataFrame:
        """Everything swept so far, in full. If no sweep takes the cases, each adds curves named `method [case]`."""
        settings = self.settings.under(reading)
        tables = [self._experiment.everything(settings)]
        if not any("case" in sweep.axes for sweep in self._experiment.sweeps.values()):
            tables += [_marked(self._experiment.everything(settings.at(case)), "case", case) for case in settings.cases]
        return combine(*tables)

    def drawn(self) -> dict[str, pd.DataFrame]:
        """The curves under the main reading and under each that the parameter file marks as `drawn`."""
        names = [name for name, variant in self.settings.variants.items() if variant.drawn]
        return {name: self.curves(name) for name in (MAIN, *names)}

    def measure(self, quantity: Quantity) -> Measured:
        """A quantity under the main reading."""
        return quantity.under(Reading(self._experiment, MAIN))

    def show(self, picture: Picture, added: Iterable[str] = ()) -> None:
        """Fit a drawn picture to `width`, letter its panels, merge their legends, and mark it if it is a preview.

        This fixes the panels' places, so set their titles and labels first.

        Args:
            added: The curves that the paper's figure does not have, which the legend marks as ours.
        """
        layout.arrange(picture, self._width, added)
        self._mark(picture)

    def _mark(self, picture: Picture) -> None:
        if self.profile == "preview":
            layout.mark_preview(picture)

    def claim(
        self,
        statement: str,
        measured: Quantity | Measured,
        test: Range,
        paper: str,
        *,
        quantity: str = "",
        unit: str = "dB",
        partly: Range | None = None,
        cause: str = "",
        source: str = "",
        kind: Kind | None = None,
        remedy: str = "",
        rests_on: str = "",
        mended: Iterable[str] = (),
        probes: Iterable[str] = (),
        inspection: str = "",
    ) -> None:
        """Add a `Claim`, which describes the arguments. A `Quantity` is judged under every reading.

        Args:
            quantity: By default, the quantity's own description.
            kind: By default `simulation` in a folder of the five papers, or with a `source` outside `beyond/`. Any
                other claim is `ours`.
            probes: Further probes to publish beside it.
        """
        if not self._judge:
            return
        if not (quantity := quantity or getattr(measured, "description", "")):
            raise ValueError(f"say with quantity= what is measured for the claim {statement!r}")
        folder, source = self.name.split("/")[0], source or self.source
        is_a_papers = folder in PAPERS or (source and folder != "beyond")
        kind = kind or ("simulation" if is_a_papers else "ours")
        if kind not in get_args(Kind):
            raise ValueError(f"kind must be one of {', '.join(get_args(Kind))}, not {kind!r}")
        source = source or ("Our own study" if kind == "ours" else "")
        claim = Claim(statement, paper, quantity, Measured.exact([]), test, unit, partly or test.weaker, cause)
        claim = replace(claim, source=source, kind=kind, rests_on=rests_on, mended=list(mended))
        claim = replace(claim, remedy=remedy, inspection=inspection)
        if isinstance(measured, Quantity):
            self._claims[statement] = judge(claim, measured, self._experiment, self.misprints, [remedy, *probes])
        else:
            self._claims[statement] = replace(claim, measured=measured)

    def finish(self, curves: pd.DataFrame, picture: Picture, output: str | None) -> None:
        """Print the numbers that nbval checks and, if `output` names a folder, write the four files there."""
        if unused := list(unused_entries(self._experiment, list(self._claims.values()))):
            raise ParameterError(f"params/{self.name}.yaml: {'; '.join(unused)}")
        curves, others = combine(curves), self._other_readings()
        claims = [claim.record() for claim in self._claims.values()]
        print_digest(curves)
        for name, rows in others.items():
            print(f"under {name}: {len(rows)} points, geometric mean {_typical(rows.value.to_numpy()):.3g}")
        print("verdicts:", ", ".join(claim["verdict"] for claim in claims))
        if output is None:
            return
        self._mark(picture)
        curves = combine(curves, *(_marked(rows, "reading", name) for name, rows in others.items()))
        write_outputs(Path(output), curves, self._record(claims), picture)

    def _other_readings(self) -> dict[str, pd.DataFrame]:
        """What was measured under each reading or probe, beyond the main reading's own rows."""
        tables = {}
        for name, variant in self.settings.variants.items():
            if variant.drawn:
                tables[name] = self.curves(name)
            elif fresh := self._experiment.extra.get(name):
                tables[name] = table([(point, result) for (_, result), point in fresh.items()])
        return tables

    def _record(self, claims: list[dict[str, Any]]) -> dict[str, Any]:
        # `dvc metrics diff` reads numbers in mappings but not in lists, so the verdicts are counted too.
        counts = {verdict: sum(claim["verdict"] == verdict for claim in claims) for verdict in get_args(Verdict)}
        record = {"format": FORMAT, "figure": self.name, "profile": self.profile, "verdicts": counts}
        if self.settings.overridden:
            record["overridden"] = list(self.settings.overridden)
        variants = {name: as_judged(each, self._experiment) for name, each in self.settings.variants.items()}
        tried = [
            {"name": name, "kind": each.section[:-1], "settings": listed(each.overrides), "reason": each.reason}
            | {"fitted": each.fitted}
            for name, each in variants.items()
        ]
        return record | {"runs": self._runs(), "tried": tried, "claims": claims}

    def _runs(self) -> str:
        """The size of the runs that `share_of_runs` is about."""
        trials = self.settings.as_dict().get("paper_trials")
        if trials is None:
            return ""
        origin = "the paper's size" if self.settings.is_stated("paper_trials") else "the paper gives no size"
        return f"runs of {trials} frames ({origin})"

    def _repr_html_(self) -> str:
        if not self._judge:
            return "The claims were not judged, because <code>judge</code> is false."
        path = find_root() / "results" / self.name / "claims.json"
        is_comparable = self.profile == "preview" and not self.settings.overridden and path.is_file()
        own = self._record([claim.record() for claim in self._claims.values()])
        return verdict_table(own, read_claims(path) if is_comparable else None)

    def __repr__(self) -> str:
        return f"Figure({self.name!r}, {self.profile!r})"


def _declares(declared: dict[str, Any], key: str, value: Any) -> bool:
    if is_type := not overrides.is_value(value):
        declared[key] = value
    return is_type


def _refuse_ignored(in_keys: Mapping[str, Any], settings: Settings) -> None:
    """Refuse a value in the class `Keys` that is not the one in force."""
    in_force = settings.as_dict()
    for key, value in in_keys.items():
        is_in_force = key in in_force and np.array_equal(value, in_force[key])
        if not is_in_force and key not in settings.overridden:
            raise ParameterError(
                f"{key} = {value!r} has no effect in Keys: change a setting in the parameters cell, "
                "or give a default that the parameter file may replace as rep.if_missing(...)"
            )


def print_digest(curves: pd.DataFrame) -> None:
    """A line for each method and metric, to three digits, in which every point takes part."""
    for (method, metric), rows in curves.groupby(["method", "metric"], sort=False):
        values = rows.sort_values(setting_columns(rows), kind="stable").value.to_numpy()
        summary = f"first {values[0]:<9.3g} last {values[-1]:<9.3g} geometric mean {_typical(values):.3g}"
        print(f"{method!s:<24} {metric!s:<20} {len(values):>3} points  {summary}")


def _typical(values: np.ndarray) -> float:
    sizes = np.abs(values[values != 0])
    return float(np.exp(np.log(sizes).mean())) if sizes.size else 0.0


def _marked(rows: pd.DataFrame, column: str, name: str) -> pd.DataFrame:
    """Rows under another name for each method, so that a method's plain name selects the main reading alone."""
    return rows.assign(method=rows.method + f" [{name}]", **{column: name})
