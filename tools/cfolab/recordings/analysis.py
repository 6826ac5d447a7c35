"""The front door for recordings: each user's CFO in each frame."""

from __future__ import annotations

import os
from collections.abc import Sequence

from cfolab.recordings.driver import analyse
from cfolab.recordings.formats import RecordingFormat, Source
from cfolab.recordings.pilots import PilotFormat, Pilots
from cfolab.recordings.request import USUAL_MAX_CFO, MethodOptions, Request, SearchOptions
from cfolab.recordings.result import Analysis
from cfolab.signals.arrays import ArrayLike


def estimate_recording(
    recording: Source,
    pilots: str | os.PathLike[str] | ArrayLike | Pilots,
    *,
    taps: int | None = None,
    repeats: int | None = None,
    method: str = "joint",
    max_cfo: float = USUAL_MAX_CFO,
    start: int | Sequence[int] | None = None,
    aoa_deg: ArrayLike | None = None,
    spread_deg: float | None = None,
    positions: str | os.PathLike[str] | ArrayLike | None = None,
    datatype: str | None = None,
    antennas: int | None = None,
    sample_rate: float | None = None,
    centre_frequency: float | None = None,
    variable: str | None = None,
    time_axis: int | None = None,
    iq_pairs: bool = False,
    swap_iq: bool = False,
    pilots_variable: str | None = None,
    pilots_parts: str | None = None,
    pilots_users: str | None = None,
    pilots_centred: bool = False,
    subcarriers: int | None = None,
    waveform_rate: float | None = None,
) -> Analysis:
    """Find every training block in a recording, and estimate the CFO of each user that is in it.

    The keywords are the flags of `cfolab estimate`. Those from `datatype` on say how to read the files; see
    `formats.open_recording` and `pilots.load_pilots`. Read the result's `warnings`.

    Args:
        recording: A file, a list with a file for each antenna, or an array (samples, antennas).
        pilots: A file, an array (users, subcarriers) in FFT order, or a name such as `wifi-ltf` or `lte-pss`.
            For symbols that lie apart, a YAML file that describes an LTE or NR slot, or arrays `pilots`
            and `starts`.
        taps: Samples that cover every user's channel and the differences in their timing: by default 10, and
            for a slot file the cyclic prefix.
        repeats: How often the symbol is sent back to back: by default 2 for `wifi-ltf`, and otherwise 1.
        method: Any of `cfolab.estimate`. All but `joint` and `moose` use the first repeat alone.
        max_cfo: CFOs are sought within ± this many subcarrier spacings.
        start: The first sample of a training symbol, or several. Nothing is searched for, and every user gets a
            row, which is flagged if its pilot is not there.
        aoa_deg: Each user's mean angle of arrival, (users,), as in `cfolab.estimate`.
        spread_deg: The angular spread, as in `cfolab.estimate`.
        positions: Where the antennas are, in wavelengths, as a file or an array (antennas, 2 or 3). Without them,
            `joint` learns the array from the frames.
        waveform_rate: The sample rate in Hz at which your own pilots are defined. The recording is resampled to it.

    Returns:
        An `Analysis`, whose `cfo` is in subcarrier spacings and `cfo_hz` in hertz, both (frames, users).

    Raises:
        ValueError: No training block was found, or the input cannot be used; the message says why.

    >>> import numpy as np
    >>> import cfolab
    >>> rng = np.random.default_rng(0)
    >>> pilots = np.exp(2j * np.pi * rng.random((1, 64)))
    >>> samples = 0.001 * rng.normal(size=(1000, 2)) @ [1, 1j]
    >>> samples[284:364] += np.fft.ifft(pilots[0])[np.arange(-16, 64)]  # a prefix and the symbol
    >>> samples *= np.exp(2j * np.pi * 2.25 * np.arange(1000) / 64)
    >>> found = cfolab.estimate_recording(samples[:, None], pilots)
    >>> print(found.starts, found.cfo.round(2))
    [300] [[2.25]]
    """
    request = Request(
        recording,
        pilots,
        RecordingFormat(datatype, antennas, sample_rate, centre_frequency, variable, time_axis, iq_pairs, swap_iq),
        PilotFormat(pilots_variable, pilots_parts, pilots_users, pilots_centred, subcarriers, waveform_rate),
        SearchOptions(taps, repeats, max_cfo, start),
        MethodOptions(method, aoa_deg, spread_deg, positions),
    )
    return analyse(request)
