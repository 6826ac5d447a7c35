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

_PIECE_VALUES = 2**19  # samples times antennas
_FOUND, _EXPECTED = 1e-10, 1e-5  # the chances that noise is taken for a slot: anywhere, and in step with another


def shifts_within(max_cfo: float) -> IntArray:
    """The offsets to try, in half spacings."""
    most = int(np.ceil(2 * max_cfo - 0.5))
    return np.arange(-most, most + 1)


@dataclass(frozen=True)
class SlotSearch:
    """`recording` is at the schedule's rate, and `shifts` are the offsets to try, in half spacings."""

    recording: Recording
    schedule: Schedule
    taps: int
    shifts: IntArray
    lags: int = 1  # as in `Proposer`
    quick: bool = False  # likewise

    def scan(self, advance: Advance, first: int = 0, stop: int | None = None) -> tuple[list[Slot], int]:
        """Every whole slot that begins from sample `first` to `stop`, in order, and where the loudest stretch begins.

        `advance` is told the samples that are done.
        """
        stop, period = min(stop or self.recording.samples, self.recording.samples), self.schedule.period
        step = max(_PIECE_VALUES // self.recording.antennas, 4 * period)
        places: list[list[Slot]] = []
        loudest = 0.0, 0
        for begin in range(first, stop, step):
            end = min(begin + step, stop)
            piece = self._read(begin - period, end + period + self.schedule.patterns[0].length)
            # A slot just beyond the ends is not wanted, but it rules out the parts of itself that lie within.
            lowest, highest = begin - period * (begin == first), end + period * (end == stop)
            for proposal in self._worth_matching(piece, begin - period):
                if lowest <= proposal.near < highest:
                    best, *others = map(self._on_its_symbol, self._hypotheses(proposal))
                    if (chance := self._placed(best).chance) < _EXPECTED:
                        places.append([replace(slot, chance=chance) for slot in (best, *others)])
            stretches = piece[period : period + (end - begin) // period * period].reshape(-1, piece[:period].size)
            levels = np.abs(stretches).sum(axis=1, dtype=float)
            loudest = max([loudest, *zip(levels.tolist(), range(begin, end, period), strict=False)])
            advance(end - begin)
        places.sort(key=lambda place: place[0].start)
        chosen = [slot for slot in choose(places, self.schedule, self.taps) if slot.chance < _FOUND or slot.neighbours]
        slots = [self._placed(slot) for slot in self._apart(sorted(chosen, key=lambda slot: slot.start))]
        slots = self._with_neighbours(slots, first, stop)
        return [slot for slot in slots if first <= slot.start < stop and self._is_whole(slot)], loudest[1]

    def at(self, start: int) -> Slot | None:
        """The likeliest slot whose first symbol begins near `start`, or None if it would not be whole."""
        hop = self.schedule.subcarriers // HOPS
        piece = self._read(start - hop // 2, start + hop + self.schedule.patterns[0].length)
        proposal = next(self._proposer.propose(piece, 0), Proposal(0, np.zeros(1, int), np.zeros(1, int)))
        (slot,) = choose([self._hypotheses(replace(proposal, near=start), self.taps)], self.schedule, self.taps)
        return slot if self._is_whole(slot := self._placed(slot)) else None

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
        size, period = self.schedule.subcarriers, self.schedule.period
        for proposal in takewhile(self._proposer.beats_chance, self._proposer.propose(piece, first)):
            overlapping = [other for other in kept if abs(proposal.near - other.near) < max(period - size, size * 0.7)]
            is_beside = any(abs(proposal.near - other.near) < size * 0.7 for other in overlapping)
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
        totals, is_last = [0.0], []  # the best sum of the first so many slots, and whether it takes the last of them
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
        """Between two slots. Phones differ in their timing."""
        return self.schedule.period - self.schedule.subcarriers * (1.5 if self.schedule.allocation else 0.3)

    def _is_free(self, start: int, taken: list[int]) -> bool:
        """Whether a slot could begin there, beside those that begin at the sorted samples `taken`."""
        at = bisect(taken, start)
        return all(abs(start - other) > self._least_distance for other in taken[max(at - 1, 0) : at + 1])

    def _is_whole(self, slot: Slot) -> bool:
        end = slot.start + self.schedule.patterns[slot.pattern].length
        return slot.start >= 0 and end <= self.recording.samples + self.taps // 2

    def _hypotheses(self, proposal: Proposal, reach: int | None = None) -> list[Slot]:
        return list_hypotheses(self.excerpt(proposal.near), proposal, self.schedule, self.shifts, self.taps, reach)

    def _on_its_symbol(self, slot: Slot) -> Slot:
        """A standard's slot is there already, by its prefixes."""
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
            for number, away in (
                (before, -(patterns[before].to_next or 0)),
                (after, patterns[slot.pattern].to_next or 0),
            ):
                if first <= slot.start + away < stop and self._is_free(slot.start + away, taken):
                    beside = replace(slot, pattern=number, start=slot.start + away, window=slot.window + away)
                    if (beside := self._placed(beside)).chance < _EXPECTED:
                        insort(taken, beside.start)
                        slots.append(beside)
                        waiting.append(beside)
        return sorted(slots, key=lambda slot: slot.start)
