"""Why nothing is found or the fit is poor: each usual mistake is undone on a piece, and the one that fits is named."""

import math
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np

from cfolab.recordings.finder import Finder, Mistake, Probe, ReceiverConfig
from cfolab.recordings.formats import Recording, RecordingFormat, read_recording
from cfolab.recordings.request import Request
from cfolab.support.progress import progress

_GOOD_FIT = 0.03  # A misfit below this needs no explaining.
_NOISIER = 1.15  # A correction that raises the noise by this factor has only made the fit vaguer.
# If the noise is this many times the users' power, an unresolved fit may be of another sequence.
_CHANCE_MATCH = 4.0
_PLAINLY_BETTER = 0.5  # A correction is plainly better if it leaves this share of the misfit.


class OutOfStepError(ValueError):
    """The diagnosis has found the one mistake that no flag corrects, so that the driver starts again without it."""

    def __init__(self, mistake: Mistake) -> None:
        super().__init__(mistake.sentence)
        self.mistake = mistake


def diagnose(finder: Finder[Any], samples: Iterable[int], thorough: bool = True) -> Mistake | None:
    """The mistake whose undoing fits plainly better around the first of these samples where any does.

    Unless it is `thorough`, it looks only at the frames there, and only for mistakes that leave every user to be found.
    """
    with progress("Looking for the cause"):
        for sample in dict.fromkeys(samples):
            position, as_given = sample / finder.config.recording.samples, Probe()
            with suppress(ValueError):
                as_given = finder.probe(position, thorough, finder.config.request)
            if as_given.misfit < _GOOD_FIT:
                break
            if mistake := _best_mistake(finder, position, thorough, as_given):
                if mistake.corrected.recording_format.skip_value != finder.config.request.recording_format.skip_value:
                    raise OutOfStepError(mistake)
                return mistake
    return None


def swapped_iq(request: Request, rival: Mistake | None) -> Iterator[Mistake]:
    """The mistake that any recording may have, and then its `rival` by itself."""
    given = request.recording_format.swap_iq
    cause, flag = ("are not swapped", "--swap-iq left out") if given else ("are swapped", "--swap-iq")
    corrected = request.changed("recording_format", swap_iq=not given)
    yield Mistake(fits_with(f"I and Q {cause}", flag), corrected, rival=rival)
    if rival:
        yield rival


def out_of_step(request: Request) -> Mistake:
    """Another that any recording may have."""
    cause = "I and Q are out of step by one value, as when a file begins on a Q"
    return Mistake(f"{cause}, so its first value was left out.", request.changed("recording_format", skip_value=True))


def fits_with(cause: str, flag: str) -> str:
    """The sentence that names a mistake."""
    return f"{cause}: the pilots fit with {flag}."


def describe_beyond_range(cfo: float, max_cfo: float) -> str:
    """The sentence on an offset that was found outside the range."""
    cause = f"An offset of {cfo:+.1f} spacings is beyond the range of ±{max_cfo:g}"
    return fits_with(cause, f"--max-cfo {math.ceil(abs(cfo) + 0.5)}")


def _best_mistake(finder: Finder[Any], position: float, thorough: bool, as_given: Probe) -> Mistake | None:
    """A later one must fit clearly better than an earlier one."""
    max_cfo = finder.config.request.search.max_cfo
    # More freedom always explains some of a disturbance, so there it has to explain twice as much.
    needed = as_given.misfit * _PLAINLY_BETTER ** (1 if as_given.steady else 2) if as_given.frames else 1
    best, best_probe = None, as_given
    for mistake in finder.mistakes(position, as_given, thorough):
        found = _probe_corrected(finder, mistake.corrected, position, thorough)
        if mistake.corrected.search.max_cfo > max_cfo and found.farthest is not None:
            if abs(found.farthest) <= max_cfo:
                continue  # The wider range was not needed.
            mistake = replace(mistake, sentence=describe_beyond_range(found.farthest, max_cfo))
        if found.misfit <= needed and found.steady and found.beats(best_probe) and not _is_vague(found, as_given):
            best, best_probe = mistake, found
        if best_probe.misfit == 0:
            break
    if best and best.rival:
        found = _probe_corrected(finder, best.rival.corrected, position, thorough)
        if found.steady and not best_probe.beats(found):
            both = "Two explanations fit, and they give the CFOs opposite signs, so check both."
            return replace(best, sentence=f"{both} (1) {best.sentence} (2) {best.rival.sentence}")
    return best


def _is_vague(found: Probe, as_given: Probe) -> bool:
    """Whether a fit says so little that it would pass any check."""
    if as_given.noise:
        return not found.resolved or found.noise > _NOISIER * as_given.noise
    return not found.resolved and found.noise > _CHANCE_MATCH


def _probe_corrected(finder: Finder[Any], corrected: Request, position: float, thorough: bool) -> Probe:
    try:
        with np.errstate(all="ignore"):  # Bytes of the wrong type may hold any number at all.
            ways = finder.for_request(corrected, _reopened(finder.config, corrected.recording_format))
            probes = [way.probe(position, thorough, finder.config.request) for way in ways]
    except ValueError:
        return Probe()
    return min(probes, key=lambda found: found.misfit)


def _reopened(config: ReceiverConfig, stated: RecordingFormat) -> Recording:
    """The recording in another format. Its files are read again only if their bytes now mean something else."""
    given = config.request.recording_format
    if (stated.datatype, stated.antennas, stated.skip_value) != (given.datatype, given.antennas, given.skip_value):
        return read_recording(config.request.recording, stated)
    changes = replace(stated, swap_iq=stated.swap_iq != given.swap_iq, centre_frequency=None, skip_value=False)
    return read_recording(config.recording, changes)
