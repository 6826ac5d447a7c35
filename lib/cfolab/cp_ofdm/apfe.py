"""APFE, the alternating-projection frequency estimator: maximum likelihood with unknown channels, a user at a time.

This is a textbook version. The method is due to Pun, Morelli and Kuo 2006, whose paper we have not read. It uses
no angles, and adds up the likelihoods of the antennas.
"""

from collections.abc import Callable

import numpy as np

from cfolab.cp_ofdm.training import pilot_basis
from cfolab.signals.arrays import ComplexArray, RealArray, adjoint, energy
from cfolab.signals.checks import as_frames, require
from cfolab.signals.peaks import refined_peak
from cfolab.signals.rotation import rotation

_GRID_POINTS = 21
_GRID_ROUNDS = 3  # later rounds search only near the last estimate
_MOST_ROUNDS = 100
_TOLERANCE = 1e-6  # subcarrier spacings
_CROWDED = 0.75  # with more taps than this share of the samples, the likelihood has false peaks
_LOADING = 1e-12  # keeps a Gram matrix invertible where two users' pilots coincide


def estimate(received: ComplexArray, pilots: ComplexArray, taps: int, *, max_cfo: float = 0.5) -> RealArray:
    """For each user in turn: project the others' pilots out of the block, and search for the CFO that explains most.

    The first round adds the users one by one, from the strongest. The rounds go on until no CFO moves. A crowded
    block is searched again with all users present at zero CFO, and the likelier answer is kept.

    Args:
        received: Training block, (..., samples, antennas).
        pilots: In FFT order, (..., users, subcarriers). Users × taps must be below the subcarriers in use.

    Returns:
        CFOs within ±`max_cfo` subcarrier spacings, (..., users).
    """
    require(0 < max_cfo <= 0.5, f"max_cfo must be above 0 and at most 0.5, not {max_cfo}")
    unknowns = pilots.shape[-2] * taps
    used = pilots.any(axis=-2).sum(axis=-1).min()
    require(unknowns < used, f"apfe needs users × taps ({unknowns}) below the subcarriers with pilots ({used})")
    blocks, symbols, batch = as_frames(received.astype(complex), pilots.astype(complex), 2)
    grid = np.linspace(-max_cfo, max_cfo, _GRID_POINTS)
    starts = (True, False) if unknowns > _CROWDED * used else (True,)
    cfo = []
    for block, bases in zip(blocks, pilot_basis(symbols, taps), strict=True):
        answers = [_alternate(block, bases, grid, one_by_one) for one_by_one in starts]
        explained = [energy(adjoint(_span(bases, answer)) @ block, axis=(0, 1)) for answer in answers]
        cfo.append(answers[np.argmax(explained)])
    return np.reshape(cfo, (*batch, -1))


def _alternate(block: ComplexArray, bases: ComplexArray, grid: RealArray, one_by_one: bool) -> RealArray:
    """The CFOs of one frame, whose users' pilots have the orthonormal bases (users, samples, taps)."""
    order = np.argsort(-energy(adjoint(bases) @ block, axis=(1, 2)))
    cfo = np.zeros(len(bases))
    for number in range(_MOST_ROUNDS):
        before = cfo.copy()
        for place, user in enumerate(order):
            others = order[:place] if one_by_one and number == 0 else order[order != user]
            explained = _explained_energy(block, bases[user], _span(bases[others], cfo[others]))
            start = grid[explained(grid).argmax()] if number < _GRID_ROUNDS else cfo[user]
            cfo[user] = np.clip(refined_peak(explained, start, grid[1] - grid[0]), grid[0], grid[-1])
        if number and np.abs(cfo - before).max() < _TOLERANCE:
            break
    return cfo


def _explained_energy(block: ComplexArray, own: ComplexArray, taken: ComplexArray) -> Callable[[RealArray], RealArray]:
    """For trial CFOs of one user, the energy that its pilot explains outside the span that others have `taken`."""
    rest = block - taken @ (adjoint(taken) @ block)

    def explained(trials: RealArray) -> RealArray:
        rows = adjoint(_rotated(own, trials))
        overlap = rows @ taken
        gram = (1 + _LOADING) * np.eye(own.shape[-1]) - overlap @ adjoint(overlap)
        matched = rows @ rest
        return np.linalg.solve(gram, matched @ adjoint(matched)).trace(axis1=-2, axis2=-1).real

    return explained


def _span(bases: ComplexArray, cfo: RealArray) -> ComplexArray:
    """An orthonormal basis of all that these users can send at these CFOs, (samples, users × taps)."""
    users, samples, taps = bases.shape
    return np.linalg.qr(_rotated(bases, cfo).swapaxes(0, 1).reshape(samples, users * taps)).Q


def _rotated(bases: ComplexArray, cfo: RealArray) -> ComplexArray:
    samples = bases.shape[-2]
    return rotation(cfo, np.arange(samples), samples)[..., None] * bases
