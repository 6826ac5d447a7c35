"""The table that `cfolab.compare` returns, and the words that say where it came from."""

import html
from collections.abc import Mapping, Sequence
from dataclasses import fields

import pandas as pd

from cfolab.ranking.benches import Bench
from cfolab.ranking.scenarios import full_name

SCENARIO = "scenario"  # the key of a table's `attrs` that holds those words


class Comparison(pd.DataFrame):
    """A DataFrame that shows `attrs["scenario"]` under its rows."""

    @property
    def _constructor(self) -> type["Comparison"]:
        return Comparison

    def __repr__(self) -> str:
        return super().__repr__() + (f"\n\nScenario: {self.attrs[SCENARIO]}" if SCENARIO in self.attrs else "")

    def _repr_html_(self) -> str | None:
        rows = super()._repr_html_()  # type: ignore[misc]
        if rows is None or SCENARIO not in self.attrs:
            return rows
        return f"{rows}<p>Scenario: <code>{html.escape(self.attrs[SCENARIO])}</code></p>"


def described(benches: Sequence[Bench], name: object, seed: int, told: Mapping[str, tuple[str, ...]]) -> str:
    """The uplink with every setting that is in force, then the seed, and the hints that each estimator was `told`."""
    listed = []
    for key in dict.fromkeys(key for bench in benches for key in _in_force(bench)):
        values = list(dict.fromkeys(repr(getattr(bench.uplink, key, bench.file.get(key))) for bench in benches))
        listed.append(f"{key}={values[0]}" if len(values) == 1 else f"{key}=[{', '.join(values)}]")
    model = full_name(type(benches[0].uplink))
    origin = f"{name}, which is " if isinstance(name, str) else ""
    hints = "".join(
        f" The estimator {estimator!r} was told {' and '.join(names)}." for estimator, names in told.items() if names
    )
    return f"{origin}{model}({', '.join(listed)}), with seed {seed}.{hints}"


def _in_force(bench: Bench) -> list[str]:
    """The names of the settings, without those that are switched off or that another one overrules."""
    uplink = bench.uplink
    settings = {item.name: getattr(uplink, item.name) for item in fields(uplink)}
    off = {item.name for item in fields(uplink) if not item.default and settings[item.name] == item.default}
    overruled = {
        "sectors_deg": settings.get("aoa_deg") is not None,
        "side_spread_deg": settings.get("side_cluster_db") is None,
        "rms_delay_samples": not settings.get("channel", "").startswith("CDL"),
    }
    beside = [key for key in (*bench.options, "extra_loss_db") if bench.file.get(key)]
    return [key for key in settings if key not in off and not overruled.get(key)] + beside
