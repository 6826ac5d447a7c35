"""Slots for the driver."""

from collections.abc import Iterator
from dataclasses import replace

from cfolab.recordings.finder import Advance, Mistake, Probe, Review
from cfolab.recordings.formats import Recording
from cfolab.recordings.pilots.slot_files import find_schedule
from cfolab.recordings.request import Request
from cfolab.recordings.result import Analysis, Frame
from cfolab.recordings.slots import probing
from cfolab.recordings.slots.config import SlotConfig
from cfolab.recordings.slots.corrections import Case
from cfolab.recordings.slots.hypotheses import Slot
from cfolab.recordings.slots.mistakes import usual_mistakes
from cfolab.recordings.slots.review import Judged
from cfolab.recordings.slots.series import receive_all
from cfolab.support.helpers import Helpers


class SlotFinder:
    """The `Finder` of slots, which searches for a schedule's patterns by the products of nearby subcarriers."""

    noun = unit = "slot"
    _judged: Judged

    def __init__(self, config: SlotConfig) -> None:
        self.config = config

    def scan(self, advance: Advance, helpers: Helpers) -> tuple[list[Slot], int]:
        slots, loudest = self.config.search.scan(advance)
        # The products of an early and a late user can cancel.
        if not slots and len(self.config.pilots.symbols) > 1:
            slots, _ = replace(self.config.search, lags=2).scan(lambda _: None)
        return slots, round(loudest / self.config.ratio)

    def at(self, start: int) -> Slot:
        slot = self.config.search.at(round(start * self.config.ratio))
        if slot is None:
            raise ValueError(f"--start is {start}, but the pilot symbols would run past the end of the recording")
        return slot

    def estimate(self, detections: list[Slot], advance: Advance, helpers: Helpers) -> list[Frame]:
        self._judged = Judged.of(self.config, receive_all(self.config, detections, advance, helpers))
        return self._judged.frames()

    def review(self, detections: list[Slot], analysis: Analysis) -> Review:
        return self._judged.review()

    def describe_failure(self) -> str:
        verdict = "These pilots are not in the recording, or are too weak or too few to find without --start."
        tried = (
            f"They were sought within ±{self.config.max_cfo:g} spacings, and with each of the usual mistakes undone."
        )
        return " ".join(["no slot found.", verdict, tried, *self.config.recording.warnings])

    def mistakes(self, position: float, as_given: Probe, thorough: bool) -> Iterator[Mistake]:
        return usual_mistakes(Case(self.config, position, as_given, thorough))

    def for_request(self, request: Request, recording: Recording) -> list["SlotFinder"]:
        schedule = find_schedule(request.pilots, recording, request.pilot_format)
        assert schedule is not None
        return [SlotFinder(SlotConfig.of(request, recording, schedule))]

    def probe(self, position: float, thorough: bool, given: Request) -> Probe:
        return probing.probe(self.config, position)
