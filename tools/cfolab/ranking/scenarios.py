"""What to compare on: an uplink, a case of the league, or the frames of a published figure."""

import difflib
from dataclasses import dataclass, fields, replace
from typing import Any, get_type_hints

from cfolab.cp_ofdm.field_uplink import FieldUplink
from cfolab.cp_ofdm.uplink import Uplink
from cfolab.replication.project import shipped_project
from cfolab.support import yaml_files

DEFAULT = Uplink(users=4, antennas=32, aoa_deg=(50, 70, 100, 130), spread_deg=5)
_LEAGUE = "beyond/league"
_ARRAY_PAPERS = ("zhang2018", "ge2019")


@dataclass(frozen=True)
class Scenario:
    """An uplink, with the seed and the batch size that fix its frames, and a loss that comes off every SNR."""

    uplink: Uplink
    seed: int = 0
    batch_size: int = 10
    extra_loss_db: float = 0.0


def find(scenario: Uplink | str | None, settings: dict[str, Any]) -> Scenario:
    """The scenario that `cfolab.compare` was asked for, with `settings` in place of its uplink's own."""
    if isinstance(scenario, str):
        return _named(scenario, settings)
    uplink = DEFAULT if scenario is None else scenario
    if not isinstance(uplink, Uplink):
        raise ValueError(
            "scenario must be a cfolab.cp_ofdm uplink, the name of a case of the league or the name of a figure, "
            f"not {type(scenario).__module__}.{type(scenario).__name__}"
        )
    changes = yaml_files.converted(settings, get_type_hints(type(uplink)))
    if scenario is None and "users" in changes:
        changes = {"aoa_deg": None, "sectors_deg": ((30, 150),)} | changes
    return Scenario(replace(uplink, **changes))


def _named(name: str, settings: dict[str, Any]) -> Scenario:
    folder = shipped_project() / "params"
    league = yaml_files.read_mapping(folder / f"{_LEAGUE}.yaml")
    figures = [f"{paper}/{path.stem}" for paper in _ARRAY_PAPERS for path in sorted(folder.glob(f"{paper}/fig*.yaml"))]
    model: type[Uplink]
    if name in league["cases"]:
        model, values = FieldUplink, league | league["cases"][name]
    elif name in figures:
        model, values = Uplink, _with_case(yaml_files.read_mapping(folder / f"{name}.yaml"), name, settings)
        settings = {key: value for key, value in settings.items() if key != "case"}
    else:
        near = difflib.get_close_matches(name, [*league["cases"], *figures], n=1)
        choices = f"the league's cases are {'; '.join(league['cases'])}. A figure is named as in {figures[1]}"
        raise ValueError(f"there is no scenario {name!r}: {f'did you mean {near[0]!r}?' if near else choices}")

    own = {field.name: values[field.name] for field in fields(model) if field.name in values} | settings
    for key, value in own.items():
        if isinstance(value, list) and get_type_hints(model).get(key) in (int, float, float | None):
            raise ValueError(f"{name} is drawn for several values of {key}: choose one of {value}, as {key}={value[0]}")
    uplink = yaml_files.build(model, own)
    return Scenario(
        uplink, values["seed"], values.get("batch_size", Scenario.batch_size), values.get("extra_loss_db", 0)
    )


def _with_case(values: dict[str, Any], name: str, settings: dict[str, Any]) -> dict[str, Any]:
    cases, case = values.get("cases", {}), settings.get("case")
    if case not in (cases or [None]):
        raise ValueError(f"{name} needs case=, one of {'; '.join(cases)}" if cases else f"{name} has no cases")
    return values | cases.get(case, {})
