"""From a recording to each user's CFO in each frame."""

import os
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from cfolab.acquisition.rivals import HIDDEN_GHOSTS
from cfolab.recordings import fit, result
from cfolab.recordings.diagnosis import Mistake, beyond_range, diagnose
from cfolab.recordings.formats import Recording, Source
from cfolab.recordings.frames import estimate_frames
from cfolab.recordings.pilots import Pilots, describe_readings
from cfolab.recordings.pilots.schedules import USUAL_TAPS, find_schedule
from cfolab.recordings.probing import decide
from cfolab.recordings.result import Analysis
from cfolab.recordings.search.scan import Finding, scan, visit
from cfolab.recordings.setups import Request, Setup, list_setups
from cfolab.recordings.slots import estimate_slots
from cfolab.signals.checks import require
from cfolab.support.cores import one_blas_thread
from cfolab.support.progress import progress

_POOR_SNR_DB = 15.0  # below this, of all users together, a mistake may be passing for noise
_MANY_FLAGGED = 0.25  # of the rows
_WIDE_SCATTER, _WIDE_ERRORS = 0.02, 10.0  # spacings and standard errors, which one oscillator's wander stays within


def estimate_recording(
    recording: Source,
    pilots: str | os.PathLike[str] | ArrayLike | Pilots,
    *,
    taps: int | None = None,
    repeats: int | None = None,
    method: str = "joint",
    max_cfo: float = 8.0,
    start: int | Sequence[int] | None = None,
    aoa_deg: ArrayLike | None = None,
    spread_deg: float | None = None,
    positions: str | os.PathLike[str] | ArrayLike | None = None,
    datatype: str | None = None,
    antennas: int | None = None,
    sample_rate: float | None = None,
    centre_frequency: float | None = None,
    variable: str | None = None,
    time_axis: int | None = None,
    iq_pairs: bool = False,
    swap_iq: bool = False,
    pilots_variable: str | None = None,
    pilots_parts: str | None = None,
    pilots_users: str | None = None,
    pilots_centred: bool = False,
    subcarriers: int | None = None,
) -> Analysis:
    """Find every training block in a recording, and estimate the CFO of each user that is in it.

    The keywords are the flags of `cfolab estimate`. Those from `datatype` on say how to read the files; see
    `formats.open_recording` and `pilots.load_pilots`. Read the result's `warnings`.

    Args:
        recording: A file, a list with a file for each antenna, or an array of samples.
        pilots: A file, an array (users, subcarriers) in FFT order, or a name such as `wifi-ltf` or `lte-pss`.
            For symbols that lie apart, a YAML file that describes an NR slot, or arrays `pilots` and `starts`.
        taps: Samples that cover every user's channel and the differences in their timing: by default 10, and
            for NR the cyclic prefix.
        repeats: How often the symbol is sent back to back: by default 2 for `wifi-ltf`, and otherwise 1.
        method: Any of `cfolab.estimate`. All but `joint` and `moose` use the first repeat alone.
        max_cfo: CFOs are sought within ± this many subcarrier spacings.
        start: The first sample of a training symbol, or several. Nothing is searched for, and every user gets a
            row, which is flagged if its pilot is not there.
        aoa_deg: Each user's mean angle of arrival, as in `cfolab.estimate`.
        spread_deg: The angular spread, as in `cfolab.estimate`.
        positions: The antennas' in wavelengths, as a file or as in `cfolab.estimate`. Without them, `joint` learns
            the array from the frames.

    Raises:
        ValueError: No training block was found, or the input cannot be used; the message says why.
    """
    arguments = dict(locals())
    arguments["taps"] = USUAL_TAPS if taps is None else taps
    request = Request(**arguments)
    with progress("Reading"):
        opened = request.open()
        schedule = find_schedule(pilots, opened, pilots_variable, subcarriers, pilots_centred)
    with one_blas_thread():  # the matrices are small, and on a busy machine threads make them many times slower
        if schedule is None:
            return _estimate_blocks(request, opened)
        analysis = estimate_slots(replace(request, taps=schedule.taps if taps is None else taps), opened, schedule)
    return replace(analysis, warnings=(*analysis.warnings, *_describe_scatter(analysis)))


def _estimate_blocks(request: Request, recording: Recording) -> Analysis:
    with progress("Reading"):
        setup = _choose_setup(request, recording)
    try:
        findings, loudest = _search(request, setup)
    except ValueError as error:  # bytes of the wrong type often hold a NaN
        if setup.recording.raw and (mistake := _diagnose(request, setup, [0])):
            raise ValueError(f"{error}. {mistake.sentence}") from None
        raise
    if not findings:
        raise ValueError(_nothing_found(request, setup, loudest))
    with progress("Estimating", sum(len(finding.blocks) for finding in findings), "frame") as advance:
        frames = estimate_frames(request, setup, findings, advance)
    if request.start is not None:
        frames = [replace(f, start=at, window=min(f.window, at)) for f, at in zip(frames, request.starts, strict=True)]
    analysis = Analysis(setup.recording, setup.pilots, request.method, tuple(frames), ratio=setup.ratio)
    return _with_warnings(request, setup, analysis)


def _choose_setup(request: Request, recording: Recording) -> Setup:
    setups = list_setups(request, recording)
    if len(setups) == 1:
        return setups[0]
    chosen = decide(setups, request.starts)
    if chosen is not None or _is_conventional(setups[0]):
        return chosen or setups[0]
    if mistake := diagnose(request, setups[0], [0.0]):
        raise ValueError(f"no training block found. {mistake.sentence}")
    raise ValueError(f"{describe_readings([setup.pilots for setup in setups])}; no training block found with any")


def _is_conventional(setup: Setup) -> bool:
    """Whether the first reading stands unless the recording shows otherwise.

    It does for a standard's own rate, for an array's users in rows, and for a simulation's users in columns.
    """
    simulated = setup.recording.subcarriers is not None and setup.pilots.flags == "--pilots-users columns"
    return setup.pilots.waveform is not None or setup.pilots.flags == "--pilots-users rows" or simulated


def _search(request: Request, setup: Setup) -> tuple[list[Finding], int]:
    """The pieces that hold blocks, and the loudest sample of all."""
    samples, template = setup.samples, setup.template
    starts, last = [], samples.samples - template.length
    for start in request.starts:
        beyond = f"--start is {start}, but the last whole block would start at {int(last / setup.ratio)}"
        require(start * setup.ratio <= last, beyond)
        starts.append(round(start * setup.ratio))
    findings, loudest = [], (0.0, 0)
    with progress("Searching", len(starts) or samples.samples, "frame" if starts else "sample") as advance:
        for finding in visit(samples, template, starts, advance) if starts else scan(samples, template, advance):
            loudest = max(loudest, finding.loudest)
            if finding.blocks:
                findings.append(finding)
    return findings, round(loudest[1] / setup.ratio)


def _diagnose(request: Request, setup: Setup, samples: list[int], thorough: bool = True) -> Mistake | None:
    with progress("Looking for the cause"):
        return diagnose(request, setup, [sample / setup.recording.samples for sample in samples], thorough)


def _nothing_found(request: Request, setup: Setup, loudest: int) -> str:
    template = setup.template
    if mistake := _diagnose(request, setup, [loudest, 0]):
        return f"no training block found. {mistake.sentence}"
    sought = f"{template.subcarriers} subcarriers within ±{request.max_cfo:g} spacings"
    return " ".join(
        [
            f"no training block found ({sought}), and undoing each of the usual mistakes finds none either.",
            "These pilots are not in the recording, or are too weak to find.",
            *setup.recording.warnings,
        ]
    )


def _with_warnings(request: Request, setup: Setup, analysis: Analysis) -> Analysis:
    warnings = list(setup.recording.warnings)
    if setup.template.ambiguous.any():
        warnings.append(setup.template.describe_ambiguity())
    if request.max_cfo > 0.5 and any(setup.template.hides_ghosts(frame.users) for frame in analysis.frames):
        warnings.append(HIDDEN_GHOSTS)
    mistake = _find_mistake(request, setup, analysis)
    if mistake is not None:
        warnings.append(mistake.sentence)
        if mistake.spoils:
            analysis = replace(analysis, frames=tuple(frame.flagged(result.POOR_FIT) for frame in analysis.frames))
    if mistake is None or not mistake.spoils:
        warnings += _describe_flags(request, analysis) + _describe_scatter(analysis)
    return replace(analysis, warnings=tuple(warnings))


def _find_mistake(request: Request, setup: Setup, analysis: Analysis) -> Mistake | None:
    """It is looked for only if the fit is poor, or a user is missing."""
    present = np.isfinite(analysis.cfo)
    noisy = not np.median(np.nansum(10 ** (analysis.snr_db / 10), axis=1)) > 10 ** (_POOR_SNR_DB / 10)
    flagged = (present & ~analysis.trusted).sum() >= _MANY_FLAGGED * present.sum()
    missing = setup.pilots.waveform is None and not present.any(axis=0).all()  # a cell sends one PSS of the three
    if not (noisy or flagged or missing):
        return None
    return _diagnose(request, setup, [analysis.frames[len(analysis.frames) // 2].start], flagged or missing)


def _describe_flags(request: Request, analysis: Analysis) -> list[str]:
    flags = np.concatenate([frame.flags for frame in analysis.frames])
    cfo = np.concatenate([frame.estimate.cfo for frame in analysis.frames])
    meanings = {
        result.NO_PILOT: "the pilot is not at the given start",
        result.AMBIGUOUS: "the whole shift is ambiguous, because another fits nearly as well at another delay",
    }
    sentences = [
        f"In {count} of {len(flags)} rows {meaning}."
        for flag, meaning in meanings.items()
        if (count := (flags == flag).sum())
    ]
    faulty = [frame.verdict for frame in analysis.frames if result.POOR_FIT in frame.flags]
    if faulty:
        (fault, _), *_ = Counter(verdict.fault for verdict in faulty).most_common()
        if fault == fit.WRONG_RATE:
            stretch = np.median([verdict.stretch for verdict in faulty if verdict.fault == fault])
            fault += f": it is about {abs(stretch):.2%} {'higher' if stretch > 0 else 'lower'} than the pilots need"
        sentences.append(f"{len(faulty)} of {len(analysis.frames)} frames fit poorly. In most of them {fault}.")
    beyond = cfo[(flags == result.OUT_OF_RANGE) & (np.abs(cfo) > request.max_cfo)]
    if len(beyond):
        sentences.append(beyond_range(max(beyond, key=abs), request.max_cfo).sentence)
    return sentences


def _describe_scatter(analysis: Analysis) -> list[str]:
    sentences = []
    for summary, std, trusted in zip(analysis.users, analysis.cfo_std.T, analysis.trusted.T, strict=True):
        if summary.scatter > _WIDE_SCATTER and summary.scatter > _WIDE_ERRORS * np.median(std[trusted]):
            sentences.append(
                f"{analysis.pilots.name(summary.user - 1).capitalize()}'s CFO "
                f"varies by {summary.scatter:.2g} spacings between frames, far beyond their "
                "errors: it drifts, or several transmitters send this pilot, and the pooled CFO is only their mean."
            )
    return sentences
