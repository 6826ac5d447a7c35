"""What to compare on: an uplink, a case of `beyond/league` or a figure, at every combination of the swept settings."""

import itertools
import math
from collections.abc import Mapping
from dataclasses import fields
from typing import Any, get_args, get_origin, get_type_hints

from cfolab.cp_ofdm.array_uplink import ArrayUplink
from cfolab.cp_ofdm.field_uplink import FieldUplink
from cfolab.cp_ofdm.uplink import Uplink
from cfolab.ofdma.uplink import Uplink as OfdmaUplink
from cfolab.ranking import benches, figures
from cfolab.ranking.bound import IMPAIRMENTS
from cfolab.signals.checks import require, require_counts
from cfolab.single_carrier.uplink import Uplink as SingleCarrierUplink
from cfolab.support import yaml_files
from cfolab.waveforms.nr_uplink import NrUplink
from cfolab.zp_ofdm.uplink import Uplink as ZpUplink

DEFAULT = Uplink(users=4, antennas=32, aoa_deg=(50, 70, 100, 130), spread_deg=5)
_BENCHES: dict[type, type[benches.Bench]] = {
    Uplink: benches.Bench,
    FieldUplink: benches.Bench,
    ArrayUplink: benches.Bench,
    ZpUplink: benches.ZeroPadded,
    OfdmaUplink: benches.Ofdma,
    SingleCarrierUplink: benches.SingleCarrier,
    NrUplink: benches.NrSlots,
}
_ARGUMENTS = ("snr_db", "frames", "scenario", "methods", "metrics", "bound", "seed")  # of `compare`, to be suggested
_OTHER_NAMES = {"trials": "frames"} | {words.replace(" ", "_"): name for name, words in IMPAIRMENTS.items()}
_MOST_POINTS = 1000

Columns = dict[str, Any]  # the swept settings at one point


def grid(scenario: object, settings: Mapping[str, Any]) -> list[tuple[Columns, benches.Bench]]:
    """Each combination of the settings that hold several values, with its bench."""
    scenario, settings = _named_in_full(scenario, settings)
    model = _model(scenario)
    types = _types(model) | ({"case": str | None} if isinstance(scenario, str) else {})
    for key in settings.keys() - types.keys():
        _refuse_unknown(key, model, types)
    swept = {key: values for key, values in settings.items() if _is_swept(values, types[key])}
    size = math.prod(map(len, swept.values()))
    require(size <= _MOST_POINTS, f"{' and '.join(swept)}: {size:,} points are above the limit of {_MOST_POINTS:,}")
    axes = [_distinct(key, values, types[key]) for key, values in swept.items()]
    points = [dict(zip(swept, values, strict=True)) for values in itertools.product(*axes)]
    return [(point, _bench(scenario, model, settings | point)) for point in points]


def _named_in_full(scenario: object, settings: Mapping[str, Any]) -> tuple[object, dict[str, Any]]:
    """A case of the league as that figure, with the case among its settings."""
    if isinstance(scenario, str):
        cases = figures.parameters(figures.LEAGUE)["cases"]
        if scenario in cases:
            return figures.LEAGUE, {**settings, "case": scenario}
        figures.require_known(scenario, cases)
    return scenario, dict(settings)


def _model(scenario: object) -> type:
    if isinstance(scenario, str):
        return figures.model_of(scenario, _BENCHES)
    if scenario is not None and not isinstance(scenario, tuple(_BENCHES)):
        raise ValueError(f"scenario must be an uplink, such as Uplink(users=4), or a name, not {scenario!r:.80}")
    return type(scenario or DEFAULT)


def _bench(scenario: Any, model: type, settings: dict[str, Any]) -> benches.Bench:
    """The scenario at one point, with `settings` in place of its own."""
    bench = _bench_class(model)
    file = figures.settings_of(scenario, settings.pop("case", None)) if isinstance(scenario, str) else {}
    changes = yaml_files.converted(settings, _types(model))
    options = {key: changes.pop(key) for key in bench.options if key in changes}
    require_counts(**options)
    if scenario is None and "users" in changes:
        changes = {"aoa_deg": None, "sectors_deg": ((30, 150),)} | changes
    widened = model if changes.keys() <= get_type_hints(model).keys() else FieldUplink
    if isinstance(scenario, str):
        own = _one_value_each(scenario, model, {key: file[key] for key in file.keys() - changes.keys()})
        return bench(yaml_files.build(widened, own | changes), file | options)
    own = {field.name: getattr(scenario or DEFAULT, field.name) for field in fields(model) if field.init}
    return bench(widened(**own | changes), options)


def _bench_class(model: type) -> type[benches.Bench]:
    return next(bench for known, bench in _BENCHES.items() if issubclass(model, known))


def _types(model: type) -> dict[str, Any]:
    """The type of each setting that an uplink takes. The plain array uplink becomes a `FieldUplink` if need be."""
    return get_type_hints(FieldUplink if model is Uplink else model) | _bench_class(model).options


def _refuse_unknown(key: str, model: type, types: Mapping[str, Any]) -> None:
    """Name the uplink that has this setting, or else suggest a similar one."""
    for other in _BENCHES:
        if key in get_type_hints(other):
            raise ValueError(f"{key} is a setting of {full_name(other)}, but the scenario is a {full_name(model)}")
    meant = _OTHER_NAMES.get(key, key)
    raise ValueError(f"unknown key {key!r}; {yaml_files.suggestion(meant, [*types, *_ARGUMENTS])}")


def full_name(model: type) -> str:
    """An uplink's class with its module, since four of them are called `Uplink`."""
    return f"{model.__module__}.{model.__name__}"


def _one_value_each(name: str, model: type, file: Mapping[str, Any]) -> dict[str, Any]:
    """The uplink's fields in a figure's file, where none may still have several values."""
    types = get_type_hints(model)
    own = {key: file[key] for key in types if key in file}
    for key, value in own.items():
        if value and _is_swept(value, types[key]):
            several = f"{name} is drawn for several values of {key}: give a list, or choose one of {value}"
            require(len(value) == 1, f"{several}, as {key}={value[0]!r}")
            own[key] = value[0]
    return own


def _is_swept(value: Any, kind: Any) -> bool:
    """Whether its lists are nested more deeply than those of one value of this type."""
    return _depth(value) > _depth_of_type(kind)


def _depth(value: Any) -> int:
    if isinstance(value, list | tuple):
        return 1 + max(map(_depth, value), default=0)
    return 1 if isinstance(value, range) else getattr(value, "ndim", 0)


def _depth_of_type(kind: Any) -> int:
    return (get_origin(kind) in (list, tuple)) + max(map(_depth_of_type, get_args(kind)), default=0)


def _distinct(key: str, values: Any, kind: Any) -> list[Any]:
    require(len(values), f"{key} is an empty list")
    return list(dict.fromkeys(yaml_files.converted({key: value}, {key: kind})[key] for value in values))
