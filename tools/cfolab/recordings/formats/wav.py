"""I/Q WAV files, as SDR#, SDRuno, HDSDR and GNU Radio write them: each pair of channels is one antenna."""

import struct
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from cfolab.recordings.formats.limits import parsing
from cfolab.recordings.formats.raw import Content, interleaved
from cfolab.recordings.formats.recording import Recording
from cfolab.signals.checks import require

_PCM, _FLOAT, _EXTENSIBLE = 1, 3, 0xFFFE
_KINDS = {
    (_PCM, 1): "u",
    (_PCM, 2): "i",
    (_PCM, 3): "i",
    (_PCM, 4): "i",
    (_FLOAT, 4): "f",
    (_FLOAT, 8): "f",
}  # The keys count bytes.
_SNIFFED_PLACES, _SNIFFED_VALUES = 64, 256
_LARGEST_SIZE = 2**32 - 1  # No chunk can state a larger size.
_FREQUENCY_AT = 32  # In the `auxi` chunk, the frequency follows two time stamps.


def open_wav(path: Path) -> Recording:
    """A RIFF, RIFX or RF64 file. SciPy's reader would map or load all of it."""
    with parsing("a WAV file"):
        order, chunks, offset, stated = _read_header(path)
        encoding, channels, rate, _, block, bits = struct.unpack_from(order + "HHIIHH", chunks[b"fmt "])
        if encoding == _EXTENSIBLE:
            (encoding,) = struct.unpack_from(order + "I", chunks[b"fmt "], 24)
            # Big-endian writers disagree on the width of this field.
            encoding = encoding & 0xFFFF or encoding >> 16
    paired = channels and channels % 2 == 0
    require(paired, f"it has {channels} channel(s), so the samples are real: a CFO needs I and Q as a pair of channels")
    width = max(block // channels, -(-bits // 8))  # One value takes this many bytes.
    known = (encoding, width) in _KINDS and (encoding == _PCM or bits == 8 * width)
    require(known, f"its samples (format {encoding}, {bits} bits in {width} bytes) are neither PCM nor float")
    datatype = f"c{_KINDS[encoding, width]}{8 * width}{'_le' if order == '<' else '_be'}"

    # A recorder that was interrupted, or that ran past 4 GB, leaves a size that is wrong.
    present = path.stat().st_size - offset
    size = stated if 0 < stated <= present <= _LARGEST_SIZE else present
    content = Content.of(path, offset, size)
    if 0 < bits <= 8 * (width - 1) and width in (2, 4):
        content = _left_justified(content, np.dtype(f"{order}u{width}"), 8 * width - bits)
    recording = interleaved(content, datatype, channels // 2)
    warnings = recording.warnings
    if present < stated < _LARGEST_SIZE:
        warnings = (f"The file is truncated: it holds {present} of the {stated} bytes that its header states.",)
    extra = chunks.get(b"auxi", b"")
    # Some programs put XML there.
    is_binary = len(extra) >= _FREQUENCY_AT + 4 and b"<" not in extra[:4]
    frequency = struct.unpack_from(order + "I", extra, _FREQUENCY_AT)[0] if is_binary else 0
    frequencies = ((0, float(frequency)),) if frequency else ()
    return replace(recording, sample_rate=rate, frequencies=frequencies, files=(path,), warnings=warnings)


def _left_justified(content: Content, word: np.dtype[Any], spare_bits: int) -> Content:
    """The standard puts a value in the high bits of its word. `arecord` uses the low ones, and anything above them."""

    def words(first: int, count: int) -> np.ndarray:
        data = content.read(first, count)
        return np.frombuffer(data, word, len(data) // word.itemsize)

    places = np.linspace(0, content.size // word.itemsize, _SNIFFED_PLACES, endpoint=False).astype(int) * word.itemsize
    sniffed = (words(first, _SNIFFED_VALUES * word.itemsize) for first in places.tolist())
    if not any((some % 2**spare_bits).any() for some in sniffed):
        return content
    return replace(content, read=lambda first, count: (words(first, count) << spare_bits).astype(word).tobytes())


def _read_header(path: Path) -> tuple[str, dict[bytes, bytes], int, int]:
    """The byte order, the start of each chunk before the samples, and the samples' offset and stated size."""
    with path.open("rb") as file:
        head = file.read(12)
        chunks: dict[bytes, bytes] = {}
        require(head[:4] in (b"RIFF", b"RIFX", b"RF64") and head[8:] == b"WAVE", "it does not begin with RIFF")
        order = ">" if head.startswith(b"RIFX") else "<"
        while True:
            name, size = struct.unpack(order + "4sI", file.read(8))
            require(name.strip(b"\0"), "it has no data chunk")
            offset = file.tell()
            if name == b"data":
                size = struct.unpack_from("<Q", chunks[b"ds64"], 8)[0] if b"ds64" in chunks else size
                return order, chunks, offset, size
            chunks[name] = file.read(min(size, 64))
            file.seek(offset + size + size % 2)
