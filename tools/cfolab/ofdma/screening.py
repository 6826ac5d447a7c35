"""Frames in which the initialiser's rare failures are common, with weights that undo that.

The initialiser fails when leakage or noise rotates a user's pilots so far that the first pass of (13) lands on the
other side of its range, and the second does not bring it back. The first pass costs a fiftieth of a whole estimate. So
many candidates are drawn, and the suspects among them are kept beside ordinary frames (stratified sampling).
"""

from functools import lru_cache
from operator import attrgetter

import numpy as np

from cfolab.ofdma.allocation import Allocation
from cfolab.ofdma.uplink import Frames, Uplink
from cfolab.signals.arrays import RealArray, from_db
from cfolab.signals.checks import require_counts, require_snr

_SUSPECT_SPACINGS = 0.15  # an error of the first pass; benchmarks.screening checks that nearer ones matter little
_CHUNK = 500  # candidates drawn at once
_PER_FRAME = attrgetter("allocation.owner", "allocation.pilot", "first", "symbols", "cfo", "channels", "noise")


def draw(uplink: Uplink, rng: np.random.Generator, frames: int, snr_db: float, candidates: int) -> Frames:
    """Frames whose means under `Frames.weights` are those of `uplink.draw`. The suspects come last.

    Args:
        candidates: Frames screened for each one that is kept. With 1 this is `uplink.draw`.
    """
    require_counts(frames=frames, candidates=candidates)
    require_snr(snr_db)
    if candidates == 1 or frames == 1:
        return uplink.draw(rng, frames, snr_db)
    seed, chunks, variance = int(rng.integers(2**63)), -(-frames * candidates // _CHUNK), from_db(-snr_db)
    ordinary: list[list[RealArray]] = []
    suspects: list[list[RealArray]] = []
    found = 0
    for number in range(chunks):
        drawn = _candidates(uplink, seed, number)
        suspect = _first_error(drawn, variance) > _SUSPECT_SPACINGS
        columns = *_PER_FRAME(drawn), _first_error(drawn, 0)
        for stratum, members, count in (ordinary, ~suspect, number * _CHUNK - found), (suspects, suspect, found):
            if count < frames:
                stratum.append([values[members] for values in columns])
        found += int(suspect.sum())

    screened = chunks * _CHUNK
    kept = max(min(found, frames // 2), frames - (screened - found))
    counts = np.array([frames - kept, kept])
    weights = np.array([screened - found, found]) / screened * frames / np.maximum(counts, 1)
    strata = [[np.concatenate(parts) for parts in zip(*stratum, strict=True)] for stratum in (ordinary, suspects)]
    # Those that fail even without noise then have the same places at every SNR, which keeps the curves paired.
    order = np.argsort(strata[1][-1][:kept])
    chosen = (np.concatenate([rest[: frames - kept], rare[order]]) for rest, rare in zip(*strata, strict=True))
    owner, pilot, first, symbols, cfo, channels, noise, _ = chosen
    signal = Allocation(owner, pilot), first, symbols, cfo, channels, noise * variance**0.5, variance
    return Frames(*signal, uplink.prefix_samples, np.repeat(weights, counts), max(weights[1], frames / screened))


@lru_cache(maxsize=36)  # a sweep asks for the same candidates at every SNR in turn
def _candidates(uplink: Uplink, seed: int, number: int) -> Frames:
    return uplink.draw(np.random.default_rng([seed, number]), _CHUNK, snr_db=0)


def _first_error(at_0_db: Frames, noise_variance: float) -> RealArray:
    """The worst user's error after one pass of (13) at this noise level, (frames,)."""
    allocation, symbols = at_0_db.allocation, at_0_db.noiseless + at_0_db.noise * noise_variance**0.5
    products = symbols[:, 0].conj() * symbols[:, 1] * allocation.pilot
    phase_step = np.angle((products[:, None] * allocation.members).sum(axis=-1))
    cfo = phase_step * allocation.subcarriers / (2 * np.pi * (allocation.subcarriers + at_0_db.prefix))
    return np.abs(cfo - at_0_db.cfo).max(axis=-1)
