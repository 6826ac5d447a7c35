"""The prior over space: each user's covariance S_k over the antennas, and how it is learnt.

With a layout, S_k is a sum of steering vectors whose powers, the *spectrum*, one frame can teach. Without one,
S_k is free, and it takes several frames of the same users. A *group* is the frames that share one S_k.
"""

from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np

from cfolab.joint.cavity import Heard
from cfolab.joint.covariances import diagonal, times, trace
from cfolab.signals.arrays import BoolArray, ComplexArray, RealArray, adjoint, energy, power

SPARSITY = 1.25  # a level grows only where the data exceed its prediction by this factor
_OVER_RELAXATION = 0.7  # how far a multiplicative update overshoots
_OUTSIDE_HINT = 1e-3  # the starting power outside a hinted sector: small, but free to grow
_FAINTEST = 3e-3  # the least power in a direction, over the noise
_LOUDEST = 1e10  # and the most, which keeps a noiseless frame's matrices invertible
_MOST_OVERFIT = 0.5  # reached only with so few frames that each is better off alone
_DAMPING = 0.5  # the share of a free covariance that one update replaces


def growth(ratio: RealArray) -> RealArray:
    """The factor by which a level changes: more than the ratio, to learn faster, until the ratio is far from 1."""
    return ratio * np.clip(ratio, 1 / 4, 4) ** _OVER_RELAXATION


def _snapshots(delay_filter: ComplexArray) -> RealArray:
    """How many looks at S a group's frames give, (groups, 1)."""
    return trace(delay_filter).sum(axis=1, keepdims=True)


@dataclass(frozen=True, kw_only=True)
class Prior(ABC):
    """What the iteration needs to know of any prior.

    Attributes:
        transform: The unitary matrix from antennas to the beams that the work is done in, (beams, antennas).
        uncoupled: Whether interference in different beams is taken to be uncorrelated, which is much quicker.
        noise_smoother: Averages unexplained power over neighbouring beams, (beams, beams).
    """

    transform: ComplexArray
    uncoupled: bool
    noise_smoother: RealArray

    @abstractmethod
    def start(self, beams: ComplexArray, modes: RealArray, sectors: BoolArray | None) -> ComplexArray:
        """The parameters, (groups, users, ...), of users with this many `modes` who share the power in `beams`."""

    @abstractmethod
    def covariance(self, parameters: ComplexArray, /) -> ComplexArray:
        """One user's S, (groups, 1, beams, beams)."""

    @abstractmethod
    def learn(self, parameters: ComplexArray, heard: Heard, delay_filter: ComplexArray, /) -> ComplexArray:
        """One user's parameters after a step towards what was heard in the modes that hold its signal."""

    def overfit(self, wiener: ComplexArray, snapshots: RealArray) -> RealArray | float:
        """The share of the noise that gets through the filter `wiener` because S was learnt from that very noise."""
        return 0.0


@dataclass(frozen=True, kw_only=True)
class Spectrum(Prior):
    """S = A diag(spectrum) A^H, learnt by sparse Bayesian learning.

    Attributes:
        steering: A, with columns of unit length, (beams, directions).
        pooling: Averages over the directions that share one power, (directions, directions), or None if none do.
        smoother: Averages the logarithm of the spectrum over neighbouring directions.
    """

    steering: ComplexArray
    pooling: RealArray | None
    smoother: RealArray

    def start(self, beams: ComplexArray, modes: RealArray, sectors: BoolArray | None) -> RealArray:
        arriving = self._pooled(energy(times(adjoint(self.steering), beams)).mean(axis=1)) @ self.smoother
        arriving *= energy(beams, axis=(-2, -1)).mean(axis=1)[:, None] / arriving.sum(axis=-1, keepdims=True)
        shares = np.ones((modes.shape[-1], 1)) if sectors is None else np.maximum(sectors, _OUTSIDE_HINT)
        return arriving[:, None] * shares / np.maximum(shares.sum(axis=-2, keepdims=True), 1) / modes[..., None]

    def covariance(self, spectrum: RealArray) -> ComplexArray:
        return (self.steering * spectrum[:, None, None]) @ adjoint(self.steering)

    def responses(self, matrix: ComplexArray) -> RealArray:
        """a^H matrix a for each steering vector a: (groups, beams, beams) to (groups, directions)."""
        return np.vecdot(self.steering.mT, (matrix @ self.steering).mT).real

    def learn(self, spectrum: RealArray, heard: Heard, delay_filter: ComplexArray) -> RealArray:
        """Scale the power in each direction by the power seen there over the power that the model expects."""
        along = times(adjoint(self.steering), heard.whitened)
        seen = np.vecdot(along, along @ delay_filter).real.sum(axis=1)
        expected = _snapshots(delay_filter) * self.responses(heard.cavity.whitener[:, 0])
        grown = spectrum * growth(self._pooled(seen) / (SPARSITY * self._pooled(expected)))
        noise = diagonal(heard.cavity.others).min(axis=(1, 2))
        return np.exp(np.log(np.clip(grown, _FAINTEST * noise, _LOUDEST * noise)) @ self.smoother)

    def _pooled(self, levels: RealArray) -> RealArray:
        return levels if self.pooling is None else levels @ self.pooling


@dataclass(frozen=True, kw_only=True)
class LineSpectrum(Spectrum):
    """The same in the beams of a uniform line, where its two products take M^2 operations and not M^3.

    Off the diagonal, a[i] a[j] = (cotangents[i] - cotangents[j]) cosecants[i, j] for every steering vector a,
    because 1 / (sin x sin y) = (cot x - cot y) / sin(y - x).
    """

    cotangents: RealArray
    cosecants: RealArray
    squares: RealArray

    def covariance(self, spectrum: RealArray) -> RealArray:
        sums = spectrum @ self.cotangents.T
        matrix = sums[:, None, :, None] - sums[:, None, None, :]
        matrix *= self.cosecants
        np.einsum("...bb->...b", matrix)[:, 0] = spectrum @ self.squares.T
        return matrix

    def responses(self, matrix: RealArray) -> RealArray:
        """a^T matrix a for each steering vector a: (groups, beams, beams) to (groups, directions)."""
        return 2 * np.vecdot(matrix, self.cosecants) @ self.cotangents + diagonal(matrix)[..., 0] @ self.squares


@dataclass(frozen=True, kw_only=True)
class Free(Prior):
    """Any S, learnt from the sample covariance of a group's frames.

    Attributes:
        linked: Which pairs of antennas may fade together, (antennas, antennas). It is true in blocks.
    """

    linked: BoolArray

    def start(self, beams: ComplexArray, modes: RealArray, sectors: BoolArray | None) -> ComplexArray:
        arriving = (beams @ adjoint(beams)).mean(axis=1, keepdims=True) * self.linked
        return arriving / (modes.shape[-1] * modes[..., None, None])

    def covariance(self, learnt: ComplexArray) -> ComplexArray:
        return learnt[:, None]

    def learn(self, learnt: ComplexArray, heard: Heard, delay_filter: ComplexArray) -> ComplexArray:
        """Whiten the sample covariance by T, and keep what stands out from the noise's eigenvalues."""
        root = np.linalg.cholesky(heard.cavity.others * self.linked)
        white = np.linalg.inv(root) @ heard.coordinates
        sample = (white @ delay_filter @ adjoint(white)).sum(axis=1) / _snapshots(delay_filter)[..., None]
        values, vectors = np.linalg.eigh(sample * self.linked)
        block_sizes = self.linked.sum(axis=-1) @ power(vectors)
        levels = _unbiased_levels(values, block_sizes / _snapshots(delay_filter))
        vectors = root[:, 0] @ vectors
        return learnt + _DAMPING * ((vectors * levels[:, None]) @ adjoint(vectors) - learnt)

    def overfit(self, wiener: ComplexArray, snapshots: RealArray) -> RealArray:
        """Each eigenvector leans towards each snapshot by one part in `snapshots`, within its block."""
        return np.minimum(trace(wiener)[..., None, None] * self.linked.mean() / snapshots, _MOST_OVERFIT)


def _unbiased_levels(values: RealArray, aspect: RealArray) -> RealArray:
    """The signal's power along each sample eigenvector, by the spiked covariance model with noise of unit power.

    Args:
        aspect: Dimensions over snapshots. Noise alone gives eigenvalues up to (1 + sqrt(aspect))^2.
    """
    excess = np.maximum(values - 1 - aspect, 2 * np.sqrt(aspect))
    strength = (excess + np.sqrt(np.maximum(excess**2 - 4 * aspect, 0))) / 2
    aligned = (1 - aspect / strength**2) / (1 + aspect / strength)  # the squared cosine to the true eigenvector
    caught, astray = strength * aligned, 1 - aligned
    # What the eigenvectors miss is spread evenly over the other directions.
    missed = np.sum(caught * astray, axis=-1, keepdims=True) / np.sum(astray, axis=-1, keepdims=True)
    return np.maximum(caught + missed * astray, _FAINTEST)
