"""The one path from a request to an analysis: find the frames, estimate them, and say what is doubtful."""

from dataclasses import replace
from typing import Any

import numpy as np

from cfolab.cp_ofdm.methods import find_method
from cfolab.recordings.antennas import check_antennas, check_lone_antennas
from cfolab.recordings.blocks.finder import choose_block_finder
from cfolab.recordings.diagnosis import OutOfStepError, diagnose
from cfolab.recordings.finder import WIDE_SCATTER, Finder, Found, Review
from cfolab.recordings.formats import read_recording
from cfolab.recordings.pilots.slot_files import find_schedule
from cfolab.recordings.request import Request
from cfolab.recordings.result import NO_PILOT, POOR_FIT, Analysis
from cfolab.recordings.slots.config import SlotConfig
from cfolab.recordings.slots.finder import SlotFinder
from cfolab.signals.checks import require
from cfolab.support.cores import one_blas_thread
from cfolab.support.helpers import Helpers
from cfolab.support.progress import progress

_WIDE_ERRORS = 10.0  # A scatter within this many standard errors needs no warning.


def analyse(request: Request) -> Analysis:
    """`estimate_recording`, with its arguments as one value."""
    try:
        return _analyse(request)
    except OutOfStepError as found:
        analysis = _analyse(found.mistake.corrected)
        return replace(analysis, warnings=(found.mistake.sentence, *analysis.warnings))


def _analyse(request: Request) -> Analysis:
    # The matrices are small, and on a busy machine threads make them many times slower.
    with one_blas_thread(), Helpers() as helpers:
        with progress("Reading"):
            finder = _choose_finder(request)
        detections = _detect(finder, helpers)
        with progress("Estimating", len(detections), finder.unit) as advance:
            frames = tuple(finder.estimate(detections, advance, helpers))
            config, method = finder.config, str(find_method(request.method.name))
            analysis = Analysis(config.recording, config.pilots, method, frames, ratio=config.ratio)
            review = finder.review(detections, analysis)
        occupied = tuple(frame for frame in frames if len(frame.users))
        require(occupied, f"no {finder.noun} found: what looks like the pilots is too weak to fit")
        return _with_warnings(finder, replace(analysis, frames=occupied), review)


def begins_with_a_frame(request: Request) -> bool:
    """Whether the search finds one in the recording's first piece."""
    with one_blas_thread():
        return _choose_finder(request).probe(0, True, request).frames > 0


def _choose_finder(request: Request) -> Finder[Any]:
    recording = read_recording(request.recording, request.recording_format)
    schedule = find_schedule(request.pilots, recording, request.pilot_format)
    return (
        choose_block_finder(request, recording)
        if schedule is None
        else SlotFinder(SlotConfig.of(request, recording, schedule))
    )


def _detect(finder: Finder[Found], helpers: Helpers) -> list[Found]:
    """At least one frame, or else an error that names the mistake if one can be found."""
    try:
        detections, likeliest = _search(finder, helpers)
    except ValueError as error:  # Bytes of the wrong type often hold a NaN.
        if finder.config.recording.raw and (mistake := diagnose(finder, [0])):
            raise ValueError(f"{error}. {mistake.sentence}") from None
        raise
    if detections:
        return detections
    mistake = diagnose(finder, [likeliest, 0]) or check_lone_antennas(finder)
    raise ValueError(f"no {finder.noun} found. {mistake.sentence}" if mistake else finder.describe_failure())


def _search(finder: Finder[Found], helpers: Helpers) -> tuple[list[Found], int]:
    """As `Finder.scan`, but at the given starts alone if there are any."""
    starts = finder.config.request.search.starts
    if not starts:
        with progress("Searching", finder.config.resampled.samples, "sample") as advance:
            return finder.scan(advance, helpers)
    detections = []
    with progress("Searching", len(starts), finder.unit) as advance:
        for start in starts:
            detections.append(finder.at(start))
            advance(1)
    return detections, starts[0]


def _with_warnings(finder: Finder[Any], analysis: Analysis, review: Review) -> Analysis:
    """A fault of the whole recording flags every row, and takes the place of the warnings on single rows."""
    warnings, fault = [*analysis.recording.warnings, *review.caveats], review.fault
    mistake = diagnose(finder, review.suspect, review.thorough) if review.suspect else None
    if mistake is None or mistake.is_last_resort:
        mistake = check_antennas(finder, analysis.frames) or mistake
    if mistake and mistake.spoils:
        fault = mistake.sentence
    elif mistake:
        warnings.append(mistake.sentence)
    if fault:
        frames = tuple(frame.flagged(POOR_FIT) for frame in analysis.frames)
        return replace(analysis, frames=frames, warnings=(*warnings, fault))
    warnings += [*_count_flags(analysis, review), *review.remarks, *_describe_scatter(analysis, review.wander)]
    return replace(analysis, warnings=tuple(warnings), notes=tuple(review.notes), shared_error=review.shared_error)


def _count_flags(analysis: Analysis, review: Review) -> list[str]:
    flags = [flag for frame in analysis.frames for flag in frame.flags]
    meanings = {NO_PILOT: "the pilot is not at the given start", **review.flag_meanings}
    return [f"In {flags.count(flag)} of {len(flags)} rows {why}." for flag, why in meanings.items() if flag in flags]


def _describe_scatter(analysis: Analysis, wander: float) -> list[str]:
    """Rows that cannot all come from one steady transmitter."""
    sentences, times = [], analysis.recording.elapsed(analysis.starts) / 1e6
    for summary, cfo, std, kept in zip(
        analysis.users, analysis.cfo.T, analysis.cfo_std.T, analysis.trusted.T, strict=True
    ):
        if summary.frames < 2:
            continue
        about_drift = np.std(cfo[kept] - np.nan_to_num(summary.drift) * times[kept], ddof=1)
        noise = _WIDE_ERRORS * np.median(std[kept])
        if summary.scatter > max(noise, WIDE_SCATTER) or about_drift > max(noise, wander):
            sentences.append(
                f"{analysis.pilots.name(summary.user - 1).capitalize()}'s CFO "
                f"varies by {summary.scatter:.2g} spacings between frames, far beyond their "
                "errors: it drifts, or several transmitters send this pilot, and the pooled CFO is only their mean."
            )
    return sentences
