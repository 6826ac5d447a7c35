from types import SimpleNamespace

import numpy as np
import pytest


def toeplitz(channels, subcarriers):
    """(9) from channels shaped (users, taps, antennas), in the paper's order of rows and columns."""
    taps = channels.shape[1]
    shifts = [np.eye(subcarriers + taps - 1, subcarriers, -tap) for tap in range(taps)]
    return sum(np.kron(shift, channels[:, tap].T) for tap, shift in enumerate(shifts))


def algorithm_1(data, users, subcarriers):
    """Steps 1 to 4 as printed, giving (users, taps, antennas)."""
    blocks, samples, antennas = data.shape
    padding = samples - subcarriers
    covariance = sum(np.outer(block, block.conj()) for block in data) / blocks
    cost = 0
    for beta in np.linalg.eigh(covariance)[1].T[: antennas * samples - users * subcarriers]:
        parts = beta.reshape(samples, antennas).conj()
        g = np.array([np.concatenate([parts[padding + n - m] for m in range(padding + 1)]) for n in range(subcarriers)])
        cost = cost + g.conj().T @ g
    return np.linalg.eigh(cost)[1][:, :users].T.reshape(users, padding + 1, antennas)


@pytest.fixture
def dense():
    return SimpleNamespace(toeplitz=toeplitz, algorithm_1=algorithm_1)
