"""The prior over delay: which of a user's modes, or which mixtures of them, its channel really holds."""

from dataclasses import dataclass

import numpy as np

from cfolab.joint.cavity import Heard
from cfolab.joint.covariances import TINY, diagonal, inner, times, trace
from cfolab.joint.slepian import WEAKEST
from cfolab.signals.arrays import ComplexArray, RealArray, adjoint, power

_MODE_MARGIN = 4.0  # one mode must stand as far above the noise as the largest eigenvalue of this many would
_LEAK_MARGIN = 1.5  # over the noise: from here a mode's likeness to the user's channel is taken for signal
_FLAT = 1 - 1e-5  # modes this strong are a flat pilot's, but for rounding, and have no gains to learn
_CROWDED = (0.6, 0.8)  # the share of the room from which a subspace of paths begins to be used, and is used in full
_UNEVENNESS = (2.0, 4.0)  # over that of equal taps: where trust in such a subspace begins, and is complete


@dataclass
class Delays:
    """Each user's prior over delay. Arrays begin with (groups, frames, users)."""

    strengths: RealArray  # as in `Modes`, (..., modes)
    gains: RealArray  # the Wiener gain of each mode, (..., modes)
    nuisance_gains: RealArray  # how far each mode is left out of the CFO's evidence, (..., modes)
    trust: RealArray  # that the user has few paths
    filter: ComplexArray  # F, which holds the gains and the subspace of paths, (..., modes, modes)
    path_beams: ComplexArray  # the beamformers that the paths were learnt through, (..., beams, modes)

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

    def learn(self, user: int, heard: Heard, wiener: ComplexArray, room: int) -> None:
        """Set the filter: a gain for each mode and, where the users need the room, the subspace of the paths.

        Without that subspace, short channels take up all their taps, and a crowd of them cannot be separated.

        Args:
            wiener: Every user's filter over space, which shows who competes with this one.
        """
        strengths, trust = self.strengths[:, :, user], self.trust[:, :, user]
        channel = times(heard.cavity.others, heard.weighted)
        occupied = np.einsum("gu,gfuab->gfab", self.gains.sum(axis=-1).mean(axis=1), wiener)
        competing = inner(heard.weighted, times(occupied, channel)) / np.maximum(inner(heard.weighted, channel), TINY)
        need = np.interp(competing / room, _CROWDED, (0, 1))
        if strengths.min() > _FLAT and not need.any():
            self.filter[:, :, user] = np.eye(strengths.shape[-1])
            return

        passed, snapshots = heard.cavity.dimensions()
        scatter = adjoint(heard.coordinates) @ heard.weighted
        gains = _mode_gains(diagonal(scatter)[..., 0] / passed, strengths, snapshots)
        with_leakage = self.nuisance_gains[:, :, user] = np.maximum(gains, _leak_gains(scatter, strengths))
        # Within a subspace of paths a mode costs next to nothing, so even a faint leak is worth fitting.
        gains = self.gains[:, :, user] = gains + (need * trust)[..., None] * (with_leakage - gains)
        self.filter[:, :, user] = gains[..., None] * np.eye(gains.shape[-1])
        if not need.any():
            return

        root = np.sqrt(gains)[..., None, :]
        found = _subspace_trust(adjoint(heard.whitened * root) @ (channel * root), gains, snapshots[..., 0])
        trust[:] = _never_less(trust, found * (need > 0))
        if not (need * trust).any():
            return
        energies, paths = np.linalg.eigh(root.mT * scatter * root)
        paths *= root.mT
        kept = _path_gains(energies / passed, gains, snapshots)[..., None, :]
        self.filter[:, :, user] -= (paths * (need * trust)[..., None, None] * (1 - kept)) @ adjoint(paths)
        self.path_beams[:, :, user] = heard.weighted @ paths * np.sqrt(kept / np.maximum(energies, 1)[..., None, :])


def above_noise(level: RealArray, snapshots: RealArray | int, modes: RealArray | float = _MODE_MARGIN) -> RealArray:
    """How far a power, in units of the noise, exceeds the largest eigenvalue that noise gives in so many modes."""
    return np.maximum(level - (1 + np.sqrt(modes / snapshots)) ** 2, 0)


def _mode_gains(levels: RealArray, strengths: RealArray, snapshots: RealArray) -> RealArray:
    """The Wiener gain of each mode over that of the strongest: as for equal taps, unless it clearly holds more.

    Without it, the faint modes that guard bands leave would take up as much room as the strong ones.

    Args:
        levels: The power seen in each mode over the noise, (..., modes).
        snapshots: How many independent looks over space that is the mean of, (..., 1).
    """
    signal = np.sum((levels - 1) * (strengths > WEAKEST), axis=-1, keepdims=True)
    snr = np.maximum(signal, 0) / strengths.sum(axis=-1, keepdims=True)
    equal_taps = strengths * (1 + snr) / (1 + strengths * snr)
    return np.maximum(equal_taps, above_noise(levels, snapshots) / np.maximum(levels, 1))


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
        sample: The modes' covariance, (..., modes, modes), over `snapshots` looks that the prior over space has
            whitened. Without that, a channel with few directions would look like one with few paths.
    """
    modes = gains.sum(axis=-1)
    unevenness = modes * inner(sample, sample) / np.maximum(trace(sample), TINY) ** 2 - 1
    return np.interp(unevenness * snapshots / modes, _UNEVENNESS, (0, 1))


def _never_less(trust: RealArray, found: RealArray) -> RealArray:
    """If trust could fall, some crowds would never settle."""
    return np.maximum(trust, found)


def _path_gains(levels: RealArray, gains: RealArray, snapshots: RealArray) -> RealArray:
    """The gain for each eigenvector of the modes' covariance over that of the last, from their rising `levels`."""
    shrunk = above_noise(levels, snapshots, gains.sum(axis=-1, keepdims=True)) / np.maximum(levels, 1)
    shrunk += 1e-6  # where nothing stands out, every mode is kept
    return shrunk / shrunk[..., -1:]
