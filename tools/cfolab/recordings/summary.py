"""An analysis as a table for people and as JSON for programs."""

import json
import math
from dataclasses import asdict
from typing import Any

from cfolab.recordings.pooling import UserSummary
from cfolab.recordings.result import Analysis, Frame


def as_json(analysis: Analysis) -> str:
    """Each frame's lists have an entry for every user: null if it is absent or the value is unknown."""
    return json.dumps(as_dict(analysis))


def as_dict(analysis: Analysis) -> dict[str, Any]:
    """What `as_json` writes."""
    columns = {name: getattr(analysis, name).tolist() for name in ("cfo", "cfo_hz", "cfo_std", "snr_db")}
    frames, count = [], len(analysis.pilots.symbols)
    for index, frame in enumerate(analysis.frames):
        entry: dict[str, Any] = {"start": frame.start}
        if frame.slot is not None:
            entry["slot"] = frame.slot
        entry |= {name: list(map(_or_null, rows[index])) for name, rows in columns.items()}
        converged = frame.estimate.converged
        flags = dict(zip(frame.users.tolist(), frame.flags, strict=False))
        entry["resolved"] = _resolved(frame, count)
        entry |= {"converged": None if converged is None else bool(converged), "window": frame.window}
        frames.append(entry | {"flags": [flags.get(user) or None for user in range(count)]})
    recording, ports = analysis.recording, analysis.pilots.ports
    return {
        "frames": frames,
        "method": analysis.method,
        "samples": recording.samples,
        "antennas": recording.antennas,
        "subcarriers": analysis.pilots.symbols.shape[1],
        "sample_rate": recording.sample_rate,
        "spacing_hz": _or_null(analysis.spacing_hz),
        "users": [{key: _or_null(value) for key, value in asdict(user).items()} for user in analysis.users],
        "warnings": list(analysis.warnings),
        "notes": list(analysis.notes),
    } | ({"ports": list(ports)} if ports else {})


def as_table(analysis: Analysis) -> str:
    """A row for each user in each frame, both counted from 1, and then a line for each user. A dash is unknown."""
    recording = analysis.recording
    columns = [
        ("CFO (spacings)", analysis.cfo, "+.4f"),
        ("std error", analysis.cfo_std, ".2g"),
        *([("CFO (Hz)", analysis.cfo_hz, "+.1f")] if recording.sample_rate else []),
        ("SNR (dB)", analysis.snr_db, ".1f"),
    ]
    titles = [*row_keys(analysis, 0, 0), *(title for title, _, _ in columns)]
    rows, notes = [titles], [""]
    for index, frame in enumerate(analysis.frames):
        for user, flag in zip(frame.users, frame.flags or [""] * len(frame.users), strict=True):
            cells = [_cell(values[index, user], style) for _, values, style in columns]
            keys = row_keys(analysis, index, user).values()
            rows.append([*("-" if key is None else str(key) for key in keys), *cells])
            notes.append(flag and f"  {flag}")
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    lines = ["  ".join(map(str.rjust, row, widths)) + note for row, note in zip(rows, notes, strict=True)]
    rate = f"at {recording.sample_rate / 1e6:g} MS/s" if recording.sample_rate else "(give --sample-rate for Hz)"
    if analysis.ratio != 1 and recording.sample_rate:
        rate += f", resampled to {recording.sample_rate * analysis.ratio / 1e6:g}"
    size = f"{_count(recording.samples, 'sample')} on {_count(recording.antennas, 'antenna')}"
    frames = _count(len(analysis.frames), "slot" if analysis.pilots.are_slots else "frame")
    heading = f"{frames} in {size} {rate}, method {analysis.method}"
    seen = {int(user) + 1 for frame in analysis.frames for user in frame.users}
    answers = [f"{analysis.pilots.name(user.user - 1)}: {_answer(user, user.user in seen)}" for user in analysis.users]
    return "\n".join([heading, *lines, "", *answers, *analysis.notes])


def row_keys(analysis: Analysis, index: int, user: int) -> dict[str, int | None]:
    """The columns that say which row this is. Frames and users count from 1, and slots and ports from 0."""
    frame, ports = analysis.frames[index], analysis.pilots.ports
    keys: dict[str, int | None] = {"frame": index + 1, "start": frame.start, "user": int(user) + 1}
    if analysis.pilots.are_slots:
        keys["slot"] = frame.slot
    if ports:
        keys["port"] = ports[user]
    return keys


def _answer(user: UserSummary, seen: bool) -> str:
    if not user.frames:
        return "no answer, since every row is flagged" if seen else "not found"
    parts = [f"{_with_error(user.cfo, user.cfo_error)} spacings"]
    if math.isfinite(user.cfo_hz):
        parts.append(f"{_with_error(user.cfo_hz, user.cfo_error_hz)} Hz")
    if math.isfinite(user.ppm):
        parts.append(f"{user.ppm:+.4g} ppm")
    if user.drifts and math.isfinite(user.drift_hz_per_s):
        parts.append(f"drift {_with_error(user.drift_hz_per_s, user.drift_error_hz_per_s)} Hz/s")
    elif user.drifts:
        parts.append(f"drift {_with_error(user.drift, user.drift_error)} spacings per million samples")
    source = "1 frame, so the error allows for noise alone" if user.frames == 1 else f"{user.frames} frames"
    return f"{', '.join(parts)}, from {source}"


def _with_error(value: float, error: float) -> str:
    """Both rounded to the error's second digit.

    >>> _with_error(-0.151234, 0.00071), _with_error(-35012.3, 1234)
    ('-0.15123 ± 0.00071', '-35000 ± 1200')
    """
    if not error > 0:
        return f"{value:+.5g}"
    digits = min(1 - math.floor(math.log10(error)), 9)
    return f"{round(value, digits):+.{max(digits, 0)}f} ± {round(error, digits):.{max(digits, 0)}f}"


def _resolved(frame: Frame, count: int) -> list[bool | None]:
    """A method that does not judge its own answers has null, unless the row is flagged."""
    known: dict[int, bool] = {int(user): False for user, flag in zip(frame.users, frame.flags, strict=False) if flag}
    if frame.estimate.resolved is not None:
        known = dict(zip(frame.users.tolist(), frame.estimate.resolved.tolist(), strict=True))
    return [known.get(user) for user in range(count)]


def _or_null(value: float) -> float | None:
    return value if math.isfinite(value) else None


def _count(number: int, noun: str) -> str:
    return f"{number} {noun}{'s' * (number != 1)}"


def _cell(value: float, style: str) -> str:
    return format(value, style) if math.isfinite(value) else "-"
