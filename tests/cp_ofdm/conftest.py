import numpy as np
import pytest


class Dense:
    """The papers' matrices, written out."""

    @staticmethod
    def dft(size):
        return np.exp(-2j * np.pi * np.outer(np.arange(size), np.arange(size)) / size) / np.sqrt(size)

    @staticmethod
    def ramp(cfo, size):
        return np.diag(np.exp(2j * np.pi * cfo * np.arange(size) / size))

    @staticmethod
    def slope(size):
        return np.diag(2j * np.pi * np.arange(size) / size)

    @staticmethod
    def steering(angle_deg, antennas):
        return np.exp(-1j * np.pi * np.arange(antennas) * np.cos(np.radians(angle_deg)))

    @classmethod
    def pilot_matrix(cls, pilot, taps):
        dft = cls.dft(len(pilot))
        return np.sqrt(len(pilot)) * dft.conj().T @ np.diag(pilot) @ dft[:, :taps]

    @staticmethod
    def complement(matrix):
        return np.eye(len(matrix)) - matrix @ np.linalg.pinv(matrix)


@pytest.fixture
def dense():
    return Dense
