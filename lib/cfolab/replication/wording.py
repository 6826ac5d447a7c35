"""Stored claims in words, for notebooks and the report alike."""

import html
from typing import Any


def condition_text(condition: dict[str, Any], unit: str) -> str:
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
    return f"{condition['at']}: {text}" if condition["at"] else text


def _number(number: float | None, unit: str) -> str:
    if number is None:
        return ""
    return f"{number:z.1f}" if unit == "dB" else f"{number:.3g}"


def measured_lines(claim: dict[str, Any]) -> list[str]:
    """A line for each of a claim's conditions."""
    return [condition_text(condition, claim["unit"]) for condition in claim["measured"]] or ["not on this grid"]


def claims_table(claims: list[dict[str, Any]]) -> str:
    """The claims as an HTML table."""
    rows = []
    for claim in claims:
        cells = [
            [claim["statement"]],
            [f"{claim['quantity']}: {claim['test']}"],
            measured_lines(claim),
            [claim["verdict"], claim["cause"]],
        ]
        shown = ("<br>".join(html.escape(line) for line in cell if line) for cell in cells)
        rows.append("<tr>" + "".join(f'<td style="text-align:left">{cell}</td>' for cell in shown) + "</tr>\n")
    return (
        f"<table><tr><th>Claim</th><th>Test</th><th>Measured (95%)</th><th>Verdict</th></tr>\n{''.join(rows)}</table>"
    )
