"""Training blocks for the driver: which reading of the pilots to search with, and what is doubtful about them."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from cfolab.acquisition.integer_cfo import CROWDED_CHIRPS
from cfolab.recordings import result
from cfolab.recordings.blocks import fit, probing, scan
from cfolab.recordings.blocks.config import BlockConfig, list_configs, taps_of
from cfolab.recordings.blocks.estimates import estimate_frames
from cfolab.recordings.blocks.mistakes import usual_mistakes
from cfolab.recordings.blocks.scan import Detection
from cfolab.recordings.diagnosis import describe_beyond_range, diagnose
from cfolab.recordings.finder import Advance, Finder, Mistake, Probe, Review
from cfolab.recordings.formats import Recording
from cfolab.recordings.pilots import describe_readings
from cfolab.recordings.pilots.schedules import Schedule
from cfolab.recordings.request import Request
from cfolab.recordings.result import Analysis, Frame
from cfolab.recordings.slots.config import SlotConfig
from cfolab.recordings.slots.finder import SlotFinder
from cfolab.signals.checks import require
from cfolab.support.helpers import Helpers

# A mistake is looked for if all users together have a lower SNR than this, because it may be passing for noise,
_POOR_SNR_DB = 15.0
# or if this share of the rows is flagged.
_MANY_FLAGGED = 0.25
_AMBIGUOUS = "the whole shift is ambiguous, because another fits nearly as well at another delay"


@dataclass
class BlockFinder:
    """The `Finder` of training blocks, which searches with a matched filter for each pilot."""

    noun = "training block"
    unit = "frame"
    config: BlockConfig

    def scan(self, advance: Advance, helpers: Helpers) -> tuple[list[Detection], int]:
        detections, loudest = scan.scan(self.config.resampled, self.config.template, advance, helpers)
        return detections, round(loudest / self.config.ratio)

    def at(self, start: int) -> Detection:
        samples, template, ratio = self.config.resampled, self.config.template, self.config.ratio
        last = samples.samples - template.length
        beyond = f"--start is {start}, but the last whole block would start at {int(last / ratio)}"
        require(start * ratio <= last, beyond)
        detection = scan.detect_at(samples, template, round(start * ratio))
        if detection is None:
            raise ValueError(f"the block at --start {start} is all zero")
        return detection

    def estimate(self, detections: list[Detection], advance: Advance, helpers: Helpers) -> list[Frame]:
        frames = estimate_frames(self.config, detections, advance, helpers)
        if not self.config.starts_given:
            return frames
        given = zip(frames, self.config.request.search.starts, strict=True)
        return [replace(frame, start=start, window=min(frame.window, start)) for frame, start in given]

    def review(self, detections: list[Detection], analysis: Analysis) -> Review:
        """A mistake is looked for only if the fit is poor, or a user is missing."""
        template, frames = self.config.template, analysis.frames
        caveats = [template.describe_ambiguity()] if template.ambiguous.any() else []
        if template.max_cfo > 0.5 and any(template.has_crowded_chirps(frame.users) for frame in frames):
            caveats.append(CROWDED_CHIRPS)
        present = np.isfinite(analysis.cfo)
        total_snr = np.nansum(10 ** (analysis.snr_db / 10), axis=1)
        noisy = not np.median(total_snr) > 10 ** (_POOR_SNR_DB / 10)
        flagged = (present & ~analysis.trusted).sum() >= _MANY_FLAGGED * present.sum()
        # A standard's pilots are alternatives, such as the three PSS of LTE, so none of them counts as missing.
        missing = analysis.pilots.waveform is None and not present.any(axis=0).all()
        return Review(
            caveats=caveats,
            suspect=[frames[len(frames) // 2].start] if noisy or flagged or missing else [],
            thorough=flagged or missing,
            flag_meanings={result.AMBIGUOUS: _AMBIGUOUS},
            remarks=[*_describe_poor_fits(frames), *_describe_far_rows(frames, template.max_cfo)],
        )

    def describe_failure(self) -> str:
        template = self.config.template
        sought = f"{template.subcarriers} subcarriers within ±{template.max_cfo:g} spacings"
        tried = f"no training block found ({sought}), and undoing each of the usual mistakes finds none either."
        verdict = "These pilots are not in the recording, or are too weak to find."
        return " ".join([tried, verdict, *self.config.recording.warnings])

    def mistakes(self, position: float, as_given: Probe, thorough: bool) -> Iterator[Mistake]:
        return usual_mistakes(self.config, position, as_given, thorough)

    def for_request(self, request: Request, recording: Recording) -> Sequence[Finder[Any]]:
        if isinstance(request.pilots, Schedule):
            return [SlotFinder(SlotConfig.of(request, recording, request.pilots))]
        return [BlockFinder(config) for config in list_configs(request, recording)]

    def probe(self, position: float, thorough: bool, given: Request) -> Probe:
        # More taps also let the window slide clear of a disturbance, which is no sign that they are needed.
        fewer_taps = taps_of(given) if taps_of(given) < self.config.template.taps else None
        values = probing.WIDE_PROBE if thorough else probing.NARROW_PROBE
        return probing.probe(self.config, position, values, fewer_taps)


def choose_block_finder(request: Request, recording: Recording) -> BlockFinder:
    """Where the pilots can be read in several ways, the recording decides."""
    configs = list_configs(request, recording)
    chosen = configs[0] if len(configs) == 1 else probing.best_fitting(configs, request.search.starts)
    if chosen is not None or _is_conventional(configs[0]):
        return BlockFinder(chosen or configs[0])
    if mistake := diagnose(BlockFinder(configs[0]), [0]):
        raise ValueError(f"no training block found. {mistake.sentence}")
    raise ValueError(f"{describe_readings([config.pilots for config in configs])}; no training block found with any")


def _is_conventional(config: BlockConfig) -> bool:
    """Whether the first reading stands unless the recording shows otherwise.

    It does for a standard's own rate, for an array's users in rows, and for a simulation's users in columns.
    """
    simulated = config.recording.subcarriers is not None and config.pilots.flags == "--pilots-users columns"
    return config.pilots.waveform is not None or config.pilots.flags == "--pilots-users rows" or simulated


def _describe_poor_fits(frames: tuple[Frame, ...]) -> Iterator[str]:
    if faulty := [frame.verdict for frame in frames if result.POOR_FIT in frame.flags]:
        (fault, _), *_ = Counter(verdict.fault for verdict in faulty).most_common()
        if fault == fit.WRONG_RATE:
            stretch = np.median([verdict.stretch for verdict in faulty if verdict.fault == fault])
            fault += f": it is about {abs(stretch):.2%} {'higher' if stretch > 0 else 'lower'} than the pilots need"
        yield f"{len(faulty)} of {len(frames)} frames fit poorly. In most of them {fault}."


def _describe_far_rows(frames: tuple[Frame, ...], max_cfo: float) -> Iterator[str]:
    rows = (row for frame in frames for row in zip(frame.estimate.cfo, frame.flags, strict=True))
    if beyond := [cfo for cfo, flag in rows if flag == result.OUT_OF_RANGE and abs(cfo) > max_cfo]:
        yield describe_beyond_range(max(beyond, key=abs), max_cfo)
