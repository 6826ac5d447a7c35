"""The training block and the sample rate that a request comes to, checked before the search."""

import math
from dataclasses import dataclass, replace
from fractions import Fraction

import numpy as np

from cfolab.acquisition.template import Template, require_max_cfo
from cfolab.cp_ofdm.methods import JOINT, Method, find_method, require_suitable
from cfolab.recordings.blocks.placing import cyclic_delays
from cfolab.recordings.finder import ReceiverConfig
from cfolab.recordings.formats import Recording
from cfolab.recordings.pilots import USUAL_TAPS, PilotFormat, Pilots, read_pilots
from cfolab.recordings.pilots.schedules import Schedule
from cfolab.recordings.positions import read_positions
from cfolab.recordings.request import MethodOptions, Request
from cfolab.recordings.resampling import ratio_of, ratio_to_waveform
from cfolab.signals.arrays import ComplexArray, RealArray, unit_power
from cfolab.signals.checks import require, require_counts

MAX_REPEATS = 64


@dataclass(frozen=True)
class BlockConfig(ReceiverConfig):
    """Also the training block to look for, the estimator, and the antennas' positions if they were given."""

    template: Template
    method: Method
    positions: RealArray | None


def list_configs(request: Request, recording: Recording) -> list[BlockConfig]:
    """One for each way to read the pilots, the most usual first. It fails before a long search, not after it."""
    stated = request.pilot_format
    if stated.subcarriers is None and stated.waveform_rate is None:
        stated = replace(stated, subcarriers=recording.subcarriers)
    assert not isinstance(request.pilots, Schedule)
    readings = [request.pilots] if isinstance(request.pilots, Pilots) else read_pilots(request.pilots, stated)
    placed = request.method.positions
    positions = None if placed is None else read_positions(placed, recording.antennas)
    configs, errors = [], []
    for pilots in readings:
        try:
            template = _make_template(request, pilots)
            method = _checked_method(request.method, recording, template)
            ratios = _ratios(recording, pilots, stated)
        except ValueError as error:
            errors.append(error)
        else:
            configs += [BlockConfig(request, recording, pilots, ratio, template, method, positions) for ratio in ratios]
    if not configs:
        raise errors[0]
    needed = [math.ceil(config.template.length / config.ratio) for config in configs]
    short = f"the recording has {recording.samples} samples, fewer than one training block's {min(needed)}"
    require(recording.samples >= min(needed), " ".join([short + ".", *recording.warnings]).rstrip("."))
    return [config for config, length in zip(configs, needed, strict=True) if length <= recording.samples]


def taps_of(request: Request) -> int:
    """The caller's `taps`, or else the usual number."""
    return USUAL_TAPS if request.search.taps is None else request.search.taps


def _ratios(recording: Recording, pilots: Pilots, stated: PilotFormat) -> list[Fraction]:
    """A named waveform is resampled to its standard's rate, unless the caller overrules that or it would not fit."""
    waveform, rate = pilots.waveform, recording.sample_rate
    overruled = stated.subcarriers is not None or stated.waveform_rate is not None
    if waveform is None or rate is None or overruled or rate < waveform.bandwidth_hz:
        return [ratio_to_waveform(recording, stated.waveform_rate, pilots.symbols)]
    ratio = ratio_of(rate, waveform.spacing_hz * pilots.symbols.shape[1])
    return [ratio, Fraction(1)] if waveform.reclocked and ratio != 1 else [ratio]


def _make_template(request: Request, pilots: Pilots) -> Template:
    repeats = pilots.repeats if request.search.repeats is None else request.search.repeats
    return checked_template(
        pilots.symbols, taps_of(request), repeats, request.search.max_cfo, request.method.aoa_deg is not None
    )


def checked_template(symbols: ComplexArray, taps: int, repeats: int, max_cfo: float, has_angles: bool) -> Template:
    """The block to look for, unless it cannot be estimated from. Angles can tell apart users with one pilot."""
    require_counts(taps=taps, repeats=repeats)
    require_max_cfo("--max-cfo", max_cfo)
    require(repeats <= MAX_REPEATS, f"--repeats is {repeats}, above the limit of {MAX_REPEATS}")
    template = Template(unit_power(symbols, (-1,))[0], taps, repeats, max_cfo)
    used = template.used.sum(axis=1).min()
    require(taps < used, f"--taps ({taps}) must be below the number of subcarriers that a pilot uses ({used})")
    alike = [(delay, user, other) for user, other, delay in cyclic_delays(template.symbols) if user != other]
    if alike and not has_angles:
        delay, user, other = min(alike)
        pair = f"users {user + 1} and {other + 1}"
        require(delay, f"{pair} have the same pilot: give it once, and each block that holds it is a frame of its own")
        require(delay >= taps, f"the pilots of {pair} differ only by a delay of {delay}: give --taps {delay} or less")
    return template


def _checked_method(options: MethodOptions, recording: Recording, template: Template) -> Method:
    method, users = find_method(options.name, "--method"), template.users
    require(method is JOINT or options.positions is None, f"only --method joint can use --positions, not {method}")
    require_suitable(method, users, recording.antennas, template.repeats, ": give --repeats")
    if options.spread_deg is None:
        require(not method.needs_spread, f"{method} needs the users' angular spread in degrees: give --spread")
    if options.aoa_deg is None:
        require(not method.needs_angles, f"{method} needs each user's angle of arrival in degrees: give --aoa")
    else:
        angles = np.atleast_1d(options.aoa_deg)
        require(angles.shape == (users,), f"--aoa must give an angle for each of {users} users, not {angles.size}")
    return method
