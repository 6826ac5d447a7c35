"""Whether the pilots' description fits the slots. Each check gives a sentence if it does not, or an empty string."""

from collections.abc import Sequence

import numpy as np

from cfolab.cp_ofdm.filtered_phase import positions
from cfolab.recordings import result
from cfolab.recordings.pilots.schedules import Schedule
from cfolab.recordings.result import Frame
from cfolab.recordings.slots.estimates import PRESENT, fit_slot, slot_inputs
from cfolab.recordings.slots.search import Slot, SlotSearch
from cfolab.signals.arrays import phasor

_MISSING = 0.25  # of the strongest symbol's excess over chance; with less, a symbol is not the pilots
_COMPARED_SLOTS = 4
_DISAGREEING = 5.0, 0.05  # standard errors, and a share of the distance between aliases


def check_symbols(schedule: Schedule, slots: list[Slot]) -> str:
    """Each pilot symbol must be where the description puts it."""
    strengths = np.mean([slot.strengths for slot in slots], axis=0)
    sent = schedule.patterns[0].symbols.any(axis=(0, 2))
    missing = np.flatnonzero(sent & (strengths < _MISSING * strengths.max()))
    if not len(missing) or min(slot.chance for slot in slots) > PRESENT:
        return ""
    if schedule.pusch is None:
        return f"Pilot symbol {missing[0] + 1} is not where starts puts it, although another is."
    keys = "dmrs_additional_position, dmrs_type_a_position, dmrs_length and symbols"
    return f"Symbol {schedule.pusch.dmrs_symbols[missing[0]]} holds no DM-RS, although another does: check {keys}."


def check_rotation(search: SlotSearch, slots: list[Slot], frames: Sequence[Frame]) -> str:
    """The phase rotation between the symbols, which gives the answers, must be that within the first of them."""
    schedule = search.schedule
    groups = positions(schedule.patterns[0].starts, schedule.subcarriers)
    if len(groups) == 1 or not schedule.patterns[0].symbols[:, groups[0]].any(axis=(1, 2)).all():
        return ""
    gaps, weights = [], []
    for slot, frame in list(zip(slots, frames, strict=True))[:: -(-len(slots) // _COMPARED_SLOTS)]:
        alone = fit_slot(*slot_inputs(search, slot, groups[0]))
        assert alone.cfo_std is not None and alone.resolved is not None
        kept = np.isin(frame.flags, ("", result.UNRESOLVED)) & alone.resolved[frame.users]
        gaps += list((frame.estimate.cfo - alone.cfo[frame.users])[kept])
        weights += list(alone.cfo_std[frame.users][kept] ** -2.0)
    if not gaps:
        return ""
    radians = 2 * np.pi / alias_distance(schedule)  # a wrong alias is no disagreement
    phasors = phasor(radians * np.array(gaps))
    gap = np.angle(np.average(phasors, weights=weights)) / radians
    scatter = np.average(np.angle(phasors * phasor(-radians * gap)) ** 2, weights=weights)
    scatter /= radians**2 * max(len(gaps) - 1, 1)
    error = np.sqrt(max(scatter, 1 / sum(weights)))
    if abs(gap) < max(_DISAGREEING[0] * error, _DISAGREEING[1] * alias_distance(schedule)):
        return ""
    found = "The turn between the pilot symbols disagrees with the turn within them"
    if schedule.pusch is None:
        return f"{found} by {abs(gap):.2g} spacings: check starts, and whether each symbol has a phase of its own."
    return f"{found} by {abs(gap) * schedule.pusch.spacing_hz:.0f} Hz: check carrier_frequency_hz, to the hertz."


def alias_distance(schedule: Schedule) -> float:
    """How far apart, in spacings, two CFOs are that rotate the last pilot symbol alike."""
    return schedule.subcarriers / max(int(schedule.patterns[0].starts[-1]), schedule.subcarriers)
