"""Any recording as samples by antennas, to be read in pieces."""

import os
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from numbers import Real
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from cfolab.recordings import sigmf_files, variables
from cfolab.signals.arrays import ComplexArray
from cfolab.signals.checks import require, require_counts

MAX_BYTES = 10**11
MAX_ANTENNAS = 1024
_USUAL_ANTENNAS = 256  # an axis longer than this is taken for time
_SHORTEST_BLOCK = 32  # and one shorter than this for antennas
_RATE_NAMES = ("fs", "sample_rate", "samplerate", "samp_rate", "sampling_rate")


@dataclass(frozen=True, kw_only=True)
class Recording:
    """Complex baseband samples from one antenna or several.

    Attributes:
        sample_rate: In Hz, if known.
        subcarriers: The FFT size, if the metadata gives it.
        files: What is read, so that no output replaces it.
    """

    samples: int
    antennas: int
    sample_rate: float | None = None
    subcarriers: int | None = None
    files: tuple[Path, ...] = ()
    fetch: Callable[[int, int], NDArray[Any]] = field(repr=False)

    def read(self, first: int, count: int) -> ComplexArray:
        """`count` samples from sample `first` on, (count, antennas)."""
        inside = 0 <= first < first + count <= self.samples
        require(inside, f"samples {first} to {first + count - 1} are not within the recording's {self.samples}")
        piece = self.fetch(first, count).reshape(count, self.antennas)
        if not (finite := np.isfinite(piece)).all():
            name = self.files[0] if self.files else "the recording"
            raise ValueError(f"{name} contains NaN or infinity at sample {first + finite.all(axis=1).argmin()}")
        return np.array(piece, np.complex64 if piece.dtype.itemsize == 8 else np.complex128, order="C")


def open_recording(
    source: str | os.PathLike[str] | ArrayLike,
    *,
    datatype: str | None = None,
    antennas: int | None = None,
    sample_rate: float | None = None,
    variable: str | None = None,
    time_axis: int | None = None,
    iq_pairs: bool = False,
) -> Recording:
    """Open SigMF, `.mat`, `.npy`, `.npz`, raw interleaved I/Q, or an array in memory.

    Args:
        datatype: A raw file's sample type, by its SigMF name, such as `ci16_le` or `cf32_le`.
        antennas: How many are interleaved in a raw file; one by default.
        sample_rate: In Hz. It overrides the file's own.
        variable: Which array of a `.mat` or `.npz` file holds the samples.
        time_axis: 0 for samples by antennas and 1 for antennas by samples, where the shape does not tell.
        iq_pairs: The array is real, and its last axis holds I and Q.

    Raises:
        ValueError: The file cannot be used; the message says why.
    """
    if antennas is not None:
        require_counts(antennas=antennas)
    require(time_axis in (None, 0, 1), f"--time-axis must be 0 or 1, not {time_axis!r}")
    if isinstance(source, str | os.PathLike):
        path = Path(source)
        with variables.reading(path):
            size = path.stat().st_size
            require(size <= MAX_BYTES, _too_large(size))
            if path.suffix.lower() in variables.SUFFIXES:
                require(datatype is None, "--datatype is for raw files, and this one states its own type")
                recording = _from_variables(path, variable, antennas, time_axis, iq_pairs)
            else:
                recording = _from_stream(path, datatype, antennas)
    else:
        array = np.asarray(source)
        require(array.dtype.kind in "iufc" and array.size, "the recording must be a file or an array of numbers")
        recording = _from_array(lambda: array, antennas, time_axis, iq_pairs)
    found = recording.antennas
    require(antennas in (None, found), f"--antennas is {antennas}, but the recording has {found}")
    require(found <= MAX_ANTENNAS, f"the recording has {found} antennas, above the limit of {MAX_ANTENNAS}")
    rate = recording.sample_rate if sample_rate is None else sample_rate
    usable = rate is None or (isinstance(rate, Real) and 0 < rate < np.inf)
    require(usable, f"the sample rate must be a positive number of Hz, not {rate!r}: give it with --sample-rate")
    return replace(recording, sample_rate=None if rate is None else float(rate))


def _too_large(size: int) -> str:
    return f"its {size / 1e9:.0f} GB are above the limit of {MAX_BYTES / 1e9:.0f} GB: split it"


def _from_stream(path: Path, datatype: str | None, antennas: int | None) -> Recording:
    if sigmf_files.is_sigmf(path, datatype):
        files = sigmf_files.members(path)
        size = sum(file.stat().st_size for file in files)
        require(size <= MAX_BYTES, _too_large(size))
        stream = sigmf_files.open_sigmf(files, datatype)
    else:
        hint = "for raw I/Q give --datatype, such as ci16_le or cf32_le"
        require(datatype, f"this is not SigMF, .mat, .npy or .npz by its name; {hint}")
        files, stream = (path,), sigmf_files.open_raw(path, str(datatype), antennas or 1)
    return Recording(
        samples=int(stream.sample_count),
        antennas=stream.get_global_field("core:num_channels"),
        sample_rate=stream.get_global_field("core:sample_rate"),
        subcarriers=stream.get_global_field("cfolab:subcarriers"),
        files=files,
        fetch=stream.read_samples,
    )


def _from_variables(
    path: Path, variable: str | None, antennas: int | None, time_axis: int | None, iq_pairs: bool
) -> Recording:
    found = variables.load_variables(path)
    long = [name for name, array in found.items() if array.size >= _SHORTEST_BLOCK and "pilot" not in name.lower()]
    likely = [name for name in long if (found[name].dtype.kind == "c") != iq_pairs] or long
    array = variables.choose(found, likely, variable, "--variable")
    rates = [value for name, value in found.items() if name.lower().split(".")[-1] in _RATE_NAMES and value.size == 1]

    def load() -> NDArray[Any]:
        # Pages of a mapping stay resident while it is open, so each piece gets a new one.
        return np.lib.format.open_memmap(path, mode="r") if isinstance(array, np.memmap) else array

    recording = _from_array(load, antennas, time_axis, iq_pairs)
    return replace(recording, files=(path,), sample_rate=rates[0].item() if len(rates) == 1 else None)


def _from_array(
    load: Callable[[], NDArray[Any]], antennas: int | None, time_axis: int | None, iq_pairs: bool
) -> Recording:
    stored = load()
    shape, described = stored.shape, variables.describe_shape(stored.shape)
    if iq_pairs:
        require(stored.dtype.kind != "c" and shape[-1:] == (2,), f"--iq-pairs needs reals ending in 2, not {described}")
        shape = shape[:-1]
    elif stored.dtype.kind != "c":
        hint = "if the last axis is I and Q, add --iq-pairs" if shape[-1:] == (2,) else "save them as I + jQ"
        raise ValueError(f"the samples ({described}) are real, and a CFO needs complex ones: {hint}")
    sizes = [size for size in shape if size > 1]
    require(len(sizes) <= 2, f"the samples are {described}, but must be samples by antennas or antennas by samples")
    rows, columns = [*sizes, 1, 1][:2]
    axis = 0 if columns == 1 else _find_time_axis(rows, columns, antennas) if time_axis is None else time_axis

    def fetch(first: int, count: int) -> NDArray[Any]:
        array = load().reshape((rows, columns, 2) if iq_pairs else (rows, columns))
        piece = array.swapaxes(0, axis)[first : first + count]
        return piece[..., 0] + 1j * piece[..., 1] if iq_pairs else piece

    return Recording(samples=(rows, columns)[axis], antennas=(columns, rows)[axis], fetch=fetch)


def _find_time_axis(rows: int, columns: int, antennas: int | None) -> int:
    if rows != columns and antennas in (rows, columns):
        return int(antennas == rows)
    short, long = sorted((rows, columns))
    require(
        short < _SHORTEST_BLOCK or short <= _USUAL_ANTENNAS < long or long > MAX_ANTENNAS,
        f"the samples are {rows} x {columns}, and either could be the antennas: give --time-axis 0 if time runs "
        "down the rows, or 1 if along them",
    )
    return int(columns > rows)
