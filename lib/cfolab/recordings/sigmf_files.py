"""SigMF pairs and archives, and raw I/Q, opened through the `sigmf` package."""

import json
import re
import tarfile
import warnings
import zipfile
from pathlib import Path
from typing import Any

from cfolab.files import read_text
from cfolab.recordings.variables import MAX_LOADED_BYTES, parsing, require_loadable
from cfolab.signals.checks import require, require_counts

_META, _DATA = ".sigmf-meta", ".sigmf-data"
_ARCHIVES = (".sigmf", ".sigmf.gz", ".sigmf.xz", ".sigmf.zip")


def is_sigmf(path: Path, datatype: str | None) -> bool:
    """Whether to open the file as SigMF. Data that has lost its metadata is raw if `datatype` is given."""
    name = path.name.lower()
    require(not name.endswith(".sigmf-collection"), "collections are not read: give one multichannel recording")
    if name.endswith(_DATA):
        return datatype is None or _sibling(path, _META) is not None
    return name.endswith((_META, *_ARCHIVES))


def members(path: Path) -> tuple[Path, ...]:
    """The archive alone, or the metadata file and the data file."""
    if path.name.lower().endswith(_ARCHIVES):
        return (path,)
    if path.suffix.lower() == _DATA:
        meta = _sibling(path, _META)
        if meta is None:
            raise ValueError(f"{path.stem}{_META} is missing: restore it, or give --datatype to read this as raw I/Q")
        return meta, path
    named = _read_metadata(path)["global"].get("core:dataset")
    data = path.with_name(Path(str(named)).name) if named else _sibling(path, _DATA)
    if data is None or not data.is_file():
        raise ValueError(f"its samples, {named or path.stem + _DATA}, are missing")
    return path, data


def open_sigmf(files: tuple[Path, ...], datatype: str | None) -> Any:
    """A checked `sigmf.SigMFFile` for what `members` returned."""
    stream = _open_archive(files[0]) if len(files) == 1 else _open_data(files[1], _read_metadata(files[0]))
    stated = stream.get_global_field("core:datatype")
    agrees = datatype is None or _checked_datatype(datatype) == _checked_datatype(stated)
    require(agrees, f"--datatype is {datatype}, but the metadata says {stated}")
    return stream


def open_raw(path: Path, datatype: str, antennas: int) -> Any:
    """A `sigmf.SigMFFile` for interleaved I/Q with no header."""
    return _open_data(path, {"global": {"core:datatype": datatype, "core:num_channels": antennas}})


def _sibling(path: Path, suffix: str) -> Path | None:
    matches = (file for file in path.parent.iterdir() if file.stem == path.stem and file.suffix.lower() == suffix)
    return max(matches, default=None)


def _checked_datatype(datatype: object) -> str:
    match = re.fullmatch(r"([cr])(f32|f64|[iu](?:8|16|32))(_le|_be)?", str(datatype).strip().lower())
    if match is None:
        known = "cf32_le (NumPy's complex64, GNU Radio's complex), cf64_le, ci16_le (UHD's sc16), ci32_le, ci8 or cu8"
        raise ValueError(f"the datatype {datatype!r} is unknown: use a SigMF name, such as {known}")
    require(match[1] == "c", f"the samples ({datatype}) are real, and a CFO needs complex ones, such as c{match[2]}")
    return f"c{match[2]}" + ("" if match[2].endswith("8") else match[3] or "_le")


def _read_metadata(path: Path) -> dict[str, Any]:
    try:
        metadata = json.loads(read_text(path))
    except json.JSONDecodeError as error:
        raise ValueError(f"the metadata is not valid JSON at line {error.lineno}: {error.msg}") from None
    require(isinstance(metadata, dict) and isinstance(metadata.get("global"), dict), "the metadata has no 'global'")
    return {**metadata, "global": {key: value for key, value in metadata["global"].items() if value is not None}}


def _whole(section: dict[str, Any], key: str, minimum: int = 0) -> int:
    value = section.get(key, minimum)
    value = int(value) if isinstance(value, float) and value.is_integer() else value
    require_counts(minimum, **{key: value})
    return int(value)


def _segments(metadata: dict[str, Any], key: str) -> list[dict[str, Any]]:
    listed = metadata.get(key) or []
    listed = [listed] if isinstance(listed, dict) else listed  # MATLAB's jsonencode unwraps a list of one
    require(isinstance(listed, list) and all(isinstance(item, dict) for item in listed), f"{key} must list objects")
    return listed


def _check_extent(metadata: dict[str, Any], size: int) -> tuple[int, int]:
    """The first byte of the samples and how many bytes they take, if that agrees with the metadata."""
    from sigmf.sigmffile import dtype_info

    info, captures = metadata["global"], _segments(metadata, "captures")
    require("core:datatype" in info, "the metadata has no core:datatype")
    datatype, antennas = _checked_datatype(info["core:datatype"]), _whole(info, "core:num_channels", 1)
    header, *later = [_whole(capture, "core:header_bytes") for capture in captures] or [0]
    require(not any(later), "headers between captures (core:header_bytes) are not supported")
    size -= header + _whole(info, "core:trailing_bytes")
    require(size > 0, "the data is empty")
    samples, rest = divmod(size, antennas * dtype_info(datatype)["sample_size"])
    layout = f"{datatype} samples on {antennas} antenna{'s' * (antennas > 1)}"
    require(not rest, f"{size} bytes are no whole number of {layout}: the data is truncated, or of another type")
    segments = captures + _segments(metadata, "annotations")
    ends = [_whole(item, "core:sample_start") + _whole(item, "core:sample_count") for item in segments]
    described = max(ends, default=0) - _whole(info, "core:offset")
    require(described <= samples, f"the data is truncated: it has {samples} samples, and the metadata {described}")
    return header, size


def _open_data(path: Path, metadata: dict[str, Any]) -> Any:
    from sigmf import SigMFFile
    from sigmf.error import SigMFError

    header, size = _check_extent(metadata, path.stat().st_size)
    info = metadata["global"] | {
        "core:datatype": _checked_datatype(metadata["global"]["core:datatype"]),
        "core:num_channels": _whole(metadata["global"], "core:num_channels", 1),
    }
    if digest := info.pop("core:sha512", None):
        info["core:sha512"] = str(digest).strip().lower()
    stream = SigMFFile(global_info=info)
    try:
        stream.set_data_file(path, skip_checksum=not digest, offset=header, size_bytes=size)
    except SigMFError:
        raise ValueError("the data does not match core:sha512: it is truncated or was changed") from None
    return stream


def _open_archive(path: Path) -> Any:
    from sigmf import SigMFArchiveReader

    compressed = path.suffix.lower() != ".sigmf"
    if compressed:
        require_loadable(path.stat().st_size)
    sizes = _archive_sizes(path, compressed)
    if compressed:
        require_loadable(sum(sizes.values()))
    # Given several, the package would pair one recording's metadata with another's samples.
    count = sum(name.endswith(_META) for name in sizes)
    require(count == 1, f"the archive holds {count} recordings: unpack it, and give one {_META} file")
    with parsing("a SigMF archive"), warnings.catch_warnings(action="ignore"):
        stream = SigMFArchiveReader(path).sigmffile
    info = stream.get_global_info() | {"core:trailing_bytes": 0}  # the package has left these out already
    _check_extent({"global": info, "annotations": stream.get_annotations()}, stream.data_size_bytes)
    return stream


def _archive_sizes(path: Path, compressed: bool) -> dict[str, int]:
    with parsing("a SigMF archive"):
        if path.suffix.lower() == ".zip":
            with zipfile.ZipFile(path) as packed:
                return {member.filename: member.file_size for member in packed.infolist()}
        sizes = {}
        with tarfile.open(path) as archive:
            for entry in archive:
                sizes[entry.name] = entry.size
                if compressed and entry.size > MAX_LOADED_BYTES:
                    break  # reaching the next entry would mean unpacking this one
        return sizes
