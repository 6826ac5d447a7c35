"""Frames in which the initialiser's rare failures are common, with weights that undo that.

The initialiser is the first estimate of Lee et al., which applies their (13) twice. It fails when
leakage or noise rotates a user's pilots so far that the first pass lands on the other side of its
range, and the second does not bring it back. The first pass costs a fiftieth of a whole estimate. So
many candidates are drawn, and the suspects among them are kept beside ordinary frames (stratified sampling).
"""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from cfolab.ofdma.allocation import Allocation
from cfolab.ofdma.uplink import Frames, Uplink
from cfolab.signals.arrays import BoolArray, ComplexArray, IntArray, RealArray, from_db
from cfolab.signals.checks import require_counts, require_snr

# A frame is a suspect if the first pass is this far off. Any threshold leaves the means unbiased, and
# `benchmarks.screening` checks that this one catches the failures, which makes the means precise.
_SUSPECT_SPACINGS = 0.15
_CHUNK = 500  # This many candidates are drawn at once.


@dataclass(frozen=True)
class _Rows:
    """The arrays of `Frames` and of their `Allocation` that have a row for each frame. The noise is that of 0 dB.

    Attributes:
        noiseless_error: The worst user's error after the first pass, if there were no noise.
    """

    owner: IntArray
    pilot: BoolArray
    first: ComplexArray
    symbols: IntArray
    cfo: RealArray
    channels: ComplexArray
    noise: ComplexArray
    noiseless_error: RealArray

    @classmethod
    def of(cls, frames: Frames) -> "_Rows":
        return cls(
            owner=frames.allocation.owner,
            pilot=frames.allocation.pilot,
            first=frames.first,
            symbols=frames.symbols,
            cfo=frames.cfo,
            channels=frames.channels,
            noise=frames.noise,
            noiseless_error=_first_pass_error(frames, noise_variance=0),
        )

    @classmethod
    def join(cls, parts: list["_Rows"]) -> "_Rows":
        joined = {name: np.concatenate([getattr(part, name) for part in parts]) for name in vars(parts[0])}
        return cls(**joined)

    def take(self, frames: BoolArray | IntArray | slice) -> "_Rows":
        return _Rows(**{name: values[frames] for name, values in vars(self).items()})


@dataclass
class _Stratum:
    """The candidates of one kind: how many were `found`, and enough of them to fill a batch."""

    parts: list[_Rows]
    found: int = 0

    def add(self, candidates: _Rows, members: BoolArray, enough: int) -> None:
        if self.found < enough:
            self.parts.append(candidates.take(members))
        self.found += int(members.sum())

    def first(self, count: int) -> _Rows:
        return _Rows.join(self.parts).take(slice(count))

    def weight(self, kept: int, screened: int, frames: int) -> float:
        """The stratum's share of the `screened` candidates, over the share of the `frames` that it is given."""
        return self.found / screened * frames / max(kept, 1)


def draw(uplink: Uplink, rng: np.random.Generator, frames: int, snr_db: float, candidates: int) -> Frames:
    """Frames for which the mean of any value times `Frames.weights` is unbiased for `uplink.draw`.

    That holds only for the whole batch, because the suspects come last.

    Args:
        candidates: The fewest frames that are screened for each one that is kept. With 1, or for a
            single frame, this is `uplink.draw`.
    """
    require_counts(frames=frames, candidates=candidates)
    require_snr(snr_db)
    if candidates == 1 or frames == 1:
        return uplink.draw(rng, frames, snr_db)

    seed = int(rng.integers(2**63))
    noise_variance = from_db(-snr_db)
    chunks = -(-frames * candidates // _CHUNK)
    screened = chunks * _CHUNK
    ordinary, suspects = _Stratum([]), _Stratum([])
    for number in range(chunks):
        drawn = _candidates(uplink, seed, number)
        is_suspect = _first_pass_error(drawn, noise_variance) > _SUSPECT_SPACINGS
        rows = _Rows.of(drawn)
        ordinary.add(rows, ~is_suspect, enough=frames)
        suspects.add(rows, is_suspect, enough=frames)

    # The suspects get up to half of the batch, and more only if too few ordinary frames were found to fill the rest.
    suspects_kept = max(min(suspects.found, frames // 2), frames - ordinary.found)
    ordinary_kept = frames - suspects_kept
    ordinary_weight = ordinary.weight(ordinary_kept, screened, frames)
    suspect_weight = suspects.weight(suspects_kept, screened, frames)

    # Sorting puts the frames that fail even without noise at the end. They then mostly keep their
    # places from one SNR to the next, which lets the curves be compared frame by frame.
    kept_suspects = suspects.first(suspects_kept)
    kept_suspects = kept_suspects.take(np.argsort(kept_suspects.noiseless_error))
    kept = _Rows.join([ordinary.first(ordinary_kept), kept_suspects])
    return Frames(
        allocation=Allocation(kept.owner, kept.pilot),
        first=kept.first,
        symbols=kept.symbols,
        cfo=kept.cfo,
        channels=kept.channels,
        noise=kept.noise * noise_variance**0.5,
        noise_variance=noise_variance,
        prefix=uplink.prefix_samples,
        weights=np.repeat([ordinary_weight, suspect_weight], [ordinary_kept, suspects_kept]),
        # If no suspect was found, one would have stood for a single candidate.
        failure_weight=max(suspect_weight, frames / screened),
    )


# A sweep gives every SNR the same generator, so it asks for the same candidates again. The cache
# holds 18,000, which is enough for one batch of the published figures.
@lru_cache(maxsize=36)
def _candidates(uplink: Uplink, seed: int, number: int) -> Frames:
    return uplink.draw(np.random.default_rng([seed, number]), _CHUNK, snr_db=0)


def _first_pass_error(at_0_db: Frames, noise_variance: float) -> RealArray:
    """The worst user's error after one pass of (13) at this noise level, (frames,)."""
    allocation = at_0_db.allocation
    received = at_0_db.noiseless + at_0_db.noise * noise_variance**0.5
    products = received[:, 0].conj() * received[:, 1] * allocation.pilot
    each_user = (products[:, None] * allocation.members).sum(axis=-1)
    symbol_samples = allocation.subcarriers + at_0_db.prefix
    cfo = np.angle(each_user) * allocation.subcarriers / (2 * np.pi * symbol_samples)
    return np.abs(cfo - at_0_db.cfo).max(axis=-1)
