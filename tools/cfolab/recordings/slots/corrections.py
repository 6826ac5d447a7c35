"""How a mistake with slots is worded and undone. `mistakes` lists them."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

from cfolab.recordings.finder import Mistake, Probe
from cfolab.recordings.pilots.schedules import Schedule
from cfolab.recordings.pilots.slot_files import of_allocation
from cfolab.recordings.slots.check import SLIGHT
from cfolab.recordings.slots.config import SlotConfig
from cfolab.recordings.slots.probing import FAR, SlotProbe, probe
from cfolab.recordings.slots.receiver import Received

# If the slots fit either way, a shift explains a CFO only if it leaves less than this many spacings.
_NEARLY = 0.15


@dataclass(frozen=True)
class Case:
    """What a probe at `position` found `as_given`. `thorough` is as in `diagnose`."""

    config: SlotConfig
    position: float
    as_given: Probe
    thorough: bool

    @property
    def received(self) -> tuple[Received, ...]:
        """The slots that were found as given, if any."""
        return self.as_given.received if isinstance(self.as_given, SlotProbe) else ()

    @property
    def cfo(self) -> float:
        """That of the user who is farthest from zero."""
        return self.as_given.farthest or 0

    @property
    def has_much_left(self) -> bool:
        """Whether the fit leaves enough above the noise floor to need explaining."""
        return isinstance(self.as_given, SlotProbe) and self.as_given.check.above_floor > SLIGHT

    def is_explained_by(self, shift: float) -> bool:
        """Whether subcarriers that lie so much higher would account for the CFO."""
        most = min(_NEARLY, abs(shift) / 4) if self.as_given.steady else abs(shift)
        return bool(self.received) and abs(self.cfo - shift) < most

    def config_for(self, schedule: Schedule) -> SlotConfig:
        """The same request and recording under another schedule."""
        return SlotConfig.of(self.config.request, self.config.recording, schedule)

    def probe(self, schedule: Schedule) -> Probe:
        """The same place under another schedule."""
        return probe(self.config_for(schedule), self.position)

    def described(self, prefix: float | None = None, **keys: Any) -> Schedule:
        """The slot file's schedule with other values for some keys. `prefix` is as in `of_allocation`."""
        config, allocation = self.config, self.config.schedule.allocation
        assert allocation is not None
        fft = config.request.pilot_format.subcarriers
        return of_allocation(replace(allocation, **keys), config.recording, config.schedule.path, fft, prefix)

    def mistake(self, cause: str, remedy: str, schedule: Schedule) -> Mistake:
        """Where the slots pass the check as given too, a correction that shrinks the CFO is only the likelier."""
        fit = "fit as well, and with a smaller CFO," if self.as_given.steady and abs(self.cfo) > FAR else "fit"
        return Mistake(f"{cause}: the slots {fit} {remedy}.", replace(self.config.request, pilots=schedule))

    def wrong_key(self, cause: str, key: str, value: object) -> Iterator[Mistake]:
        """The mistake that this value corrects; none if the standard forbids it, or if it is the given one."""
        schedule = self.config.schedule
        with suppress(ValueError):
            if getattr(schedule.allocation, key) != value:
                remedy = f"with {_as_yaml(key, value)} in {schedule.path.name}"
                yield self.mistake(cause, remedy, self.described(None, **{key: value}))


def _as_yaml(key: str, value: object) -> str:
    """Such as `ports: [0, 2]`."""
    if value is None:
        return f"no {key}"
    text = f"{value:.12g}" if isinstance(value, float) else str(list(value) if isinstance(value, tuple) else value)
    return f"{key}: {text.lower()}"
