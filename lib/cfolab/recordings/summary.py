"""An analysis as a table for people and as JSON for programs."""

import json
import math
from typing import Any

from cfolab.recordings.analysis import Analysis, Frame


def as_json(analysis: Analysis) -> str:
    """Each frame's lists have an entry for every user: null if it is absent or the value is unknown."""
    columns = {name: getattr(analysis, name).tolist() for name in ("cfo", "cfo_hz", "cfo_std", "snr_db")}
    frames = []
    for index, frame in enumerate(analysis.frames):
        entry: dict[str, Any] = {"start": frame.start}
        for name, rows in columns.items():
            entry[name] = [value if math.isfinite(value) else None for value in rows[index]]
        flags = frame.estimate.resolved
        known = {} if flags is None else dict(zip(frame.users.tolist(), flags.tolist(), strict=True))
        entry["resolved"] = [known.get(user) for user in range(len(analysis.pilots.symbols))]
        converged = frame.estimate.converged
        frames.append(entry | {"converged": None if converged is None else bool(converged), "window": frame.window})
    recording = analysis.recording
    about = {"method": analysis.method, "samples": recording.samples, "antennas": recording.antennas}
    about |= {"subcarriers": analysis.pilots.symbols.shape[1], "sample_rate": recording.sample_rate}
    return json.dumps({"frames": frames} | about)


def as_table(analysis: Analysis) -> str:
    """A row for each user in each frame, both counted from 1, with a dash for what is unknown."""
    recording = analysis.recording
    columns = [
        ("CFO (spacings)", analysis.cfo, "+.4f"),
        ("std error", analysis.cfo_std, ".2g"),
        *([("CFO (Hz)", analysis.cfo_hz, "+.1f")] if recording.sample_rate else []),
        ("SNR (dB)", analysis.snr_db, ".1f"),
    ]
    rows, notes = [["frame", "start", "user", *(title for title, _, _ in columns)]], [""]
    for index, frame in enumerate(analysis.frames):
        for position, user in enumerate(frame.users):
            cells = [_cell(values[index, user], style) for _, values, style in columns]
            rows.append([str(index + 1), str(frame.start), str(user + 1), *cells])
            notes.append(_note(frame, position))
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    lines = ["  ".join(map(str.rjust, row, widths)) + note for row, note in zip(rows, notes, strict=True)]
    rate = f"at {recording.sample_rate / 1e6:g} MS/s" if recording.sample_rate else "(give --sample-rate for Hz)"
    size = f"{_count(recording.samples, 'sample')} on {_count(recording.antennas, 'antenna')}"
    return "\n".join([f"{_count(len(analysis.frames), 'frame')} in {size} {rate}, method {analysis.method}", *lines])


def _count(number: int, noun: str) -> str:
    return f"{number} {noun}{'s' * (number != 1)}"


def _cell(value: float, style: str) -> str:
    return format(value, style) if math.isfinite(value) else "-"


def _note(frame: Frame, position: int) -> str:
    resolved, converged = frame.estimate.resolved, frame.estimate.converged
    if abs(frame.estimate.cfo[position]) > 0.499:
        return "  out of range"
    if resolved is not None and not resolved[position]:
        return "  unresolved"
    return "  not converged" if converged is not None and not converged else ""
