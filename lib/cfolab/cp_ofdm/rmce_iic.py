"""RMCE-IIC: single-user searches with iterative interference cancellation.

A reconstruction of Tsai et al. 2013 from the sketches in Zhang et al. 2018 and Ge et al. 2019. It uses no
angles, and is meant for the pilots of `cfolab.signals.pilots.zadoff_chu`.
"""

import numpy as np

from cfolab.cp_ofdm.single_user import search_cfo
from cfolab.cp_ofdm.training import pilot_basis
from cfolab.signals.arrays import ComplexArray, RealArray, adjoint
from cfolab.signals.checks import require_counts
from cfolab.signals.rotation import rotation


def estimate(received: ComplexArray, pilots: ComplexArray, taps: int, iterations: int = 3) -> RealArray:
    """For each user in turn: cancel the others, search its CFO within ±0.5, and fit its channel.

    Args:
        received: Training block, (..., samples, antennas).
        pilots: (..., users, subcarriers).

    Returns:
        CFOs in subcarrier spacings, (..., users).
    """
    require_counts(iterations=iterations)
    users, samples = pilots.shape[-2:]
    bases = np.moveaxis(pilot_basis(pilots, taps), -3, 0)
    projectors = bases @ adjoint(bases)
    cfo = np.zeros(np.broadcast_shapes((*received.shape[:-2], 1), pilots.shape[:-1]))
    residual = np.broadcast_to(received, (*cfo.shape[:-1], *received.shape[-2:])).copy()
    fits: dict[int, tuple[ComplexArray, ComplexArray]] = {}
    for _ in range(iterations):
        for user in range(users):
            if user in fits:
                residual += np.matmul(*fits[user])
            cfo[..., user] = search_cfo(residual, projectors[user], samples)
            rotated = rotation(cfo[..., user], np.arange(samples), samples, received.dtype)[..., None] * bases[user]
            fits[user] = rotated, adjoint(rotated) @ residual
            residual -= np.matmul(*fits[user])
    return cfo
