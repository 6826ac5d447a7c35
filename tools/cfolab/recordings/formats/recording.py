"""Samples by antennas, to be read in pieces, whatever they are stored in."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from cfolab.signals.arrays import ComplexArray, IntArray, RealArray
from cfolab.signals.checks import require


@dataclass(frozen=True, kw_only=True)
class Recording:
    """Complex baseband samples from one antenna or several.

    Attributes:
        sample_rate: In Hz, if known.
        subcarriers: The FFT size, if the metadata gives it.
        frequencies: Each centre frequency in Hz, after the first sample that it holds for. Empty if unknown.
        gaps: Each sample before which the radio paused, and for how long, as a sum of samples and seconds.
        files: What is read, so that no output replaces it.
        metadata: SigMF metadata for the last of `files`, if that file holds nothing but these samples.
        raw: Whether the type and the number of antennas are the caller's word alone.
        on_disk: Whether `fetch` reads from files, and holds no samples itself.
        warnings: Sentences on what was odd about the files.
    """

    samples: int
    antennas: int
    sample_rate: float | None = None
    subcarriers: int | None = None
    frequencies: tuple[tuple[int, float], ...] = ()
    gaps: tuple[tuple[int, int, float], ...] = ()
    files: tuple[Path, ...] = ()
    metadata: dict[str, Any] | None = field(default=None, repr=False)
    raw: bool = False
    on_disk: bool = False
    warnings: tuple[str, ...] = ()
    fetch: Callable[[int, int], np.ndarray] = field(repr=False)

    def read(self, first: int, count: int) -> ComplexArray:
        """`count` samples from sample `first` on, (count, antennas)."""
        inside = 0 <= first < first + count <= self.samples
        require(inside, f"samples {first} to {first + count - 1} are not within the recording's {self.samples}")
        piece = self.fetch(first, count).reshape(count, self.antennas)
        piece = np.array(piece, np.complex64 if piece.dtype.itemsize == 8 else np.complex128, order="C")
        if not (finite := np.isfinite(piece.view(piece.real.dtype))).all():
            name = self.files[0] if self.files else "the recording"
            raise ValueError(f"{name} contains NaN or infinity at sample {first + finite.all(axis=1).argmin()}")
        return piece

    def read_until(self, first: int, stop: int) -> ComplexArray:
        """The samples from `first` to just before `stop`, or to the end if that comes sooner, (samples, antennas)."""
        return self.read(first, min(stop, self.samples) - first)

    def elapsed(self, places: IntArray) -> RealArray:
        """The sample periods from the beginning to each of these samples, with the gaps."""
        firsts, samples, seconds = np.transpose([(0, 0, 0.0), *self.gaps])
        lost = np.cumsum(np.maximum(samples + seconds * (self.sample_rate or 0), 0))
        return places + lost[np.searchsorted(firsts, places, "right") - 1]

    def reader(self, first: int, stop: int) -> Callable[[], ComplexArray]:
        """`read_until` as a call that is cheap to send to another process, which then reads the files itself."""
        if self.on_disk:
            return partial(replace(self, metadata=None).read_until, first, stop)
        return partial(np.asarray, self.read_until(first, stop))


def as_antennas(parts: Sequence[Recording]) -> Recording:
    """Recordings that began at the same moment, as the antennas of one."""
    if len(parts) == 1:
        return parts[0]
    rates = sorted({part.sample_rate for part in parts if part.sample_rate is not None})
    require(len(rates) <= 1, f"the antennas' files differ in sample rate: {' and '.join(map(str, rates))} Hz")
    tuned = {part.frequencies[0][1] for part in parts if part.frequencies}
    lengths = [part.samples for part in parts]
    warnings = [warning for part in parts for warning in part.warnings]
    if len(tuned) > 1:
        warnings.append(f"The antennas' files differ in centre frequency, by up to {max(tuned) - min(tuned):g} Hz.")
    if min(lengths) < max(lengths):
        warnings.append(
            f"The antennas' files hold {min(lengths)} to {max(lengths)} samples. "
            "They are taken to start together, and are cut to the shortest."
        )
    return replace(
        parts[0],
        samples=min(lengths),
        antennas=sum(part.antennas for part in parts),
        sample_rate=rates[0] if rates else None,
        files=tuple(file for part in parts for file in part.files),
        metadata=None,
        on_disk=all(part.on_disk for part in parts),
        warnings=tuple(dict.fromkeys(warnings)),
        fetch=lambda first, count: np.hstack([part.fetch(first, count).reshape(count, -1) for part in parts]),
    )


def one_antenna(recording: Recording, antenna: int) -> Recording:
    """That antenna's samples alone."""

    def fetch(first: int, count: int) -> ComplexArray:
        return recording.fetch(first, count).reshape(count, -1)[:, antenna]

    return replace(recording, antennas=1, metadata=None, fetch=fetch)


def swapped(recording: Recording) -> Recording:
    """The recording with I and Q exchanged."""
    return replace(recording, metadata=None, fetch=lambda first, count: 1j * recording.fetch(first, count).conj())


def without_first_value(recording: Recording) -> Recording:
    """The recording with its interleaved values paired one later."""

    def fetch(first: int, count: int) -> ComplexArray:
        piece = recording.read(first, count + 1)
        values = piece.view(piece.real.dtype).ravel()
        return values[1 : 1 + 2 * count * recording.antennas].view(piece.dtype)

    return replace(recording, samples=recording.samples - 1, metadata=None, fetch=fetch)
