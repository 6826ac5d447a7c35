"""From a recording to each user's CFO in each frame."""

import os
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from tqdm import tqdm

from cfolab.cp_ofdm.result import Estimate, map_arrays
from cfolab.cp_ofdm.training import pseudo_inverse, rotated_pilots, separate_channels, side_by_side, unstacked
from cfolab.estimation import METHODS, estimate
from cfolab.recordings.formats import Recording, open_recording
from cfolab.recordings.pilots import Pilots, load_pilots
from cfolab.recordings.presence import Template
from cfolab.recordings.search import Block, block_at, cyclic_delays, find_blocks
from cfolab.signals.arrays import ComplexArray, IntArray, RealArray, energy, power, unit_power
from cfolab.signals.checks import require, require_counts

MAX_REPEATS = 64
_PIECE_VALUES = 2**18  # samples times antennas


@dataclass(frozen=True)
class Frame:
    """One training block and what was estimated from it.

    Attributes:
        start: The first sample of the training symbol, after its prefix, by the earliest strong path.
        window: The first sample that was estimated from, at or a little before `start`. Tap 0 of the channels
            lies here, and a later symbol is cut out at the same offset.
        users: The rows of the pilots that are present.
        estimate: What `cfolab.estimate` gave for those users, in that order.
    """

    start: int
    window: int
    users: IntArray
    estimate: Estimate


@dataclass(frozen=True)
class Analysis:
    """The frames of a recording. The arrays are (frames, users), with NaN for what is absent or unknown."""

    recording: Recording
    pilots: Pilots
    method: str
    frames: tuple[Frame, ...]

    @property
    def starts(self) -> IntArray:
        """Each frame's `start`, (frames,)."""
        return np.array([frame.start for frame in self.frames])

    @property
    def spacing_hz(self) -> float:
        """The subcarrier spacing; NaN if the sample rate is unknown."""
        return (self.recording.sample_rate or np.nan) / self.pilots.symbols.shape[1]

    @property
    def cfo(self) -> RealArray:
        """In subcarrier spacings."""
        return self._gather("cfo")

    @property
    def cfo_hz(self) -> RealArray:
        """In Hz."""
        return self.cfo * self.spacing_hz

    @property
    def cfo_std(self) -> RealArray:
        """The standard error, in subcarrier spacings."""
        return self._gather("cfo_std")

    @property
    def snr_db(self) -> RealArray:
        """Each user's received power over the noise at one antenna."""
        return self._gather("snr_db")

    def _gather(self, name: str) -> RealArray:
        values = np.full((len(self.frames), len(self.pilots.symbols)), np.nan)
        for row, frame in zip(values, self.frames, strict=True):
            if (known := getattr(frame.estimate, name)) is not None:
                row[frame.users] = known
        return values


def estimate_recording(
    recording: str | os.PathLike[str] | ArrayLike | Recording,
    pilots: str | os.PathLike[str] | ArrayLike | Pilots,
    *,
    taps: int = 10,
    repeats: int | None = None,
    method: str = "joint",
    start: int | Sequence[int] | None = None,
    aoa_deg: ArrayLike | None = None,
    spread_deg: float | None = None,
    datatype: str | None = None,
    antennas: int | None = None,
    sample_rate: float | None = None,
    variable: str | None = None,
    time_axis: int | None = None,
    iq_pairs: bool = False,
    pilots_variable: str | None = None,
    pilots_parts: str | None = None,
    subcarriers: int | None = None,
) -> Analysis:
    """Find every training block in a recording, and estimate the CFO of each user that is in it.

    The keywords are the flags of `cfolab estimate`. Those from `datatype` on say how to read the files; see
    `formats.open_recording` and `pilots.load_pilots`.

    Args:
        recording: A SigMF, `.mat`, `.npy`, `.npz` or raw file, or an array of samples.
        pilots: A CSV, `.mat`, `.npy` or `.npz` file, an array (users, subcarriers) in FFT order, or `wifi-ltf`.
        taps: Samples that cover every user's channel and the differences in their timing.
        repeats: How often the symbol is sent back to back: by default 2 for `wifi-ltf`, and otherwise 1.
        method: Any of `cfolab.estimate`. The papers' methods use the first repeat alone.
        start: The first sample of a training symbol, or several. Nothing is searched for, and all users are
            taken to be present.
        aoa_deg: Each user's mean angle of arrival, as in `cfolab.estimate`.
        spread_deg: The angular spread, as in `cfolab.estimate`.

    Raises:
        ValueError: No training block was found, or the input cannot be used; the message says why.
    """
    if not isinstance(recording, Recording):
        recording = open_recording(
            recording,
            datatype=datatype,
            antennas=antennas,
            sample_rate=sample_rate,
            variable=variable,
            time_axis=time_axis,
            iq_pairs=iq_pairs,
        )
    if not isinstance(pilots, Pilots):
        size = recording.subcarriers if subcarriers is None else subcarriers
        pilots = load_pilots(pilots, variable=pilots_variable, parts=pilots_parts, subcarriers=size)
    angles = None if aoa_deg is None else np.atleast_1d(aoa_deg)
    template = _make_template(pilots, taps, pilots.repeats if repeats is None else repeats, angles is not None)
    _check_method(method, recording, template, angles, spread_deg)
    short = f"the recording has {recording.samples} samples, fewer than one training block's {template.length}"
    require(recording.samples >= template.length, short)

    frames: list[Frame] = []
    for first, piece, blocks in _scan(recording, template) if start is None else _visit(recording, template, start):
        for users in {tuple(block.users) for block in blocks}:
            alike = [block for block in blocks if tuple(block.users) == users]
            length = template.length if method == "joint" else template.subcarriers
            received = np.array([piece[block.window : block.window + length] for block in alike], complex)
            symbols, hint = pilots.symbols[list(users)], None if angles is None else angles[list(users)]
            found = estimate(received, symbols, taps, method, hint, spread_deg)
            if found.channels is None:
                found = _add_least_squares(found.cfo, received, symbols, taps)
            for index, block in enumerate(alike):
                frames.append(Frame(first + block.start, first + block.window, block.users, _select(found, index)))
    require(
        frames,
        f"no training block found: check that the pilots ({template.subcarriers} subcarriers) are in the frequency "
        f"domain and FFT order, and that --repeats ({template.repeats}) and --taps ({taps}) fit; or give --start",
    )
    return Analysis(recording, pilots, method, tuple(sorted(frames, key=lambda frame: frame.start)))


def _make_template(pilots: Pilots, taps: int, repeats: int, angles_known: bool) -> Template:
    require_counts(taps=taps, repeats=repeats)
    require(repeats <= MAX_REPEATS, f"--repeats is {repeats}, above the limit of {MAX_REPEATS}")
    template = Template(unit_power(pilots.symbols, (-1,))[0], taps, repeats)
    used = template.used.sum(axis=1).min()
    require(taps < used, f"--taps ({taps}) must be below the number of subcarriers that a pilot uses ({used})")
    alike = [(delay, user, other) for user, other, delay in cyclic_delays(template.symbols) if user != other]
    if alike and not angles_known:
        delay, user, other = min(alike)
        pair = f"users {user + 1} and {other + 1}"
        require(delay, f"{pair} have the same pilot: give it once, and each block that holds it is a frame of its own")
        require(delay >= taps, f"the pilots of {pair} differ only by a delay of {delay}: give --taps {delay} or less")
    return template


def _check_method(
    method: str, recording: Recording, template: Template, angles: RealArray | None, spread_deg: float | None
) -> None:
    """Fail before a long search, not after it."""
    require(method in METHODS, f"--method must be one of {', '.join(METHODS)}, not {method!r}")
    if method not in ("joint", "rmce-iic"):
        require(recording.antennas > 1, f"{method} forms beams, so it needs more than one antenna")
        require(spread_deg is not None, f"{method} needs the users' angular spread in degrees: give --spread")
    require(method != "adaf" or angles is not None, "adaf needs each user's angle of arrival in degrees: give --aoa")
    if angles is not None:
        count = template.users
        require(angles.shape == (count,), f"--aoa must give an angle for each of {count} users, not {angles.size}")


def _read(recording: Recording, first: int, stop: int, subcarriers: int) -> ComplexArray:
    """Samples from `first` to `stop` or the end, without the receiver's DC offset."""
    piece = recording.read(first, min(stop, recording.samples) - first)
    if not (piece.real.any() and piece.imag.any()):
        require(not piece.any(), "the samples are real (I or Q is all zero), and a CFO needs complex ones")
        return piece
    count = len(piece) // subcarriers
    if count < 16:
        return piece
    # Quiet stretches show the offset best. One that is within its own error is left alone.
    peak = np.abs(piece.view(piece.real.dtype)).max()
    stretches = np.ascontiguousarray((piece[: count * subcarriers] / peak).reshape(count, subcarriers, -1).mT)
    means = stretches.mean(axis=-1)
    weights = 1 / (energy(stretches - means[..., None]).astype(float) + 1e-15)
    weights /= weights.sum(axis=0)
    offset = (weights * means).sum(axis=0)
    error = energy(weights * (means - offset), axis=0)
    piece -= (np.where(power(offset) > 16 * error, offset, 0) * peak).astype(piece.dtype)
    return piece


def _scan(recording: Recording, template: Template) -> Iterator[tuple[int, ComplexArray, list[Block]]]:
    """Each piece's first sample, the piece, and the blocks in it that no earlier piece gave."""
    margin = 3 * template.length  # a block and the partial matches beside it are always seen together
    step = max(_PIECE_VALUES // recording.antennas, 8 * margin)
    hidden, free_from = os.environ.get("CFOLAB_PROGRESS") == "0", 0
    with tqdm(total=recording.samples, unit="sample", unit_scale=True, leave=False, delay=2, disable=hidden) as bar:
        for core in range(0, recording.samples, step):
            first = max(core - margin, 0)
            piece = _read(recording, first, core + step + margin, template.subcarriers)
            # Neighbouring pieces may place a block a sample apart, so their claims overlap.
            lowest = max(free_from, core - template.length // 2) - first
            blocks = [block for block in find_blocks(piece, template) if lowest <= block.start < core + step - first]
            if blocks:
                free_from = first + blocks[-1].start + template.length // 2
            yield first, piece, blocks
            bar.update(min(step, recording.samples - core))


def _visit(
    recording: Recording, template: Template, start: int | Sequence[int]
) -> Iterator[tuple[int, ComplexArray, list[Block]]]:
    """As `_scan`, for blocks whose starts are given."""
    last, margin = recording.samples - template.length, 16 * template.length
    for sample in np.unique(start).tolist():
        require_counts(0, start=sample)
        require(sample <= last, f"--start is {sample}, but the last whole block would start at {last}")
        first = max(sample - margin, 0)
        piece = _read(recording, first, sample + margin, template.subcarriers)
        require(piece[sample - first :][: template.length].any(), f"the block at --start {sample} is all zero")
        yield first, piece, [block_at(piece, template, sample - first)]


def _add_least_squares(cfo: RealArray, received: ComplexArray, pilots: ComplexArray, taps: int) -> Estimate:
    """Channels for a method that gives none, and SNRs if the fit leaves samples over to measure the noise by."""
    (_, samples, antennas), unknowns = received.shape, len(pilots) * taps
    if unknowns >= samples:
        return Estimate(cfo=cfo, channels=separate_channels(received, pilots, cfo, taps))
    matrices = rotated_pilots(pilots, cfo, taps)
    inverse = pseudo_inverse(side_by_side(matrices))
    channels = unstacked(inverse @ received, taps)
    signals = matrices @ channels
    noise = energy(received - signals.sum(axis=1), axis=(1, 2)) / ((samples - unknowns) * antennas)
    # Each user's fit holds some noise as well, the more so where the pilots are alike.
    fitted_noise = energy(matrices @ unstacked(inverse, taps), axis=(2, 3))
    snr = (energy(signals, axis=(2, 3)) / (noise[:, None] * antennas) - fitted_noise) / samples
    snr_db = 10 * np.log10(np.where(snr > 0, snr, np.nan))
    return Estimate(cfo=cfo, channels=channels, noise_variance=noise, snr_db=snr_db)


def _select(batch: Estimate, index: int) -> Estimate:
    return map_arrays(batch, lambda _, values: values[index])
