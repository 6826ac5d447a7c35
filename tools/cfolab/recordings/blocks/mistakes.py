"""The usual mistakes with training blocks, for `diagnosis` to try."""

import math
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import numpy as np

from cfolab.recordings import own_pilots
from cfolab.recordings.blocks.config import BlockConfig
from cfolab.recordings.diagnosis import fits_with, out_of_step, swapped_iq
from cfolab.recordings.finder import Mistake, Probe
from cfolab.recordings.pilots import NAMED, PilotFormat
from cfolab.recordings.pilots.schedules import Pattern, Schedule
from cfolab.recordings.request import PLAIN_JOINT, Request
from cfolab.recordings.slots.check import SLIGHT
from cfolab.recordings.slots.config import SlotConfig
from cfolab.recordings.slots.probing import SlotProbe, probe

_DATATYPES = ("cf32_le", "ci16_le", "cu8", "ci8", "cf64_le", "ci32_le", "cu16_le", "ci16_be", "cf32_be")
_ANTENNAS = (*range(1, 13), 14, 16, 20, 24, 32, 40, 48, 64, 96, 128)
_WIDEST_CFO = 64  # No offset is sought beyond this many spacings.
_MORE_TAPS = (1.5, 2, 3, 4, 6)  # These multiples of the given taps are tried.
# Up to this misfit, paths that the taps miss pass for noise, and the standard error allows for them.
_BAD_FIT = 0.15


def usual_mistakes(config: BlockConfig, position: float, as_given: Probe, thorough: bool) -> Iterator[Mistake]:
    """As `Finder.mistakes`."""
    request, template, waveform = config.request, config.template, config.pilots.waveform
    if waveform is not None and waveform.spacing_hz == NAMED["lte-pss"].spacing_hz and template.users == 1:
        cause = "The cell sends another PSS (unless I and Q are swapped, which turns PSS 1 and 2 into each other)"
        yield Mistake(fits_with(cause, "--pilots lte-pss"), replace(request, pilots="lte-pss"))
    yield from swapped_iq(request, None if waveform else own_pilots.conjugated(request, config.pilots))
    yield out_of_step(request)
    if waveform is None:
        yield from _in_the_pilots(config, position, thorough)
    widest = min(template.subcarriers / 2, _WIDEST_CFO)
    if widest > template.max_cfo and (thorough or template.users == 1):
        sentence = fits_with("The offset is beyond the range", f"--max-cfo {widest:g}")
        yield Mistake(sentence, request.changed("search", max_cfo=widest))
    if config.recording.raw:
        yield from _in_a_raw_file(request, thorough)
    for rate in waveform.usual_rates if waveform and thorough else ():
        sentence = fits_with(f"The sample rate is {rate / 1e6:g} MS/s", f"--sample-rate {rate / 1e6:g}e6")
        yield Mistake(sentence, request.changed("recording_format", sample_rate=rate))
    if waveform is None and thorough:
        yield from own_pilots.other_rates(config, position)
    if template.repeats > 1 and not as_given.frames:  # One symbol of a disturbed pair would fit too.
        sentence = fits_with("The training symbol is sent once", "--repeats 1")
        yield Mistake(sentence, request.changed("search", repeats=1))
    most_taps = template.used.sum(axis=1).min() * 2 / 3
    for taps in (math.ceil(template.taps * factor) for factor in _MORE_TAPS):
        if taps <= most_taps and (thorough or taps * template.users < template.length):
            cause = f"{template.taps} taps are too few for the channels and the differences in timing"
            spoils = as_given.misfit > _BAD_FIT
            yield Mistake(fits_with(cause, f"--taps {taps}"), request.changed("search", taps=taps), spoils)


def _in_the_pilots(config: BlockConfig, position: float, thorough: bool) -> Iterator[Mistake]:
    yield own_pilots.other_order(config.request)
    yield from _data_between(config, position)
    if thorough:
        sentence = fits_with("The pilots are in the time domain", "their FFT in their place")
        spectra = replace(config.pilots, symbols=np.fft.fft(config.pilots.symbols))
        yield Mistake(sentence, replace(config.request, pilots=spectra))


def _data_between(config: BlockConfig, position: float) -> Iterator[Mistake]:
    """Only the receiver of slots can leave subcarriers out, so the block is tried there."""
    request, template = config.request, config.template
    symbols = np.repeat(config.pilots.symbols[:, None], template.repeats, axis=1)
    pattern = Pattern(symbols, template.subcarriers * np.arange(template.repeats))
    schedule = Schedule(patterns=(pattern,), path=Path("pilots"), ratio=config.ratio)
    request = replace(request.changed("search", repeats=None), pilot_format=PilotFormat(), method=PLAIN_JOINT)
    mistake = own_pilots.data_between(request, schedule)
    if mistake is None:
        return
    with suppress(ValueError):
        found = probe(SlotConfig.of(request, config.recording, schedule), position)
        if not isinstance(found, SlotProbe) or found.check.above_floor > SLIGHT:
            yield mistake


def _in_a_raw_file(request: Request, thorough: bool) -> Iterator[Mistake]:
    for datatype in _DATATYPES:
        sentence = fits_with(f"The samples are not {request.recording_format.datatype}", f"--datatype {datatype}")
        yield Mistake(sentence, request.changed("recording_format", datatype=datatype))
    for count in _ANTENNAS if thorough else ():
        cause = f"The file interleaves {count} antennas" if count > 1 else "The file holds one antenna"
        yield Mistake(fits_with(cause, f"--antennas {count}"), request.changed("recording_format", antennas=count))
