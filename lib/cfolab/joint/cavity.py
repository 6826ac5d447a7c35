"""What one user is heard against, and what is heard: the Wiener filter over space."""

from dataclasses import dataclass

import numpy as np

from cfolab.joint.covariances import diagonal, inverse, is_diagonal, plus, times
from cfolab.signals.arrays import ComplexArray


@dataclass(frozen=True)
class Cavity:
    """Everything but one user. Matrices are over the beams; all but `whitener` may be kept as diagonals.

    Attributes:
        others: T, the covariance of the noise and of the other users' messages.
        precision: T^-1.
        whitener: W = (S + T)^-1, for the user's own covariance S.
        stored_whitener: W in the form that T has.
        wiener: G = S W = I - T W.
    """

    others: ComplexArray
    precision: ComplexArray
    whitener: ComplexArray
    stored_whitener: ComplexArray
    wiener: ComplexArray

    @classmethod
    def of(cls, own: ComplexArray, others: ComplexArray) -> "Cavity":
        """From S and T."""
        whitener = inverse(plus(own, others))
        stored = diagonal(whitener) if is_diagonal(others) else whitener
        return cls(others, inverse(others), whitener, stored, plus(-times(others, stored), np.ones((1, 1))))

    def hear(self, coordinates: ComplexArray) -> "Heard":
        """Filter c, the block less the other users in this user's modes, (..., beams, modes)."""
        whitened = times(self.whitener, coordinates)
        return Heard(self, coordinates, whitened, times(self.precision, coordinates) - whitened)


@dataclass(frozen=True)
class Heard:
    """The `coordinates` c; `whitened`, W c; and `weighted`, (T^-1 - W) c, which T turns into the estimate G c."""

    cavity: Cavity
    coordinates: ComplexArray
    whitened: ComplexArray
    weighted: ComplexArray
