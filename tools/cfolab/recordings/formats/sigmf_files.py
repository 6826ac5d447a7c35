"""SigMF pairs, collections and archives.

The `sigmf` package maps the whole data file and cannot skip a header between captures, so it is not used to read.
"""

import hashlib
import json
from collections.abc import Iterable
from dataclasses import replace
from functools import partial
from pathlib import Path, PurePath, PurePosixPath
from typing import Any, TypeVar

from cfolab.recordings.formats import capture_times
from cfolab.recordings.formats.archives import Members, list_members
from cfolab.recordings.formats.limits import reading
from cfolab.recordings.formats.raw import Content, checked_datatype, interleaved
from cfolab.recordings.formats.recording import Recording, as_antennas
from cfolab.signals.checks import require, require_counts
from cfolab.support.files import read_text

META, DATA, _COLLECTION = ".sigmf-meta", ".sigmf-data", ".sigmf-collection"
_ARCHIVES = (".sigmf", ".sigmf.gz", ".sigmf.xz", ".sigmf.zip", ".tar", ".tar.gz", ".tgz", ".zip")
# Each of these names the samples' file, if its name is not that of the metadata.
DATASET_KEYS = ("core:dataset", "cfolab:dataset")
SIMULATOR = "cfolab simulate"
_HASHED_AT_ONCE = 2**24

SomePath = TypeVar("SomePath", bound=PurePath)


def is_sigmf(path: Path, datatype: str | None) -> bool:
    """Whether to open the file as SigMF. Data that has lost its metadata is raw if `datatype` is given."""
    name = path.name.lower()
    if name.endswith(DATA):
        return datatype is None or _find(path.parent.iterdir(), path.with_suffix(META)) is not None
    return name.endswith((META, _COLLECTION, *_ARCHIVES))


def open_sigmf(path: Path, datatype: str | None) -> Recording:
    """Either file of a pair, an archive, or a collection whose recordings are the antennas."""
    if path.name.lower().endswith(_ARCHIVES):
        return replace(_open_archive(list_members(path), datatype), files=(path,), metadata=None)
    if path.suffix.lower() == _COLLECTION:
        parts = []
        for meta in _streams(path, read_text(path)):
            with reading(meta):
                parts.append(open_sigmf(meta, datatype))
        recording = as_antennas(parts)
        return replace(recording, files=(path, *recording.files))
    folder = list(path.parent.iterdir())
    found = path if path.suffix.lower() == META else _find(folder, path.with_suffix(META))
    if found is None:
        raise ValueError(f"{path.stem}{META} is missing: restore it, or give --datatype to read this as raw I/Q")
    metadata = _parse(read_text(found), "global")
    data = _find(folder, _data_name(found, metadata)) if found == path else path
    if data is None or not data.is_file():
        raise ValueError(f"its samples, {_data_name(found, metadata).name}, are missing")
    return replace(_open_data(Content.of(data), metadata, datatype), files=(found, data))


def segments(metadata: dict[str, Any], key: str) -> list[dict[str, Any]]:
    """The metadata's `captures` or `annotations`."""
    listed = metadata.get(key) or []
    listed = [listed] if isinstance(listed, dict) else listed  # MATLAB's jsonencode unwraps a list of one
    require(isinstance(listed, list) and all(isinstance(item, dict) for item in listed), f"{key} must list objects")
    return listed


def _open_archive(members: Members, datatype: str | None) -> Recording:
    def text(name: PurePosixPath) -> bytes:
        content = members[name]()
        return content.read(0, content.size)

    pairs, faults = {}, []
    for name in (name for name in members if name.suffix.lower() == META):
        try:
            metadata = _parse(text(name), "global")
        except ValueError as error:  # The file may be a stray.
            faults.append(f"{name.name}: {error}")
            continue
        if data := _find(members, _data_name(name, metadata)):
            pairs[name] = partial(_open_member, members, data, metadata, datatype)
    require(pairs, faults[0] if faults else f"the archive holds no {META} file with its samples")
    collections = [name for name in members if name.suffix.lower() == _COLLECTION]
    if len(collections) != 1:
        require(len(pairs) == 1, f"the archive holds {len(pairs)} recordings: unpack it, and give their {META} files")
        return pairs.popitem()[1]()
    by_name = {name.name: opener for name, opener in pairs.items()}
    wanted = [name.name for name in _streams(collections[0], text(collections[0]))]
    missing = [name for name in wanted if name not in by_name]
    require(not missing, f"the archive lacks {', '.join(missing)}, which its collection names")
    return as_antennas([by_name[name]() for name in wanted])


def _open_member(members: Members, data: PurePosixPath, metadata: dict[str, Any], datatype: str | None) -> Recording:
    return _open_data(members[data](), metadata, datatype)


def _find(names: Iterable[SomePath], wanted: PurePath) -> SomePath | None:
    """The name that is `wanted` but for the case of its ending."""
    key = wanted.parent, wanted.stem, wanted.suffix.lower()
    return max((name for name in names if (name.parent, name.stem, name.suffix.lower()) == key), default=None)


def _data_name(meta: SomePath, metadata: dict[str, Any]) -> SomePath:
    named = next(filter(None, map(metadata["global"].get, DATASET_KEYS)), None)
    return meta.with_name(PurePath(str(named)).name) if named else meta.with_suffix(DATA)


def _streams(collection: SomePath, text: str | bytes) -> list[SomePath]:
    """The metadata files that a collection names, in its order."""
    streams = _parse(text, "collection")["collection"].get("core:streams")
    require(isinstance(streams, list) and streams, "the collection lists no core:streams")
    names = [_stream_name(stream) for stream in streams]
    require(all(isinstance(name, str) and name for name in names), "each of core:streams needs a name")
    return [collection.parent / (str(name).removesuffix(META) + META) for name in names]


def _parse(text: str | bytes, section: str) -> dict[str, Any]:
    try:
        metadata = json.loads(text)
    except json.JSONDecodeError as error:
        raise ValueError(f"the metadata is not valid JSON at line {error.lineno}: {error.msg}") from None
    require(isinstance(metadata, dict) and isinstance(metadata.get(section), dict), f"the metadata has no {section!r}")
    return {**metadata, section: {key: value for key, value in metadata[section].items() if value is not None}}


def _whole(section: dict[str, Any], key: str, minimum: int = 0) -> int:
    value = section.get(key, minimum)
    value = int(value) if isinstance(value, float) and value.is_integer() else value
    require_counts(minimum, **{key: value})
    return int(value)


def _open_data(content: Content, metadata: dict[str, Any], datatype: str | None) -> Recording:
    info, captures = metadata["global"], segments(metadata, "captures")
    require("core:datatype" in info, "the metadata has no core:datatype")
    stated = checked_datatype(info["core:datatype"])
    agrees = datatype is None or checked_datatype(datatype) == stated
    require(agrees, f"--datatype is {datatype}, but the metadata says {stated}")

    offset = _whole(info, "core:offset")
    starts = [max(_whole(capture, "core:sample_start") - offset, 0) for capture in captures]
    sizes = [_whole(capture, "core:header_bytes") for capture in captures]
    headers = list(zip([0, *starts[1:]], sizes, strict=False))
    antennas = _whole(info, "core:num_channels", 1)
    recording = interleaved(content, stated, antennas, headers, _whole(info, "core:trailing_bytes"))

    # Data that stops in mid-sample was plainly cut off. Otherwise the metadata may be another recording's.
    described = max([*starts, _simulated_length(metadata)])
    complete = described <= recording.samples or recording.warnings
    require(complete, f"the data is truncated: it has {recording.samples} samples, and the metadata {described}")
    if digest := info.get("core:sha512"):
        matches = _sha512(content) == str(digest).strip().lower()
        require(matches, "the data does not match core:sha512: it is truncated or was changed")
    tuned = [(start, capture.get("core:frequency")) for start, capture in zip(starts, captures, strict=True)]
    return replace(
        recording,
        sample_rate=info.get("core:sample_rate"),
        subcarriers=info.get("cfolab:subcarriers"),
        frequencies=tuple(sorted((start, float(hz)) for start, hz in tuned if isinstance(hz, int | float))),
        gaps=capture_times.gaps(captures, starts, info.get("core:sample_rate")),
        metadata=metadata,
    )


def _simulated_length(metadata: dict[str, Any]) -> int:
    """`cfolab simulate` states its length in an annotation. Anyone else's annotations may run past the end."""
    if metadata["global"].get("core:recorder") != SIMULATOR:
        return 0
    whole = [span for span in segments(metadata, "annotations") if span.get("core:label") == "recording"]
    return _whole(whole[0], "core:sample_count") if whole else 0


def _sha512(content: Content) -> str:
    digest = hashlib.sha512()
    for first in range(0, content.size, _HASHED_AT_ONCE):
        digest.update(content.read(first, _HASHED_AT_ONCE))
    return digest.hexdigest()


def _stream_name(stream: object) -> Any:
    """The first version of the standard gave each stream as a pair of name and hash."""
    if isinstance(stream, dict):
        return stream.get("name")
    return stream[0] if isinstance(stream, list) and stream else stream
