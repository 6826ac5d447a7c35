"""Why nothing is found or the fit is poor: each usual mistake is undone on a piece, and the one that fits is named."""

import math
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from cfolab.recordings.pilots import NAMED
from cfolab.recordings.probing import NARROW_PROBE, WIDE_PROBE, Probe, probe
from cfolab.recordings.setups import Request, Setup, list_setups

_DATATYPES = ("cf32_le", "ci16_le", "cu8", "ci8", "cf64_le", "ci32_le", "cu16_le", "ci16_be", "cf32_be")
_ANTENNAS = (*range(1, 13), 14, 16, 20, 24, 32, 40, 48, 64, 96, 128)
_WIDEST_CFO = 64  # spacings
_MORE_TAPS = (1.5, 2, 3, 4, 6)  # times as many
_GOOD_FIT = 0.03  # a misfit that needs no explaining
_BAD_FIT = 0.15  # paths that the taps miss pass for noise up to here, and the standard error allows for them
_PLAINLY_BETTER = 0.5  # times the misfit


@dataclass(frozen=True)
class Mistake:
    """What is wrong, and the flag that mends it.

    Attributes:
        changes: The same as arguments of `estimate_recording`.
        spoils: Whether rows that were estimated in spite of it are not to be trusted.
    """

    cause: str
    flag: str
    changes: dict[str, Any]
    spoils: bool = True

    @property
    def sentence(self) -> str:
        """For the user."""
        return f"{self.cause}: the pilots fit with {self.flag}."


def diagnose(request: Request, setup: Setup, positions: list[float], thorough: bool = True) -> Mistake | None:
    """The mistake whose undoing fits plainly better at the first of `positions` where any does.

    A position is a share of the way through the recording. Unless it is `thorough`, it looks only at the blocks
    there, and only for mistakes that leave every user to be found.
    """
    values = WIDE_PROBE if thorough else NARROW_PROBE
    for position in positions:
        as_given = Probe()
        with suppress(ValueError):
            as_given = probe(setup, position, values)
        if as_given.misfit < _GOOD_FIT:
            return None
        # More freedom always explains some of a disturbance, so there it has to explain twice as much.
        needed = as_given.misfit * _PLAINLY_BETTER ** (1 if as_given.steady else 2) if as_given.blocks else 1
        best, best_probe = None, as_given
        for mistake in _mistakes(request, setup, as_given, thorough):
            found = _try(request, setup, mistake, position, values)
            if "max_cfo" in mistake.changes:
                if abs(found.farthest) <= request.max_cfo:
                    continue
                mistake = beyond_range(found.farthest, request.max_cfo)
            if found.misfit <= needed and found.steady and found.beats(best_probe):
                best, best_probe = mistake, found
        if best is not None:
            return best
    return None


def beyond_range(cfo: float, max_cfo: float) -> Mistake:
    """An offset that was found outside the range."""
    wider = math.ceil(abs(cfo) + 0.5)
    cause = f"An offset of {cfo:+.1f} spacings is beyond the range of ±{max_cfo:g}"
    return Mistake(cause, f"--max-cfo {wider}", {"max_cfo": wider})


def _try(request: Request, setup: Setup, mistake: Mistake, position: float, values: int) -> Probe:
    changed = replace(request, **mistake.changes)
    if not {"datatype", "antennas"} & set(mistake.changes):  # the file need not be read again
        swap = changed.swap_iq != request.swap_iq
        changed = replace(changed, recording=setup.recording, swap_iq=swap, centre_frequency=None)
    # More taps also let the window slide clear of a disturbance, which is no sign that they are needed.
    fewer_taps = request.taps if "taps" in mistake.changes else None
    try:
        with np.errstate(all="ignore"):  # bytes of the wrong type hold any number at all
            probes = [probe(way, position, values, fewer_taps) for way in list_setups(changed, changed.open())]
    except ValueError:
        return Probe()
    return min(probes, key=lambda found: found.misfit)


def _mistakes(request: Request, setup: Setup, as_given: Probe, thorough: bool) -> Iterator[Mistake]:
    """The simplest come first, and a later one must fit clearly better."""
    recording, template, waveform = setup.recording, setup.template, setup.pilots.waveform
    if waveform is not None and waveform.spacing_hz == NAMED["lte-pss"].spacing_hz and template.users == 1:
        cause = "The cell sends another PSS (unless I and Q are swapped, which turns PSS 1 and 2 into each other)"
        yield Mistake(cause, "--pilots lte-pss", {"pilots": "lte-pss"})
    if request.swap_iq:
        yield Mistake("I and Q are not swapped", "--swap-iq left out", {"swap_iq": False})
    else:
        yield Mistake("I and Q are swapped", "--swap-iq", {"swap_iq": True})
    if waveform is None and request.pilots_centred:
        yield Mistake("The pilots are in FFT order", "--pilots-centred left out", {"pilots_centred": False})
    elif waveform is None:
        yield Mistake("The pilots are centred, with DC in the middle", "--pilots-centred", {"pilots_centred": True})
    if waveform is None and thorough:
        spectra = replace(setup.pilots, symbols=np.fft.fft(setup.pilots.symbols))
        yield Mistake("The pilots are in the time domain", "their FFT in their place", {"pilots": spectra})
    if (widest := min(template.subcarriers / 2, _WIDEST_CFO)) > request.max_cfo and (thorough or template.users == 1):
        yield Mistake("The offset is beyond the range", "--max-cfo", {"max_cfo": widest})
    if recording.raw:
        for datatype in _DATATYPES:
            yield Mistake(f"The samples are not {request.datatype}", f"--datatype {datatype}", {"datatype": datatype})
        for count in _ANTENNAS if thorough else ():
            cause = f"The file interleaves {count} antennas" if count > 1 else "The file holds one antenna"
            yield Mistake(cause, f"--antennas {count}", {"antennas": count})
    for rate in waveform.usual_rates if waveform and thorough else ():
        yield Mistake(
            f"The sample rate is {rate / 1e6:g} MS/s", f"--sample-rate {rate / 1e6:g}e6", {"sample_rate": rate}
        )
    if template.repeats > 1 and not as_given.blocks:  # one symbol of a disturbed pair fits too
        yield Mistake("The training symbol is sent once", "--repeats 1", {"repeats": 1})
    for taps in (math.ceil(template.taps * factor) for factor in _MORE_TAPS):
        if taps <= template.used.sum(axis=1).min() * 2 / 3 and (thorough or taps * template.users < template.length):
            cause = f"{template.taps} taps are too few for the channels and the differences in timing"
            yield Mistake(cause, f"--taps {taps}", {"taps": taps}, spoils=as_given.misfit > _BAD_FIT)
