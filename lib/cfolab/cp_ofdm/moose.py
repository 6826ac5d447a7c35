"""Moose's estimator: the phase between repeats of one user's symbol."""

import numpy as np

from cfolab.signals.arrays import ComplexArray, RealArray


def estimate(received: ComplexArray, subcarriers: int) -> RealArray:
    """The angle of the correlation between each repeat and the next, over 2 pi. It needs no pilot and no channel.

    Args:
        received: Two or more repeats back to back, (..., samples, antennas).

    Returns:
        The CFO within ±0.5 subcarrier spacings, (..., 1).

    >>> estimate(np.exp(2j * np.pi * 0.3 * np.arange(16) / 8)[:, None], 8).round(6)
    array([0.3])
    """
    products = received[..., subcarriers:, :] * received[..., :-subcarriers, :].conj()
    return np.angle(products.sum(axis=(-2, -1), dtype=complex))[..., None] / (2 * np.pi)
