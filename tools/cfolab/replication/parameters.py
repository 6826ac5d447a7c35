"""Parameter files: read, and checked whole before anything is computed.

A file is a flat mapping of settings for the paper profile, with five special keys:

    from_paper: the settings that the paper states; the others are our choice
    cases:      named sets of overrides, each drawn in full
    readings:   named sets of overrides, each with a `reason`, under which the claims are judged again
    probes:     the same, but published beside the claims that name them without changing a verdict
    preview:    overrides for the preview profile
"""

import dataclasses
import itertools
import os
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any, get_origin, get_type_hints

from cfolab.montecarlo import Budget
from cfolab.replication import overrides
from cfolab.replication.settings import MAIN, ParameterError, Settings, Variant
from cfolab.support import yaml_files

PROFILES = ("preview", "paper")
_NAMED = ("cases", "readings", "probes")


def load(
    path: Path,
    profile: str,
    model: type | None,
    declared: Mapping[str, Any],
    judge: bool = True,
    changes: Mapping[str, Any] | None = None,
) -> Settings:
    """One profile's settings, after checking both.

    Args:
        model: A dataclass, such as an uplink. Its fields are keys, and it refuses impossible values itself.
        declared: The type of each further key, or its type and its default. A model field declared as a list is swept.
        judge: False leaves out the readings and probes, which need not fit the changed settings.
        changes: Settings that outrank the file.
    """
    if profile not in PROFILES:
        raise ParameterError(f"profile must be 'preview' or 'paper', not {profile!r}")
    try:
        content = yaml_files.read_mapping(path)
        schema = _Schema(model, declared)
        stated, preview = content.pop("from_paper", None) or [], content.pop("preview", None) or {}
        if not isinstance(stated, list) or not isinstance(preview, dict):
            raise ValueError("from_paper must be a list of keys, and preview a mapping of settings")
        schema.check_keys(stated, "from_paper: ")
        if not judge:
            preview, content = (part | {"readings": {}, "probes": {}} for part in (preview, content))
        profiles = {"paper": schema.build(content, stated, "")}
        profiles["preview"] = schema.build(content | preview, stated, "preview: ")
    except (ValueError, OSError) as error:
        cause = error.strerror if isinstance(error, OSError) else error
        raise ParameterError(f"{'/'.join(path.parts[-3:])}: {cause}") from None
    if not changes:
        return profiles[profile]
    try:
        _check_effect(changes, profiles[profile])
        chosen: dict[str, Any] = content | preview if profile == "preview" else content
        changed = {key: overrides.as_setting(value) for key, value in changes.items()}
        settings = schema.build(chosen | changed, [key for key in stated if key not in changed], "")
    except ValueError as error:
        raise ParameterError(f"the changed settings: {error}") from None
    settings.overridden = tuple(changed)
    return settings


def key_names(model: type | None, declared: Mapping[str, Any]) -> list[str]:
    """The name of every setting of a figure."""
    return list(_Schema(model, declared).types)


def _check_effect(changes: Mapping[str, Any], settings: Settings) -> None:
    for key in changes:
        if "cases" not in changes and settings.cases and all(key in case for case in settings.cases.values()):
            raise ValueError(f"{key} cannot take effect, because every case of this figure sets it")


class _Schema:
    """The keys of one figure: the model's fields, the budget's, and those that its notebook declares."""

    def __init__(self, model: type | None, declared: Mapping[str, Any]) -> None:
        owners = [owner for owner in (model, Budget) if owner is not None]
        fields = [field for owner in owners for field in dataclasses.fields(owner)]
        own = {field.name: get_type_hints(owner)[field.name] for owner in owners for field in dataclasses.fields(owner)}
        optional = {key: kind[1] for key, kind in declared.items() if isinstance(kind, tuple)}
        declared = {key: kind[0] if key in optional else kind for key, kind in declared.items()}
        self.model, self.types = model, own | declared
        self.swept = [key for key in own if key in declared and get_origin(declared[key]) is list]
        self.defaults = optional | {
            field.name: field.default
            for field in fields
            if field.default is not dataclasses.MISSING and field.name not in declared
        }

    def check_keys(self, keys: Iterable[Any], where: str) -> None:
        yaml_files.check_keys(keys, [*self.types, *_NAMED, "preview", "from_paper"], where)

    def convert(self, given: Mapping[str, Any], where: str) -> dict[str, Any]:
        self.check_keys(given, where)
        if misplaced := [key for key in given if key not in self.types]:
            raise ValueError(f"{where}{misplaced[0]} belongs at the top level of the file")
        return yaml_files.converted(given, self.types, where)

    def build(self, given: dict[str, Any], stated: list[str], where: str) -> Settings:
        values = self.convert({key: value for key, value in given.items() if key not in _NAMED}, where)
        cases, readings, probes = (_entries(given, section, where) for section in _NAMED)
        cases = {name: self.convert(case, f"{where}cases: {name}: ") for name, case in cases.items()}
        variants: dict[str, Variant] = {}
        for section, entries in {"readings": readings, "probes": probes}.items():
            for name, entry in entries.items():
                if name in (MAIN, *variants, *cases):
                    raise ValueError(f"{where}{section}: {name}: that name is taken")
                variants[name] = self._variant(section, entry, f"{where}{section}: {name}: ")

        settings = Settings(values, self.defaults, cases, stated, self.model, variants)
        for variant, case in itertools.product([MAIN, *variants], cases or [""]):
            try:
                self._check_possible(settings.under(variant).at(case))
            except ValueError as error:
                inside = "" if variant == MAIN else f"{variants[variant].section}: {variant}: "
                raise ValueError(where + inside + (f"cases: {case}: " if case else "") + str(error)) from None
        settings.cases_used.clear()
        settings.keys_read.clear()
        return settings

    def _variant(self, section: str, entry: dict[str, Any], where: str) -> Variant:
        overrides = dict(entry)
        reason = overrides.pop("reason", None)
        flags = {flag: overrides.pop(flag, False) for flag in ("fitted", "drawn")}
        if not isinstance(reason, str) or not reason.strip():
            raise ValueError(f"{where}reason is missing: say in a line why it is worth trying")
        for flag, value in flags.items():
            if not isinstance(value, bool):
                raise ValueError(f"{where}{flag} must be true or false, not {value!r}")
        if not overrides:
            raise ValueError(f"{where}it changes no setting")
        return Variant(section, reason.strip(), self.convert(overrides, where), **flags)

    def _check_possible(self, settings: Settings) -> None:
        # A figure of formulas alone needs no seed and no trial counts.
        budget_keys = [field.name for field in dataclasses.fields(Budget)]
        simulates = any(hasattr(settings, key) and key not in self.defaults for key in budget_keys)
        for key in self.types:
            if not hasattr(settings, key) and (simulates or key not in budget_keys):
                raise ValueError(f"{key} is missing")
        batch_size = settings.budget.batch_size if simulates else 0
        if self.model is None:
            return
        for values in itertools.product(*(getattr(settings, key) for key in self.swept)):
            model = settings.at(**dict(zip(self.swept, values, strict=True))).model
            needed = batch_size * getattr(model, "frame_bytes", 0)
            if needed > _memory_bytes():
                sizes = [f"{key} ({value})" for key, value in vars(model).items() if type(value) is int]
                raise ValueError(
                    f"a batch needs about {needed / 1e9:,.0f} GB of memory, more than this machine has: "
                    f"reduce batch_size ({batch_size}) or one of {', '.join(sizes)}"
                )


def _entries(given: Mapping[str, Any], section: str, where: str) -> dict[str, dict[str, Any]]:
    named = given.get(section) or {}
    if not isinstance(named, dict) or not all(isinstance(entry, dict) for entry in named.values()):
        raise ValueError(f"{where}{section} must map each name to its settings")
    if "" in named:
        raise ValueError(f"{where}{section}: each entry needs a name")
    return named


def _memory_bytes() -> float:
    return os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE") if hasattr(os, "sysconf") else 64e9
