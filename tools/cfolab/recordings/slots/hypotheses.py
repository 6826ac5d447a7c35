"""Which slot is at a place. A chirp fits nearly as well at other offsets, delays and slot numbers.

The prefixes and the neighbouring slots decide among those: slots of one recording share their offset and frame timing.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from cfolab.recordings.pilots.schedules import Schedule
from cfolab.recordings.slots.matching import Excerpt
from cfolab.recordings.slots.prefixes import Prefixes
from cfolab.recordings.slots.proposals import Proposal
from cfolab.signals.arrays import IntArray, RealArray

# A hypothesis competes with the best one if it has this share of its energy.
_AS_GOOD = 0.75
# This many slots on each side have a say.
_NEIGHBOURS = 6
# A slot's strength grows by this share for each of its first two neighbours.
_FOR_A_NEIGHBOUR = 0.1

# The rest are log-likelihood ratios. The energy gives at most this much, because it is right only to
# about 1% however little noise there is.
_MOST_EVIDENCE = 500.0
_MOST_FROM_A_NEIGHBOUR = 12.0
# A lead of this much leaves no doubt.
_DECISIVE = 4.0
# These speak against an offset beyond half a spacing. A phone locks to its base station, and other radios may not.
_FAR_FOR_A_PHONE = 20.0
_FAR_OTHERWISE = 2.0


@dataclass(frozen=True)
class Slot:
    """One slot in a recording, or one hypothesis of it.

    Attributes:
        pattern: Its place in `Schedule.patterns`.
        start, window: Those of its first symbol, as in `result.Frame`.
        shift: The users' common offset in half spacings, roughly.
        strength: The energy of its pilots, and more if it has neighbours.
        neighbours: How many slots nearby agree with its frame timing.
        evidence: Its log-likelihood less that of the best hypothesis at its place.
        chance: That noise alone would look as much like the pilots.
        is_ambiguous: Whether a hypothesis that would give other CFOs fits as well.
        is_numbered: Whether no other pattern fits as well.
    """

    pattern: int
    start: int
    window: int
    shift: int
    strength: float = 0.0
    evidence: float = 0.0
    chance: float = 1.0
    neighbours: int = 0
    is_ambiguous: bool = False
    is_numbered: bool = True


def list_hypotheses(
    excerpt: Excerpt, proposal: Proposal, schedule: Schedule, shifts: IntArray, taps: int, reach: int | None = None
) -> list[Slot]:
    """Those that compete at the excerpt's origin, the likeliest first. `reach` is as in `Excerpt.matches`."""
    from_proposed = np.abs(np.subtract.outer(shifts, np.r_[0, proposal.shifts])).min(axis=1)
    shifts = shifts[from_proposed <= 1]
    peaks = []
    for number in proposal.patterns.tolist():
        matches = {match.shift: match for match in excerpt.matches(schedule.patterns[number], shifts, taps, reach)}
        for shift, match in matches.items():
            if all(match.energy >= matches.get(shift + side, match).energy for side in (-1, 1)):
                peaks.append((number, match))
    best = max((match for _, match in peaks), key=lambda match: match.energy)
    peaks = [(number, match) for number, match in peaks if match is best or match.energy > _AS_GOOD * best.energy]
    evidence = min(best.evidence, _MOST_EVIDENCE)
    weights = np.array([evidence * match.energy / (best.energy or 1) for _, match in peaks])
    if len(peaks) > 1 and schedule.allocation:
        prefixes = Prefixes.of(excerpt, schedule.patterns[0], best.shift / 2)
        weights += [prefixes.evidence(match.centre) for _, match in peaks]
    if len(schedule.hops) == 1:
        # Another subframe's cyclic shifts may hand one user's channel to another, which makes its two ends unlike.
        weights += [evidence * match.likeness for _, match in peaks]
    slots = [
        Slot(
            pattern=number,
            start=proposal.near + match.centre,
            window=proposal.near + match.window,
            shift=match.shift,
            strength=match.energy,
            evidence=weight,
        )
        for weight, (number, match) in zip(weights - weights.max(), peaks, strict=True)
    ]
    return sorted(slots, key=lambda slot: -slot.evidence)


def choose(places: list[list[Slot]], schedule: Schedule, taps: int) -> Iterator[Slot]:
    """For each of the places, which are in order, the hypothesis that fits best together with its neighbours."""
    against_far = _FAR_FOR_A_PHONE if schedule.allocation else _FAR_OTHERWISE
    starts = np.array([slots[0].start for slots in places])
    reach = (_NEIGHBOURS + 0.5) * schedule.period
    for slots, start in zip(places, starts, strict=True):
        first, stop = np.searchsorted(starts, [start - reach, start + reach])
        others = [other for other in places[first:stop] if abs(other[0].start - start) > schedule.period * 3 / 4]
        support = np.reshape([_support(slots, other, schedule, taps) for other in others], (-1, len(slots)))
        own_evidence = np.array([slot.evidence - against_far * (abs(slot.shift) > 1) for slot in slots])
        totals = own_evidence + support.sum(axis=0)
        best = slots[totals.argmax()]
        close = [slot for slot, total in zip(slots, totals, strict=True) if total > totals.max() - _DECISIVE]
        is_numbered = all(slot.pattern == best.pattern for slot in close)
        may_swap_users = not is_numbered and len(schedule.patterns[0].symbols) > 1
        is_ambiguous = may_swap_users or any(abs(slot.shift - best.shift) > 1 for slot in close)
        agrees = support[:, totals.argmax()] > -_MOST_FROM_A_NEIGHBOUR
        agreeing = int(agrees.sum()) if schedule.allocation else 0
        strength = best.strength * (1 + _FOR_A_NEIGHBOUR * min(agreeing, 2))
        yield replace(best, strength=strength, neighbours=agreeing, is_ambiguous=is_ambiguous, is_numbered=is_numbered)


def _support(slots: list[Slot], others: list[Slot], schedule: Schedule, taps: int) -> RealArray:
    """For each hypothesis, the evidence for the best of a neighbour's that has the same offset and frame timing."""
    times = np.cumsum([0, *(pattern.to_next or 0 for pattern in schedule.patterns)])

    def shifts_and_frame_starts(some: list[Slot]) -> IntArray:
        return np.array([(slot.shift, slot.start - times[slot.pattern]) for slot in some])

    differences = shifts_and_frame_starts(slots)[:, None] - shifts_and_frame_starts(others)
    shifts, delays = np.moveaxis(differences, -1, 0)
    agree = np.abs(shifts) <= 1
    if frame := times[-1]:
        within_frame = (delays + frame / 2) % frame - frame / 2
        agree &= np.abs(within_frame) < taps * 2 / 3
    evidence = np.where(agree, [other.evidence for other in others], -np.inf)
    return evidence.max(axis=1).clip(-_MOST_FROM_A_NEIGHBOUR)
