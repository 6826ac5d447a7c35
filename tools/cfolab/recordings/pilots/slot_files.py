"""A schedule from a slot file, which describes an allocation of LTE's or NR's uplink."""

import os
from dataclasses import replace
from pathlib import Path

import numpy as np

from cfolab.recordings.formats import Recording, limits, named_arrays
from cfolab.recordings.pilots import MAX_SUBCARRIERS, PilotFormat
from cfolab.recordings.pilots.schedules import Pattern, Schedule
from cfolab.recordings.pilots.slot_arrays import of_arrays
from cfolab.recordings.resampling import ratio_of
from cfolab.signals.checks import require
from cfolab.signals.rotation import rotation
from cfolab.support import yaml_files
from cfolab.waveforms.allocation import FFT_STEP, SLOT_SYMBOLS, Allocation
from cfolab.waveforms.lte import LtePusch
from cfolab.waveforms.nr import Pusch

_SLOT_SUFFIXES = (".yaml", ".yml")
_STANDARDS: dict[str, type[Allocation]] = {"nr": Pusch, "lte": LtePusch}
_LARGEST_FFT = 2 * MAX_SUBCARRIERS
# An allocation may take this share of a resampled FFT, because the filter's slope begins there.
_FILLED = 0.9


def find_schedule(source: object, recording: Recording, stated: PilotFormat) -> Schedule | None:
    """The schedule in a slot file, or in an array file that has `starts`. None for any other pilots."""
    if not isinstance(source, str | os.PathLike):
        return source if isinstance(source, Schedule) else None
    path = Path(source)
    if path.suffix.lower() in _SLOT_SUFFIXES:
        with limits.reading(path):
            for_arrays = stated.variable or stated.centred
            require(not for_arrays, "--pilots-variable and --pilots-centred are for arrays of pilots")
            require(stated.waveform_rate is None, "--waveform-rate does not apply: a slot file gives the spacing")
            return _of_slot_file(path, recording, stated.subcarriers)
    if named_arrays.holds_arrays(path) and path.is_file():
        with limits.reading(path):
            return of_arrays(path, recording, stated)
    return None


def read_slot(path: Path) -> tuple[Allocation, bool]:
    """The allocation that a slot file describes, and whether the file lacks a carrier frequency that it needs."""
    given = yaml_files.read_mapping(path)
    standard = str(given.pop("standard", "nr")).lower()
    require(standard in _STANDARDS, f"standard must be nr or lte, not {standard!r}")
    require(standard == "lte" or "cell_id" not in given, "cell_id is a key of LTE: add the line 'standard: lte'")
    for key in ("ports", "cyclic_shifts"):
        if not isinstance(given.get(key, []), list):
            given[key] = [given[key]]
    if isinstance(given.get("mapping_type"), str):
        given["mapping_type"] = given["mapping_type"].upper()
    return yaml_files.build(_STANDARDS[standard], given), standard == "nr" and "carrier_frequency_hz" not in given


def centre_of(recording: Recording) -> float:
    """The frequency in Hz that the recording begins at, or 0 if that is unknown."""
    return recording.frequencies[0][1] if recording.frequencies else 0


def of_allocation(
    allocation: Allocation, recording: Recording, path: Path, fft: int | None = None, prefix: float | None = None
) -> Schedule:
    """A pattern for each slot number, at the recording's rate if that suits them.

    Args:
        prefix: The length of every prefix as a share of a symbol, for a generator that departs from the standard.
    """
    rate, offset = recording.sample_rate, _offset(allocation, centre_of(recording))
    require(rate, "a slot file needs the recording's sample rate: give --sample-rate")
    assert rate is not None
    edges = [12 * first + side for first in allocation.hops for side in (0, 12 * allocation.prbs)]
    tuned = offset if isinstance(allocation, Pusch) else 0
    from_centre = np.add(edges, tuned - 6 * allocation.grid_prbs)
    needed = 2 * np.abs(from_centre).max()
    held = rate / allocation.spacing_hz
    away = f", {tuned * allocation.spacing_hz / 1e6:+g} MHz from the recording's centre," if tuned else ""
    holds = f"the {held:g} that {rate / 1e6:g} MS/s holds"
    require(needed <= held, f"the allocation{away} needs an FFT of {needed:.0f}, and is wider than {holds}")
    fft = fft or _fft_size(held, max(needed, 12 * allocation.grid_prbs * bool(tuned)))
    require(fft <= _LARGEST_FFT, f"an FFT of {fft} is above the limit of {_LARGEST_FFT}")

    patterns = [_pattern(allocation, fft, slot, prefix) for slot in range(allocation.slots_in_frame)]
    if np.array_equal(allocation.dmrs(0), allocation.dmrs(1)) and isinstance(allocation, Pusch):
        # With transform precoding, all slots are alike.
        patterns = [replace(patterns[0], slot=None)]
    return Schedule(
        patterns=tuple(patterns),
        path=path,
        unknown=allocation.unknown(fft),
        taps=int(allocation.prefixes(fft).min()),
        ratio=ratio_of(rate, fft * allocation.spacing_hz),
        offset=offset,
        allocation=allocation,
    )


def _offset(allocation: Allocation, centre_hz: float) -> float:
    """As `Schedule.offset`: LTE's half spacing, or the distance of NR's carrier from the recording's centre."""
    if not isinstance(allocation, Pusch):
        return 0.5
    carrier_hz = allocation.carrier_frequency_hz
    return (carrier_hz - centre_hz) / allocation.spacing_hz if centre_hz and carrier_hz else 0


def _pattern(allocation: Allocation, fft: int, slot: int, prefix: float | None) -> Pattern:
    following, pilots = (slot + 1) % allocation.slots_in_frame, allocation.dmrs_symbols
    lengths = np.r_[allocation.prefixes(fft, slot), allocation.prefixes(fft, following)]
    usual = np.cumsum(lengths + fft)
    if prefix is not None:
        lengths[:] = round(prefix * fft)
    starts = np.cumsum(lengths + fft)
    phasors = rotation(allocation.restart_hz / allocation.spacing_hz, (usual - starts)[pilots], fft)
    starts -= starts[pilots[0]]
    prefixes = np.c_[starts - lengths, starts][np.concatenate(list(allocation.hops.values()))]
    symbols = (allocation.pilots(fft, slot) * phasors[:, None]).astype(np.complex64)
    return Pattern(symbols, starts[pilots], slot, int(starts[SLOT_SYMBOLS + pilots[0]]), prefixes)


def _of_slot_file(path: Path, recording: Recording, subcarriers: int | None) -> Schedule:
    allocation, lacks_carrier = read_slot(path)
    if not (lacks_carrier and recording.sample_rate):
        return of_allocation(allocation, recording, path, subcarriers)
    centre = centre_of(recording)
    why = "a transmitter rotates each symbol by a phase that depends on it, which looks like a CFO"
    require(centre, f"carrier_frequency_hz is missing, and {why}. Give 0 for a generator that leaves that out")
    assert isinstance(allocation, Pusch)
    schedule = of_allocation(replace(allocation, carrier_frequency_hz=centre), recording, path, subcarriers)
    warning = f"The recording's centre, {centre / 1e6:.10g} MHz, is taken for carrier_frequency_hz: {why}."
    return replace(schedule, warnings=(warning,))


def _fft_size(held: float, needed: float) -> int:
    """The recording's own, if the prefixes are whole samples there. Otherwise the least that holds the allocation."""
    if abs(held - FFT_STEP * round(held / FFT_STEP)) < 1e-6 and needed <= held <= MAX_SUBCARRIERS:
        return round(held)
    return FFT_STEP * int(np.ceil(needed / _FILLED / FFT_STEP))
