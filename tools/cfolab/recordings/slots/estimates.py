"""From a slot that the search found to its users' CFOs and flags."""

from dataclasses import replace
from typing import Any

import numpy as np

from cfolab.recordings import result
from cfolab.recordings.finder import ReceiverConfig
from cfolab.recordings.result import Frame, first_flags
from cfolab.recordings.slots.search import Slot, SlotSearch
from cfolab.signals.arrays import BoolArray, ComplexArray, IntArray
from cfolab.signals.result import Estimate, map_arrays
from cfolab.symbols import estimate_symbols

_HEARD = 25.0  # a fitted channel's energy over the noise in one sample, which chance reaches once in a million
_PHASE_NOISE_DB = 40.0  # this far below the loudest, a user may be that one's phase noise
PRESENT = 1e-3  # the chance below which pilots are taken to be at a given start


def slot_inputs(search: SlotSearch, slot: Slot, symbols: IntArray | slice = slice(None)) -> tuple[Any, ...]:
    """The arguments of `fit_slot` for these of the slot's pilot symbols."""
    pattern, unknown = search.schedule.patterns[slot.pattern], search.schedule.unknown
    if unknown is not None and unknown.ndim == 2:
        unknown = unknown[symbols]
    samples = search.windows(slot.window, pattern, slot.shift / 2)
    return samples, pattern.symbols[:, symbols], pattern.starts[symbols], search.taps, unknown, slot.shift / 2


def fit_slot(
    samples: ComplexArray, pilots: ComplexArray, starts: IntArray, taps: int, unknown: BoolArray | None, shift: float
) -> Estimate:
    """All users' CFOs, from samples out of which `shift` spacings have been taken."""
    found = estimate_symbols(samples, pilots, starts, taps, unknown=unknown)
    return replace(found, cfo=found.cfo + shift)


def as_frame(config: ReceiverConfig, search: SlotSearch, slot: Slot, found: Estimate) -> Frame:
    """A row for each user who is there, or for every user if the start was given."""
    pattern = search.schedule.patterns[slot.pattern]
    assert found.snr_db is not None and found.resolved is not None
    gathered = 10 ** (found.snr_db / 10) * pattern.symbols[0].size * search.recording.antennas
    there = (gathered > _HEARD) & (found.snr_db > found.snr_db.max() - _PHASE_NOISE_DB) & (slot.chance < PRESENT)
    reasons = {
        result.NO_PILOT: ~there,
        result.OUT_OF_RANGE: np.abs(found.cfo) > config.request.search.max_cfo,
        result.UNRESOLVED: ~found.resolved,
        result.NOT_CONVERGED: not found.converged,
    }
    flags = np.array(first_flags(reasons))
    users = np.flatnonzero(there | config.starts_given)
    found = map_arrays(replace(found, resolved=flags == ""), lambda _, values: values[users] if values.ndim else values)
    start, window = (round(sample / config.ratio) for sample in (slot.start, slot.window))
    return Frame(start, window, users, found, tuple(flags[users].tolist()), slot=pattern.slot)
