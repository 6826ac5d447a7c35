"""I/Q WAV files, as SDR#, SDRuno, HDSDR and GNU Radio write them: each pair of channels is one antenna."""

import struct
from dataclasses import replace
from pathlib import Path

from cfolab.recordings.formats.limits import parsing
from cfolab.recordings.formats.raw import Content, interleaved
from cfolab.recordings.formats.recording import Recording
from cfolab.signals.checks import require

_PCM, _FLOAT, _EXTENSIBLE = 1, 3, 0xFFFE
_DATATYPES = {
    (_PCM, 8): "cu8",
    (_PCM, 16): "ci16_le",
    (_PCM, 24): "ci24_le",
    (_PCM, 32): "ci32_le",
    (_FLOAT, 32): "cf32_le",
    (_FLOAT, 64): "cf64_le",
}
_LARGEST_SIZE = 2**32 - 1  # that a chunk can state
_FREQUENCY_AT = 32  # in the `auxi` chunk, after two time stamps


def open_wav(path: Path) -> Recording:
    """A RIFF or RF64 file. SciPy's reader would map or load all of it."""
    with parsing("a WAV file"):
        chunks, offset, stated = _read_header(path)
        encoding, channels, rate, _, _, bits = struct.unpack_from("<HHIIHH", chunks[b"fmt "])
        if encoding == _EXTENSIBLE:
            (encoding,) = struct.unpack_from("<H", chunks[b"fmt "], 24)
    require((encoding, bits) in _DATATYPES, f"its samples (format {encoding}, {bits} bits) are neither PCM nor float")
    paired = channels and channels % 2 == 0
    require(paired, f"it has {channels} channel(s), so the samples are real: a CFO needs I and Q as a pair of channels")

    # A recorder that was interrupted, or that ran past 4 GB, leaves a size that is wrong.
    present = path.stat().st_size - offset
    size = stated if 0 < stated <= present <= _LARGEST_SIZE else present
    recording = interleaved(Content.of(path, offset, size), _DATATYPES[encoding, bits], channels // 2)
    warnings = recording.warnings
    if present < stated < _LARGEST_SIZE:
        warnings = (f"The file is truncated: it holds {present} of the {stated} bytes that its header states.",)
    extra = chunks.get(b"auxi", b"")
    is_binary = len(extra) >= _FREQUENCY_AT + 4 and b"<" not in extra[:4]  # some programs put XML there
    frequency = struct.unpack_from("<I", extra, _FREQUENCY_AT)[0] if is_binary else 0
    frequencies = ((0, float(frequency)),) if frequency else ()
    return replace(recording, sample_rate=rate, frequencies=frequencies, files=(path,), warnings=warnings)


def _read_header(path: Path) -> tuple[dict[bytes, bytes], int, int]:
    """The start of each chunk before the samples, and the samples' offset and stated size."""
    with path.open("rb") as file:
        head = file.read(12)
        chunks: dict[bytes, bytes] = {}
        require(head[:4] in (b"RIFF", b"RF64") and head[8:] == b"WAVE", "it does not begin with RIFF")
        while True:
            name, size = struct.unpack("<4sI", file.read(8))
            require(name.strip(b"\0"), "it has no data chunk")
            offset = file.tell()
            if name == b"data":
                return chunks, offset, struct.unpack_from("<Q", chunks[b"ds64"], 8)[0] if b"ds64" in chunks else size
            chunks[name] = file.read(min(size, 64))
            file.seek(offset + size + size % 2)
