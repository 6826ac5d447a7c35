"""Frames in which the initialiser's rare failures are common, with weights that undo that.

The initialiser fails when leakage rotates a user's pilots so far that the first pass of (13) wraps. That shows
without noise, at a fiftieth of the cost of estimating. So many candidates are drawn, and the suspects among them are
kept beside ordinary frames (stratified sampling).
"""

from dataclasses import replace
from functools import lru_cache
from operator import attrgetter

import numpy as np

from cfolab.ofdma.allocation import Allocation
from cfolab.ofdma.uplink import Frames, Uplink
from cfolab.signals.arrays import BoolArray, RealArray, from_db
from cfolab.signals.checks import require_counts

_SUSPECT_SPACINGS = 0.3  # an error of the first pass; later passes nearly always correct a smaller one
_CHUNK = 500  # candidates drawn at once
_PER_FRAME = attrgetter("allocation.owner", "allocation.pilot", "first", "symbols", "cfo", "channels", "noise")


def draw(uplink: Uplink, rng: np.random.Generator, frames: int, snr_db: float, candidates: int) -> Frames:
    """Frames whose means under `Frames.weights` are those of `uplink.draw`.

    Args:
        candidates: Frames screened for each one that is kept. With 1 this is `uplink.draw`.
    """
    require_counts(frames=frames, candidates=candidates)
    if candidates == 1 or frames == 1:
        return uplink.draw(rng, frames, snr_db)
    at_0_db, variance = _screen(uplink, int(rng.integers(2**63)), frames, candidates), from_db(-snr_db)
    return replace(at_0_db, noise=at_0_db.noise * variance**0.5, noise_variance=variance)


@lru_cache(maxsize=128)  # every SNR and method of a figure asks for the same frames
def _screen(uplink: Uplink, seed: int, frames: int, candidates: int) -> Frames:
    rng, chunks = np.random.default_rng(seed), -(-frames * candidates // _CHUNK)
    suspects: list[list[RealArray]] = []
    ordinary: list[list[RealArray]] = []
    for _ in range(chunks):
        drawn = uplink.draw(rng, _CHUNK, 0)
        suspect = _is_suspect(drawn)
        suspects.append([values[suspect] for values in _PER_FRAME(drawn)])
        if len(ordinary) * _CHUNK < 4 * frames:
            ordinary.append([values[~suspect] for values in _PER_FRAME(drawn)])

    strata = [[np.concatenate(parts) for parts in zip(*stratum, strict=True)] for stratum in (suspects, ordinary)]
    found, spare = (len(stratum[0]) for stratum in strata)
    kept = max(min(found, frames // 2), frames - spare)
    counts = np.array([kept, frames - kept])
    share = found / (chunks * _CHUNK)
    weights = np.repeat(np.array([share, 1 - share]) * frames / np.maximum(counts, 1), counts)
    chosen = (np.concatenate([rare[:kept], rest[: frames - kept]]) for rare, rest in zip(*strata, strict=True))
    owner, pilot, first, symbols, cfo, channels, noise = chosen
    return Frames(Allocation(owner, pilot), first, symbols, cfo, channels, noise, 1.0, uplink.prefix_samples, weights)


def _is_suspect(frames: Frames) -> BoolArray:
    """Whether (13) on the noiseless symbols is far off for some user, (frames,)."""
    allocation, symbols = frames.allocation, frames.noiseless
    products = symbols[:, 0].conj() * symbols[:, 1] * allocation.pilot
    phase_step = np.angle((products[:, None] * allocation.members).sum(axis=-1))
    cfo = phase_step * allocation.subcarriers / (2 * np.pi * (allocation.subcarriers + frames.prefix))
    return (np.abs(cfo - frames.cfo) > _SUSPECT_SPACINGS).any(axis=-1)
