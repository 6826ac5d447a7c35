"""Slots for the driver: the options that apply to them, their warnings and their usual mistakes."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from cfolab.acquisition.template import require_max_cfo
from cfolab.cp_ofdm.methods import JOINT
from cfolab.recordings import result
from cfolab.recordings.diagnosis import fits_with, swapped_iq
from cfolab.recordings.finder import Advance, Mistake, Probe, ReceiverConfig, Review
from cfolab.recordings.formats import Recording
from cfolab.recordings.pilots import Pilots
from cfolab.recordings.pilots.schedules import Schedule, find_schedule, of_pusch
from cfolab.recordings.request import Request
from cfolab.recordings.result import Analysis, Frame
from cfolab.recordings.slots import fit
from cfolab.recordings.slots.estimates import as_frame, fit_slot, slot_inputs
from cfolab.recordings.slots.search import Slot, SlotSearch
from cfolab.signals.checks import require, require_counts
from cfolab.support.helpers import Helpers

_PROBED_SLOTS = 24  # at the start of a recording, in which the usual mistakes are tried
_AMBIGUOUS = "The whole shift is ambiguous: these pilots fit as well at another. The smallest is given."


class SlotFinder:
    """The `Finder` of slots, which searches for a schedule's patterns by the products of nearby subcarriers."""

    noun = unit = "slot"

    def __init__(self, request: Request, recording: Recording, schedule: Schedule) -> None:
        _check_options(request)
        taps = schedule.taps if request.search.taps is None else request.search.taps
        require_counts(taps=taps)
        most = schedule.subcarriers // 2
        require(taps <= most, f"--taps must be at most half of the FFT size, {most}, not {taps}")

        ports = schedule.pusch.ports if schedule.pusch else ()
        pilots = Pilots(schedule.patterns[0].symbols[:, 0], files=(schedule.path,), ports=ports)
        self.config, self.schedule = ReceiverConfig(request, recording, pilots, schedule.ratio), schedule
        samples, length = self.config.resampled, schedule.patterns[0].length
        needed = f"the pilot symbols span {round(length / schedule.ratio)}"
        require(samples.samples >= length, f"the recording has {recording.samples} samples, but {needed}")
        self.search = SlotSearch(samples, schedule, taps, min(request.search.max_cfo, most / 2))

    def scan(self, advance: Advance, helpers: Helpers) -> tuple[list[Slot], int]:
        return self.search.scan(advance), 0

    def at(self, start: int) -> Slot:
        slot = self.search.at(round(start * self.config.ratio))
        if slot is None:
            raise ValueError(f"--start is {start}, but the pilot symbols would run past the end of the recording")
        return slot

    def estimate(self, detections: list[Slot], advance: Advance, helpers: Helpers) -> list[Frame]:
        frames = []
        fits = helpers.map(fit_slot, (slot_inputs(self.search, slot) for slot in detections), len(detections))
        for slot, found in zip(detections, fits, strict=True):
            frames.append(as_frame(self.config, self.search, slot, found))
            advance(1)
        return frames

    def review(self, detections: list[Slot], analysis: Analysis) -> Review:
        schedule, frames = self.schedule, analysis.frames
        meanings = {
            result.OUT_OF_RANGE: f"the CFO is beyond --max-cfo {self.config.request.search.max_cfo:g}",
            result.UNRESOLVED: f"the CFO may be off by a multiple of {fit.alias_distance(schedule):.2g} spacings, "
            "or more: the user is too weak to tell, or over half a spacing from the others",
        }
        return Review(
            caveats=schedule.warnings,
            fault=fit.check_symbols(schedule, detections) or fit.check_rotation(self.search, detections, frames),
            flag_meanings=meanings,
            remarks=[_AMBIGUOUS] if 2 * sum(slot.is_ambiguous for slot in detections) > len(detections) else [],
        )

    def describe_failure(self) -> str:
        tried = len(list(self.mistakes(Probe(), True)))
        return (
            "no slot found. These pilots are not in the recording, or are too weak or too few to find without --start. "
            f"They were sought within ±{self.search.max_cfo:g} spacings, and with {tried} usual mistakes undone."
        )

    def mistakes(self, as_given: Probe, thorough: bool) -> Iterator[Mistake]:
        request, schedule = self.config.request, self.schedule
        yield swapped_iq(request)
        wider = min(8 * max(self.search.max_cfo, 1), schedule.subcarriers / 4)
        sentence = fits_with("The offset is beyond --max-cfo", f"--max-cfo {wider:g}")
        yield Mistake(sentence, request.changed("search", max_cfo=wider))
        yield from _in_the_description(request, schedule)

    def for_request(self, request: Request, recording: Recording) -> list["SlotFinder"]:
        schedule = find_schedule(request.pilots, recording, request.pilot_format)
        assert schedule is not None
        return [SlotFinder(request, recording, schedule)]

    def probe(self, position: float, thorough: bool, given: Request) -> Probe:
        """It looks at the start of the recording alone, and any slot that it finds counts as a perfect fit."""
        pattern = self.schedule.patterns[0]
        slots = self.search.scan(lambda _: None, _PROBED_SLOTS * (pattern.to_next or pattern.length))
        return Probe(len(slots), misfit=0, steady=True) if slots else Probe()


def _check_options(request: Request) -> None:
    method = request.method
    is_joint = str(method.name).lower() == str(JOINT)
    require(is_joint, f"only --method joint can use pilot symbols that lie apart, not {method.name}")
    for_blocks = {
        "--repeats": request.search.repeats,
        "--aoa": method.aoa_deg,
        "--spread": method.spread_deg,
        "--positions": method.positions,
        "--pilots-parts": request.pilot_format.parts,
        "--pilots-users": request.pilot_format.users_in,
    }
    for flag, value in for_blocks.items():
        require(value is None, f"{flag} does not apply to pilot symbols that lie apart")
    require_max_cfo("--max-cfo", request.search.max_cfo)


def _in_the_description(request: Request, schedule: Schedule) -> Iterator[Mistake]:
    """The mistakes in an array of pilots, or in a slot file."""
    pusch, centred = schedule.pusch, request.pilot_format.centred
    if pusch is None:
        if centred:
            sentence = "The pilots are in FFT order: they fit with --pilots-centred left out."
        else:
            sentence = "The pilots have DC in the middle: they fit with --pilots-centred."
        yield Mistake(sentence, request.changed("pilot_format", centred=not centred))
        return
    others = {"n_scid": 1 - np.max(pusch.n_scid), "dmrs_type": 3 - pusch.dmrs_type}
    others["dmrs_type_a_position"] = 5 - pusch.dmrs_type_a_position
    for key, value in others.items():
        try:
            other = of_pusch(replace(pusch, **{key: int(value)}), schedule.subcarriers, schedule.path)  # type: ignore[arg-type]
        except ValueError:  # these ports or positions do not exist there
            continue
        corrected = replace(request, pilots=replace(schedule, patterns=other.patterns))
        yield Mistake(f"The pilots fit with {key}: {value} in {schedule.path.name}.", corrected)
