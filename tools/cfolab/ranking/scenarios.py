"""What to compare on: an uplink, a case of `beyond/league`, or the frames of a published figure."""

import difflib
import re
from dataclasses import fields, replace
from typing import Any, get_type_hints

from cfolab.cp_ofdm.array_uplink import ArrayUplink
from cfolab.cp_ofdm.field_uplink import FieldUplink
from cfolab.cp_ofdm.uplink import Uplink
from cfolab.ofdma.uplink import Uplink as OfdmaUplink
from cfolab.ranking import benches
from cfolab.replication.curves import stored_curves
from cfolab.replication.project import figure_names, shipped_project
from cfolab.signals.checks import require
from cfolab.single_carrier.uplink import Uplink as SingleCarrierUplink
from cfolab.support import yaml_files
from cfolab.waveforms.nr_uplink import NrUplink
from cfolab.zp_ofdm.uplink import Uplink as ZpUplink

DEFAULT = Uplink(users=4, antennas=32, aoa_deg=(50, 70, 100, 130), spread_deg=5)
_LEAGUE = "beyond/league"
_MAIN_CASE = "as in the paper"  # what a figure calls its top-level settings, where it draws them beside its cases
# Each uplink with its bench, and a pattern for the names of the figures that draw it.
_UPLINKS: list[tuple[type, type[benches.Bench], str]] = [
    (Uplink, benches.Bench, "zhang2018|ge2019|joint_bound"),
    (FieldUplink, benches.Bench, "league|opponents|small_arrays"),
    (ArrayUplink, benches.Bench, "real_arrays"),
    (ZpUplink, benches.ZeroPadded, "zeng2007"),
    (OfdmaUplink, benches.Ofdma, "lee2012"),
    (SingleCarrierUplink, benches.SingleCarrier, "mukherjee2015"),
    (NrUplink, benches.NrSlots, "nr_uplink"),
]


def find(scenario: object, settings: dict[str, Any]) -> benches.Bench:
    """The scenario that `cfolab.compare` was asked for, with `settings` in place of its uplink's own."""
    if isinstance(scenario, str):
        return _named(scenario, settings)
    uplink: Any = DEFAULT if scenario is None else scenario
    bench = next((bench for model, bench, _ in _UPLINKS if isinstance(uplink, model)), None)
    if bench is None:
        raise ValueError(f"scenario must be an uplink, such as Uplink(users=4), or a name, not {scenario!r:.80}")
    changes = yaml_files.converted(settings, get_type_hints(type(uplink)))
    if scenario is None and "users" in changes:
        changes = {"aoa_deg": None, "sectors_deg": ((30, 150),)} | changes
    return bench(replace(uplink, **changes))


def _named(name: str, settings: dict[str, Any]) -> benches.Bench:
    settings, figures, cases = dict(settings), figure_names(shipped_project()), _parameters(_LEAGUE)["cases"]
    if name in cases:
        name, settings["case"] = _LEAGUE, name
    if name not in figures:
        near = [figure for figure in figures if name and name in figure]
        near = near or difflib.get_close_matches(name, [*cases, *figures], n=1)
        choices = f"a figure is named as in {figures[1]}, and the cases of {_LEAGUE} are {'; '.join(cases)}"
        hint = f"did you mean {' or '.join(map(repr, near))}?" if near else choices
        raise ValueError(f"there is no scenario {name!r}: {hint}")
    has_cfos = name == "zhang2018/fig11_antennas" or stored_curves(name).metric.str.startswith("cfo_mse").any()
    require(has_cfos, f"{name} measures no CFO error: name a figure that does, or pass an uplink as the scenario")

    model, bench = next((model, bench) for model, bench, pattern in _UPLINKS if re.search(pattern, name))
    values = _with_case(_parameters(name), name, settings.pop("case", None))
    own = {field.name: values[field.name] for field in fields(model) if field.name in values} | settings
    for key, value in own.items():
        if isinstance(value, list) and value and get_type_hints(model).get(key) in (int, float, float | None):
            several = f"{name} is drawn for several values of {key}: choose one of {value}, as {key}={value[0]}"
            require(len(value) == 1, several)
            own[key] = value[0]
    return bench(yaml_files.build(model, own), values)


def _parameters(name: str) -> dict[str, Any]:
    return yaml_files.read_mapping(shipped_project() / "params" / f"{name}.yaml")


def _with_case(values: dict[str, Any], name: str, case: str | None) -> dict[str, Any]:
    cases = values.get("cases", {})
    if case in (None, _MAIN_CASE) and all(set(changes) <= set(values) for changes in cases.values()):
        return values
    require(case in cases, f"{name} needs case=, one of {'; '.join(cases)}" if cases else f"{name} has no cases")
    return values | cases[case]
