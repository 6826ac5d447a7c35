"""The prior over space: each user's covariance S_k over the antennas, and how it is learnt.

With a layout, S_k is a sum of steering vectors whose powers, the *spectrum*, one frame can teach. Without one,
S_k is free, and it takes several frames of the same users. A *group* is the frames that share one S_k.
"""

from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np

from cfolab.joint.cavity import Filtered
from cfolab.joint.covariances import TINY, diagonal, inner, times, trace
from cfolab.joint.delay import above_noise
from cfolab.signals.arrays import BoolArray, ComplexArray, RealArray, adjoint, power, row_energies

# A power grows only where the data exceed its prediction by this factor. With 1, faint users lose 0.5 dB.
SPARSITY = 1.25
# Each change of a spectrum is exaggerated by this further power. Otherwise the smoothing blurs the
# spectrum, which costs a small panel 0.5 dB.
_OVERSHOOT = 0.7
# A direction starts with a small share of the power if it is outside the hinted sector, or if the
# user's pilot matches there no better than chance. That share is free to grow.
_OUTSIDE_HINT = 1e-3
_LEAST_SHARE = 0.02
# A direction's power stays within these multiples of the noise, which keeps the matrices invertible.
_FAINTEST = 3e-3
_LOUDEST = 1e10
# One update replaces this share of a free covariance. With few frames, a larger share does not settle.
_DAMPING = 0.5


def _snapshots(delay_filter: ComplexArray) -> RealArray:
    """How many snapshots of S a group's frames give, (groups, 1)."""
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
    uncoupled: bool = False
    noise_smoother: RealArray

    @abstractmethod
    def start(self, beams: ComplexArray, own: ComplexArray, modes: RealArray, hint: BoolArray | None) -> ComplexArray:
        """The parameters, (groups, users, ...), of users with this many `modes` who share the power in `beams`.

        `own` is the block in each user's modes, (groups, frames, users, beams, modes), and `hint` the sectors.
        """

    @abstractmethod
    def covariance(self, parameters: ComplexArray, /) -> ComplexArray:
        """One user's S, (groups, 1, beams, beams)."""

    @abstractmethod
    def learn(self, parameters: ComplexArray, filtered: Filtered, delay_filter: ComplexArray, /) -> ComplexArray:
        """One user's parameters after a step towards what was received in the modes that hold its signal."""


@dataclass(frozen=True, kw_only=True)
class White(Prior):
    """S = power I: antennas that fade independently."""

    def start(self, beams: ComplexArray, own: ComplexArray, modes: RealArray, hint: BoolArray | None) -> RealArray:
        return beams.shape[-1] / (modes.shape[-1] * modes)

    def covariance(self, level: RealArray) -> RealArray:
        return level[:, None, None, None] * np.ones((len(self.transform), 1))

    def learn(self, level: RealArray, filtered: Filtered, delay_filter: ComplexArray) -> RealArray:
        seen = inner(filtered.whitened, filtered.whitened @ delay_filter).sum(axis=1)
        expected = _snapshots(delay_filter)[:, 0] * filtered.cavity.whitener.sum(axis=(1, 2, 3))
        noise = filtered.cavity.others.min(axis=(1, 2, 3))
        return np.clip(level * seen / expected, _FAINTEST * noise, _LOUDEST * noise)


@dataclass(frozen=True, kw_only=True)
class Spectrum(Prior):
    """S = A diag(spectrum) A^H, learnt by sparse Bayesian learning.

    Attributes:
        steering: A, with columns of unit length, (beams, directions).
        smoother: Averages the spectrum's logarithm over directions that belong together, or noise leaves it ragged.
    """

    steering: ComplexArray
    smoother: RealArray

    def start(self, beams: ComplexArray, own: ComplexArray, modes: RealArray, hint: BoolArray | None) -> RealArray:
        """A user's share of a direction grows with how well its pilot matches there, which saves some sweeps."""
        arriving = self._by_direction(beams)[:, None]
        by_chance = modes[..., None] / beams.shape[-1]
        match = self._by_direction(own) / np.maximum(arriving, TINY) - by_chance
        shares = np.maximum(match, 0) ** 2
        shares = shares / np.maximum(shares.sum(axis=1, keepdims=True), TINY)
        shares = np.maximum(shares, _LEAST_SHARE)
        if hint is not None:
            shares *= np.maximum(hint, _OUTSIDE_HINT)

        # The directions overlap, so their powers are scaled to add up to the block's.
        block_energy = row_energies(beams).mean(axis=1).sum(axis=-1)[:, None, None]
        scale = block_energy / arriving.sum(axis=-1, keepdims=True)
        return scale * arriving * shares / modes[..., None]

    def _by_direction(self, blocks: ComplexArray) -> RealArray:
        """The smoothed energy from each direction, as a mean over a group's frames."""
        steered = times(adjoint(self.steering), blocks)
        return row_energies(steered).mean(axis=1) @ self.smoother

    def covariance(self, spectrum: RealArray) -> ComplexArray:
        return (self.steering * spectrum[:, None, None]) @ adjoint(self.steering)

    def responses(self, matrix: ComplexArray) -> RealArray:
        """a^H matrix a for each steering vector a: (groups, beams, beams) to (groups, directions)."""
        return np.vecdot(self.steering.mT, (matrix @ self.steering).mT).real

    def learn(self, spectrum: RealArray, filtered: Filtered, delay_filter: ComplexArray) -> RealArray:
        """Scale the power in each direction by the power seen there over the power that the model expects."""
        along = times(adjoint(self.steering), filtered.whitened)
        seen = np.vecdot(along, along @ delay_filter).real.sum(axis=1)
        expected = _snapshots(delay_filter) * self.responses(filtered.cavity.whitener[:, 0])
        ratio = seen / (SPARSITY * expected)
        grown = spectrum * ratio * np.clip(ratio, 1 / 4, 4) ** _OVERSHOOT
        noise = diagonal(filtered.cavity.others).min(axis=(1, 2))
        grown = np.clip(grown, _FAINTEST * noise, _LOUDEST * noise)
        return np.exp(np.log(grown) @ self.smoother)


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
        off_diagonal = 2 * np.vecdot(matrix.real, self.cosecants) @ self.cotangents
        on_diagonal = diagonal(matrix)[..., 0] @ self.squares
        return off_diagonal + on_diagonal


@dataclass(frozen=True, kw_only=True)
class Free(Prior):
    """Any S, learnt from the sample covariance of a group's frames.

    Attributes:
        linked: Which pairs of antennas may fade together, (antennas, antennas). It is true in blocks.
    """

    linked: BoolArray

    def start(self, beams: ComplexArray, own: ComplexArray, modes: RealArray, hint: BoolArray | None) -> ComplexArray:
        arriving = (beams @ adjoint(beams)).mean(axis=1, keepdims=True) * self.linked
        return arriving / (modes.shape[-1] * modes[..., None, None])

    def covariance(self, learnt: ComplexArray) -> ComplexArray:
        return learnt[:, None]

    def learn(self, learnt: ComplexArray, filtered: Filtered, delay_filter: ComplexArray) -> ComplexArray:
        """Whiten the sample covariance by T, and keep what stands out from the noise's eigenvalues."""
        root = np.linalg.cholesky(filtered.cavity.others * self.linked)
        white = np.linalg.inv(root) @ filtered.coordinates
        snapshots = _snapshots(delay_filter)
        sample = (white @ delay_filter @ adjoint(white)).sum(axis=1) / snapshots[..., None]
        values, vectors = np.linalg.eigh(sample * self.linked)
        block_sizes = self.linked.sum(axis=-1) @ power(vectors)
        levels = np.maximum(above_noise(values, snapshots, block_sizes), _FAINTEST)
        vectors = root[:, 0] @ vectors
        estimate = (vectors * levels[:, None]) @ adjoint(vectors)
        return learnt + _DAMPING * (estimate - learnt)
