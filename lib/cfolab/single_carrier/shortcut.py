"""The CFO pilot drawn as its sufficient statistic, at a cost that does not grow with the array.

A user's blocks are Y = s h^T + noise, with s the CFO's phase at each block, and the estimators use only Y Y^H.
Rotating the branches so that h lies along the first leaves that product and the noise's law unchanged. The other
branches then hold noise alone, and their share of the product is Wishart, which a triangular factor gives
exactly (Bartlett's decomposition).
"""

from dataclasses import dataclass

import numpy as np

from cfolab.signals.arrays import COMPLEX, ComplexArray, RealArray, complex_normal, from_db, phasor
from cfolab.signals.checks import require, require_snr
from cfolab.single_carrier.uplink import Uplink


@dataclass(frozen=True)
class Training:
    """A stand-in for `split_blocks` of `Uplink.draw_training`, and the truth behind it.

    Attributes:
        blocks: (frames, users, blocks, at most blocks + 1 branches), for an estimator's `from_blocks`.
        cfo: (frames, users), in radians a sample.
        gain: G_k of (9), the channel's energy over its mean, (frames, users).
    """

    blocks: ComplexArray
    cfo: RealArray
    gain: RealArray


def draw_training(
    uplink: Uplink, rng: np.random.Generator, frames: int, snr_db: float, gain: float | None = None
) -> Training:
    """Blocks whose products have exactly the law of the sample-by-sample model's. `gain` holds G_k fixed."""
    require_snr(snr_db)
    require(gain is None or 0 < gain < np.inf, f"gain must be above 0, not {gain}")
    cfo, dtype = uplink.draw_cfo(rng, frames), COMPLEX[uplink.precision]
    mean_energy = uplink.antennas * uplink.profile.sum(axis=-1)
    gains = np.vecdot(rng.standard_gamma(uplink.antennas, (*cfo.shape, uplink.taps)), uplink.profile) / mean_energy
    if gain is not None:
        gains = np.full_like(gains, gain)

    variance, spare = from_db(-snr_db), uplink.antennas * uplink.taps - 1
    rank = np.arange(min(uplink.blocks, spare))
    rows, columns = np.tril_indices(uplink.blocks, 0, rank.size + 1)  # the first branch, and below the diagonal
    blocks = np.zeros((*cfo.shape, uplink.blocks, rank.size + 1), dtype)
    blocks[..., rows, columns] = complex_normal(rng, (*cfo.shape, rows.size), variance, dtype)
    blocks[..., rank, rank + 1] = np.sqrt(variance * rng.standard_gamma(spare - rank, (*cfo.shape, rank.size)))
    phasors = phasor(np.multiply.outer(cfo, uplink.period * np.arange(uplink.blocks)), dtype)
    blocks[..., 0] += np.sqrt(uplink.period * mean_energy * gains)[..., None] * phasors
    return Training(blocks, cfo, gains)
