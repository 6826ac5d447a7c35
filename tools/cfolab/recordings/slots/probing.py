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

FAR = 0.19  # spacings. A phone is seldom so far off, so a description that fits with a smaller CFO is the likelier
_FIRST_SLOTS, _MOST_SLOTS = 3, 24  # most descriptions already fail on the first few
_VALUES_TO_A_SLOT = 2**12  # pilots times antennas. Of larger slots fewer are received, which bounds a probe's time
_MISFIT_IF_FAR = 0.1
_FAINT = 1.7  # a `contrast`. Another sequence gives less from 24 PRBs up, as does the right one below about -11 dB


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
            received = [
                each for each in receive_all(config, slots, lambda _: None, Helpers(most=1)) if each.fit.heard.any()
            ]
            checked = check(received, config.schedule) if received else None
        if checked and (checked.faults or checked.unexplained > SLIGHT):
            break
    if checked is None or may_be_another_sequence(config, received):
        return Probe()
    farthest = farthest_cfo(received)
    misfit = max(checked.unexplained * (checked.unexplained > SLIGHT), _MISFIT_IF_FAR * (abs(farthest) > FAR))
    is_mirrored = config.request.recording_format.skip_value and np.median([each.image for each in received]) > SLIGHT
    steady = not (checked.faults or is_mirrored) and np.mean([fails_alone(e, config.schedule) for e in received]) < 0.5
    return SlotProbe(
        frames=len(received),
        misfit=misfit if steady else 1,
        steady=bool(steady),
        farthest=farthest,
        noise=checked.noise,
        resolved=bool(np.mean([each.fit.heard & ~each.fit.in_doubt for each in received]) > 0.5),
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
    cfo, heard = np.array([each.fit.estimate.cfo for each in received]), np.array([each.fit.heard for each in received])
    return float(
        max((np.median(own[there]) for own, there in zip(cfo.T, heard.T, strict=True) if there.any()), key=abs)
    )
