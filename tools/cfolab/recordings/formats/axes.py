"""An array as a recording: which of its axes is time, and which the antennas."""

import math

import numpy as np

from cfolab.recordings.formats.limits import MAX_ANTENNAS
from cfolab.recordings.formats.npy import NpyFile, describe_shape
from cfolab.recordings.formats.recording import Recording
from cfolab.signals.checks import require

SHORTEST_BLOCK = 32  # An axis shorter than this is taken for the antennas.
_USUAL_ANTENNAS = 256  # An axis longer than this is taken for time.


def from_array(stored: np.ndarray | NpyFile, antennas: int | None, time_axis: int | None, iq_pairs: bool) -> Recording:
    """Samples by antennas or antennas by samples, with any further axes of length one."""
    shape, described = stored.shape, describe_shape(stored.shape)
    if iq_pairs:
        require(stored.dtype.kind != "c" and shape[-1:] == (2,), f"--iq-pairs needs reals ending in 2, not {described}")
        shape = shape[:-1]
    elif stored.dtype.kind != "c":
        hint = "if the last axis is I and Q, add --iq-pairs" if shape[-1:] == (2,) else "save them as I + jQ"
        raise ValueError(f"the samples ({described}) are real, and a CFO needs complex ones: {hint}")
    axes = [axis for axis, size in enumerate(shape) if size > 1]
    require(axes, "the recording has 1 sample")
    require(len(axes) <= 2, f"the samples are {described}, but must be samples by antennas or antennas by samples")
    if len(axes) == 2 and time_axis is None:
        time_axis = _find_time_axis(shape[axes[0]], shape[axes[1]], antennas)
    axis = axes[-1] if time_axis else axes[0]

    def fetch(first: int, count: int) -> np.ndarray:
        if isinstance(stored, NpyFile):
            piece = np.moveaxis(stored.cut(axis, first, count), axis, 0)
        else:
            piece = np.moveaxis(stored, axis, 0)[first : first + count]
        return piece[..., 0] + 1j * piece[..., 1] if iq_pairs else piece

    samples, on_disk = shape[axis], isinstance(stored, NpyFile)
    return Recording(samples=samples, antennas=math.prod(shape) // samples, on_disk=on_disk, fetch=fetch)


def _find_time_axis(rows: int, columns: int, antennas: int | None) -> int:
    if rows != columns and antennas in (rows, columns):
        return int(antennas == rows)
    short, long = sorted((rows, columns))
    require(
        short < SHORTEST_BLOCK or short <= _USUAL_ANTENNAS < long or long > MAX_ANTENNAS,
        f"the samples are {rows} x {columns}, and either could be the antennas: give --time-axis 0 if time runs "
        "down the rows, or 1 if along them",
    )
    return int(columns > rows)
