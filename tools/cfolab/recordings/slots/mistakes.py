"""The usual mistakes with slots, for `diagnosis` to try. The first that fits is named, so the vaguest come last."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from cfolab.cp_ofdm.filtered_phase import positions
from cfolab.recordings.diagnosis import fits_with, out_of_step, swapped_iq
from cfolab.recordings.finder import Mistake, Probe
from cfolab.recordings.pilots.schedules import Schedule
from cfolab.recordings.pilots.slot_files import centre_of, of_allocation
from cfolab.recordings.slots import blind
from cfolab.recordings.slots.check import OTHER_CFO, SLIGHT
from cfolab.recordings.slots.config import SlotConfig
from cfolab.recordings.slots.probing import FAR, SlotProbe, probe
from cfolab.waveforms.allocation import FFT_STEP, SLOT_SYMBOLS, Allocation
from cfolab.waveforms.lte import LtePusch
from cfolab.waveforms.nr import Pusch

_NEARLY = 0.15  # spacings: what may remain of a CFO that a shift is to explain, if the slots fit either way
_FEW_PORTS = 6  # so many are quick to fit all at once
_PURER = 8  # times less must be left of a part of the band. A sample clock that is off leaves 4 times less of a half


@dataclass(frozen=True)
class UsualMistakes:
    """Those that could explain what a probe at `position` found `as_given`. `thorough` is as in `diagnose`."""

    config: SlotConfig
    position: float
    as_given: Probe
    thorough: bool

    def __iter__(self) -> Iterator[Mistake]:
        request, allocation = self.config.request, self.config.schedule.allocation
        if not isinstance(self.as_given, SlotProbe) or any(each.image > SLIGHT for each in self.as_given.received):
            yield out_of_step(request)
        if self.thorough:
            yield swapped_iq(request)
        yield from self._half_a_subcarrier()
        if allocation is None:
            yield from self._in_the_arrays()
        else:
            yield from self._senders(allocation) if isinstance(allocation, LtePusch) else ()
            yield from self._position(allocation)
            yield from self._in_the_keys(allocation)
            yield from self._senders(allocation) if isinstance(allocation, Pusch) else ()
            yield from self._data_among_pilots(allocation)
            yield from self._timing(allocation) if self.thorough else ()
            yield from self._shared_band(allocation)
        if self.thorough and isinstance(allocation, Pusch):
            yield from self._other_symbols(allocation)
        if self.thorough:
            wider = min(8 * max(self.config.max_cfo, 1), self.config.schedule.subcarriers / 4)
            sentence = fits_with("The offset is beyond --max-cfo", f"--max-cfo {wider:g}")
            yield Mistake(sentence, request.changed("search", max_cfo=wider))
        yield from self._phase_between_symbols(allocation)

    def _with(self, cause: str, remedy: str, schedule: Schedule) -> Mistake:
        """Where the slots pass the check as given too, a correction that shrinks the CFO is only the likelier."""
        is_tie = self.as_given.steady and abs(self.as_given.farthest or 0) > FAR
        fit = "fit as well, and with a smaller CFO," if is_tie else "fit"
        return Mistake(f"{cause}: the slots {fit} {remedy}.", replace(self.config.request, pilots=schedule))

    def _described(self, allocation: Allocation, prefix: float | None = None, **keys: Any) -> Schedule:
        config = self.config
        fft = config.request.pilot_format.subcarriers
        return of_allocation(replace(allocation, **keys), config.recording, config.schedule.path, fft, prefix)

    def _changed(self, cause: str, allocation: Allocation, **keys: Any) -> Iterator[Mistake]:
        """Nothing if no such allocation exists, or if it is the given one."""
        with suppress(ValueError):
            if replace(allocation, **keys) != allocation:
                lines = " and ".join(_as_yaml(key, value) for key, value in keys.items())
                yield self._with(
                    cause, f"with {lines} in {self.config.schedule.path.name}", self._described(allocation, **keys)
                )

    def _explains(self, shift: float) -> bool:
        """Whether subcarriers that lie so much higher would account for the CFO that was found."""
        cfo = self.as_given.farthest
        return cfo is not None and abs(cfo - shift) < (
            min(_NEARLY, abs(shift) / 4) if self.as_given.steady else abs(shift)
        )

    def _half_a_subcarrier(self) -> Iterator[Mistake]:
        schedule = self.config.schedule
        half = 0.5 if schedule.allocation is None else 7.5e3 / schedule.allocation.spacing_hz
        for shift, way in (half, "higher"), (-half, "lower"):
            if self._explains(shift):
                size = "half a spacing (7.5 kHz in LTE)" if schedule.allocation is None else "7.5 kHz"
                cause = f"The subcarriers lie {size} {way} than described, anew in each symbol"
                yield self._with(cause, "with that shift", schedule.moved(shift))

    def _in_the_arrays(self) -> Iterator[Mistake]:
        request, centred = self.config.request, self.config.request.pilot_format.centred
        if centred:
            sentence = "The pilots are in FFT order: they fit with --pilots-centred left out."
        else:
            sentence = "The pilots have DC in the middle: they fit with --pilots-centred."
        if self.thorough:
            yield Mistake(sentence, request.changed("pilot_format", centred=not centred))

    def _position(self, allocation: Allocation) -> Iterator[Mistake]:
        nearest = 6 * round((self.as_given.farthest or 0) / 6)
        is_far = abs(self.as_given.farthest or 0) > 0.5  # a chirp that lies elsewhere also matches at some offset here
        shifts = [blind.whole_shift(self.config, self.position)] if self.thorough or is_far else []
        shifts += [nearest] if self._explains(nearest) else []
        for shift in filter(None, dict.fromkeys(shifts)):
            way = "higher" if shift > 0 else "lower"
            cause = f"The allocation lies {abs(shift)} subcarriers {way} in the carrier than described"
            if isinstance(allocation, LtePusch) and not shift % 12:
                yield from self._changed(cause, allocation, start_prb=allocation.start_prb + shift // 12)
            yield from self._changed(cause, allocation, carrier_prbs=allocation.grid_prbs - shift // 6)
            yield self._with(cause, "there, so check carrier_prbs and start_prb", self.config.schedule.moved(shift))
        if isinstance(allocation, Pusch) and not self.as_given.frames and not allocation.transform_precoding:
            with suppress(ValueError):  # the sequence changes with the place, so it is sought in the whole carrier
                whole = self._described(allocation, start_prb=0, prbs=allocation.grid_prbs, second_hop_prb=None)
                config = SlotConfig.of(self.config.request, self.config.recording, whole)
                for slot in blind.slots_near(config.search, self.position)[:1]:
                    first = blind.first_prb(config, allocation, slot, "start_prb")
                    yield from self._changed(
                        "The allocation lies elsewhere in the carrier", allocation, start_prb=first
                    )

    def _in_the_keys(self, allocation: Allocation) -> Iterator[Mistake]:
        if isinstance(allocation, LtePusch) and self.thorough:
            yield from self._changed(
                "The group hopping is wrong", allocation, group_hopping=not allocation.group_hopping
            )
        if not (isinstance(allocation, Pusch) and self.thorough):
            return
        for carrier in 0, centre_of(self.config.recording):
            yield from self._changed("The symbols have another carrier phase", allocation, carrier_frequency_hz=carrier)
        cause = "The pilots are another sequence"
        yield from self._changed(cause, allocation, transform_precoding=not allocation.transform_precoding)
        yield from self._changed(cause, allocation, n_scid=1 - int(np.max(allocation.n_scid)))
        yield from self._changed(cause, allocation, dmrs_type=3 - allocation.dmrs_type)
        if isinstance(self.as_given, SlotProbe) and self._has_much_left:
            second = blind.first_prb(self.config, allocation, self.as_given.received[0].slot, "second_hop_prb")
            yield from self._changed("The allocation does not hop in frequency", allocation, second_hop_prb=None)
            yield from self._changed("The allocation hops in frequency", allocation, second_hop_prb=second)

    def _data_among_pilots(self, allocation: Allocation) -> Iterator[Mistake]:
        if isinstance(allocation, Pusch) and self._has_much_left:
            for groups in range(allocation.cdm_groups - 1, 0, -1):
                yield from self._changed(
                    "There are data between the pilots", allocation, cdm_groups_without_data=groups
                )

    def _other_symbols(self, allocation: Pusch) -> Iterator[Mistake]:
        """The first pilots alone fit after nearly any mistake, so that needs the rest to be missing."""
        cause = "The pilots are in other symbols"
        yield from self._changed(cause, allocation, dmrs_type_a_position=5 - allocation.dmrs_type_a_position)
        if not (isinstance(self.as_given, SlotProbe) and self._has_much_left):
            return
        fewest = (
            1 if blind.lacks_later_pilots(self.config, self.as_given.received[0].slot) else 1 + allocation.dmrs_length
        )
        changes: list[dict[str, Any]] = [{"dmrs_additional_position": count} for count in range(4)]
        changes += [{"symbols": count} for count in range(SLOT_SYMBOLS, 0, -1)]
        others: dict[tuple[int, ...], dict[str, Any]] = {}
        for keys in changes:
            with suppress(ValueError):
                others.setdefault(tuple(replace(allocation, **keys).dmrs_symbols), keys)
        for symbols in sorted(others, key=len, reverse=True):
            if len(symbols) >= fewest and symbols != tuple(allocation.dmrs_symbols):
                yield from self._changed(cause, allocation, **others[symbols])

    def _senders(self, allocation: Allocation) -> Iterator[Mistake]:
        """All users on other ports or cyclic shifts, or one more beside those that were heard."""
        if not isinstance(self.as_given, SlotProbe):
            return
        if isinstance(allocation, Pusch):
            key, count = "ports", 2 * allocation.cdm_groups * allocation.dmrs_length
        else:
            key, count = "cyclic_shifts", 12
        listed = np.array(getattr(allocation, key))
        heard = listed[np.mean([each.fit.heard for each in self.as_given.received], axis=0) > 0.5]
        whole = round(self.as_given.farthest or 0)  # another port looks like an offset, as a chirp's cyclic shift can
        is_a_shift = whole and self._explains(whole)
        others = [(listed + step) % count for step in range(1, count) if self.thorough or is_a_shift]
        if self._has_much_left or len(heard) < len(listed):
            others += [np.r_[heard, more] for more in np.setdiff1d(range(count), listed)]
            others += [np.arange(count)] if count <= _FEW_PORTS else []
        for senders in dict.fromkeys(tuple(sorted(each.tolist())) for each in others):
            if set(senders) != set(listed):
                cause = f"The pilots are sent on other {key.replace('_', ' ')}"
                yield from self._changed(cause, allocation, **{key: senders})

    def _timing(self, allocation: Allocation) -> Iterator[Mistake]:
        for rate in blind.sample_rates(self.config, self.position, allocation.spacing_hz):
            sentence = fits_with(f"The sample rate is {rate / 1e6:.9g} MS/s", f"--sample-rate {rate / 1e6:.9g}e6")
            yield Mistake(sentence, self.config.request.changed("recording_format", sample_rate=rate))
        size = self.config.schedule.subcarriers / self.config.ratio
        for share in (*np.unique(allocation.prefixes(FFT_STEP))[::-1] / FFT_STEP, 1 / 4, 1 / 8, 1 / 16, 0):
            cause = f"Every cyclic prefix has {float(share * size):.4g} samples, unlike the standard's"
            yield self._with(cause, "with those", self._described(allocation, prefix=share))

    def _shared_band(self, allocation: Allocation) -> Iterator[Mistake]:
        """Phones side by side on one port each fit their own part of the band."""
        if not (isinstance(allocation, Pusch) and self._has_much_left) or allocation.transform_precoding:
            return
        assert isinstance(self.as_given, SlotProbe) and self.as_given.check
        for prbs in allocation.prbs // 2, allocation.prbs // 4:
            for first in allocation.start_prb, allocation.start_prb + allocation.prbs - prbs:
                with suppress(ValueError):
                    part = self._described(allocation, start_prb=first, prbs=prbs, carrier_prbs=allocation.grid_prbs)
                    found = self._probe(part)
                    if (
                        isinstance(found, SlotProbe)
                        and found.check
                        and _PURER * found.check.left < self.as_given.check.left
                    ):
                        cause = "More than one transmitter seems to send these pilots"
                        yield self._with(cause, f"on PRBs {first} to {first + prbs - 1} alone", part)

    def _phase_between_symbols(self, allocation: Allocation | None) -> Iterator[Mistake]:
        """Some carrier frequency gives any phase, so it is blamed only if all else fits and nothing explains it."""
        schedule, found = self.config.schedule, self.as_given
        if found.steady or not found.frames or isinstance(allocation, LtePusch) or np.isinf(schedule.alias):
            return
        # With pilots at three times or more, the phases that are on no line leave much, and other aliases are tried.
        has_more = len(positions(schedule.patterns[0].starts[schedule.hops[0]], schedule.subcarriers)) > 2
        steps = sorted(np.arange(-0.5, 0.5, schedule.alias), key=abs) if has_more and self._has_much_left else []
        for step in [0, *steps]:
            rotated = schedule.rotated(step)
            found = self._probe(rotated) if step else found
            if isinstance(found, SlotProbe) and found.check and set(found.check.faults) <= {OTHER_CFO}:
                key = "starts, and whether each symbol has a phase of its own"
                remedy = f"in all else, so check {key if allocation is None else 'carrier_frequency_hz, to the hertz'}"
                cause = "The phase from one pilot symbol to the next is not the described one"
                yield self._with(cause, remedy, rotated.rotated(-found.check.gap))

    def _probe(self, schedule: Schedule) -> Probe:
        return probe(SlotConfig.of(self.config.request, self.config.recording, schedule), self.position)

    @property
    def _has_much_left(self) -> bool:
        checked = self.as_given.check if isinstance(self.as_given, SlotProbe) else None
        return checked is not None and checked.left > SLIGHT


def _as_yaml(key: str, value: object) -> str:
    """Such as `ports: [0, 2]`."""
    if value is None:
        return f"no {key}"
    text = f"{value:.12g}" if isinstance(value, float) else str(list(value) if isinstance(value, tuple) else value)
    return f"{key}: {text.lower()}"
