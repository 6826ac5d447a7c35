"""A schedule from an array file that holds pilots and their times."""

from pathlib import Path
from typing import Any

import numpy as np

from cfolab.recordings.formats import Recording, named_arrays
from cfolab.recordings.formats.npy import describe_shape
from cfolab.recordings.pilots import MAX_SUBCARRIERS, MAX_USERS, PilotFormat
from cfolab.recordings.pilots.schedules import Pattern, Schedule
from cfolab.recordings.resampling import ratio_to_waveform
from cfolab.signals.arrays import ComplexArray
from cfolab.signals.checks import as_signal, as_starts, require

_STARTS = ("starts", "symbol_starts")
_MOST_SYMBOLS = 64


def of_arrays(path: Path, recording: Recording, stated: PilotFormat) -> Schedule | None:
    """None unless the file has `starts` and `pilots` with an axis for the symbols, or marks some data as `unknown`."""
    variable, centred = stated.variable, stated.centred
    found = named_arrays.read_arrays(path, variable or "pilots", with_masks=True)
    named: dict[str, Any] = {name.lower(): array for name, array in found.items()}
    pilots, unknown = found.get(variable) if variable else named.get("pilots"), named.get("unknown")
    starts = next((named[name].ravel() for name in _STARTS if name in named), None)
    if pilots is None:
        return None
    # With only one symbol, the starts are those of its frames.
    if starts is None or pilots.ndim < 3:
        if unknown is None or not unknown.any():
            return None
        pilots, starts = _one_symbol(pilots), np.zeros(1, int)
    shape = describe_shape(pilots.shape)
    require(pilots.ndim == 3, f"pilots must be users x symbols x subcarriers, not {shape}")
    symbols = as_signal("pilots", pilots, "users", "symbols", "subcarriers", allow_real=True)
    users, count, size = symbols.shape
    if "symbols" in named and len(starts) > count and np.isin(named["symbols"], np.arange(len(starts))).all():
        starts = starts[named["symbols"].ravel().astype(int)]
    fft = stated.subcarriers or int(named_arrays.find_number(found, ("nfft",)) or size)
    limit = f"the limits are {MAX_USERS} users, {_MOST_SYMBOLS} symbols and {MAX_SUBCARRIERS} subcarriers"
    require(users <= MAX_USERS and count <= _MOST_SYMBOLS and fft <= MAX_SUBCARRIERS, f"pilots are too large: {limit}")
    require(size <= fft, f"the pilots have {size} subcarriers, and are wider than the FFT of {fft}")
    require(size == fft or centred, f"the pilots have {size} of {fft} subcarriers: give --pilots-centred, or all {fft}")
    require(symbols.any(axis=(1, 2)).all(), "the pilots of one of the users are all zero")

    def in_fft_order(values: Any) -> Any:
        whole = np.zeros((*values.shape[:-1], fft), values.dtype)
        whole[..., np.arange(size) - size // 2 * centred] = values
        return whole

    if unknown is not None:
        unknown = np.squeeze(unknown)
        require(unknown.shape in ((size,), (count, size)), f"unknown must have {size} entries, or that for each symbol")
        require(np.isin(unknown, (0, 1)).all(), "unknown must be True or False for each subcarrier")
        unknown = in_fft_order(unknown != 0)
    opens = as_starts(starts, count, fft)
    pattern = Pattern(in_fft_order(symbols), opens - opens[0])
    ratio = ratio_to_waveform(recording, stated.waveform_rate, pattern.symbols)
    return Schedule(patterns=(pattern,), path=path, unknown=unknown, ratio=ratio)


def _one_symbol(pilots: ComplexArray) -> ComplexArray:
    """(users, 1, subcarriers), from an array whose longer axis is the subcarriers."""
    rows = np.atleast_2d(np.squeeze(pilots))
    is_one = rows.ndim == 2 and (pilots.ndim < 3 or pilots.shape[1] == 1)
    require(is_one, f"pilots ({describe_shape(pilots.shape)}) have several symbols, so they need starts")
    return (rows.T if len(rows) > rows.shape[1] else rows)[:, None]
