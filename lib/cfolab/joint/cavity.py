"""The noise and interference that one user is received against, and its Wiener filter over space."""

from dataclasses import dataclass

import numpy as np

from cfolab.joint.covariances import diagonal, inner, inverse, is_diagonal, plus, times
from cfolab.signals.arrays import ComplexArray, RealArray, adjoint

_FEWEST_PASSED = 1e-6  # The filter of a silent user is taken to pass this many dimensions.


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
        identity = np.ones((1, 1))
        wiener = plus(-times(others, stored), identity)
        return cls(others, inverse(others), whitener, stored, wiener)

    def dimensions(self) -> tuple[RealArray, RealArray]:
        """The dimensions that the filter passes, tr G, and the snapshots that they are worth, (tr G)^2 / tr G^2."""
        stopped = times(self.others, self.whitener)  # I - G
        stopped_adjoint = stopped if is_diagonal(stopped) else adjoint(stopped)
        beams = stopped.shape[-2]
        passed = np.maximum(beams - diagonal(stopped).sum(axis=(-2, -1)), _FEWEST_PASSED)
        squared = 2 * passed - beams + inner(stopped_adjoint, stopped)  # tr G^2
        snapshots = np.clip(passed**2 / np.maximum(squared, _FEWEST_PASSED**2), 1, beams)
        return passed[..., None], snapshots[..., None]

    def filter(self, coordinates: ComplexArray) -> "Filtered":
        """Filter c, the block less the other users in this user's modes, (..., beams, modes)."""
        whitened = times(self.whitener, coordinates)
        weighted = times(self.precision, coordinates) - whitened
        return Filtered(self, coordinates, whitened, weighted)


@dataclass(frozen=True)
class Filtered:
    """One user's part of the block before and after its filter.

    Attributes:
        coordinates: c.
        whitened: W c.
        weighted: u = (T^-1 - W) c, from which the channel's estimate is T u = G c.
    """

    cavity: Cavity
    coordinates: ComplexArray
    whitened: ComplexArray
    weighted: ComplexArray
