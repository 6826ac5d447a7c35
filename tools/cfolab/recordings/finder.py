"""What the driver asks of a search, be it for training blocks or for slots."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from typing import Any, Protocol, TypeVar

from cfolab.recordings.formats import Recording
from cfolab.recordings.pilots import Pilots
from cfolab.recordings.request import Request
from cfolab.recordings.resampling import resampled
from cfolab.recordings.result import Analysis, Frame
from cfolab.support.helpers import Helpers

Advance = Callable[[int], object]  # It is told how much more work is done.
Found = TypeVar("Found")
WIDE_SCATTER = 0.02  # Any one oscillator wanders by less than this many spacings.
CLEARLY_BETTER = 0.7  # A fit is clearly better if it leaves this share of the misfit.


@dataclass(frozen=True)
class ReceiverConfig:
    """One way to carry out a request.

    Attributes:
        ratio: The rate at which a symbol is a whole number of samples, over the recording's.
    """

    request: Request
    recording: Recording
    pilots: Pilots
    ratio: Fraction

    @property
    def starts_given(self) -> bool:
        """Whether the caller says where the frames are."""
        return self.request.search.start is not None

    @cached_property
    def resampled(self) -> Recording:
        """The recording at that rate."""
        return resampled(self.recording, self.ratio)


@dataclass(frozen=True)
class Probe:
    """How well the pilots fit the strongest few frames in a piece of the recording.

    Attributes:
        misfit: Their median noise over their power: near 0 for a perfect fit, and 1 if there is no frame.
        steady: Whether most of them pass the check of the fit.
        farthest: The CFO that is farthest from zero, if it was measured.
        noise: What is left over the users' power, where `misfit` leaves out the noise floor.
        resolved: Whether most CFOs are, if that was measured.
    """

    frames: int = 0
    misfit: float = 1.0
    steady: bool = False
    farthest: float | None = None
    noise: float = 0.0
    resolved: bool = True

    def beats(self, other: "Probe") -> bool:
        """Whether it is clearly the better."""
        return self.frames > 0 and (not other.frames or self.misfit < CLEARLY_BETTER * other.misfit)


@dataclass(frozen=True)
class Mistake:
    """One of the usual mistakes.

    Attributes:
        sentence: What is wrong and which flag corrects it, for the user.
        corrected: The request without it.
        spoils: Whether rows that were estimated in spite of it are not to be trusted.
        rival: A mistake that may fit just as well, and whose correction gives the CFOs the opposite sign.
        is_last_resort: Whether its correction explains so much that any other cause is the likelier.
    """

    sentence: str
    corrected: Request
    spoils: bool = True
    rival: "Mistake | None" = None
    is_last_resort: bool = False


@dataclass(frozen=True, kw_only=True)
class Review:
    """What a finder makes of all its frames together.

    Attributes:
        caveats: Warnings that hold whatever else is wrong.
        fault: Why no row can be trusted, or an empty string.
        suspect: Samples of the recording around which the usual mistakes are worth trying.
        thorough: Whether to try all of them there, as in `diagnose`.
        flag_meanings: The flags whose rows are counted in a warning, and what each means.
        remarks: Further warnings on single rows.
        notes, shared_error: As in `Analysis`.
        wander: How far, in spacings, one transmitter's CFO may scatter about a steady drift.
    """

    caveats: Sequence[str]
    fault: str = ""
    suspect: Sequence[int] = ()
    thorough: bool = True
    flag_meanings: Mapping[str, str]
    remarks: Sequence[str]
    notes: Sequence[str] = ()
    shared_error: float = 0.0
    wander: float = WIDE_SCATTER


class Finder(Protocol[Found]):
    """The search for one kind of frame. Starts count the recording's own samples, whatever rate it works at."""

    noun: str  # This names what it looks for.
    unit: str  # Progress bars count in this.

    @property
    def config(self) -> ReceiverConfig:
        """What it works with."""

    def scan(self, advance: Advance, helpers: Helpers) -> tuple[list[Found], int]:
        """All frames in order, and the sample at which a frame that was missed is likeliest to be."""

    def at(self, start: int) -> Found:
        """The frame that the caller says begins at `start`. It is a ValueError if none can."""

    def estimate(self, detections: list[Found], advance: Advance, helpers: Helpers) -> list[Frame]:
        """The CFOs and flags of each."""

    def review(self, detections: list[Found], analysis: Analysis) -> Review:
        """Check those frames together."""

    def describe_failure(self) -> str:
        """The error when no frame was found, and no mistake explains that."""

    def mistakes(self, position: float, as_given: Probe, thorough: bool) -> Iterator[Mistake]:
        """The mistakes worth trying where a probe at `position` found `as_given`, the simplest first."""

    def for_request(self, request: Request, recording: Recording) -> Sequence["Finder[Any]"]:
        """Finders of this kind for another request: one for each way to read its pilots."""

    def probe(self, position: float, thorough: bool, given: Request) -> Probe:
        """Search a piece around `position`, a share of the way through. `given` is the caller's own request."""
