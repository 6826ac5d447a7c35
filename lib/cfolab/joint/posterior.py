"""Least squares under the channels' prior, for the model A = [E_1 Q_1, ..., E_K Q_K] of a block.

With a `loading` of the noise over each mode's prior variance, (frames, users * modes), the channels' posterior has
the covariance (A^H A + loading)^-1 in units of the noise. A small A is stored, and that matrix is inverted. A large A
is applied by FFTs, within conjugate gradients. Both take blocks as `observe` gives them, and `stacked` channels.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

from cfolab.cp_ofdm.training import side_by_side, stacked, unstacked
from cfolab.joint.basis import coordinates
from cfolab.joint.covariances import gram, inverse, plus
from cfolab.joint.modes import Modes
from cfolab.signals.arrays import ComplexArray, RealArray, column_products, energy

# Modes that hardly overlap are not rotated again until a CFO has moved them by this many radians.
# That halves the time.
_STALE_ROTATION = 0.1
# Conjugate gradients stop when a step would take less than these shares out of the residual. The
# rough one serves for the first sweep, and for the information, whose error is of second order.
_ROUGH = 5e-3
_FINE = 1e-4
_MOST_STEPS = 50


@dataclass
class Inverted:
    """A as a matrix.

    Attributes:
        cfo: The CFOs in A.
        model: What may be looked at of A, (frames, rows, users * modes).
        overlaps: A^H A.
    """

    cfo: RealArray
    model: ComplexArray
    overlaps: ComplexArray
    loading: RealArray
    covariance: ComplexArray

    @classmethod
    def of(cls, modes: Modes, cfo: RealArray, loading: RealArray, last: Any) -> "Inverted":
        """It keeps the A of the `last` sweep if that is still nearly right."""
        allowed_rotation = _STALE_ROTATION if modes.is_light else 0
        if last and np.abs(cfo - last.cfo).max() * modes.phase.max() <= allowed_rotation:
            cfo, model, overlaps = last.cfo, last.model, last.overlaps
        else:
            model = _model(modes, cfo)
            overlaps = gram(model)
        covariance = inverse(plus(overlaps, loading[..., None]))
        return cls(cfo.copy(), model, overlaps, loading, covariance)

    @staticmethod
    def observe(modes: Modes, blocks: ComplexArray) -> ComplexArray:
        """What may be looked at of blocks shaped (frames, samples, columns)."""
        return modes.observe(blocks)

    def fit(self, modes: Modes, residual: ComplexArray, channels: ComplexArray) -> tuple[ComplexArray, ComplexArray]:
        """The best channels for each column and their residual, from some `channels` and their `residual`."""
        gradient = coordinates(residual, self.model) - self.loading[..., None] * channels
        step = self.covariance @ gradient.astype(self.covariance.dtype)
        return channels + step, residual - self.model @ step

    def determined(self) -> RealArray:
        """The share of each mode that the data determine, and not the prior: the diagonal of covariance A^H A."""
        # It also equals 1 - loading * covariance, but rounding would swamp that difference.
        return np.vecdot(self.overlaps, self.covariance).real

    def determinant_slopes(self, modes: Modes, cfo: RealArray) -> RealArray:
        """Each mode's part in the slope of log det (A^H A + loading), over two."""
        rotated = self.model if modes.observed is None else side_by_side(modes.rotated(cfo))
        sloped = modes.observe(modes.slope(modes.phase) * rotated)
        return np.vecdot((self.model @ self.covariance).mT, sloped.mT).real


@dataclass
class Iterated:
    """A by its products, for modes that overlap little. A^H A is then near to the identity, so few steps are needed."""

    cfo: RealArray
    loading: RealArray

    @classmethod
    def of(cls, modes: Modes, cfo: RealArray, loading: RealArray, last: object) -> "Iterated":
        """Nothing is worth keeping from the last sweep."""
        return cls(cfo, loading)

    @staticmethod
    def observe(modes: Modes, blocks: ComplexArray) -> ComplexArray:
        """As in `Inverted`."""
        return modes.masked(blocks)

    def fit(self, modes: Modes, residual: ComplexArray, channels: ComplexArray) -> tuple[ComplexArray, ComplexArray]:
        """As in `Inverted`."""
        loading, ramps = self.loading[..., None], modes.ramps(self.cfo)
        channels, residual = channels.astype(residual.dtype), np.ascontiguousarray(residual)
        direction, last_gain = np.zeros_like(channels), np.zeros(1, loading.dtype)
        tolerance = np.where(channels.any(axis=-2), _FINE, _ROUGH)
        negligible = np.zeros(1)  # The first step is always taken, or a faint user's channel would never move.
        for _ in range(_MOST_STEPS):
            in_modes = coordinates(ramps.conj() * residual[:, None], modes.basis)
            gradient = stacked(in_modes) - loading * channels
            corrected = gradient / (1 + loading)
            gain = column_products(gradient, corrected)
            gain *= gain > negligible
            if not gain.any():
                break
            direction = corrected + _ratio(gain, last_gain) * direction
            last_gain = gain

            signals = ramps * (modes.basis @ unstacked(direction, modes.strengths.shape[-1]))
            change = modes.masked(signals.sum(axis=1))
            curvature = column_products(change, change) + column_products(direction, loading * direction)
            step = _ratio(gain, curvature)
            channels = channels + step * direction
            residual = residual - step * change
            negligible = tolerance * column_products(residual, residual)
        return channels, residual

    def can_mimic(self, modes: Modes, changes: ComplexArray) -> bool:
        """Whether a part of any column that matters lies in the modes."""
        seen = coordinates(modes.derotated(changes[:, None], self.cfo), modes.basis)
        return bool(np.any(energy(stacked(seen), axis=-2) > _ROUGH * energy(changes, axis=-2)))

    def determined(self) -> RealArray:
        """As in `Inverted`, with A^H A taken for the identity."""
        return 1 / (1 + self.loading.astype(float))


def _model(modes: Modes, cfo: RealArray) -> ComplexArray:
    frames, users, samples, count = modes.matrix.shape
    # In this order of the axes the users lie side by side, so no further copy is needed.
    rotated = np.empty((frames, samples, users, count), modes.basis.dtype)
    np.multiply(modes.matrix, modes.ramps(cfo), out=rotated.swapaxes(1, 2))
    return modes.observe(rotated.reshape(frames, samples, -1))


def _ratio(above: RealArray, below: RealArray) -> RealArray:
    """As a row that scales each column. It is zero for a column that has finished."""
    return np.divide(above, below, out=np.zeros_like(above), where=below > 0)[:, None]
