"""Pilot symbols that lie apart, from a description of an NR slot or from arrays of pilots and their times."""

import dataclasses
import os
from dataclasses import dataclass
from fractions import Fraction
from pathlib import Path
from typing import Any

import numpy as np

from cfolab.recordings.formats import Recording, limits, named_arrays
from cfolab.recordings.formats.npy import describe_shape
from cfolab.recordings.pilots import MAX_SUBCARRIERS, MAX_USERS, USUAL_TAPS, PilotFormat
from cfolab.recordings.resampling import ratio_of
from cfolab.signals.arrays import BoolArray, ComplexArray, IntArray
from cfolab.signals.checks import as_signal, as_starts, require
from cfolab.support import yaml_files
from cfolab.waveforms.nr import FFT_STEP, Pusch

_SLOT_SUFFIXES = (".yaml", ".yml")
_STARTS = ("starts", "symbol_starts")
_MOST_SYMBOLS = 64
_LARGEST_FFT = 2 * MAX_SUBCARRIERS
_FILLED = 0.9  # the most of a resampled FFT that an allocation may take: the filter's slope begins there


@dataclass(frozen=True)
class Pattern:
    """The pilot symbols of one slot.

    Attributes:
        symbols: (users, symbols, subcarriers), in FFT order.
        starts: The first sample of each after its prefix, counted from the first one's.
        slot: Its number in NR's frame.
        to_next: Samples from its first symbol to the next pattern's, if that is fixed.
    """

    symbols: ComplexArray
    starts: IntArray
    slot: int | None = None
    to_next: int | None = None

    @property
    def length(self) -> int:
        """Samples from the first symbol's start to the last one's end."""
        return int(self.starts[-1]) + self.symbols.shape[-1]


@dataclass(frozen=True, kw_only=True)
class Schedule:
    """The patterns that may be in a recording, in the order in which they follow each other.

    Attributes:
        unknown: The subcarriers that may carry data, as in `estimate_symbols`.
        taps: What the caller's `taps` is by default.
        ratio: The rate that the patterns are at, over the recording's.
        offset: How far the carrier is meant to lie above the recording's centre, in subcarrier spacings.
        pusch: The description, for NR.
    """

    patterns: tuple[Pattern, ...]
    path: Path
    unknown: BoolArray | None = None
    taps: int = USUAL_TAPS
    ratio: Fraction = Fraction(1)
    offset: float = 0.0
    pusch: Pusch | None = None
    warnings: tuple[str, ...] = ()

    @property
    def subcarriers(self) -> int:
        """The FFT size."""
        return self.patterns[0].symbols.shape[-1]


def find_schedule(source: object, recording: Recording, stated: PilotFormat) -> Schedule | None:
    """The schedule in a slot file, or in an array file that has `starts`. None for any other pilots."""
    if not isinstance(source, str | os.PathLike):
        return source if isinstance(source, Schedule) else None
    path = Path(source)
    if path.suffix.lower() in _SLOT_SUFFIXES:
        with limits.reading(path):
            for_arrays = stated.variable or stated.centred
            require(not for_arrays, "--pilots-variable and --pilots-centred are for arrays of pilots")
            return _of_slot_file(path, recording, stated.subcarriers)
    if named_arrays.holds_arrays(path) and path.is_file():
        with limits.reading(path):
            return _of_arrays(path, stated)
    return None


def read_slot(path: Path) -> tuple[Pusch, bool]:
    """The allocation that a slot file describes, and whether the file gives the carrier frequency."""
    given = yaml_files.read_mapping(path)
    if not isinstance(given.get("ports", []), list):
        given["ports"] = [given["ports"]]
    if isinstance(given.get("mapping_type"), str):
        given["mapping_type"] = given["mapping_type"].upper()
    return yaml_files.build(Pusch, given), "carrier_frequency_hz" in given


def of_pusch(pusch: Pusch, fft: int, path: Path) -> Schedule:
    """A pattern for each slot number."""
    patterns, count = [], pusch.slots_in_frame
    starts = [pusch.symbol_starts(fft, slot)[pusch.dmrs_symbols] for slot in range(count)]
    for slot, own in enumerate(starts):
        to_next = pusch.slot_samples(fft, slot) + starts[(slot + 1) % count][0] - own[0]
        patterns.append(Pattern(pusch.pilots(fft, slot).astype(np.complex64), own - own[0], slot, int(to_next)))
    taps = int(pusch.prefixes(fft).min())
    return Schedule(patterns=tuple(patterns), path=path, unknown=pusch.unknown(fft), taps=taps, pusch=pusch)


def _of_slot_file(path: Path, recording: Recording, subcarriers: int | None) -> Schedule:
    pusch, has_carrier = read_slot(path)
    rate = recording.sample_rate
    require(rate, "an NR slot needs the recording's sample rate: give --sample-rate")
    assert rate is not None
    centre, warnings = recording.frequencies[0][1] if recording.frequencies else 0, []
    if not has_carrier:
        why = "a transmitter turns each symbol by a phase that depends on it, which looks like a CFO"
        require(centre, f"carrier_frequency_hz is missing, and {why}. Give 0 for a generator that leaves that out")
        pusch = dataclasses.replace(pusch, carrier_frequency_hz=centre)
        warnings.append(f"The recording's centre, {centre / 1e6:.10g} MHz, is taken for carrier_frequency_hz: {why}.")

    offset = (pusch.carrier_frequency_hz - centre) / pusch.spacing_hz if centre and pusch.carrier_frequency_hz else 0
    numbers = pusch.subcarrier_numbers + offset
    needed, held = 2 * max(-numbers[0], numbers[-1] + 1), rate / pusch.spacing_hz
    away = f", {offset * pusch.spacing_hz / 1e6:+g} MHz from the recording's centre," if offset else ""
    holds = f"the {held:g} that {rate / 1e6:g} MS/s holds"
    require(needed <= held, f"the allocation{away} needs an FFT of {needed:.0f}, and is wider than {holds}")
    fft = subcarriers or _fft_size(held, max(needed, 12 * pusch.grid_prbs * bool(offset)))
    require(fft <= _LARGEST_FFT, f"an FFT of {fft} is above the limit of {_LARGEST_FFT}")
    ratio = ratio_of(rate, fft * pusch.spacing_hz)
    return dataclasses.replace(of_pusch(pusch, fft, path), ratio=ratio, offset=offset, warnings=tuple(warnings))


def _fft_size(held: float, needed: float) -> int:
    """The recording's own, if the prefixes are whole samples there. Otherwise the least that holds the allocation."""
    if abs(held - FFT_STEP * round(held / FFT_STEP)) < 1e-6 and needed <= held <= MAX_SUBCARRIERS:
        return round(held)
    return FFT_STEP * int(np.ceil(needed / _FILLED / FFT_STEP))


def _of_arrays(path: Path, stated: PilotFormat) -> Schedule | None:
    variable, centred = stated.variable, stated.centred
    found = named_arrays.read_arrays(path, variable or "pilots")
    named: dict[str, Any] = {name.lower(): array for name, array in found.items()}
    pilots = found.get(variable) if variable else named.get("pilots")
    starts = next((named[name].ravel() for name in _STARTS if name in named), None)
    if pilots is None or starts is None or pilots.ndim < 3:  # beside one symbol, starts are those of its frames
        return None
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

    unknown = named.get("unknown")
    if unknown is not None:
        unknown = np.squeeze(unknown)
        require(unknown.shape in ((size,), (count, size)), f"unknown must have {size} entries, or that for each symbol")
        unknown = in_fft_order(unknown != 0)
    opens = as_starts(starts, count, fft)
    return Schedule(patterns=(Pattern(in_fft_order(symbols), opens - opens[0]),), path=path, unknown=unknown)
