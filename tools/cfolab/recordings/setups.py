"""What the caller asks for, and the samples and the template that it comes to."""

import math
import os
from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from cfolab.acquisition.template import Template, require_max_cfo
from cfolab.estimation import METHODS
from cfolab.recordings.formats import Recording, Source, open_recording
from cfolab.recordings.pilots import Pilots, read_pilots
from cfolab.recordings.positions import read_positions
from cfolab.recordings.resampling import ratio_of, resampled
from cfolab.recordings.search.placing import cyclic_delays
from cfolab.signals.arrays import RealArray, unit_power
from cfolab.signals.checks import require, require_counts

MAX_REPEATS = 64


@dataclass(frozen=True, kw_only=True)
class Request:
    """The arguments of `estimate_recording`."""

    recording: Source
    pilots: str | os.PathLike[str] | ArrayLike | Pilots
    taps: int
    repeats: int | None
    method: str
    max_cfo: float
    start: int | Sequence[int] | None
    aoa_deg: ArrayLike | None
    spread_deg: float | None
    positions: str | os.PathLike[str] | ArrayLike | None
    datatype: str | None
    antennas: int | None
    sample_rate: float | None
    centre_frequency: float | None
    variable: str | None
    time_axis: int | None
    iq_pairs: bool
    swap_iq: bool
    pilots_variable: str | None
    pilots_parts: str | None
    pilots_users: str | None
    pilots_centred: bool
    subcarriers: int | None

    @property
    def starts(self) -> list[int]:
        """The samples that `start` names, in order."""
        if self.start is None:
            return []
        starts: list[int] = np.unique(np.asarray(self.start)).tolist()
        require(starts, "start must name at least one sample")
        for start in starts:
            require_counts(0, start=start)
        return starts

    def open(self) -> Recording:
        """The recording as these arguments describe it."""
        return open_recording(
            self.recording,
            datatype=self.datatype,
            antennas=self.antennas,
            sample_rate=self.sample_rate,
            variable=self.variable,
            time_axis=self.time_axis,
            iq_pairs=self.iq_pairs,
            swap_iq=self.swap_iq,
            centre_frequency=self.centre_frequency,
        )


@dataclass(frozen=True)
class Setup:
    """One way to carry out a request.

    Attributes:
        ratio: The rate at which a symbol is a whole number of samples, over the recording's.
        positions: Of the antennas, if they were given.
    """

    recording: Recording
    pilots: Pilots
    template: Template
    ratio: Fraction
    positions: RealArray | None = None

    @cached_property
    def samples(self) -> Recording:
        """The recording at that rate."""
        return resampled(self.recording, self.ratio)


def list_setups(request: Request, recording: Recording) -> list[Setup]:
    """A setup for each way to read the pilots, the most usual first. It fails before a long search, not after it."""
    size = recording.subcarriers if request.subcarriers is None else request.subcarriers
    if isinstance(request.pilots, Pilots):
        readings = [request.pilots]
    else:
        layout = request.pilots_variable, request.pilots_parts, size, request.pilots_users, request.pilots_centred
        readings = read_pilots(request.pilots, *layout)
    positions = None if request.positions is None else read_positions(request.positions, recording.antennas)
    setups, errors = [], []
    for pilots in readings:
        try:
            template = _make_template(request, pilots)
            _check_method(request, recording, template)
        except ValueError as error:
            errors.append(error)
        else:
            ratios = _ratios(recording, pilots, size)
            setups += [Setup(recording, pilots, template, ratio, positions) for ratio in ratios]
    if not setups:
        raise errors[0]
    needed = [math.ceil(setup.template.length / setup.ratio) for setup in setups]
    short = f"the recording has {recording.samples} samples, fewer than one training block's {min(needed)}"
    require(recording.samples >= min(needed), " ".join([short + ".", *recording.warnings]).rstrip("."))
    return [setup for setup, length in zip(setups, needed, strict=True) if length <= recording.samples]


def _ratios(recording: Recording, pilots: Pilots, subcarriers: int | None) -> list[Fraction]:
    """A named waveform is resampled, unless its FFT size is given or the rate could not hold it."""
    waveform, rate = pilots.waveform, recording.sample_rate
    if waveform is None or rate is None or subcarriers is not None or rate < waveform.bandwidth_hz:
        return [Fraction(1)]
    ratio = ratio_of(rate, waveform.spacing_hz * pilots.symbols.shape[1])
    return [ratio, Fraction(1)] if waveform.reclocked and ratio != 1 else [ratio]


def _make_template(request: Request, pilots: Pilots) -> Template:
    taps, repeats = request.taps, pilots.repeats if request.repeats is None else request.repeats
    require_counts(taps=taps, repeats=repeats)
    require_max_cfo("--max-cfo", request.max_cfo)
    require(repeats <= MAX_REPEATS, f"--repeats is {repeats}, above the limit of {MAX_REPEATS}")
    template = Template(unit_power(pilots.symbols, (-1,))[0], taps, repeats, request.max_cfo)
    used = template.used.sum(axis=1).min()
    require(taps < used, f"--taps ({taps}) must be below the number of subcarriers that a pilot uses ({used})")
    alike = [(delay, user, other) for user, other, delay in cyclic_delays(template.symbols) if user != other]
    if alike and request.aoa_deg is None:
        delay, user, other = min(alike)
        pair = f"users {user + 1} and {other + 1}"
        require(delay, f"{pair} have the same pilot: give it once, and each block that holds it is a frame of its own")
        require(delay >= taps, f"the pilots of {pair} differ only by a delay of {delay}: give --taps {delay} or less")
    return template


def _check_method(request: Request, recording: Recording, template: Template) -> None:
    method, users = request.method, template.users
    require(method in METHODS, f"--method must be one of {', '.join(METHODS)}, not {method!r}")
    require(method == "joint" or request.positions is None, f"only --method joint can use --positions, not {method}")
    if method in ("fs-beam", "fs-beam-ug", "adaf"):
        require(recording.antennas > 1, f"{method} forms beams, so it needs more than one antenna")
    if method in ("fs-beam", "fs-beam-ug", "adaf", "sage"):
        require(request.spread_deg is not None, f"{method} needs the users' angular spread in degrees: give --spread")
    if method == "moose":
        require(users == 1, f"moose cannot tell users apart: it takes one user's pilots, not {users}")
        require(template.repeats > 1, "moose needs the training symbol at least twice, back to back: give --repeats")
    if request.aoa_deg is None:
        require(method not in ("adaf", "sage"), f"{method} needs each user's angle of arrival in degrees: give --aoa")
    else:
        angles = np.atleast_1d(request.aoa_deg)
        require(angles.shape == (users,), f"--aoa must give an angle for each of {users} users, not {angles.size}")
