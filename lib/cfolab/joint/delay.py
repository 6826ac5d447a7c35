"""The prior over delay: which of a user's modes, or which mixtures of them, its channel really holds."""

import numpy as np

from cfolab.joint.covariances import TINY, inner, trace
from cfolab.joint.modes import WEAKEST
from cfolab.signals.arrays import ComplexArray, RealArray, power

_MODE_MARGIN = 4.0  # one mode must stand as far above the noise as the largest eigenvalue of this many would
_LEAK_MARGIN = 1.5  # over the noise: from here a mode's likeness to the user's channel is taken for signal
_UNEVENNESS = (2.0, 4.0)  # over that of equal taps: where trust in a subspace of paths begins, and is complete


def above_noise(level: RealArray, snapshots: RealArray | int, modes: RealArray | float = _MODE_MARGIN) -> RealArray:
    """How far a power, in units of the noise, exceeds the largest eigenvalue that noise gives in so many modes."""
    return np.maximum(level - (1 + np.sqrt(modes / snapshots)) ** 2, 0)


def mode_gains(levels: RealArray, strengths: RealArray, snapshots: RealArray) -> RealArray:
    """The Wiener gain of each mode over that of the strongest: as for equal taps, unless it clearly holds more.

    Args:
        levels: The power seen in each mode over the noise, (..., modes).
        snapshots: How many independent looks over space that is the mean of, (..., 1).
    """
    signal = np.sum((levels - 1) * (strengths > WEAKEST), axis=-1, keepdims=True)
    snr = np.maximum(signal, 0) / strengths.sum(axis=-1, keepdims=True)
    equal_taps = strengths * (1 + snr) / (1 + strengths * snr)
    return np.maximum(equal_taps, above_noise(levels, snapshots) / np.maximum(levels, 1))


def leak_gains(scatter: ComplexArray, strengths: RealArray) -> RealArray:
    """How sure it is that each mode holds some of the user's own channel, from 0 to 1, (..., modes).

    A leak too faint to be worth fitting still biases the CFO, because it adds up coherently over the antennas.

    Args:
        scatter: The modes' products summed over space, in units of the noise, (..., modes, modes).
    """
    main = strengths > WEAKEST
    total = np.sum(scatter.diagonal(axis1=-2, axis2=-1).real * main, axis=-1, keepdims=True)
    along_channel = np.sum(power(scatter) * main[..., None, :], axis=-1) / np.maximum(total, TINY)
    return 1 - _LEAK_MARGIN / np.maximum(along_channel, _LEAK_MARGIN)


def subspace_trust(sample: ComplexArray, gains: RealArray, snapshots: RealArray) -> RealArray:
    """How sure it is that the channel has fewer paths than modes, from 0 to 1: John's test of sphericity.

    Args:
        sample: The modes' covariance, (..., modes, modes), over `snapshots` looks that the prior over space has
            whitened. Without that, a channel with few directions would look like one with few paths.
    """
    modes = gains.sum(axis=-1)
    unevenness = modes * inner(sample, sample) / np.maximum(trace(sample), TINY) ** 2 - 1
    return np.interp(unevenness * snapshots / modes, _UNEVENNESS, (0, 1))


def path_gains(levels: RealArray, gains: RealArray, snapshots: RealArray) -> RealArray:
    """The gain for each eigenvector of the modes' covariance over that of the last, from their rising `levels`."""
    shrunk = above_noise(levels, snapshots, gains.sum(axis=-1, keepdims=True)) / np.maximum(levels, 1)
    shrunk += 1e-6  # where nothing stands out, every mode is kept
    return shrunk / shrunk[..., -1:]
