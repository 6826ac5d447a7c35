"""The usual mistakes with slots, for `diagnosis` to try. The first that fits is named, so the vaguest come last."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np

from cfolab.cp_ofdm.filtered_phase import positions
from cfolab.recordings import own_pilots
from cfolab.recordings.diagnosis import fits_with, out_of_step, swapped_iq
from cfolab.recordings.finder import Mistake
from cfolab.recordings.pilots.slot_files import centre_of
from cfolab.recordings.slots import blind
from cfolab.recordings.slots.check import OTHER_CFO, SLIGHT
from cfolab.recordings.slots.corrections import Case
from cfolab.recordings.slots.probing import SlotProbe
from cfolab.waveforms.allocation import FFT_STEP, SLOT_SYMBOLS, Allocation
from cfolab.waveforms.lte import LtePusch
from cfolab.waveforms.nr import Pusch

_FEW_PORTS = 6  # Up to this many ports are quick to fit all at once.
# A part of the band must leave this many times less than the whole. Under a sample clock that is
# off, a half leaves only 4 times less.
_PURER = 8


def usual_mistakes(case: Case) -> Iterator[Mistake]:
    """As `Finder.mistakes`."""
    request, allocation = case.config.request, case.config.schedule.allocation
    if not case.received or any(each.image > SLIGHT for each in case.received):
        yield out_of_step(request)
    if case.thorough:
        yield from swapped_iq(request, None if allocation else own_pilots.conjugated(request, case.config.schedule))
    yield from _half_a_subcarrier(case)
    if isinstance(allocation, Pusch):
        yield from _in_nr(case, allocation)
    elif isinstance(allocation, LtePusch):
        yield from _in_lte(case, allocation)
    elif case.thorough:
        yield from _in_own_pilots(case)
    if case.thorough:
        wider = min(8 * max(case.config.max_cfo, 1), case.config.schedule.subcarriers / 4)
        sentence = fits_with("The offset is beyond --max-cfo", f"--max-cfo {wider:g}")
        yield Mistake(sentence, request.changed("search", max_cfo=wider))
    if not isinstance(allocation, LtePusch):
        yield from _phase_between_symbols(case)


def _in_own_pilots(case: Case) -> Iterator[Mistake]:
    yield own_pilots.other_order(case.config.request)
    mistake = own_pilots.data_between(case.config.request, case.config.schedule)
    if mistake and (case.has_much_left or not case.received):
        yield mistake
    yield from own_pilots.other_rates(case.config, case.position)


def _in_lte(case: Case, allocation: LtePusch) -> Iterator[Mistake]:
    yield from _senders(case, "cyclic_shifts", 12)
    yield from _position(case, allocation)
    if case.thorough:
        yield from case.wrong_key("The pilots are another sequence", "group_hopping", not allocation.group_hopping)
        yield from _timing(case, allocation)


def _in_nr(case: Case, allocation: Pusch) -> Iterator[Mistake]:
    yield from _position(case, allocation)
    if case.thorough:
        yield from _other_prbs(case, allocation)
        for carrier in 0, centre_of(case.config.recording):
            yield from case.wrong_key("The symbols have another carrier phase", "carrier_frequency_hz", carrier)
        cause = "The pilots are another sequence"
        yield from case.wrong_key(cause, "transform_precoding", not allocation.transform_precoding)
        yield from case.wrong_key(cause, "n_scid", 1 - int(np.max(allocation.n_scid)))
        yield from case.wrong_key(cause, "dmrs_type", 3 - allocation.dmrs_type)
    yield from _senders(case, "ports", 2 * allocation.cdm_groups * allocation.dmrs_length)
    if case.has_much_left:
        for groups in range(allocation.cdm_groups - 1, 0, -1):
            yield from case.wrong_key("There are data between the pilots", "cdm_groups_without_data", groups)
    if case.thorough:
        yield from _timing(case, allocation)
        yield from _shared_band(case, allocation)
        yield from _other_symbols(case, allocation)


def _half_a_subcarrier(case: Case) -> Iterator[Mistake]:
    schedule = case.config.schedule
    if schedule.allocation is None and len(schedule.patterns[0].starts) == 1:
        return  # In one symbol that is just a CFO, as it is for a training block.
    half = 0.5 if schedule.allocation is None else 7.5e3 / schedule.allocation.spacing_hz
    size = "half a spacing (7.5 kHz in LTE)" if schedule.allocation is None else "7.5 kHz"
    for shift, way in (half, "higher"), (-half, "lower"):
        if case.is_explained_by(shift):
            cause = f"The subcarriers lie {size} {way} than described, anew in each symbol"
            yield case.mistake(cause, "with that shift", schedule.moved(shift))


def _position(case: Case, allocation: Allocation) -> Iterator[Mistake]:
    """The same pilots on other subcarriers. A chirp that lies far away also matches at some large offset nearby."""
    nearest = 6 * round(case.cfo / 6)
    shifts = [blind.whole_shift(case.config, case.position)] if case.thorough or abs(case.cfo) > 0.5 else []
    shifts += [nearest] if case.is_explained_by(nearest) else []
    for shift in filter(None, dict.fromkeys(shifts)):
        way = "higher" if shift > 0 else "lower"
        cause = f"The allocation lies {abs(shift)} subcarriers {way} in the carrier than described"
        if isinstance(allocation, LtePusch) and not shift % 12:
            yield from case.wrong_key(cause, "start_prb", allocation.start_prb + shift // 12)
        yield from case.wrong_key(cause, "carrier_prbs", allocation.grid_prbs - shift // 6)
        yield case.mistake(cause, "there, so check carrier_prbs and start_prb", case.config.schedule.moved(shift))


def _other_prbs(case: Case, allocation: Pusch) -> Iterator[Mistake]:
    """Another place for either hop. NR's sequence changes with the place, so it is sought in the whole carrier."""
    if case.has_much_left:
        second = blind.first_prb(case.config, allocation, case.received[0].slot, "second_hop_prb")
        yield from case.wrong_key("The allocation does not hop in frequency", "second_hop_prb", None)
        yield from case.wrong_key("The allocation hops in frequency", "second_hop_prb", second)
    elif not case.received and not allocation.transform_precoding:
        with suppress(ValueError):
            whole = case.config_for(case.described(start_prb=0, prbs=allocation.grid_prbs, second_hop_prb=None))
            # The allocation may fill only a little of the carrier, so a quick search could miss it.
            for slot in blind.slots_near(whole.search, case.position, quick=False)[:1]:
                first = blind.first_prb(whole, allocation, slot, "start_prb")
                yield from case.wrong_key("The allocation lies elsewhere in the carrier", "start_prb", first)


def _senders(case: Case, key: str, count: int) -> Iterator[Mistake]:
    """All users on others of the `count` ports or cyclic shifts, or one more beside those that were detected."""
    if not case.received:
        return
    listed = np.array(getattr(case.config.schedule.allocation, key))
    detected = listed[np.mean([each.fit.detected for each in case.received], axis=0) > 0.5]
    others = []
    if case.thorough or case.is_explained_by(round(case.cfo)):  # Another sender can look like an offset.
        others += [(listed + step) % count for step in range(1, count)]
    if case.has_much_left or len(detected) < len(listed):
        others += [np.r_[detected, more] for more in np.setdiff1d(range(count), listed)]
        others += [np.arange(count)] if count <= _FEW_PORTS else []
    for senders in dict.fromkeys(tuple(sorted(each.tolist())) for each in others):
        if set(senders) != set(listed):
            yield from case.wrong_key(f"The pilots are sent on other {key.replace('_', ' ')}", key, senders)


def _timing(case: Case, allocation: Allocation) -> Iterator[Mistake]:
    for rate in blind.sample_rates(case.config, case.position, allocation.spacing_hz):
        sentence = fits_with(f"The sample rate is {rate / 1e6:.9g} MS/s", f"--sample-rate {rate / 1e6:.9g}e6")
        yield Mistake(sentence, case.config.request.changed("recording_format", sample_rate=rate))
    if case.has_much_left and (taps := case.config.schedule.taps) > case.config.taps:
        sentence = fits_with(f"{case.config.taps} taps are too few for the channels", f"--taps {taps}")
        yield Mistake(sentence, case.config.request.changed("search", taps=taps))
    size = case.config.schedule.subcarriers / case.config.ratio
    standard_shares = np.unique(allocation.prefixes(FFT_STEP))[::-1] / FFT_STEP
    for share in (*standard_shares, 1 / 4, 1 / 8, 1 / 16, 0):
        cause = f"Every cyclic prefix has {float(share * size):.4g} samples, unlike the standard's"
        yield case.mistake(cause, "with those", case.described(prefix=share))


def _shared_band(case: Case, allocation: Pusch) -> Iterator[Mistake]:
    """Phones side by side on one port each fit their own part of the band."""
    if not (isinstance(case.as_given, SlotProbe) and case.has_much_left) or allocation.transform_precoding:
        return
    for prbs in allocation.prbs // 2, allocation.prbs // 4:
        for first in allocation.start_prb, allocation.start_prb + allocation.prbs - prbs:
            with suppress(ValueError):
                part = case.described(start_prb=first, prbs=prbs, carrier_prbs=allocation.grid_prbs)
                found = case.probe(part)
                if isinstance(found, SlotProbe) and _PURER * found.check.above_floor < case.as_given.check.above_floor:
                    cause = "More than one transmitter seems to send these pilots"
                    yield case.mistake(cause, f"on PRBs {first} to {first + prbs - 1} alone", part)


def _other_symbols(case: Case, allocation: Pusch) -> Iterator[Mistake]:
    """The first pilots alone fit after nearly any mistake, so that needs the rest to be missing."""
    cause = "The pilots are in other symbols"
    yield from case.wrong_key(cause, "dmrs_type_a_position", 5 - allocation.dmrs_type_a_position)
    if not case.has_much_left:
        return
    changes: list[tuple[str, Any]] = [("dmrs_additional_position", count) for count in range(4)]
    changes += [("symbols", count) for count in range(SLOT_SYMBOLS, 0, -1)]
    layouts: dict[tuple[int, ...], tuple[str, int]] = {}
    for key, value in changes:
        with suppress(ValueError):
            layouts.setdefault(tuple(replace(allocation, **{key: value}).dmrs_symbols), (key, value))
    lacks_later = blind.lacks_later_pilots(case.config, case.received[0].slot)
    for symbols in sorted(layouts, key=len, reverse=True):
        if symbols != tuple(allocation.dmrs_symbols) and (lacks_later or len(symbols) > allocation.dmrs_length):
            yield from case.wrong_key(cause, *layouts[symbols])


def _phase_between_symbols(case: Case) -> Iterator[Mistake]:
    """Some carrier frequency gives any phase, so it is blamed only if all else fits and nothing else explains it."""
    schedule = case.config.schedule
    if case.as_given.steady or not case.received or np.isinf(schedule.alias):
        return
    cause = "The phase from one pilot symbol to the next is not the described one"
    key = "carrier_frequency_hz, to the hertz" if schedule.allocation else "starts, and each symbol's own phase"
    # With pilots at three times or more, a wrong phase leaves much, and the right one is on another alias.
    first_hop = schedule.patterns[0].starts[schedule.hops[0]]
    has_more = len(positions(first_hop, schedule.subcarriers)) > 2
    steps = sorted(np.arange(-0.5, 0.5, schedule.alias), key=abs) if has_more and case.has_much_left else []
    for step in [0, *steps]:
        found = case.probe(schedule.rotated(step)) if step else case.as_given
        if isinstance(found, SlotProbe) and set(found.check.faults) <= {OTHER_CFO}:
            mistake = case.mistake(cause, f"in all else, so check {key}", schedule.rotated(step - found.check.gap))
            yield replace(mistake, is_last_resort=True)
