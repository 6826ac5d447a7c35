import numpy as np
import pytest


class DenseFrame:
    """The paper's matrices for one frame, written out. Null subcarriers make the inverse of Q a pseudo-inverse."""

    def __init__(self, frames, number, cfo, received=None):
        allocation = frames.allocation
        owner, self.pilot, self.data = allocation.owner[number], allocation.pilot[number], allocation.data[number]
        self.received = (frames.received if received is None else received)[number]
        self.size, self.period, self.cfo = len(owner), len(owner) + frames.prefix, cfo
        time = np.arange(self.size)
        self.dft = np.exp(-2j * np.pi * np.outer(time, time) / self.size) / np.sqrt(self.size)
        self.psi = [np.diag(owner == user) for user in range(len(cfo))]
        self.q = self.interference(cfo)
        self.g = np.array([np.linalg.pinv(q) @ r for q, r in zip(self.q, self.received, strict=True)])
        self.b = self.pilot.astype(complex)
        self.b[self.data] = self.g[1, self.data] / self.g[0, self.data]  # (14)

    def gamma(self, cfo, symbol):
        return np.diag(np.exp(2j * np.pi * cfo * (np.arange(self.size) + symbol * self.period) / self.size))

    def interference(self, cfo):
        """Q_1 and Q_2 of (2)."""
        f, pairs = self.dft, list(zip(cfo, self.psi, strict=True))
        return [sum(f @ self.gamma(each, symbol) @ f.conj().T @ psi for each, psi in pairs) for symbol in (0, 1)]

    def regenerated(self, cfo):
        first, second = self.interference(cfo)
        return second @ (self.b * (np.linalg.pinv(first) @ self.received[0]))

    def gradients(self, cfo):
        """G_1 and G_2 of (8). At zero CFO they are those of (18)."""
        f, m, b, g = self.dft, np.diag(np.arange(self.size)), np.diag(self.b), self.g[0]
        first, second = self.interference(cfo)
        columns = [
            f @ (m + self.period * np.eye(self.size)) @ self.gamma(each, 1) @ f.conj().T @ psi @ b @ g
            - second @ b @ np.linalg.pinv(first) @ f @ m @ self.gamma(each, 0) @ f.conj().T @ psi @ g
            for each, psi in zip(cfo, self.psi, strict=True)
        ]
        return 2j * np.pi / self.size * np.transpose(columns), (second * g)[:, self.data]


@pytest.fixture
def dense_frame():
    return DenseFrame
