"""YAML files that people write: read within limits, with every key and value checked by name."""

import dataclasses
import difflib
import re
from collections import Counter
from collections.abc import Collection, Iterable, Iterator, Mapping
from contextlib import suppress
from itertools import islice
from pathlib import Path
from typing import Any, TypeVar, get_origin, get_type_hints

import yaml
from pydantic import ConfigDict, TypeAdapter, ValidationError

from cfolab.support.files import read_text

MOST_BYTES = 10**6
MOST_VALUES = 50_000  # with every alias written out
_INT, _FLOAT, _TEXT, _MERGE = (f"tag:yaml.org,2002:{name}" for name in ("int", "float", "str", "merge"))

Owner = TypeVar("Owner")


class _Loader(yaml.SafeLoader):
    """Reads numbers as YAML 1.2 and DVC do (1e-8 is a number, 010 is ten), and keys as the text that was typed."""

    def construct_document(self, node: yaml.Node) -> Any:
        for count, inner in enumerate(_written_out(node)):
            if count == MOST_VALUES:
                raise ValueError(f"it holds more than {MOST_VALUES:,} values, counting what aliases repeat")
            if isinstance(inner, yaml.MappingNode):
                _keys_as_text(inner)
        return super().construct_document(node)


def _written_out(node: yaml.Node) -> Iterator[yaml.Node]:
    """The node and all within it, as often as aliases repeat them. A few lines of those can stand for billions."""
    yield node
    for child in [] if isinstance(node, yaml.ScalarNode) else node.value:
        for part in child if isinstance(node, yaml.MappingNode) else [child]:
            yield from _written_out(part)


def _keys_as_text(mapping: yaml.MappingNode) -> None:
    lines: dict[str, int] = {}
    for number, (key, value) in enumerate(mapping.value):
        line = key.start_mark.line + 1
        if not isinstance(key, yaml.ScalarNode):
            raise ValueError(f"line {line} has a list or a mapping where a name belongs")
        if key.value in lines:
            raise ValueError(f"{key.value} is set twice, first on line {lines[key.value]}")
        lines[key.value] = line
        if key.tag != _MERGE:
            mapping.value[number] = yaml.ScalarNode(_TEXT, key.value, key.start_mark, key.end_mark), value


_Loader.yaml_implicit_resolvers = {
    first: [rule for rule in rules if rule[0] not in (_INT, _FLOAT)]
    for first, rules in yaml.SafeLoader.yaml_implicit_resolvers.items()
}
_Loader.add_implicit_resolver(_INT, re.compile(r"[-+]?\d[\d_]*$"), "-+0123456789")
_Loader.add_implicit_resolver(_FLOAT, re.compile(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?$"), "-+.0123456789")
_Loader.add_constructor(_INT, lambda _, node: int(node.value))


def parse(text: str) -> Any:
    """The value that some YAML text stands for."""
    _refuse_long(text)
    try:
        return yaml.load(text, _Loader)
    except RecursionError:
        raise ValueError("its values are nested too deeply, or an alias stands within its own value") from None
    except yaml.MarkedYAMLError as error:
        line = f"line {error.problem_mark.line + 1} " if error.problem_mark else ""
        raise ValueError(f"{line}is not valid YAML: {error.problem}") from None
    except yaml.YAMLError as error:
        raise ValueError(f"not valid YAML: {str(error).splitlines()[0]}") from None


def _refuse_long(text: str) -> None:
    """Count the values with libyaml's parser, where there is one: Python's would take seconds to reach the limit."""
    events = yaml.parse(text, getattr(yaml, "CSafeLoader", yaml.SafeLoader))
    with suppress(yaml.YAMLError, UnicodeError):  # `_Loader` words those
        values = (event for event in events if isinstance(event, yaml.NodeEvent))
        if (beyond := next(islice(values, MOST_VALUES, None), None)) and beyond.start_mark:
            raise ValueError(f"by line {beyond.start_mark.line + 1} it holds more than {MOST_VALUES:,} values")


def read_mapping(path: Path) -> dict[str, Any]:
    """A file of `key: value` lines."""
    if path.stat().st_size > MOST_BYTES:
        raise ValueError(f"it is larger than the limit of {MOST_BYTES:,} bytes")
    content = parse(read_text(path))
    if not isinstance(content, dict):
        raise ValueError("expected lines of the form 'key: value'")
    return content


def build(owner: type[Owner], given: Mapping[str, Any]) -> Owner:
    """A dataclass from a file's keys and values. An unknown key, a missing one or a bad value is refused by name."""
    values = converted(given, get_type_hints(owner))
    for field in dataclasses.fields(owner):  # type: ignore[arg-type]
        if field.name not in values and field.default is dataclasses.MISSING:
            raise ValueError(f"{field.name} is missing")
    return owner(**values)


def converted(given: Mapping[str, Any], types: Mapping[str, Any], where: str = "") -> dict[str, Any]:
    """Each value as the type of its key. `where` goes before the message if one cannot be."""
    check_keys(given, types, where)
    return {key: _convert(where + key, value, types[key]) for key, value in given.items()}


def check_keys(keys: Iterable[Any], known: Collection[str], where: str = "") -> None:
    """Refuse a key that is not known, and suggest the nearest that is."""
    for key in keys:
        if not isinstance(key, str) or key not in known:
            raise ValueError(f"{where}unknown key {key!r}; {suggestion(str(key), known)}")


def suggestion(key: str, known: Collection[str]) -> str:
    """The known key that this one misspells, shortens or lengthens, or else all of them.

    >>> suggestion("snr", ["snr_db", "users"]), suggestion("power_spread_db", ["side_spread_deg", "users"])
    ('did you mean snr_db?', 'the keys are side_spread_deg, users')
    """

    def has_words_of(one: str, other: str) -> bool:
        return all(difflib.get_close_matches(word, one.split("_"), cutoff=0.7) for word in other.split("_"))

    key = key.lower()
    near = difflib.get_close_matches(key, known, cutoff=0.8)
    similar = difflib.get_close_matches(key, known, n=len(known) or 1, cutoff=0.4)
    near += [name for name in similar if has_words_of(name, key) or has_words_of(key, name)]
    return f"did you mean {near[0]}?" if near else f"the keys are {', '.join(known)}"


def _convert(name: str, value: Any, kind: Any) -> Any:
    """The value as that type. One item stands for a list of one, and a list may not repeat an item."""
    value = value.tolist() if hasattr(value, "tolist") else value  # from a caller, it may be NumPy's
    if get_origin(kind) is list and not isinstance(value, list):
        value = [value]
    if value == []:
        raise ValueError(f"{name} is an empty list")
    if kind is not bool and any(isinstance(item, bool) for item in (value if isinstance(value, list) else [value])):
        raise ValueError(f"{name} cannot be true or false")
    try:
        value = TypeAdapter(kind, config=ConfigDict(allow_inf_nan=False)).validate_python(value)
    except ValidationError as error:
        problem = error.errors()[0]
        expected = problem["msg"].removeprefix("Input ").replace("a valid tuple", "a list")
        raise ValueError(f"{name}: {expected}, not {problem['input']!r}") from None
    counts = Counter(map(repr, value)) if isinstance(value, list) else Counter()
    if counts.total() > len(counts):
        raise ValueError(f"{name} holds {next(item for item in value if counts[repr(item)] > 1)} twice")
    return value
