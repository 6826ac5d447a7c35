"""An analysis as a file: CSV, JSON, MATLAB or SigMF annotations."""

import csv
import json
from collections.abc import Iterator
from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np

from cfolab.recordings import summary
from cfolab.recordings.formats.sigmf_files import DATA, DATASET_KEYS, META, segments
from cfolab.recordings.result import Analysis
from cfolab.signals.checks import require
from cfolab.support.files import replacing

_GENERATOR = "cfolab estimate"
_EXTENSION = {"name": "cfolab", "version": "1.0.0", "optional": True}
_COLUMNS = ("cfo", "cfo_hz", "cfo_std", "snr_db", "resolved")


def check_output(path: Path, inputs: tuple[Path, ...]) -> None:
    """Raise ValueError unless an analysis can be saved there without harm to an input or another recording."""
    known = path.suffix.lower() in _WRITERS and not path.is_dir()
    require(known, f"--output must name a file that ends in {', '.join(_WRITERS)}, not {path}")
    require(not (path.exists() and any(map(path.samefile, inputs))), f"--output {path} would overwrite an input")
    if path.suffix.lower() == META:
        data = path.with_suffix(DATA)
        ours = not path.exists() or f'"{_GENERATOR}"'.encode() in path.read_bytes()
        foreign = data.exists() and not any(map(data.samefile, inputs))
        require(ours and not foreign, f"--output {path} would overwrite a recording's metadata: choose another name")


def save_output(analysis: Analysis, path: str | Path) -> None:
    """Write the analysis in the format that the name ends in, whole or not at all."""
    path = Path(path)
    check_output(path, analysis.recording.files + analysis.pilots.files)
    with replacing(path) as unfinished:
        _WRITERS[path.suffix.lower()](analysis, unfinished)


def _rows(analysis: Analysis) -> Iterator[dict[str, Any]]:
    """One for each user in each frame, both counted from 1."""
    for index, (frame, entry) in enumerate(zip(analysis.frames, summary.as_dict(analysis)["frames"], strict=True)):
        for user in frame.users.tolist():
            values = {name: entry[name][user] for name in _COLUMNS}
            yield {**summary.row_keys(analysis, index, user), **values, "flag": entry["flags"][user]}


def _write_csv(analysis: Analysis, path: Path) -> None:
    with path.open("w", encoding="utf-8", newline="") as file:
        writer = csv.DictWriter(file, [*summary.row_keys(analysis, 0, 0), *_COLUMNS, "flag"])
        writer.writeheader()
        writer.writerows(_rows(analysis))


def _write_json(analysis: Analysis, path: Path) -> None:
    path.write_text(summary.as_json(analysis) + "\n", encoding="utf-8")


def _write_mat(analysis: Analysis, path: Path) -> None:
    import scipy.io

    users = [asdict(user) for user in analysis.users]
    variables = {name: getattr(analysis, name) for name in _COLUMNS[:-1]} | {
        "resolved": analysis.trusted,
        "start": analysis.starts.astype(float),
        "users": {key: np.array([user[key] for user in users], float) for key in users[0]},
        "warnings": np.array(analysis.warnings, object),
        "method": analysis.method,
        "sample_rate": analysis.recording.sample_rate or np.nan,
        "spacing_hz": analysis.spacing_hz,
    }
    if analysis.pilots.are_slots:
        variables["slot"] = np.array([frame.slot for frame in analysis.frames], float)
    if analysis.pilots.ports:
        variables["ports"] = np.array(analysis.pilots.ports, float)
    with path.open("wb") as file:
        scipy.io.savemat(file, variables, oned_as="column")


def _write_sigmf(analysis: Analysis, path: Path) -> None:
    """The recording's own metadata with an annotation for each row. It names the samples if they lie beside it."""
    recording, everything = analysis.recording, summary.as_dict(analysis)
    metadata = recording.metadata or {"global": {"core:datatype": "cf32_le", "core:num_channels": recording.antennas}}
    info = {"core:version": "1.2.0"} | metadata["global"]
    info = {key: value for key, value in info.items() if key not in (*DATASET_KEYS, "core:metadata_only")}
    is_beside = recording.metadata and recording.files[-1].parent.samefile(path.parent)
    samples = recording.files[-1] if is_beside else None
    if samples and samples.suffix.lower() != DATA:
        info["core:dataset"] = samples.name
    else:  # SigMF keeps that key for files that are not its own
        info |= {"core:metadata_only": True} | ({"cfolab:dataset": samples.name} if samples else {})
    if recording.sample_rate:
        info["core:sample_rate"] = recording.sample_rate
    others = [item for item in segments(info, "core:extensions") if item.get("name") != _EXTENSION["name"]]
    info["core:extensions"] = [*others, _EXTENSION]
    info |= {"cfolab:users": everything["users"], "cfolab:warnings": everything["warnings"]}

    tuned = [{"core:sample_start": first, "core:frequency": frequency} for first, frequency in recording.frequencies]
    annotations = [item for item in segments(metadata, "annotations") if item.get("core:generator") != _GENERATOR]
    for row in _rows(analysis):
        repeats = analysis.frames[row["frame"] - 1].estimate.repeats
        offset = f"{row['cfo']:+.4f} spacings" if row["cfo_hz"] is None else f"{row['cfo_hz']:+.1f} Hz"
        annotation = {
            "core:sample_start": row.pop("start") + int(info.get("core:offset", 0)),
            "core:sample_count": int(repeats * analysis.pilots.symbols.shape[1] / analysis.ratio),
            "core:label": f"{analysis.pilots.name(row['user'] - 1)}: {row['flag'] or offset}",
            "core:generator": _GENERATOR,
        }
        annotations.append(annotation | {f"cfolab:{key}": value for key, value in row.items() if value is not None})
    described = {
        "global": info,
        "captures": segments(metadata, "captures") or tuned or [{"core:sample_start": 0}],
        "annotations": sorted(annotations, key=lambda item: item.get("core:sample_start", 0)),
    }
    path.write_text(json.dumps(described, indent=1) + "\n", encoding="utf-8")


_WRITERS = {".csv": _write_csv, ".json": _write_json, ".mat": _write_mat, META: _write_sigmf}
