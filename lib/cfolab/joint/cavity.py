"""What one user is heard against, and what is heard: the Wiener filter over space."""

from dataclasses import dataclass

import numpy as np

from cfolab.joint.covariances import diagonal, inner, inverse, is_diagonal, plus, times
from cfolab.signals.arrays import ComplexArray, RealArray, adjoint

_FEWEST_PASSED = 1e-6  # dimensions, for a user who is not heard


@dataclass(frozen=True)
class Cavity:
    """Everything but one user. Matrices are over the beams; they may be kept as diagonals.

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

    def dimensions(self) -> tuple[RealArray, RealArray]:
        """tr G, the dimensions that the filter passes, and (tr G)^2 / tr G^2, the snapshots that they are worth."""
        stopped = times(self.others, self.whitener)  # I - G
        beams = stopped.shape[-2]
        passed = np.maximum(beams - diagonal(stopped).sum(axis=(-2, -1)), _FEWEST_PASSED)
        squared = 2 * passed - beams + inner(stopped if is_diagonal(stopped) else adjoint(stopped), stopped)
        snapshots = np.clip(passed**2 / np.maximum(squared, _FEWEST_PASSED**2), 1, beams)
        return passed[..., None], snapshots[..., None]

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
