"""The `estimate` command that suits a simulated recording."""

import shlex

from cfolab.recordings.driver import begins_with_a_frame
from cfolab.recordings.formats import RecordingFormat
from cfolab.recordings.pilots import USUAL_TAPS, PilotFormat
from cfolab.recordings.request import PLAIN_JOINT, USUAL_MAX_CFO, Request, SearchOptions
from cfolab.recordings.writer import SimulatedFiles

_MOST_STARTS = 10


def suggest_command(made: SimulatedFiles, taps: int, repeats: int, max_cfo: float) -> str:
    """Two lines for the user. The search is tried, and if it finds nothing the command gives the first true starts."""
    search = SearchOptions(
        taps=None if taps == USUAL_TAPS else taps,
        repeats=None if repeats == 1 else repeats,
        max_cfo=max(max_cfo, USUAL_MAX_CFO),
        start=None,
    )
    flags = {"--taps": search.taps, "--repeats": search.repeats, "--max-cfo": max_cfo > USUAL_MAX_CFO and max_cfo}
    command = ["cfolab", "estimate", str(made.recording), "--pilots", str(made.pilots)]
    command += [word for flag, value in flags.items() if value for word in (flag, f"{value:g}")]
    if begins_with_a_frame(Request(made.recording, made.pilots, RecordingFormat(), PilotFormat(), search, PLAIN_JOINT)):
        return f"Estimate them with:\n  {shlex.join(command)}"
    command += [word for start in made.starts[:_MOST_STARTS] for word in ("--start", str(start))]
    return f"The frames are too crowded, short or faint to be found, so give their starts:\n  {shlex.join(command)}"
