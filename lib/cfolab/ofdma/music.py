"""MUSIC (multiple signal classification) for interleaved OFDMA, which needs no pilots.

This is a textbook version. The method is due to Cao, Tureli and Yao 2004, whose paper we have not read.

A user on every Q-th of N subcarriers sends a symbol that repeats Q times, but for a phase step which its CFO shifts.
Samples that lie N / Q apart therefore behave like an array of Q antennas, with each user as a direction.
"""

import numpy as np

from cfolab.ofdma.allocation import Allocation
from cfolab.ofdma.compensation import compensate
from cfolab.signals.arrays import ArrayLike, IntArray, RealArray, adjoint, energy
from cfolab.signals.checks import require
from cfolab.signals.peaks import refined_peak
from cfolab.signals.rotation import rotation

_GRID_POINTS = 41


def estimate(received: ArrayLike, allocation: Allocation, prefix: int, *, max_cfo_spacings: float = 0.5) -> RealArray:
    """The CFO within ±`max_cfo_spacings` at which each user's direction is furthest from the noise subspace.

    It pools both symbols, and averages forwards and backwards. The other arguments are as in `compensate`.

    Returns:
        CFOs in subcarrier spacings, (..., users).

    Raises:
        ValueError: The users are not interleaved, or no subchannel is idle.
    """
    require(0 < max_cfo_spacings <= 0.5, f"max_cfo_spacings must be above 0 and at most 0.5, not {max_cfo_spacings}")
    samples = compensate(received, allocation, prefix).samples.astype(complex)
    subchannels, own = _interleaving(allocation)
    snapshots = samples.reshape(*samples.shape[:-1], subchannels, -1)
    covariance = (snapshots @ adjoint(snapshots)).sum(axis=-3)
    covariance += covariance[..., ::-1, ::-1].conj()
    noise_subspace = np.linalg.eigh(covariance).eigenvectors[..., None, :, : subchannels - allocation.users]

    def closeness(trials: RealArray) -> RealArray:
        directions = rotation(own[..., None] + trials, np.arange(subchannels), subchannels)
        return -energy(directions @ noise_subspace.conj())

    grid, spacing = np.linspace(-max_cfo_spacings, max_cfo_spacings, _GRID_POINTS, retstep=True)
    start = grid[closeness(grid).argmax(axis=-1)]
    return refined_peak(closeness, start, float(spacing)).clip(-max_cfo_spacings, max_cfo_spacings)


def _interleaving(allocation: Allocation) -> tuple[int, IntArray]:
    """The number of subchannels, Q, and the one that each user has, (..., users)."""
    first = allocation.members.argmax(axis=-1)
    distances = (np.arange(allocation.subcarriers) - first[..., None]) * allocation.members
    subchannels = int(np.gcd.reduce(distances, axis=None, initial=allocation.subcarriers))
    own = first % subchannels
    require(
        subchannels > allocation.users and np.diff(np.sort(own)).all(),
        'MUSIC needs an idle subchannel: assignment="interleaved", with more subchannels than users',
    )
    return subchannels, own
