"""Trying a description on some slots of the recording, so that the recording can decide between several."""

from dataclasses import dataclass

import numpy as np

from cfolab.recordings.finder import Probe
from cfolab.recordings.slots.blind import slots_near
from cfolab.recordings.slots.check import SLIGHT, Check, check, fails_alone
from cfolab.recordings.slots.config import SlotConfig
from cfolab.recordings.slots.hypotheses import Slot
from cfolab.recordings.slots.matching import contrast
from cfolab.recordings.slots.receiver import Received
from cfolab.recordings.slots.series import receive_all
from cfolab.support.helpers import Helpers

# A phone is seldom this many spacings off, so a description that fits with a smaller CFO is the likelier.
FAR = 0.19
# A probe tries the first of these numbers of slots before the second, because most descriptions fail early.
_FIRST_SLOTS = 3
_MOST_SLOTS = 24
# A slot with more pilots times antennas than this counts as several, which bounds a probe's time.
_VALUES_TO_A_SLOT = 2**12
_MISFIT_IF_FAR = 0.1
# A match is faint below this `contrast`. From 24 PRBs up another sequence gives less, and so does
# the right one below about -11 dB.
_FAINT = 1.7


@dataclass(frozen=True, kw_only=True)
class SlotProbe(Probe):
    """Also what was received, and what the check made of it."""

    received: tuple[Received, ...]
    check: Check


def probe(config: SlotConfig, position: float) -> Probe:
    """Receive and check the slots from `position` on, a share of the way through the recording."""
    cells = int(np.count_nonzero(config.pilots.symbols)) * config.recording.antennas
    received: list[Received] = []
    checked = None
    for count in _FIRST_SLOTS, _MOST_SLOTS:
        most = max(count * _VALUES_TO_A_SLOT // cells, 1)
        slots = slots_near(config.search, position, count) if most > len(received) else []
        # A faint match without neighbours is nearly always an accident, and fitting one takes long.
        slots = [slot for slot in slots if slot.neighbours or not _is_faint(config, slot)][:most]
        if len(slots) > len(received):
            all_received = receive_all(config, slots, lambda _: None, Helpers(most=1))
            received = [each for each in all_received if each.fit.detected.any()]
            checked = check(received, config.schedule) if received else None
        if checked and (checked.faults or checked.unexplained > SLIGHT):
            break
    if checked is None or may_be_another_sequence(config, received):
        return Probe()
    farthest = farthest_cfo(received)
    misfit = max(checked.unexplained * (checked.unexplained > SLIGHT), _MISFIT_IF_FAR * (abs(farthest) > FAR))
    skips_value = config.request.recording_format.skip_value
    is_mirrored = skips_value and np.median([each.image for each in received]) > SLIGHT
    failures = (fails_alone(each, config.schedule) for each in received)
    steady = not (checked.faults or is_mirrored) and sum(failures) < len(received) / 2
    return SlotProbe(
        frames=len(received),
        misfit=misfit if steady else 1,
        steady=bool(steady),
        farthest=farthest,
        noise=checked.noise,
        resolved=bool(np.mean([each.fit.detected & ~each.fit.in_doubt for each in received]) > 0.5),
        received=tuple(received),
        check=checked,
    )


def may_be_another_sequence(config: SlotConfig, received: list[Received]) -> bool:
    """Whether all of a standard's slots are faint, with no user resolved.

    A wrong sequence matches by the same accident on every port and antenna, which the search takes for much evidence.
    """
    return all(not np.any(each.fit.estimate.resolved) and _is_faint(config, each.slot) for each in received)


def _is_faint(config: SlotConfig, slot: Slot) -> bool:
    if config.schedule.allocation is None:
        return False
    pattern = config.schedule.patterns[slot.pattern]
    spectra = config.search.excerpt(slot.window).spectra(pattern, 0, slot.shift)
    return contrast(spectra, pattern, config.taps) < _FAINT


def farthest_cfo(received: list[Received]) -> float:
    """The typical CFO of the user who is farthest from zero."""
    cfo = np.array([each.fit.estimate.cfo for each in received])
    detected = np.array([each.fit.detected for each in received])
    typical = [np.median(own[there]) for own, there in zip(cfo.T, detected.T, strict=True) if there.any()]
    return float(max(typical, key=abs))
