"""What the check means for a recording's rows, and how that is told to the user."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from cfolab.recordings import result
from cfolab.recordings.finder import Review
from cfolab.recordings.pilots.slot_files import centre_of
from cfolab.recordings.result import Frame, first_flags
from cfolab.recordings.slots.check import MUCH_LEFT, NO_PREFIXES, SIGNIFICANT, SLIGHT, Check, check, fails_alone
from cfolab.recordings.slots.config import SlotConfig
from cfolab.recordings.slots.probing import FAR, farthest_cfo, may_be_another_sequence
from cfolab.recordings.slots.receiver import Received
from cfolab.signals.arrays import BoolArray, phasor
from cfolab.signals.result import map_arrays
from cfolab.waveforms.nr import Pusch

# Pilots are taken to be at a given start if the chance of so good a match is below this.
_PRESENT = 1e-3
# From slot to slot, a phone's CFO stays within this many spacings of a steady drift. That is 90 Hz at 30 kHz.
_WANDER = 0.003
# Something happens often if it does in this share of the slots.
_OFTEN = 1 / 3
# A mistake is ruled out from this log-likelihood ratio.
_RULED_OUT = 4.0
# If it is not, the standard errors are widened until the CFO that it would give lies within this many.
_COVERED = 3.0
# A wrong phase of up to this many radians between the pilot symbols leaves too little residual to fail the check.
_UNSEEN = 0.4
_ACCIDENT = (
    "No CFO can be trusted: the pilots match so faintly that another sequence may have been sent. Unless the signal is "
    "far below the noise, check scrambling_id, or cell_id in LTE."
)


@dataclass(frozen=True)
class Judged:
    """A recording's slots after the check.

    Attributes:
        failed: The slots that fail it by themselves, (slots,).
        together: The check of the others, or of all if many fail. None if no slot holds a user.
    """

    config: SlotConfig
    received: list[Received]
    failed: BoolArray
    together: Check | None

    @classmethod
    def of(cls, config: SlotConfig, received: list[Received]) -> "Judged":
        """Check each slot, and then all together."""
        occupied = np.array([_there(each).any() for each in received])
        pairs = zip(received, occupied, strict=True)
        failed = np.array([bool(has_user) and fails_alone(each, config.schedule) for each, has_user in pairs])
        few_failed = failed.sum() <= _OFTEN * occupied.sum()
        pooled = occupied & ~failed if few_failed else occupied
        kept = [each for each, is_kept in zip(received, pooled, strict=True) if is_kept]
        return cls(config, received, failed, check(kept, config.schedule) if kept else None)

    def frames(self) -> list[Frame]:
        """One for each slot, with a row for each user who is there, or for every user if the start was given."""
        doubt = self._doubt()
        return [self._frame(*slot, doubt) for slot in zip(self.received, self.failed, self._jumps(), strict=True)]

    def review(self) -> Review:
        """A mistake is looked for if the check fails, if something is left unexplained, or if a CFO is large."""
        config, checked = self.config, self.together
        meanings = {
            result.OUT_OF_RANGE: f"the CFO is beyond --max-cfo {config.request.search.max_cfo:g}",
            result.POOR_FIT: "the slot does not fit its description, although the other slots do",
            result.AMBIGUOUS: "the pilots fit as well a whole spacing or more away, or with the users exchanged",
            result.UNRESOLVED: f"the CFO may be off by a multiple of {min(config.schedule.alias, 1):.2g} spacings: "
            "the user is too weak or too like another to tell, even with all slots together",
        }
        if checked is None:
            return Review(caveats=config.schedule.warnings, flag_meanings=meanings, remarks=[])
        occupied = [each for each in self.received if _there(each).any()]
        if may_be_another_sequence(config, occupied):
            caveats = config.schedule.warnings
            return Review(caveats=caveats, fault=_ACCIDENT, suspect=[0], flag_meanings=meanings, remarks=[])
        late, missing = self._describe_missing()
        may_be_mistaken = not late
        many_failed = self.failed.sum() > _OFTEN * len(occupied)
        fault = self._describe_fault(checked) if checked.faults or many_failed else ""
        if late and (fault or checked.unexplained > SLIGHT):  # The late user has spoilt the others' fit.
            fault = late.pop()
        is_odd = checked.unexplained > SLIGHT or abs(farthest_cfo(occupied)) > FAR
        return Review(
            caveats=[*config.schedule.warnings, *late],
            fault=fault,
            suspect=[round(occupied[0].slot.start / config.ratio)] if (fault or is_odd) and may_be_mistaken else [],
            thorough=bool(fault) or checked.above_floor > SLIGHT,
            flag_meanings=meanings,
            remarks=missing,
            notes=list(self._describe_limits(checked)),
            shared_error=self._doubt(),
            wander=_WANDER,
        )

    def _frame(self, received: Received, failed: bool, jumps: BoolArray, doubt: float) -> Frame:
        config, slot, found, there = self.config, received.slot, received.fit.estimate, _there(received)
        assert found.resolved is not None and found.cfo_std is not None
        reasons = {
            result.NO_PILOT: ~there,
            result.OUT_OF_RANGE: np.abs(found.cfo) > config.request.search.max_cfo,
            result.POOR_FIT: failed,
            result.AMBIGUOUS: slot.is_ambiguous | jumps,
            result.UNRESOLVED: ~found.resolved,
            result.NOT_CONVERGED: not found.converged,
        }
        flags = np.array(first_flags(reasons))
        users = np.flatnonzero(there | config.starts_given)
        found = replace(found, resolved=flags == "", cfo_std=np.hypot(found.cfo_std, doubt))
        found = map_arrays(found, lambda _, values: values[users] if values.ndim else values)
        start, window = (round(sample / config.ratio) for sample in (slot.start, slot.window))
        number = config.schedule.patterns[slot.pattern].slot if slot.is_numbered else None
        verdict = result.Verdict(antennas=received.fit.antennas)
        return Frame(start, window, users, found, tuple(flags[users].tolist()), verdict, number)

    def _jumps(self) -> BoolArray:
        """The rows that may have taken a chirp's delay for an offset, (slots, users).

        A phone's CFO does not jump by whole spacings. If it often seems to, none of its rows is believed.
        """
        absent = [~_there(each) | (self.config.schedule.allocation is None) for each in self.received]
        cfo = np.ma.array([each.fit.estimate.cfo for each in self.received], mask=absent)
        jumps = abs(cfo - np.ma.median(cfo, axis=0)) > 0.5
        return (jumps | (jumps.mean(axis=0) > _OFTEN)).filled(False)

    def _doubt(self) -> float:
        """What every standard error must allow for, if the evidence cannot rule out NR's commonest mistake.

        That is a carrier phase which only one of the generator and the slot file has.
        """
        schedule, checked = self.config.schedule, self.together
        if checked is None or not isinstance(schedule.allocation, Pusch) or np.isinf(schedule.alias):
            return 0
        given = schedule.allocation.carrier_frequency_hz
        surplus = (given or -centre_of(self.config.recording)) / schedule.allocation.spacing_hz
        error = surplus - schedule.alias * round(surplus / schedule.alias)
        starts = schedule.patterns[0].starts[schedule.hops[-1]]
        phasors = phasor(2 * np.pi * (surplus - error) * (starts - starts[0]) / schedule.subcarriers)
        evidence_against = ((checked.gap + error) ** 2 - checked.gap**2) / (2 * checked.error**2)
        leaves_no_residual = np.abs(np.angle(phasors)).max() < _UNSEEN
        return abs(error) / _COVERED if evidence_against < _RULED_OUT and leaves_no_residual else 0

    def _size(self, spacings: float) -> str:
        allocation = self.config.schedule.allocation
        return f"{spacings:.2g} spacings" if allocation is None else f"{spacings * allocation.spacing_hz:.0f} Hz"

    def _describe_limits(self, checked: Check) -> Iterator[str]:
        if np.isfinite(self.config.schedule.alias):
            unseen = self._size(min(SIGNIFICANT * checked.error, self.config.schedule.alias / 2))
            yield f"The check cannot rule out that a mistake in the slots' description moves the CFOs by {unseen}."
        if doubt := self._doubt():
            moved = self._size(_COVERED * doubt)
            yield f"The errors allow for {moved}, from a carrier phase that only the signal or the slot file has."

    def _describe_fault(self, checked: Check) -> str:
        if MUCH_LEFT in checked.faults:
            symptom = f"the fit leaves {checked.above_floor:.0%} as much power above the noise as it explains"
        elif NO_PREFIXES in checked.faults:
            symptom = "the cyclic prefixes are not where the pilots put them"
        else:
            symptom = "the phase between the pilot symbols gives another CFO than the rotation within the symbols"
        return f"The slots do not fit their description, so no CFO can be trusted: {symptom}."

    def _describe_missing(self) -> tuple[list[str], list[str]]:
        """Sentences on the users who arrive outside the window, and on those who were not found at all."""
        late, missing = [], []
        for user, delays in enumerate(np.transpose([each.late for each in self.received])):
            name = self.config.pilots.name(user).capitalize()
            there = [_there(each)[user] for each in self.received]
            if np.isfinite(delays).mean() >= _OFTEN:
                delay = float(np.nanmedian(delays) / self.config.ratio)
                when = f"about {abs(delay):.0f} samples {'later' if delay > 0 else 'earlier'} than the others"
                late.append(f"{name} arrives {when}, too far to be estimated with them: check its timing advance.")
            elif not any(there):
                missing.append(f"{name} is listed, but was not found in any slot.")
        return late, missing


def _there(received: Received) -> BoolArray:
    """The users who get a row. Of one who arrives outside the window, the fit has seen only a part."""
    return received.fit.detected & np.isnan(received.late) & (received.slot.chance < _PRESENT)
