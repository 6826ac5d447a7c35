"""Measure a claim under each reading, and find the entries of a parameter file that took no effect."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from cfolab.replication import frame_statistics
from cfolab.replication.claims import Claim
from cfolab.replication.curves import describe, varying_columns
from cfolab.replication.experiment import Experiment, Found, table
from cfolab.replication.measured import Measured, stored
from cfolab.replication.misprints import Misprints, corrected_in
from cfolab.replication.quantities import Quantity, Reading
from cfolab.replication.settings import MAIN, Variant


def judge(claim: Claim, quantity: Quantity, experiment: Experiment, misprints: Misprints, probes: list[str]) -> Claim:
    """The claim with its measurements. A reading is left out if it changes nothing, or lacks the claim's points."""
    main = Reading(experiment, MAIN)
    measured = quantity.under(main)
    variants = {}
    for name, variant in experiment.settings.variants.items():
        if variant.section == "readings" or name in probes:
            found = quantity.under(Reading(experiment, name))
            if variant.section == "probes" or (found.labels and not _same(found, measured)):
                variants[name] = as_judged(variant, experiment), found
    mended = corrected_in(misprints, [result.row["method"] for _, result in main.used]) + claim.mended
    return replace(claim, measured=measured, variants=variants, mended=mended, outliers=list(_outliers(main.used)))


def as_judged(variant: Variant, experiment: Experiment) -> Variant:
    """A reading counts as a probe if it changes a setting that the paper states, or only moves an axis."""
    swept = {key for sweep in experiment.sweeps.values() for key in sweep.axes.values()}
    contradicts = any(map(experiment.settings.is_stated, variant.overrides))
    only_axes = all(key in swept and isinstance(value, list) for key, value in variant.overrides.items())
    return replace(variant, section="probes") if contradicts or only_axes else variant


def _same(first: Measured, second: Measured) -> bool:
    return np.array_equal([first.value, first.low, first.high], [second.value, second.low, second.high], equal_nan=True)


def _outliers(used: Found) -> Iterator[dict[str, Any]]:
    """Each mean that a few frames dominate, with their rate and the mean of the others."""
    used = list({result: (point, result) for point, result in used}.values())
    rows = table(used)
    varying = varying_columns(rows)
    for (_, row), (_, result) in zip(rows.iterrows(), used, strict=True):
        found = None if result.frames is None or result.is_rate else frame_statistics.outliers(result.frames)
        if found and found.rule:
            yield {
                "method": row.method,
                "metric": row.metric,
                "at": ", ".join(describe(key, cell) for key, cell in row[varying].dropna().items()),  # type: ignore[arg-type]
                "mean": stored(row.value, row.low, row.high),
                "rate": stored(*found.rate),
                "others": stored(*found.others),
            }


def unused_entries(experiment: Experiment, claims: list[Claim]) -> Iterator[str]:
    """A sentence for each case, reading or probe that this figure would otherwise ignore."""
    settings, sweeps = experiment.settings, list(experiment.sweeps.values())
    case_sweeps = [sweep for sweep in sweeps if "case" in sweep.axes] or sweeps
    case_keys = {key for sweep in case_sweeps for key in sweep.inputs()}
    for name, case in settings.cases.items():
        if name not in settings.cases_used:
            yield f"cases: {name}: this figure has no cases, so it cannot take effect"
        elif sweeps and (ignored := set(case) - case_keys):
            yield f"cases: {name}: {', '.join(sorted(ignored))} cannot take effect in a case of this figure"
    for name, variant in settings.variants.items():
        drawn_keys = {key for sweep in sweeps for key in sweep.inputs() if variant.drawn}
        if variant.section == "probes" and not variant.drawn and not any(name in claim.variants for claim in claims):
            yield f"probes: {name}: no claim names this probe"
        elif ignored := set(variant.overrides) - experiment.claimed_keys - drawn_keys:
            yield f"{variant.section}: {name}: no claim of this figure depends on {', '.join(sorted(ignored))}"
