"""Where the slots are, which pattern each one holds, and the offset that its users have in common.

A matched filter for every slot number, offset, user and antenna would cost too much, so it runs only where `proposals`
sends it. A part of a slot matches too, so of matches that overlap, the strongest are kept.
"""

from bisect import bisect, insort
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import takewhile

import numpy as np

from cfolab.recordings import cleanup
from cfolab.recordings.finder import Advance
from cfolab.recordings.formats import Recording
from cfolab.recordings.pilots.schedules import Schedule
from cfolab.recordings.slots import matching
from cfolab.recordings.slots.combs import delay_to_symbol
from cfolab.recordings.slots.hypotheses import Slot, choose, list_hypotheses
from cfolab.recordings.slots.matching import Excerpt
from cfolab.recordings.slots.proposals import AS_GOOD, HOPS, Proposal, Proposer
from cfolab.signals.arrays import ComplexArray, IntArray
from cfolab.signals.rotation import rotation

# A piece holds about this many samples times antennas.
_PIECE_VALUES = 2**19
# These are the chances that noise is taken for a slot: anywhere, and at a place in step with another slot.
_FOUND = 1e-10
_EXPECTED = 1e-5


def shifts_within(max_cfo: float) -> IntArray:
    """The offsets to try, in half spacings."""
    most = int(np.ceil(2 * max_cfo - 0.5))
    return np.arange(-most, most + 1)


@dataclass(frozen=True)
class SlotSearch:
    """The search for slots in one recording.

    Attributes:
        recording: It is at the schedule's rate.
        shifts: The offsets to try, in half spacings.
        lags, quick: As in `Proposer`.
    """

    recording: Recording
    schedule: Schedule
    taps: int
    shifts: IntArray
    lags: int = 1
    quick: bool = False

    def scan(self, advance: Advance, first: int = 0, stop: int | None = None) -> tuple[list[Slot], int]:
        """Every whole slot that begins from sample `first` to `stop`, in order, and where the loudest stretch begins.

        `advance` is told the samples that are done.
        """
        stop = min(stop or self.recording.samples, self.recording.samples)
        period = self.schedule.period
        step = max(_PIECE_VALUES // self.recording.antennas, 4 * period)
        places: list[list[Slot]] = []
        loudest = 0.0, 0
        for begin in range(first, stop, step):
            end = min(begin + step, stop)
            piece = self._read(begin - period, end + period + self.schedule.patterns[0].length)
            # A slot just beyond the ends is not wanted, but it rules out the parts of itself that lie within.
            lowest = begin - period if begin == first else begin
            highest = end + period if end == stop else end
            for proposal in self._worth_matching(piece, begin - period):
                if lowest <= proposal.near < highest:
                    best, *others = map(self._on_its_symbol, self._hypotheses(proposal))
                    if (chance := self._placed(best).chance) < _EXPECTED:
                        places.append([replace(slot, chance=chance) for slot in (best, *others)])
            whole_periods = (end - begin) // period * period
            stretches = piece[period : period + whole_periods].reshape(-1, piece[:period].size)
            levels = np.abs(stretches).sum(axis=1, dtype=float)
            loudest = max([loudest, *zip(levels.tolist(), range(begin, end, period), strict=False)])
            advance(end - begin)
        places.sort(key=lambda place: place[0].start)
        chosen = choose(places, self.schedule, self.taps)
        credible = [slot for slot in chosen if slot.chance < _FOUND or slot.neighbours]
        credible.sort(key=lambda slot: slot.start)
        slots = [self._placed(slot) for slot in self._apart(credible)]
        slots = self._with_neighbours(slots, first, stop)
        _, loudest_start = loudest
        return [slot for slot in slots if first <= slot.start < stop and self._is_whole(slot)], loudest_start

    def at(self, start: int) -> Slot | None:
        """The likeliest slot whose first symbol begins near `start`, or None if it would not be whole."""
        hop = self.schedule.subcarriers // HOPS
        piece = self._read(start - hop // 2, start + hop + self.schedule.patterns[0].length)
        on_frequency = Proposal(0, patterns=np.zeros(1, int), shifts=np.zeros(1, int))
        proposal = next(self._proposer.propose(piece, 0), on_frequency)
        hypotheses = self._hypotheses(replace(proposal, near=start), reach=self.taps)
        (slot,) = choose([hypotheses], self.schedule, self.taps)
        slot = self._placed(slot)
        return slot if self._is_whole(slot) else None

    def excerpt(self, sample: int) -> Excerpt:
        """All of a slot that begins near this sample."""
        before, after = self.schedule.margins
        return Excerpt(self._read(sample - before, sample + after), before)

    @cached_property
    def _proposer(self) -> Proposer:
        return Proposer(self.schedule, self.shifts, self.lags, self.quick)

    def _read(self, first: int, stop: int) -> ComplexArray:
        """Samples without the DC offset, with zeros beyond the recording's ends, and tuned to the carrier."""
        size, inside = self.schedule.subcarriers, max(first, 0)
        if inside >= min(stop, self.recording.samples):
            return np.zeros((stop - first, self.recording.antennas), np.complex64)
        piece = cleanup.read_clean(self.recording, inside, stop, size)
        piece = np.pad(piece, [(inside - first, stop - inside - len(piece)), (0, 0)])
        if self.schedule.offset:
            piece *= rotation(-self.schedule.offset, first + np.arange(len(piece)), size)[:, None]
        return piece

    def _worth_matching(self, piece: ComplexArray, first: int) -> list[Proposal]:
        """The proposals in a piece, without those beside a better one and those that overlap a far better one."""
        kept: list[Proposal] = []
        size = self.schedule.subcarriers
        beside = 0.7 * size
        overlap = max(self.schedule.period - size, beside)
        for proposal in takewhile(self._proposer.beats_chance, self._proposer.propose(piece, first)):
            overlapping = [other for other in kept if abs(proposal.near - other.near) < overlap]
            is_beside = any(abs(proposal.near - other.near) < beside for other in overlapping)
            if not is_beside and all(proposal.score > AS_GOOD * other.score for other in overlapping):
                kept.append(proposal)
        return kept

    def _apart(self, slots: list[Slot]) -> list[Slot]:
        """Of these, which are in order, the set without overlaps that has the most squared strength.

        The halves of two slots can match as well as a whole one, but a run of such matches is one shorter.
        """
        starts = [slot.start for slot in slots]
        earlier = np.searchsorted(starts, np.subtract(starts, self._least_distance))
        unit = max((slot.strength for slot in slots), default=0) or 1
        # Entry n is the best sum for the first n slots. `is_last` says whether that takes the last of them.
        totals, is_last = [0.0], []
        for slot, count in zip(slots, earlier, strict=True):
            with_it = totals[count] + (slot.strength / unit) ** 2
            is_last.append(with_it >= totals[-1])
            totals.append(max(with_it, totals[-1]))
        kept, index = [], len(slots) - 1
        while index >= 0:
            if is_last[index]:
                kept.append(slots[index])
            index = (earlier[index] if is_last[index] else index) - 1
        return kept[::-1]

    @property
    def _least_distance(self) -> float:
        """The fewest samples between two slots. It is smaller for phones, which differ in their timing."""
        return self.schedule.period - self.schedule.subcarriers * (1.5 if self.schedule.allocation else 0.3)

    def _is_free(self, start: int, taken: list[int]) -> bool:
        """Whether a slot could begin there, beside those that begin at the sorted samples `taken`."""
        at = bisect(taken, start)
        neighbours = taken[max(at - 1, 0) : at + 1]
        return all(abs(start - other) > self._least_distance for other in neighbours)

    def _is_whole(self, slot: Slot) -> bool:
        end = slot.start + self.schedule.patterns[slot.pattern].length
        return slot.start >= 0 and end <= self.recording.samples + self.taps // 2

    def _hypotheses(self, proposal: Proposal, reach: int | None = None) -> list[Slot]:
        return list_hypotheses(self.excerpt(proposal.near), proposal, self.schedule, self.shifts, self.taps, reach)

    def _on_its_symbol(self, slot: Slot) -> Slot:
        """The slot moved to its own symbol, if its pilots repeat. The prefixes have put a standard's slot there."""
        if self.schedule.allocation:
            return slot
        later = delay_to_symbol(self.excerpt(slot.window), self.schedule.patterns[slot.pattern], slot.shift, self.taps)
        return replace(slot, start=slot.start + later, window=slot.window + later)

    def _placed(self, slot: Slot) -> Slot:
        """With its window over the users' channels, its start at their first path, and its chance."""
        excerpt, pattern = self.excerpt(slot.window), self.schedule.patterns[slot.pattern]
        later, first_path = matching.place(excerpt.spectra(pattern, 0, slot.shift), pattern, self.taps)
        start, window = slot.window + first_path, slot.window + later
        if self._is_whole(replace(slot, start=start)):
            window = int(np.clip(window, 0, max(self.recording.samples - pattern.length, 0)))
        chance = matching.chance(excerpt.spectra(pattern, window - slot.window, slot.shift), pattern, self.taps)
        return replace(slot, start=max(start, window), window=window, chance=chance)

    def _with_neighbours(self, slots: list[Slot], first: int, stop: int) -> list[Slot]:
        """Also the weaker slots that lie just before or after one that was found."""
        patterns, waiting = self.schedule.patterns, list(slots)
        taken = sorted(slot.start for slot in slots)
        while waiting and self.schedule.allocation:
            slot = waiting.pop()
            before, after = (slot.pattern - 1) % len(patterns), (slot.pattern + 1) % len(patterns)
            since_before, until_after = patterns[before].to_next or 0, patterns[slot.pattern].to_next or 0
            for number, away in (before, -since_before), (after, until_after):
                if first <= slot.start + away < stop and self._is_free(slot.start + away, taken):
                    beside = replace(slot, pattern=number, start=slot.start + away, window=slot.window + away)
                    if (beside := self._placed(beside)).chance < _EXPECTED:
                        insort(taken, beside.start)
                        slots.append(beside)
                        waiting.append(beside)
        return sorted(slots, key=lambda slot: slot.start)
