"""The prior over delay: which of a user's modes, or which mixtures of them, its channel really holds."""

from dataclasses import dataclass

import numpy as np

from cfolab.joint.cavity import Filtered
from cfolab.joint.covariances import TINY, diagonal, inner, times, trace
from cfolab.joint.slepian import WEAKEST
from cfolab.signals.arrays import ComplexArray, RealArray, adjoint, power

# One mode must stand as far above the noise as the largest eigenvalue of this many modes would.
_MODE_MARGIN = 4.0
# A mode is taken to hold some of the user's channel once its likeness to it is this many times the noise.
_LEAK_MARGIN = 1.5
# Modes this strong are those of a flat pilot, but for rounding, and have no gains to learn.
_FLAT = 1 - 1e-5
# A subspace of paths begins to be used when the users take the first share of the room, and is
# used in full from the second.
_CROWDED = (0.6, 0.8)
# Trust in such a subspace begins when the modes' powers are the first of these times as uneven as
# equal taps would leave them, and is complete from the second.
_UNEVENNESS = (2.0, 4.0)


@dataclass
class Delays:
    """Each user's prior over delay. Arrays begin with (groups, frames, users).

    Attributes:
        strengths: As in `Modes`, (..., modes).
        gains: The Wiener gain of each mode, (..., modes).
        nuisance_gains: How far each mode is left out of the CFO's evidence, (..., modes).
        trust: How sure it is that the user has few paths, from 0 to 1.
        filter: F, which holds the gains and the subspace of paths, (..., modes, modes).
        path_beams: The beamformers that the paths were learnt through, (..., beams, modes).
    """

    strengths: RealArray
    gains: RealArray
    nuisance_gains: RealArray
    trust: RealArray
    filter: ComplexArray
    path_beams: ComplexArray

    @classmethod
    def of(cls, strengths: RealArray, beams: int) -> "Delays":
        """Channels of equal taps."""
        *each, modes = strengths.shape
        gains = strengths[..., None] * np.eye(modes, dtype=complex)
        path_beams = np.zeros((*each, beams, modes), complex)
        return cls(strengths, strengths.copy(), strengths.copy(), np.zeros(each), gains, path_beams)

    def dropped(self, users: int | slice = slice(None)) -> RealArray:
        """How many of each user's modes its subspace of paths leaves out."""
        return self.gains[:, :, users].sum(axis=-1) - trace(self.filter[:, :, users])

    def learn(self, user: int, filtered: Filtered, wiener: ComplexArray, room: int) -> None:
        """Set the filter: a gain for each mode and, where the users need the room, the subspace of the paths.

        Without that subspace, short channels take up all their taps, and a crowd of them cannot be separated.

        Args:
            wiener: Every user's filter over space, which shows who competes with this one.
        """
        strengths, trust = self.strengths[:, :, user], self.trust[:, :, user]
        channel = times(filtered.cavity.others, filtered.weighted)
        need = np.interp(self._competing_modes(filtered, channel, wiener) / room, _CROWDED, (0, 1))
        if strengths.min() > _FLAT and not need.any():
            self.filter[:, :, user] = np.eye(strengths.shape[-1])
            return

        passed, snapshots = filtered.cavity.dimensions()
        scatter = adjoint(filtered.coordinates) @ filtered.weighted
        gains = _mode_gains(diagonal(scatter)[..., 0] / passed, strengths, snapshots)
        with_leakage = np.maximum(gains, _leak_gains(scatter, strengths))
        # Within a subspace of paths a mode costs next to nothing, so even a faint leak is worth fitting.
        gains = gains + (need * trust)[..., None] * (with_leakage - gains)
        self.nuisance_gains[:, :, user] = with_leakage
        self.gains[:, :, user] = gains
        self.filter[:, :, user] = gains[..., None] * np.eye(gains.shape[-1])
        if not need.any():
            return

        root = np.sqrt(gains)[..., None, :]
        sample = adjoint(filtered.whitened * root) @ (channel * root)
        new_trust = _subspace_trust(sample, gains, snapshots[..., 0]) * (need > 0)
        trust[:] = _never_less(trust, new_trust)
        use_of_paths = need * trust
        if not use_of_paths.any():
            return

        # The paths are the eigenvectors of the modes' covariance. The filter drops the weak ones.
        energies, paths = np.linalg.eigh(root.mT * scatter * root)
        paths *= root.mT
        kept = _path_gains(energies / passed, gains, snapshots)[..., None, :]
        dropped = paths * use_of_paths[..., None, None] * (1 - kept)
        self.filter[:, :, user] -= dropped @ adjoint(paths)
        beam_scales = np.sqrt(kept / np.maximum(energies, 1)[..., None, :])
        self.path_beams[:, :, user] = filtered.weighted @ paths * beam_scales

    def _competing_modes(self, filtered: Filtered, channel: ComplexArray, wiener: ComplexArray) -> RealArray:
        """How many modes all the users have in one user's directions, (groups, frames)."""
        mode_counts = self.gains.sum(axis=-1).mean(axis=1)
        occupied = np.einsum("gu,gfuab->gfab", mode_counts, wiener)
        own_energy = np.maximum(inner(filtered.weighted, channel), TINY)
        return inner(filtered.weighted, times(occupied, channel)) / own_energy


def above_noise(level: RealArray, snapshots: RealArray | int, modes: RealArray | float = _MODE_MARGIN) -> RealArray:
    """How far a power, in units of the noise, exceeds the largest eigenvalue that noise gives in so many modes."""
    return np.maximum(level - (1 + np.sqrt(modes / snapshots)) ** 2, 0)


def _mode_gains(levels: RealArray, strengths: RealArray, snapshots: RealArray) -> RealArray:
    """The Wiener gain of each mode over that of the strongest: as for equal taps, unless it clearly holds more.

    Without it, the faint modes that guard bands leave would take up as much room as the strong ones.

    Args:
        levels: The power seen in each mode over the noise, (..., modes).
        snapshots: How many independent snapshots in space that is the mean of, (..., 1).
    """
    signal = np.sum((levels - 1) * (strengths > WEAKEST), axis=-1, keepdims=True)
    snr = np.maximum(signal, 0) / strengths.sum(axis=-1, keepdims=True)
    equal_taps = strengths * (1 + snr) / (1 + strengths * snr)
    measured = above_noise(levels, snapshots) / np.maximum(levels, 1)
    return np.maximum(equal_taps, measured)


def _leak_gains(scatter: ComplexArray, strengths: RealArray) -> RealArray:
    """How sure it is that each mode holds some of the user's own channel, from 0 to 1, (..., modes).

    A leak too faint to be worth fitting still biases the CFO, because it adds up coherently over the antennas.

    Args:
        scatter: The modes' products summed over space, in units of the noise, (..., modes, modes).
    """
    main = strengths > WEAKEST
    total = np.sum(scatter.diagonal(axis1=-2, axis2=-1).real * main, axis=-1, keepdims=True)
    along_channel = np.sum(power(scatter) * main[..., None, :], axis=-1) / np.maximum(total, TINY)
    return 1 - _LEAK_MARGIN / np.maximum(along_channel, _LEAK_MARGIN)


def _subspace_trust(sample: ComplexArray, gains: RealArray, snapshots: RealArray) -> RealArray:
    """How sure it is that the channel has fewer paths than modes, from 0 to 1: John's test of sphericity.

    Without it, a user whose taps are all in use loses the weaker ones.

    Args:
        sample: The modes' covariance, (..., modes, modes), over `snapshots` that the prior over space has
            whitened. Without that, a channel with few directions would look like one with few paths.
    """
    modes = gains.sum(axis=-1)
    unevenness = modes * inner(sample, sample) / np.maximum(trace(sample), TINY) ** 2 - 1
    return np.interp(unevenness * snapshots / modes, _UNEVENNESS, (0, 1))


def _never_less(trust: RealArray, new_trust: RealArray) -> RealArray:
    """Trust only grows. If it could fall, some crowds would never settle."""
    return np.maximum(trust, new_trust)


def _path_gains(levels: RealArray, gains: RealArray, snapshots: RealArray) -> RealArray:
    """The gain for each eigenvector of the modes' covariance over that of the last, from their rising `levels`."""
    modes = gains.sum(axis=-1, keepdims=True)
    shrunk = above_noise(levels, snapshots, modes) / np.maximum(levels, 1)
    shrunk += 1e-6  # Where nothing stands out, this keeps every mode.
    return shrunk / shrunk[..., -1:]
