"""What is asked of a recording of slots."""

from dataclasses import dataclass
from functools import cached_property

from cfolab.acquisition.template import require_max_cfo
from cfolab.cp_ofdm.methods import JOINT
from cfolab.recordings.finder import ReceiverConfig
from cfolab.recordings.formats import Recording
from cfolab.recordings.pilots import Pilots
from cfolab.recordings.pilots.schedules import Schedule
from cfolab.recordings.request import Request
from cfolab.recordings.slots.search import SlotSearch, shifts_within
from cfolab.signals.checks import require, require_counts
from cfolab.waveforms.nr import Pusch


@dataclass(frozen=True)
class SlotConfig(ReceiverConfig):
    """Also the schedule to look for, and the samples that cover the channels."""

    schedule: Schedule
    taps: int

    @classmethod
    def of(cls, request: Request, recording: Recording, schedule: Schedule) -> "SlotConfig":
        """It fails before a long search, not after it."""
        _check_options(request)
        taps = schedule.taps if request.search.taps is None else request.search.taps
        require_counts(taps=taps)
        most = schedule.subcarriers // 2
        require(taps <= most, f"--taps must be at most half of the FFT size, {most}, not {taps}")
        span = round(schedule.patterns[0].length / schedule.ratio)
        short = f"the recording has {recording.samples} samples, but the pilot symbols span {span}"
        require(recording.samples >= span, short)
        ports = schedule.allocation.ports if isinstance(schedule.allocation, Pusch) else ()
        pilots = Pilots(
            schedule.patterns[0].symbols[:, 0], files=(schedule.path,), ports=ports, are_slots=bool(schedule.allocation)
        )
        return cls(request, recording, pilots, schedule.ratio, schedule, taps)

    @property
    def max_cfo(self) -> float:
        """How many spacings from zero the users are sought."""
        return min(self.request.search.max_cfo, self.schedule.subcarriers / 4)

    @cached_property
    def search(self) -> SlotSearch:
        """The search for these slots."""
        return SlotSearch(self.resampled, self.schedule, self.taps, shifts_within(self.max_cfo))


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
