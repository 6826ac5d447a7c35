"""What the caller asks of a recording, as one value."""

import os
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from cfolab.recordings.formats import RecordingFormat, Source
from cfolab.recordings.pilots import PilotFormat, Pilots
from cfolab.recordings.pilots.schedules import Schedule
from cfolab.signals.arrays import ArrayLike
from cfolab.signals.checks import require, require_counts

USUAL_MAX_CFO = 8.0  # It is in subcarrier spacings.


@dataclass(frozen=True)
class SearchOptions:
    """What to look for, and where. `estimate_recording` explains each field."""

    taps: int | None
    repeats: int | None
    max_cfo: float
    start: int | Sequence[int] | None

    @property
    def starts(self) -> list[int]:
        """The samples that `start` names, in order."""
        if self.start is None:
            return []
        starts: list[int] = np.unique(np.asarray(self.start)).tolist()
        require(starts, "start must name at least one sample")
        for start in starts:
            require_counts(0, start=start)
        return starts


@dataclass(frozen=True)
class MethodOptions:
    """The estimator, and what it is told of the users and the array. `estimate_recording` explains each field."""

    name: str
    aoa_deg: ArrayLike | None
    spread_deg: float | None
    positions: str | os.PathLike[str] | ArrayLike | None


PLAIN_JOINT = MethodOptions("joint", aoa_deg=None, spread_deg=None, positions=None)


@dataclass(frozen=True)
class Request:
    """The arguments of `estimate_recording`, in groups."""

    recording: Source
    pilots: str | os.PathLike[str] | ArrayLike | Pilots | Schedule
    recording_format: RecordingFormat
    pilot_format: PilotFormat
    search: SearchOptions
    method: MethodOptions

    def changed(self, group: str, **options: Any) -> "Request":
        """The same with other options in one group, as in `changed("search", taps=20)`."""
        return replace(self, **{group: replace(getattr(self, group), **options)})
