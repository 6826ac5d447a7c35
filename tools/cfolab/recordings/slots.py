"""From a recording of slots, whose pilot symbols lie apart, to each user's CFO in each."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from cfolab.acquisition.template import require_max_cfo
from cfolab.cp_ofdm.filtered_phase import positions
from cfolab.recordings import result
from cfolab.recordings.formats import Recording
from cfolab.recordings.formats.recording import swapped
from cfolab.recordings.pilots import Pilots
from cfolab.recordings.pilots.schedules import Schedule, of_pusch
from cfolab.recordings.resampling import resampled
from cfolab.recordings.result import Analysis, Frame
from cfolab.recordings.search.slots import Search, Slot
from cfolab.recordings.setups import Request
from cfolab.signals.arrays import IntArray, phasor
from cfolab.signals.checks import require, require_counts
from cfolab.signals.result import Estimate, map_arrays
from cfolab.support.progress import progress
from cfolab.symbols import estimate_symbols

_NOT_FOR_SLOTS = {
    "repeats": "--repeats",
    "aoa_deg": "--aoa",
    "spread_deg": "--spread",
    "positions": "--positions",
    "pilots_parts": "--pilots-parts",
    "pilots_users": "--pilots-users",
}
_HEARD = 25.0  # a fitted channel's energy over the noise in one sample, which chance reaches once in a million
_GHOST_DB = 40.0  # this far below the loudest, a user may be that one's phase noise
_THERE = 1e-3  # the chance below which pilots are taken to be at a given start
_MISSING = 0.25  # of the strongest symbol's excess over chance; with less, a symbol is not the pilots
_COMPARED_SLOTS = 4
_DISAGREEING = 5.0, 0.05  # standard errors, and a share of the distance between aliases
_PROBED_SLOTS = 24  # at the start of a recording, in which the usual mistakes are tried


def estimate_slots(request: Request, recording: Recording, schedule: Schedule) -> Analysis:
    """What `estimate_recording` does with a schedule."""
    search = _checked_search(request, recording, schedule)
    slots = _find(request, search)
    with progress("Estimating", len(slots), "slot") as advance:
        frames = []
        for slot in slots:
            frames.append(_frame(request, search, slot))
            advance(1)
        warnings = [*recording.warnings, *schedule.warnings]
        if fault := _missing_symbol(schedule, slots) or _disagreement(search, slots, frames):
            frames = [frame.flagged(result.POOR_FIT) for frame in frames]
        warnings += [fault] if fault else _describe_flags(request, schedule, slots, frames)
    frames = [frame for frame in frames if len(frame.users)]
    require(frames, "no slot found: what looks like the pilots is too weak to fit")
    ports = schedule.pusch.ports if schedule.pusch else ()
    pilots = Pilots(schedule.patterns[0].symbols[:, 0], files=(schedule.path,), ports=ports)
    return Analysis(recording, pilots, request.method, tuple(frames), tuple(warnings), schedule.ratio)


def _checked_search(request: Request, recording: Recording, schedule: Schedule) -> Search:
    require(
        request.method == "joint", f"only --method joint can use pilot symbols that lie apart, not {request.method}"
    )
    for key, flag in _NOT_FOR_SLOTS.items():
        require(getattr(request, key) is None, f"{flag} does not apply to pilot symbols that lie apart")
    require_max_cfo("--max-cfo", request.max_cfo)
    require_counts(taps=request.taps)
    most = schedule.subcarriers // 2
    require(request.taps <= most, f"--taps must be at most half of the FFT size, {most}, not {request.taps}")
    samples, length = resampled(recording, schedule.ratio), schedule.patterns[0].length
    needed = f"the pilot symbols span {round(length / schedule.ratio)}"
    require(samples.samples >= length, f"the recording has {recording.samples} samples, but {needed}")
    return Search(samples, schedule, request.taps, min(request.max_cfo, most / 2))


def _find(request: Request, search: Search) -> list[Slot]:
    slots = []
    for start in request.starts:
        slot = search.at(round(start * search.schedule.ratio))
        if slot is None:
            raise ValueError(f"--start is {start}, but the pilot symbols would run past the end of the recording")
        slots.append(slot)
    if not slots:
        with progress("Searching", search.recording.samples, "sample") as advance:
            slots = search.scan(advance)
    if not slots:
        with progress("Looking for the cause"):
            raise ValueError(f"no slot found. {_diagnose(search)}")
    return slots


def _diagnose(search: Search) -> str:
    stop = _PROBED_SLOTS * (search.schedule.patterns[0].to_next or search.schedule.patterns[0].length)
    tried = dict(_mistakes(search))
    for sentence, mended in tried.items():
        if mended.scan(lambda _: None, stop):
            return sentence
    sought = f"They were sought within ±{search.max_cfo:g} spacings, and with {len(tried)} usual mistakes undone."
    return f"These pilots are not in the recording, or are too weak or too few to find without --start. {sought}"


def _mistakes(search: Search) -> Iterator[tuple[str, Search]]:
    schedule, pusch = search.schedule, search.schedule.pusch
    yield "I and Q are swapped: the pilots fit with --swap-iq.", replace(search, recording=swapped(search.recording))
    wider = min(8 * max(search.max_cfo, 1), schedule.subcarriers / 4)
    yield f"The offset is beyond --max-cfo: the pilots fit with --max-cfo {wider:g}.", replace(search, max_cfo=wider)
    if pusch is None:
        moved = [replace(each, symbols=np.fft.ifftshift(each.symbols, axes=-1)) for each in schedule.patterns]
        centred = replace(search, schedule=replace(schedule, patterns=tuple(moved)))
        yield "The pilots have DC in the middle: they fit with --pilots-centred.", centred
        return
    others = {"n_scid": 1 - np.max(pusch.n_scid), "dmrs_type": 3 - pusch.dmrs_type}
    others["dmrs_type_a_position"] = 5 - pusch.dmrs_type_a_position
    for key, value in others.items():
        try:
            other = of_pusch(replace(pusch, **{key: int(value)}), schedule.subcarriers, schedule.path)  # type: ignore[arg-type]
        except ValueError:  # these ports or positions do not exist there
            continue
        mended = replace(search, schedule=replace(schedule, patterns=other.patterns))
        yield f"The pilots fit with {key}: {value} in {schedule.path.name}.", mended


def _estimate(search: Search, slot: Slot, symbols: IntArray | slice = slice(None)) -> Estimate:
    pattern, unknown = search.schedule.patterns[slot.pattern], search.schedule.unknown
    if unknown is not None and unknown.ndim == 2:
        unknown = unknown[symbols]
    samples = search.windows(slot.window, pattern, slot.shift / 2)
    found = estimate_symbols(
        samples, pattern.symbols[:, symbols], pattern.starts[symbols], search.taps, unknown=unknown
    )
    return replace(found, cfo=found.cfo + slot.shift / 2)


def _frame(request: Request, search: Search, slot: Slot) -> Frame:
    pattern, found = search.schedule.patterns[slot.pattern], _estimate(search, slot)
    assert found.snr_db is not None and found.resolved is not None
    gathered = 10 ** (found.snr_db / 10) * pattern.symbols[0].size * search.recording.antennas
    there = (gathered > _HEARD) & (found.snr_db > found.snr_db.max() - _GHOST_DB) & (slot.chance < _THERE)
    reasons = {
        result.NO_PILOT: ~there,
        result.OUT_OF_RANGE: np.abs(found.cfo) > request.max_cfo,
        result.UNRESOLVED: ~found.resolved,
        result.NOT_CONVERGED: np.full(there.shape, not found.converged),
    }
    flags = np.select(list(reasons.values()), list(reasons), "")
    users = np.flatnonzero(there | bool(request.starts))
    found = map_arrays(replace(found, resolved=flags == ""), lambda _, values: values[users] if values.ndim else values)
    start, window = (round(sample / search.schedule.ratio) for sample in (slot.start, slot.window))
    return Frame(start, window, users, found, tuple(flags[users].tolist()), slot=pattern.slot)


def _missing_symbol(schedule: Schedule, slots: list[Slot]) -> str:
    strengths = np.mean([slot.strengths for slot in slots], axis=0)
    sent = schedule.patterns[0].symbols.any(axis=(0, 2))
    missing = np.flatnonzero(sent & (strengths < _MISSING * strengths.max()))
    if not len(missing) or min(slot.chance for slot in slots) > _THERE:
        return ""
    if schedule.pusch is None:
        return f"Pilot symbol {missing[0] + 1} is not where starts puts it, although another is."
    keys = "dmrs_additional_position, dmrs_type_a_position, dmrs_length and symbols"
    return f"Symbol {schedule.pusch.dmrs_symbols[missing[0]]} holds no DM-RS, although another does: check {keys}."


def _disagreement(search: Search, slots: list[Slot], frames: list[Frame]) -> str:
    """A sentence if the turn between the symbols, which gives the answers, is not that within the first of them."""
    schedule = search.schedule
    groups = positions(schedule.patterns[0].starts, schedule.subcarriers)
    if len(groups) == 1 or not schedule.patterns[0].symbols[:, groups[0]].any(axis=(1, 2)).all():
        return ""
    gaps, weights = [], []
    for slot, frame in list(zip(slots, frames, strict=True))[:: -(-len(slots) // _COMPARED_SLOTS)]:
        alone = _estimate(search, slot, groups[0])
        assert alone.cfo_std is not None and alone.resolved is not None
        kept = np.isin(frame.flags, ("", result.UNRESOLVED)) & alone.resolved[frame.users]
        gaps += list((frame.estimate.cfo - alone.cfo[frame.users])[kept])
        weights += list(alone.cfo_std[frame.users][kept] ** -2.0)
    if not gaps:
        return ""
    radians = 2 * np.pi / _alias_distance(schedule)  # a wrong alias is no disagreement
    turns = phasor(radians * np.array(gaps))
    gap = np.angle(np.average(turns, weights=weights)) / radians
    scatter = np.average(np.angle(turns * phasor(-radians * gap)) ** 2, weights=weights)
    scatter /= radians**2 * max(len(gaps) - 1, 1)
    error = np.sqrt(max(scatter, 1 / sum(weights)))
    if abs(gap) < max(_DISAGREEING[0] * error, _DISAGREEING[1] * _alias_distance(schedule)):
        return ""
    found = "The turn between the pilot symbols disagrees with the turn within them"
    if schedule.pusch is None:
        return f"{found} by {abs(gap):.2g} spacings: check starts, and whether each symbol has a phase of its own."
    return f"{found} by {abs(gap) * schedule.pusch.spacing_hz:.0f} Hz: check carrier_frequency_hz, to the hertz."


def _alias_distance(schedule: Schedule) -> float:
    return schedule.subcarriers / max(int(schedule.patterns[0].starts[-1]), schedule.subcarriers)


def _describe_flags(request: Request, schedule: Schedule, slots: list[Slot], frames: list[Frame]) -> list[str]:
    flags = [flag for frame in frames for flag in frame.flags]
    meanings = {
        result.NO_PILOT: "the pilot is not at the given start",
        result.OUT_OF_RANGE: f"the CFO is beyond --max-cfo {request.max_cfo:g}",
        result.UNRESOLVED: f"the CFO may be off by a multiple of {_alias_distance(schedule):.2g} spacings, or more: "
        "the user is too weak to tell, or over half a spacing from the others",
    }
    sentences = [
        f"In {flags.count(flag)} of {len(flags)} rows {why}." for flag, why in meanings.items() if flag in flags
    ]
    if 2 * sum(slot.is_ambiguous for slot in slots) > len(slots):
        sentences.append("The whole shift is ambiguous: these pilots fit as well at another. The smallest is given.")
    return sentences
