"""What was found in a recording."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from fractions import Fraction
from functools import cached_property

import numpy as np

from cfolab.recordings.formats import Recording
from cfolab.recordings.pilots import Pilots
from cfolab.recordings.pooling import UserSummary, pool_frames
from cfolab.signals.arrays import BoolArray, IntArray, RealArray
from cfolab.signals.result import Estimate

# Why a row is not to be trusted.
NO_PILOT = "no pilot"
POOR_FIT = "poor fit"
AMBIGUOUS = "ambiguous"
OUT_OF_RANGE = "out of range"
UNRESOLVED = "unresolved"
NOT_CONVERGED = "not converged"


def first_flags(reasons: Mapping[str, BoolArray | bool]) -> tuple[str, ...]:
    """For each user, the first flag that applies, or an empty string. A reason holds for each user or for all.

    >>> first_flags({NO_PILOT: np.array([True, False]), POOR_FIT: True})
    ('no pilot', 'poor fit')
    """
    return tuple(np.select(np.broadcast_arrays(*reasons.values()), list(reasons), "").tolist())


@dataclass(frozen=True)
class AntennaFits:
    """How one frame's fit suits each antenna. The arrays are (antennas,).

    Attributes:
        received: The antenna's energy in the frame.
        misfit: The share of the antenna's power that is not the pilots. It is near 1 if they are not there.
        offset, variance: How far that antenna alone would move all users' CFOs, in spacings, and the variance of that.
    """

    received: RealArray
    misfit: RealArray
    offset: RealArray
    variance: RealArray


@dataclass(frozen=True)
class Verdict:
    """What the residual says of one block.

    Attributes:
        fault: Why no CFO from it can be trusted, or an empty string.
        bias: What a disturbance may have added to each CFO, (users,).
        scale: The factor that turns a standard error for white noise into one for this block's.
        stretch: If the sample rate is wrong, the share by which the symbols are longer than they should be.
        misfit: The share of its power that the pilots do not explain.
        buried: Whether that is much, and far above the noise floor.
        antennas: What it says of each antenna, if one antenna can tell the users apart.
    """

    fault: str = ""
    bias: RealArray | float = 0.0
    scale: float = 1.0
    stretch: float = 0.0
    misfit: float = 0.0
    buried: bool = False
    antennas: AntennaFits | None = field(default=None, repr=False, compare=False)


@dataclass(frozen=True)
class Frame:
    """One training block and what was estimated from it.

    Attributes:
        start: The first sample of the training symbol, after its prefix, by the earliest strong path.
        window: The first sample that was estimated from, at or a little before `start`. Tap 0 of the channels
            lies here, and a later symbol is cut out at the same offset.
        users: The rows of the pilots that are present, (users present,).
        estimate: What `cfolab.estimate` gave for those users, in that order, after the check of the fit.
        flags: For each of them, why its CFO is not to be trusted, or an empty string.
        verdict: What that check found.
        slot: The number of NR's slot or LTE's subframe, if the pilots show it. `start` is its first DM-RS symbol's.
    """

    start: int
    window: int
    users: IntArray
    estimate: Estimate
    flags: tuple[str, ...] = ()
    verdict: Verdict = field(default_factory=Verdict)
    slot: int | None = None

    def flagged(self, flag: str) -> "Frame":
        """The frame with no row resolved, and this flag on those that had none."""
        resolved = None if self.estimate.resolved is None else np.zeros(len(self.users), bool)
        flags = tuple(own or flag for own in self.flags)
        return replace(self, estimate=replace(self.estimate, resolved=resolved), flags=flags)


@dataclass(frozen=True)
class Analysis:
    """The frames of a recording. The arrays are (frames, users), with NaN for what is absent or unknown.

    Attributes:
        warnings: Sentences on what is doubtful or wrong.
        ratio: The rate that was estimated at over the recording's. The channels' taps are at that rate.
        notes: Sentences on how far the answer could be checked.
        shared_error: The part of the rows' standard errors that they all share, which pooling does not reduce.
    """

    recording: Recording
    pilots: Pilots
    method: str
    frames: tuple[Frame, ...]
    warnings: tuple[str, ...] = ()
    ratio: Fraction = Fraction(1)
    notes: tuple[str, ...] = ()
    shared_error: float = 0.0

    @property
    def starts(self) -> IntArray:
        """Each frame's `start`, (frames,)."""
        return np.array([frame.start for frame in self.frames])

    @property
    def spacing_hz(self) -> float:
        """The subcarrier spacing; NaN if the sample rate is unknown."""
        return (self.recording.sample_rate or np.nan) * float(self.ratio) / self.pilots.symbols.shape[1]

    @property
    def cfo(self) -> RealArray:
        """The CFOs in subcarrier spacings, (frames, users)."""
        return self._gather("cfo")

    @property
    def cfo_hz(self) -> RealArray:
        """The CFOs in hertz, (frames, users)."""
        return self.cfo * self.spacing_hz

    @property
    def cfo_std(self) -> RealArray:
        """The standard error of each CFO in subcarrier spacings, (frames, users)."""
        return self._gather("cfo_std")

    @property
    def snr_db(self) -> RealArray:
        """Each user's received power over the noise at one antenna, (frames, users)."""
        return self._gather("snr_db")

    @property
    def trusted(self) -> BoolArray:
        """Where a user is present and not flagged, (frames, users)."""
        trusted = np.zeros((len(self.frames), len(self.pilots.symbols)), bool)
        for row, frame in zip(trusted, self.frames, strict=True):
            row[frame.users] = [not flag for flag in frame.flags] or True
        return trusted

    @cached_property
    def users(self) -> tuple[UserSummary, ...]:
        """Each user's CFO, pooled over its trusted frames."""
        starts, centres = self.starts, np.full(len(self.frames), np.nan)
        for first, frequency in self.recording.frequencies:
            centres[starts >= first] = frequency or np.nan
        rate, times = self.recording.sample_rate or np.nan, self.recording.elapsed(starts)
        return tuple(
            pool_frames(
                user, times[kept], cfo[kept], std[kept], centres[kept], self.spacing_hz, rate, self.shared_error
            )
            for user, (cfo, std, kept) in enumerate(zip(self.cfo.T, self.cfo_std.T, self.trusted.T, strict=True), 1)
        )

    def _gather(self, name: str) -> RealArray:
        values = np.full((len(self.frames), len(self.pilots.symbols)), np.nan)
        for row, frame in zip(values, self.frames, strict=True):
            if (known := getattr(frame.estimate, name)) is not None:
                row[frame.users] = known
        return values
