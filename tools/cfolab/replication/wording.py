"""Stored claims in words, for notebooks and the report alike."""

from typing import Any

from cfolab.replication.settings import MAIN
from cfolab.replication.tables import folded, html_table

Record = dict[str, Any]
_MARKS = {True: "", False: " ✗", None: " ?"}
_SHOWN_CONDITIONS = 8
_SHOWN_OUTLIERS = 4


def condition_text(condition: Record, unit: str) -> str:
    """One measured value with its interval.

    >>> condition_text({"at": "M=64", "value": 2.04, "low": 1.7, "high": 2.41}, "dB")
    'M=64: 2.0 dB (1.7 to 2.4)'
    >>> condition_text({"at": "", "value": None, "low": 12.0, "high": None}, "dB")
    'above 12.0 dB'
    """
    value, low, high = (_number(condition[key], unit) for key in ("value", "low", "high"))
    suffix = f" {unit}".rstrip()
    if low and high:
        text = f"{value}{suffix}" if low == high else f"{value}{suffix} ({low} to {high})".strip()
    elif low or high:
        text = f"above {low}{suffix}" if low else f"below {high}{suffix}"
    else:
        text = "not resolved"
    return f"{condition['at']}: {text}" if condition.get("at") else text


def _number(number: float | None, unit: str) -> str:
    if number is None:
        return ""
    return f"{number:z.1f}" if unit == "dB" else f"{number:.3g}"


def measured_lines(outcome: Record, unit: str, most: int = _SHOWN_CONDITIONS) -> list[str]:
    """The values under one reading, with misses marked. Of many, the extremes and the misses come first."""
    conditions = outcome["measured"]
    lines = [condition_text(each, unit) + _MARKS[each["passes"]] for each in conditions]
    if len(lines) <= most:
        return lines or ["not on this grid"]
    by_value = sorted(range(len(lines)), key=lambda number: conditions[number]["value"] or 0)
    misses = [number for number in by_value if not conditions[number]["passes"]]
    shown = sorted(list(dict.fromkeys([by_value[0], by_value[-1], *misses]))[: most - 1])
    passing = sum(bool(each["passes"]) for number, each in enumerate(conditions) if number not in shown)
    return [lines[number] for number in shown] + [f"and {len(lines) - len(shown)} more, of which {passing} pass"]


def about(claim: Record) -> str:
    """Whose claim it is, where it stands and how it is worded there."""
    source = claim["source"] and f"{claim['source']}. "
    if claim["kind"] == "ours":
        return f"{source}Our own claim, not a paper's. Target: {claim['paper']}."
    return f"{source}{claim['kind'].capitalize()}. The paper: {claim['paper']}."


def evidence(claim: Record, runs: str) -> list[tuple[str, list[str]]]:
    """A heading and some lines for each reading and probe, and for any outliers."""
    blocks = []
    for kind, outcomes in {"Reading": claim["readings"], "Probe": claim["probes"]}.items():
        for outcome in outcomes:
            is_main = outcome["name"] == MAIN
            lines = measured_lines(outcome, claim["unit"], _SHOWN_CONDITIONS if is_main else _SHOWN_CONDITIONS // 2)
            if outcome["share_of_runs"] is not None:
                lines.append(f"Holds in {outcome['share_of_runs']:.0%} of {runs}")
            name = "Main reading" if is_main else f"{kind} “{outcome['name']}”"
            fitted = ", fitted to the paper's numbers" if outcome.get("fitted") else ""
            blocks.append((f"{name}{fitted}: {outcome['verdict']}", lines))
    if len(blocks) == 1:
        blocks = [("", blocks[0][1])]
    if claim["outliers"]:
        blocks.append(("Outliers dominate these means under the main reading", _outlier_lines(claim["outliers"])))
    return blocks


def _outlier_lines(points: list[Record]) -> list[str]:
    worst = sorted(points, key=lambda point: point["others"]["value"] / point["mean"]["value"])[:_SHOWN_OUTLIERS]
    lines = []
    for point in (point for point in points if point in worst):
        name = ", ".join(filter(None, (point["method"], point["metric"], point["at"])))
        rate, others = (condition_text(point[key], "") for key in ("rate", "others"))
        lines.append(f"{name}: mean {point['mean']['value']:.3g}; outlier rate {rate}; the other frames {others}")
    if len(points) > len(worst):
        lines.append(f"and {len(points) - len(worst)} milder ones, in claims.json")
    return lines


def main_verdict(claim: Record) -> str:
    """The verdict under the main reading, which is the one that is shown and counted."""
    return "untestable" if claim["rests_on"] else str(claim["readings"][0]["verdict"])


def remarks(claim: Record) -> list[str]:
    """The sentences that stand beside a verdict."""
    sentences = [f"It {claim['holds_where']}."] if claim["holds_where"] else []
    if claim["decided_by"]:
        sentences.append("That depends on the reading.")
        deciding = [reading for reading in claim["readings"] if reading["name"] in claim["decided_by"]]
        for holds, verb in {True: "Holds", False: "Misses"}.items():
            named = [f"“{each['name']}” ({each['settings']})" for each in deciding if _holds(each) == holds]
            if named:
                sentences.append(f"{verb} with {' or '.join(named)}.")
    if claim["rests_on"]:
        sentences.append(f"It rests on {claim['rests_on']}.")
    if claim["cause"]:
        tested = claim["cause_tested_by"]
        sentences.append(
            f"Cause, tested by “{tested}”: {claim['cause']}" if tested else f"Conjecture: {claim['cause']}"
        )
    if claim["inspection"]:
        sentences.append(f"What we saw and tried: {claim['inspection']}")
    if claim["mended"]:
        sentences.append(f"With misprints corrected: {'; '.join(claim['mended'])}.")
    return sentences


def _holds(outcome: Record) -> bool:
    return bool(outcome["verdict"] == "reproduced")


def verdict_table(own: Record, published: Record | None) -> str:
    """A notebook's table: a row for each claim, with its evidence folded. The arguments are as in `claims.json`.

    Args:
        published: The paper-size results, which stand beside a preview's because its few frames settle little.
    """
    records = {"Published, at paper size": published} if published else {}
    records["This preview, on few frames" if own["profile"] == "preview" else "Verdict"] = own
    rows = []
    for claim in own["claims"]:
        test = f"{about(claim)}\n{claim['quantity']}: {claim['test']}."
        rows.append([folded(claim["statement"], test), *(_verdict(each, claim["id"]) for each in records.values())])
    return html_table(["Claim", *records], rows)


def _verdict(record: Record, name: str) -> str:
    claim = next((claim for claim in record["claims"] if claim["id"] == name), None)
    if claim is None:
        return "not published"
    summary = [main_verdict(claim)]
    if record["profile"] == "paper":
        summary += [claim["holds_where"], "another reading changes this" if claim["decided_by"] else ""]
    measured = [line for heading, lines in evidence(claim, record["runs"]) for line in (heading, *lines)]
    return folded("; ".join(filter(None, summary)), "\n".join(filter(None, [*remarks(claim), *measured])))
