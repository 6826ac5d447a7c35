"""Interleaved I/Q bytes, which is also what SigMF and WAV files hold.

Files are read and never mapped, so that a long one needs no more address space than a short one.
"""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from cfolab.recordings.formats.limits import require_readable
from cfolab.recordings.formats.recording import Recording
from cfolab.signals.arrays import ComplexArray
from cfolab.signals.checks import require

INLINE_HEADERS = (
    "GNU Radio's File Meta Sink has put headers among the samples: record with its headers detached, or play the file "
    "from a File Meta Source into a plain File Sink"
)


@dataclass(frozen=True)
class Content:
    """The bytes of a file or of an archive's member. `read` takes the first byte and a count."""

    size: int
    read: Callable[[int, int], bytes]
    on_disk: bool = False

    @classmethod
    def of(cls, path: Path, offset: int = 0, size: int | None = None) -> "Content":
        """A file, or `size` bytes of it from `offset` on."""
        size = path.stat().st_size if size is None else size
        require_readable(size)
        whole_path = path.absolute()

        def read(first: int, count: int) -> bytes:
            with whole_path.open("rb") as file:
                file.seek(offset + first)
                return file.read(min(count, size - first))

        return cls(size, read, on_disk=True)


def checked_datatype(datatype: object) -> str:
    """A SigMF name for complex samples, in lower case and with its byte order."""
    match = re.fullmatch(r"([cr])(f32|f64|[iu](?:8|16|32))(_le|_be)?", str(datatype).strip().lower())
    if match is None:
        known = "cf32_le (NumPy's complex64, GNU Radio's complex), cf64_le, ci16_le (UHD's sc16), ci32_le, ci8 or cu8"
        raise ValueError(f"the datatype {datatype!r} is unknown: use a SigMF name, such as {known}")
    require(match[1] == "c", f"the samples ({datatype}) are real, and a CFO needs complex ones, such as c{match[2]}")
    return f"c{match[2]}" + ("" if match[2].endswith("8") else match[3] or "_le")


def sample_bytes(datatype: str) -> int:
    """The size of one complex sample."""
    return int(datatype[2:].partition("_")[0]) // 4


def open_raw(path: Path, datatype: str, antennas: int) -> Recording:
    """A file with no header."""
    datatype = checked_datatype(datatype)
    metadata = {"global": {"core:datatype": datatype, "core:num_channels": antennas}}
    recording = interleaved(Content.of(path), datatype, antennas)
    if has_inline_headers(path):
        # A header's 150 bytes leave values of one or two bytes whole, so there the samples may still be of use.
        require(sample_bytes(datatype) <= 4, INLINE_HEADERS)
        recording = replace(recording, warnings=(f"In {path.name}, {INLINE_HEADERS}.", *recording.warnings))
    return replace(recording, files=(path,), metadata=metadata, raw=True)


def has_inline_headers(path: Path) -> bool:
    """Whether it begins as GNU Radio's File Meta Sink does, with a serialised dictionary that has these keys."""
    with path.open("rb") as file:
        head = file.read(256)
    return all(b"\x02\x00%c%b" % (len(key), key) in head for key in (b"strt", b"rx_rate"))


def interleaved(
    content: Content, datatype: str, antennas: int, headers: Sequence[tuple[int, int]] = (), trailer: int = 0
) -> Recording:
    """Samples with integers scaled to ±1. A last sample that is cut short is left out, with a warning.

    Args:
        headers: Bytes to skip, each as the sample that they come before and their number.
        trailer: Bytes to skip at the end.
    """
    width = antennas * sample_bytes(datatype)
    starts, offsets = [0], [0]  # Each unbroken run begins at one of these samples and bytes.
    for sample, size in sorted(headers):
        offset = offsets[-1] + (sample - starts[-1]) * width + size
        if size and offset - size < content.size - trailer:
            starts.append(sample)
            offsets.append(offset)
    last_run, rest = divmod(max(content.size - trailer - offsets[-1], 0), width)
    samples = starts[-1] + last_run
    require(samples, "the data is empty, or truncated within its first sample")
    ends = [*starts[1:], samples]

    def fetch(first: int, count: int) -> ComplexArray:
        parts = []
        for run in range(np.searchsorted(starts, first, "right") - 1, np.searchsorted(starts, first + count)):
            low, high = max(first, starts[run]), min(first + count, ends[run])
            first_byte = offsets[run] + (low - starts[run]) * width
            parts.append(content.read(first_byte, (high - low) * width))
        return _decoded(b"".join(parts), datatype)

    cut = f"The data is truncated in mid-sample: its last {rest} of {width} bytes are left out."
    warnings = (cut,) if rest else ()
    return Recording(samples=samples, antennas=antennas, on_disk=content.on_disk, warnings=warnings, fetch=fetch)


def _decoded(data: bytes, datatype: str) -> ComplexArray:
    kind, size = datatype[1], sample_bytes(datatype) // 2
    order = ">" if datatype.endswith("_be") else "<"
    if size == 3:  # Only WAV files have 24 bits. A low zero byte makes those 32.
        low_byte = (1, 0) if order == "<" else (0, 1)
        triples = np.frombuffer(data, np.uint8).reshape(-1, 3)
        data, size = np.pad(triples, [(0, 0), low_byte]).tobytes(), 4
    stored = np.frombuffer(data, f"{order}{kind}{size}")
    if kind == "f":
        return stored.view(f"{order}c{2 * size}")
    parts = stored.astype(np.float32) * np.float32(2.0 ** (1 - 8 * size))
    return (parts - 1 if kind == "u" else parts).view(np.complex64)
