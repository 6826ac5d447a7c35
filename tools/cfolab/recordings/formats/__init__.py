"""Any recording as samples by antennas, to be read in pieces. Each container has a module of its own."""

from __future__ import annotations

import os
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from numbers import Real
from pathlib import Path
from typing import Any, cast

import numpy as np

from cfolab.recordings.formats import axes, limits, named_arrays, raw, sigmf_files, text, wav
from cfolab.recordings.formats.npy import as_complex
from cfolab.recordings.formats.recording import Recording, as_antennas, swapped, without_first_value
from cfolab.signals.arrays import ArrayLike
from cfolab.signals.checks import require, require_counts, unmasked

__all__ = ["Recording", "RecordingFormat", "Source", "open_recording"]

Source = str | os.PathLike[str] | Sequence[str | os.PathLike[str]] | ArrayLike | Recording
_RATE_NAMES = ("fs", "sample_rate", "samplerate", "samp_rate", "sampling_rate")
_FREQUENCY_NAMES = ("fc", "center_frequency", "centre_frequency", "centerfrequency", "center_freq", "carrier_frequency")


@dataclass(frozen=True)
class RecordingFormat:
    """What the caller says of a recording's files. `open_recording` explains each field but `skip_value`.

    That leaves out the first real value, for a file that begins on a Q.
    """

    datatype: str | None = None
    antennas: int | None = None
    sample_rate: float | None = None
    centre_frequency: float | None = None
    variable: str | None = None
    time_axis: int | None = None
    iq_pairs: bool = False
    swap_iq: bool = False
    skip_value: bool = False


def open_recording(
    source: Source,
    *,
    datatype: str | None = None,
    antennas: int | None = None,
    sample_rate: float | None = None,
    variable: str | None = None,
    time_axis: int | None = None,
    iq_pairs: bool = False,
    swap_iq: bool = False,
    centre_frequency: float | None = None,
) -> Recording:
    """Open SigMF, WAV, text, `.mat`, `.npy`, `.npz`, raw I/Q, a list of such files for the antennas, or an array.

    Args:
        datatype: A raw file's sample type, by its SigMF name, such as `ci16_le` or `cf32_le`.
        antennas: How many are interleaved in a raw file; one by default.
        sample_rate: In Hz. It overrides the file's own, as `centre_frequency` does.
        variable: Which array of a `.mat` or `.npz` file holds the samples.
        time_axis: 0 for samples by antennas and 1 for antennas by samples, where the shape does not tell.
        iq_pairs: The array is real, and its last axis holds I and Q.
        swap_iq: Q comes before I, or the spectrum is mirrored.

    Raises:
        ValueError: The file cannot be used; the message says why.
    """
    stated = RecordingFormat(datatype, antennas, sample_rate, centre_frequency, variable, time_axis, iq_pairs, swap_iq)
    return read_recording(source, stated)


def read_recording(source: Source, stated: RecordingFormat) -> Recording:
    """`open_recording`, with its keywords as one value."""
    antennas = stated.antennas
    if antennas is not None:
        require_counts(antennas=antennas)
    require(stated.time_axis in (None, 0, 1), f"--time-axis must be 0 or 1, not {stated.time_axis!r}")
    if isinstance(source, Recording):
        recording = source
    elif paths := _paths(source):
        of_each = stated if antennas is None else replace(stated, antennas=max(antennas // len(paths), 1))
        parts = {}
        for path in paths:
            with limits.reading(path):
                part = _open_file(path, of_each)
            parts[part.files] = part  # A wildcard names both files of a SigMF pair.
        recording = as_antennas(list(parts.values()))
    else:
        array = as_complex(unmasked("the recording", cast(ArrayLike, source)))
        require(array.dtype.kind in "iufc" and array.size, "the recording must be a file or an array of numbers")
        recording = axes.from_array(array, antennas, stated.time_axis, stated.iq_pairs)

    found, most = recording.antennas, limits.MAX_ANTENNAS
    require(antennas in (None, found), f"--antennas is {antennas}, but the recording has {found}")
    require(found <= most, f"the recording has {found} antennas, above the limit of {most}")
    rate = recording.sample_rate if stated.sample_rate is None else stated.sample_rate
    if rate is not None:
        usable = is_positive(rate)
        require(usable, f"the sample rate must be a positive number of Hz, not {rate!r}: give it with --sample-rate")
        recording = replace(recording, sample_rate=float(rate))
    recording = _noting_retunes(recording)
    if (centre_frequency := stated.centre_frequency) is not None:
        usable = is_positive(centre_frequency)
        require(usable, f"--centre-frequency must be a positive number of Hz, not {centre_frequency!r}")
        recording = replace(recording, frequencies=((0, float(centre_frequency)),))
    recording = without_first_value(recording) if stated.skip_value else recording
    return swapped(recording) if stated.swap_iq else recording


def _paths(source: Any) -> list[Path]:
    """Empty if the source is no file or list of files."""
    items = source if isinstance(source, list | tuple) else [source]
    are_paths = all(isinstance(item, str | os.PathLike) for item in items)
    return [Path(item) for item in items] if are_paths else []


def is_positive(value: Any) -> bool:
    """Whether it is a finite real number above zero."""
    return isinstance(value, Real) and 0 < float(value) < np.inf


def _open_file(path: Path, stated: RecordingFormat) -> Recording:
    suffix, datatype = path.suffix.lower(), stated.datatype
    if named_arrays.holds_arrays(path):
        require(datatype is None, "--datatype is for raw files, and this one states its own type")
        return _open_arrays(path, stated)
    if sigmf_files.is_sigmf(path, datatype):
        return sigmf_files.open_sigmf(path, datatype)
    if datatype is not None:
        return raw.open_raw(path, datatype, stated.antennas or 1)
    if suffix == ".wav":
        return wav.open_wav(path)
    require(not raw.has_inline_headers(path), raw.INLINE_HEADERS)
    hint = "for raw I/Q give --datatype, such as ci16_le or cf32_le"
    require(suffix in text.SUFFIXES, f"this is not SigMF, .wav, .csv, .txt, .mat, .npy or .npz by its name; {hint}")
    return text.open_text(path, stated.time_axis, stated.iq_pairs)


def _open_arrays(path: Path, stated: RecordingFormat) -> Recording:
    found = named_arrays.read_arrays(path, stated.variable)
    long = [name for name in found if found[name].size >= axes.SHORTEST_BLOCK and "pilot" not in name.lower()]
    likely = [name for name in long if (found[name].dtype.kind == "c") != stated.iq_pairs] or long
    array = named_arrays.choose(found, likely, stated.variable, "--variable")
    frequency = named_arrays.find_number(found, _FREQUENCY_NAMES)
    return replace(
        axes.from_array(array, stated.antennas, stated.time_axis, stated.iq_pairs),
        files=(path,),
        sample_rate=named_arrays.find_number(found, _RATE_NAMES),
        frequencies=((0, float(frequency)),) if is_positive(frequency) else (),
    )


def _noting_retunes(recording: Recording) -> Recording:
    changes = [(start, old, new) for (_, old), (start, new) in pairwise(recording.frequencies) if new != old]
    if not changes:
        return recording
    start, old, new = changes[0]
    more = f", and {len(changes) - 1} more time(s)" if len(changes) > 1 else ""
    warning = (
        f"The receiver was retuned from {old / 1e6:.10g} to {new / 1e6:.10g} MHz at sample {start}{more}. "
        "Each frame's CFO is from the centre frequency of its own capture, and the pooled CFO mixes them."
    )
    return replace(recording, warnings=tuple(dict.fromkeys([*recording.warnings, warning])))
