"""`cfolab.estimate` beyond half a spacing: the whole shifts are found first, and the estimator does the rest."""

import warnings
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from cfolab.acquisition import integer_cfo, presence
from cfolab.acquisition.template import Template
from cfolab.acquisition.tuning import Tuning
from cfolab.signals.arrays import BoolArray, ComplexArray, RealArray, unit_power
from cfolab.signals.result import Estimate


def estimate(
    estimator: Callable[[ComplexArray, ComplexArray], Estimate],
    received: ComplexArray,
    pilots: ComplexArray,
    taps: int,
    max_cfo: float,
) -> Estimate:
    """CFOs within ±`max_cfo` from `estimator(received, pilots)`, which finds them within half a spacing.

    Args:
        received: (frames, samples, antennas).
        pilots: (frames, users, subcarriers).
    """
    if max_cfo == 0.5:
        return estimator(received, pilots)
    frames, users, subcarriers = pilots.shape
    rough, sure = np.zeros((frames, users)), np.ones((frames, users), bool)
    if max_cfo > 0.5:
        symbols, _ = unit_power(pilots.astype(complex), (-1,))
        repeats = received.shape[1] // subcarriers
        for frame in range(frames):
            has_new_pilots = frame == 0 or not np.array_equal(pilots[frame], pilots[frame - 1])
            if has_new_pilots:
                template = Template(symbols[frame], taps, repeats, max_cfo)
                if template.ambiguous.any():
                    warnings.warn(template.describe_ambiguity(), stacklevel=2)
            window, _ = unit_power(received[frame].astype(complex), (0, 1))
            rough[frame], sure[frame] = _acquire(window, template)
    found = Tuning.around(rough, subcarriers).estimate(estimator, received, pilots)
    if found.resolved is None:
        return found
    return replace(found, resolved=found.resolved & sure & (np.abs(found.cfo) <= max_cfo))


def aim(template: Template, cfo: RealArray) -> RealArray:
    """The CFOs to tune to. They are whole if a user's is known only within ±0.5, which keeps its answer there."""
    return np.round(cfo) if (template.periods == 1).any() else cfo


def _acquire(window: ComplexArray, template: Template) -> tuple[RealArray, BoolArray]:
    """Every user's CFO to tune to, and whether its whole shift is beyond doubt."""
    seen = presence.survey(window, template)
    users, cfo = seen.likely()
    if template.has_crowded_chirps(users):
        warnings.warn(integer_cfo.CROWDED_CHIRPS, stacklevel=3)
    if template.has_room(users):
        cfo = presence.refine(window, template, users, cfo)
    hypotheses = integer_cfo.list_hypotheses(window, template, 0, users, cfo)
    (choice,) = integer_cfo.choose([hypotheses], template.max_cfo)

    rough = seen.expected()
    is_detected = (seen.evidence > presence.EXPECTED) & (rough == seen.cfo)
    has_no_shift_to_choose = template.reach <= 0.5
    sure = is_detected | has_no_shift_to_choose
    rough[users] = choice.cfo
    sure[users] &= choice.sure
    return aim(template, rough), sure
