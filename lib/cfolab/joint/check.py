"""The checks of a fit: which users it has located, which it cannot tell apart, and whether the taps suffice.

`effective_noise` and `variance` correct the standard errors, and `leftover` checks the pilots.
"""

import numpy as np

from cfolab.cp_ofdm.training import side_by_side, stacked
from cfolab.joint.basis import coordinates, outside
from cfolab.joint.covariances import TINY, compact, filled_directions
from cfolab.joint.delay import above_noise
from cfolab.joint.iteration import Fit
from cfolab.joint.modes import TIGHT_LOAD, Modes
from cfolab.signals.arrays import BoolArray, ComplexArray, RealArray, adjoint, energy, power, row_energies

# A CFO with a larger standard error than this, in subcarrier spacings, has not been located.
_LARGEST_STD = 0.1
# A signal may be another user's if that user's modes explain this share of it.
_CONFUSABLE = 0.85
# With this margin in `above_noise`, noise seldom looks like a stray path, in about one delay of 50,000.
_STRAY_MARGIN = 9.0
# Paths inside the window leave at most this share of the users' energy in the weak and spare modes.
_MOST_SPARE = 0.02


def located(found: Fit) -> BoolArray:
    """The users whose CFO has a small standard error and lies within the range, (frames, users)."""
    return (found.variance < _LARGEST_STD**2) & (np.abs(found.cfo) < 0.5)


def confusable(found: Fit, modes: Modes, sectors: BoolArray | None) -> BoolArray:
    """The users whose fitted signal may really be another user's, (frames, users).

    That takes another user who could have sent it, and who either was not located, or has a signal
    that this user could have sent in turn. Users are never confused if their hinted `sectors`,
    (frames, users, directions), do not overlap.
    """
    frames, users, count = modes.strengths.shape
    if users == 1:
        return np.zeros((frames, 1), bool)
    signals = side_by_side(modes.waves(compact(found.channels.mT)))
    in_modes = coordinates(signals[:, None], modes.basis)
    by_mode = row_energies(in_modes.reshape(frames, users, count, users, -1))

    # From here on, entry [k, i] concerns the signal of user k and the modes of user i.
    explained = np.sum(by_mode * modes.counted[..., None], axis=2).mT
    whole = energy(found.channels, axis=(-2, -1))[..., None]
    could_have_sent = (explained > _CONFUSABLE * whole) & ~np.eye(users, dtype=bool)
    if sectors is not None:
        could_have_sent &= sectors @ sectors.mT
    has_no_clear_signal = could_have_sent.mT | ~located(found)[:, None]
    return np.any(could_have_sent & has_no_clear_signal, axis=-1)


def load_in_own_directions(found: Fit, modes: Modes) -> RealArray:
    """The load of all users who come from each user's directions, (frames, users).

    Another user's modes count by the squared cosine between the two covariances over the antennas.
    """
    frames, users, count = modes.strengths.shape
    if modes.load <= TIGHT_LOAD:
        # The whole load is an upper limit, and one so low does not matter.
        return np.full((frames, users), modes.load)
    rows = stacked(found.channels)
    by_mode = power(rows @ adjoint(rows)).reshape(frames, users, count, users, count)
    products = by_mode.sum(axis=(2, 4))  # The inner products of the covariances.
    squared_norms = np.maximum(products.diagonal(axis1=-2, axis2=-1), TINY)
    squared_cosines = products**2 / (squared_norms[:, None] * squared_norms[..., None])
    mode_counts = modes.counted.sum(axis=-1)
    return np.vecdot(squared_cosines, mode_counts[:, None]) / modes.room


def residual(found: Fit, received: ComplexArray, modes: Modes) -> ComplexArray:
    """What the fit leaves of the block, (frames, samples, antennas)."""
    fitted = modes.signals(found.cfo, found.channels).sum(axis=1)
    return modes.masked(received.astype(modes.basis.dtype) - fitted)


def stray_delays(found: Fit, received: ComplexArray, modes: Modes) -> BoolArray:
    """The delays outside a user's modes at which the residual shows a path above the noise, (frames, users, delays)."""
    beamformed = residual(found, received, modes)[:, None] @ adjoint(found.channels)
    profile = modes.delay_profile(outside(modes.derotated(beamformed, found.cfo), modes.basis))

    # The profile is empty at the delays of the modes, so the noise is the median of the others.
    empty_share = np.count_nonzero(modes.strengths, axis=-1).max() / modes.phase.size
    noise = np.quantile(profile, (1 + empty_share) / 2, axis=-1, keepdims=True)
    snapshots = filled_directions(found.channels)[..., None]
    return above_noise(profile / np.maximum(noise, TINY), snapshots, _STRAY_MARGIN) > 0


def outlasts_window(found: Fit, received: ComplexArray, modes: Modes) -> BoolArray:
    """The frames in which some channel is longer than the taps, (frames,)."""
    by_mode = energy(found.channels)
    in_spare_modes = np.sum(by_mode * ~modes.counted, axis=(-2, -1))
    fills_spare_modes = in_spare_modes > _MOST_SPARE * by_mode.sum(axis=(-2, -1))
    has_stray_delays = stray_delays(found, received, modes).any(axis=(1, 2))
    return np.asarray(fills_spare_modes | has_stray_delays)
