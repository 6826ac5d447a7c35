"""A notebook's class `Keys`, which declares what its parameter file holds."""

from dataclasses import dataclass
from typing import Any, get_type_hints

from cfolab.replication.overrides import is_value


@dataclass(frozen=True)
class _Fallback:
    value: Any


def if_missing(value: Any) -> Any:
    """In `Keys`, the value of a key that the parameter file may leave out: `weighted: bool = rep.if_missing(False)`.

    A value in the file takes its place. To change a setting for one run, set it in the parameters cell instead.
    """
    return _Fallback(value)


def declarations(keys: type | None) -> dict[str, Any]:
    """Each key's type, or its type and its default."""
    declared = get_type_hints(keys, include_extras=True) if keys else {}
    for key, kind in declared.items():
        if hasattr(keys, key):
            default = getattr(keys, key)
            declared[key] = kind, default.value if isinstance(default, _Fallback) else default
    return declared


def bare_values(keys: type | None) -> dict[str, Any]:
    """The values that the class gives without `if_missing`, whether or not it gives them a type."""
    members = {name: getattr(keys, name) for name in dir(keys) if not name.startswith("_")}
    return {name: value for name, value in members.items() if is_value(value)}
