"""The variance of each CFO after expectation propagation, corrected for what that method assumes.

The updates give a CFO the variance 1 / J, where J is its Fisher information. That rests on five
assumptions. Each is tested on the fit, and gives a factor that is about 1 if it holds.

1. Misfit. The updates assume that all but the user is noise of the covariance T. The factor is
   the power that the residual really has, over the power that T predicts.
2. False paths. They assume that the paths learnt for a user are its own. If all users have a
   misfit, those paths may be interference. The factor is the square of the users' median misfit,
   in frames where paths were learnt.
3. Saturation. They assume that the users' signals become certain as the noise falls. The factor
   is the remaining uncertainty over 12 times the noise, and at least 1.
4. Guard bands. They assume that the d dimensions which the fit uses up are spread over all N
   samples, but those lie within the B subcarriers in use. The factor is (1 - d/N) / (1 - d/B).
5. Alike pilots. They assume that the pilots are unrelated. If another user from the same direction
   can take over a share a of this user's signal, beyond chance, the factor is 1 / (1 - a)^2.

The updates also leave one term out of the likelihood. That biases the CFO, so the square of the
bias is added. Factors 1 and 4 and the bias follow from the model. The forms of 2, 3 and 5 and the
thresholds are empirical, and tests/joint/test_mechanisms.py shows a case that needs each.

In three cases no factor is enough, and the CFO is given up: if 2 or 3 is extreme, and if the learnt
paths leave no dimension to test the fit with.

H is a user's channel, Q its `Modes`, E the rotation by its CFO, and G its filter over space, as in
`Cavity`. A *message* is a user's estimated signal, and the *room* is the dimensions that all share.
Arrays begin with (groups, frames, users), where the frames of a group share their priors and their
noise. In a pair of user axes, the second is the user whose filter or modes are applied.
"""

import numpy as np

from cfolab.cp_ofdm.training import side_by_side
from cfolab.joint.basis import outside
from cfolab.joint.covariances import TINY, compact, inner, inverse, is_diagonal, times, trace
from cfolab.joint.effective_noise import delay_weighted_power
from cfolab.joint.iteration import RANGE_INFORMATION
from cfolab.joint.modes import Modes
from cfolab.joint.user_update import State
from cfolab.signals.arrays import BoolArray, ComplexArray, RealArray, adjoint, row_energies

# The fit is given up if the users' median misfit exceeds this.
_MOST_SHARED_MISFIT = 2.0
# It is also given up if the fits use up all the room in a user's directions, and more than this
# share of all that path learning costs falls into those directions.
_MOST_PATH_COST = 0.5
# A user's directions are saturated once the messages' uncertainty is this many times the noise.
_SATURATED = 12.0
# They are overloaded once that uncertainty exceeds both this multiple of the white noise and this
# share of the power that arrives. The users there are then mixed up.
_OVERLOAD_OVER_NOISE = 2.0
_OVERLOAD_SHARE = 0.1
# Two pilots count as unrelated up to this many times the mean overlap of random pilots.
_CHANCE_OVERLAP = 1.5


def checked_variance(state: State, floor: RealArray, level: RealArray, modes: Modes) -> RealArray:
    """The corrected variances. A fit that cannot be trusted gets that of an unknown CFO.

    Args:
        floor: The noise, as a diagonal covariance.
        level: Each frame's noise over that of its group, (groups, frames).
    """
    users = state.cfo.shape[-1]
    interference = np.stack([state.messages.others(user, floor) for user in range(users)], axis=2)
    beamformers = times(inverse(interference), state.channels)  # T^-1 H
    whitened = compact(state.channels / np.sqrt(floor[:, :, None]))  # H in units of the noise
    rotated = modes.rotated(state.cfo.reshape(-1, users))  # E Q
    rotated = rotated.reshape(*state.cfo.shape, *modes.matrix.shape[2:])
    overlaps = _in_each_users_modes(rotated, rotated)

    # Each user's fit uses up one dimension for each mode that it keeps. If it has learnt a few paths,
    # it drops the other modes. But it chose those paths by looking at the data in all its modes, so the
    # dropped ones still absorb noise, though only in the beams that the paths were learnt through.
    spatial_overlap, path_beam_overlap = _shared_directions(state, beamformers)
    kept_modes = trace(state.delays.filter)
    dropped_modes = state.delays.dropped()
    used_by_paths = np.vecdot(path_beam_overlap, dropped_modes[:, :, None])
    used = np.vecdot(spatial_overlap, kept_modes[:, :, None]) + used_by_paths

    # T holds the group's noise, so a frame that is noisier than its group has at least that misfit.
    misfit = _misfit(state, beamformers, rotated @ whitened, modes)
    misfit = np.maximum(misfit, level[..., None])
    shared_misfit = _shared_misfit(misfit, level, dropped_modes)
    uncertainty = _along_channels(state.messages.uncertainty.sum(axis=2, keepdims=True), state)
    likeness = _likeness(overlaps, whitened, state.delays.filter, spatial_overlap, modes.room)
    bias = state.variance * _determinant_slope(state, overlaps, rotated, modes)

    variance = state.variance * misfit  # 1. Misfit
    variance *= shared_misfit**2  # 2. False paths
    variance *= _saturation(uncertainty, floor, state)  # 3. Saturation
    variance *= _guard_penalty(used, modes)  # 4. Guard bands
    variance /= (1 - likeness) ** 2  # 5. Alike pilots
    variance += bias**2

    # Paths that fill the room, and are learnt through this user's directions, could fit anything.
    all_dropped = dropped_modes.sum(axis=-1, keepdims=True)
    overfitted = (used > modes.room) & (used_by_paths > _MOST_PATH_COST * all_dropped)
    given_up = overfitted | _is_overloaded(uncertainty, state) | (shared_misfit > _MOST_SHARED_MISFIT)
    return np.minimum(np.where(given_up, np.inf, variance), 1 / RANGE_INFORMATION)


def _misfit(state: State, beamformers: ComplexArray, signals: ComplexArray, modes: Modes) -> RealArray:
    """The residual's power where the evidence for a CFO lies, over the power that T predicts.

    Without it, a channel that is longer than the taps passes for a CFO with a small error.
    """
    without_others = state.messages.signals + state.messages.residual[:, :, None]
    beamformed = (adjoint(beamformers).astype(without_others.dtype) @ without_others).mT
    cfo_effect = modes.masked(1j * modes.phase[:, None] * signals)

    def outside_own_modes(blocks: ComplexArray) -> ComplexArray:
        derotated = modes.derotated(np.concatenate(blocks), np.concatenate(state.cfo))
        return modes.spectra(outside(derotated, modes.basis))

    measured = delay_weighted_power(outside_own_modes(beamformed), outside_own_modes(cfo_effect), modes)
    predicted = np.maximum(inner(beamformers, state.channels), TINY)
    return measured.reshape(state.cfo.shape) / predicted


def _shared_misfit(misfit: RealArray, level: RealArray, dropped_modes: RealArray) -> RealArray:
    """The users' median misfit over the frame's noise `level`, (groups, frames, 1).

    It is 1 unless the users have learnt paths, which is when they drop more than one mode on average.
    """
    has_paths = dropped_modes.mean(axis=-1) > 1
    median = np.median(misfit, axis=-1) / level
    return np.where(has_paths, median, 1)[..., None]


def _saturation(uncertainty: RealArray, floor: RealArray, state: State) -> RealArray:
    """The factor for a user whose directions are nearly full of the users' modes.

    While the modes leave room in the samples, the messages' `uncertainty` stays near the noise.
    Once they fill the samples, it stops falling with the noise. The priors then share out the
    faint directions by chance, and the information that those seem to give is not real.
    """
    noise = _along_channels(floor[:, :, None], state)
    return np.maximum(uncertainty / np.maximum(_SATURATED * noise, TINY), 1)


def _is_overloaded(uncertainty: RealArray, state: State) -> BoolArray:
    """Whether the messages leave so much uncertain in a user's directions that no factor would do.

    It compares with the white noise alone, because the excess noise grows with the overload itself.
    """
    messages = state.messages
    block = (messages.signals.sum(axis=2) + messages.residual)[:, :, None]
    if is_diagonal(messages.uncertainty):
        scatter = row_energies(block)[..., None]
    else:
        scatter = block @ adjoint(block)
    arriving = _along_channels(scatter, state) / block.shape[-1]
    white_noise = inner(state.channels, state.channels) * state.noise[:, None, None]
    return uncertainty > np.maximum(_OVERLOAD_OVER_NOISE * white_noise, _OVERLOAD_SHARE * arriving)


def _guard_penalty(used: RealArray, modes: Modes) -> RealArray:
    """(1 - d/N) / (1 - d/B) for d `used` dimensions, where N and B count every symbol.

    It is 1 without guard bands. With them, it is infinite once the dimensions fill the band.
    """
    samples = modes.phase.size
    in_use = modes.symbols.any(axis=1)
    band = in_use.sum(axis=(-2, -1)).reshape(*used.shape[:2], 1)
    penalty = (1 - used / samples) / np.maximum(1 - used / band, TINY)
    penalty = np.where(used < band, penalty, np.inf)
    return np.where(band == samples, 1, penalty)


def _likeness(
    overlaps: ComplexArray, whitened: ComplexArray, filters: ComplexArray, spatial_overlap: RealArray, room: int
) -> RealArray:
    """The largest share of a user's signal, beyond chance, that one other user could take over.

    That user must resemble it both in time and in space. The updates of two such users converge
    very slowly, and so they stop many standard errors short of the maximum.
    """
    in_others_modes = overlaps @ whitened[:, :, :, None]
    kept_by_others = inner(in_others_modes, filters.conj()[:, :, None] @ in_others_modes)
    in_time = kept_by_others / np.maximum(inner(whitened, whitened), TINY)[..., None]
    # The two limits keep the divisions by 1 - share finite, here and in the caller.
    by_chance = np.minimum(_CHANCE_OVERLAP * trace(filters) / room, 0.5)[:, :, None]
    beyond_chance = spatial_overlap * (in_time - by_chance) / (1 - by_chance)
    return np.clip(_others_only(beyond_chance).max(axis=-1), 0, 0.999)


def _determinant_slope(state: State, overlaps: ComplexArray, rotated: ComplexArray, modes: Modes) -> RealArray:
    """The slope in each CFO of log det C, for the block's covariance C, to second order in the `overlaps`.

    This is the term that the updates leave out. It is the same at every antenna that two users
    share, so on a large array it outgrows the noise.
    """
    wiener = state.wiener
    wiener_adjoint = wiener if is_diagonal(wiener) else adjoint(wiener)
    shared_in_space = inner(wiener_adjoint[:, :, None], wiener[:, :, :, None])  # tr G_i G_k

    filters = state.delays.filter.conj()
    overlap_slopes = _in_each_users_modes(1j * modes.phase[:, None] * rotated, rotated)
    slope_in_time = inner(overlaps @ filters[:, :, :, None], filters[:, :, None] @ overlap_slopes)
    return 2 * np.vecdot(_others_only(shared_in_space), slope_in_time)


def _shared_directions(state: State, beamformers: ComplexArray) -> tuple[RealArray, RealArray]:
    """How much of each user's channel each fit can see, its own included, as two arrays (..., users, users).

    The first is the share that the other user's filter over space passes. The second is the share
    in the beams through which the other user's paths were learnt.
    """
    users = state.cfo.shape[-1]
    in_filter, in_paths = np.zeros((2, *state.cfo.shape, users))
    for other in range(users):
        filtered = times(state.wiener[:, :, other, None], state.channels)
        in_filter[..., other] = inner(beamformers, filtered)
        if state.delays.trust[:, :, other].any():
            in_path_beams = adjoint(state.delays.path_beams[:, :, other, None]) @ state.channels
            in_paths[..., other] = inner(in_path_beams, in_path_beams)
    whole = np.maximum(inner(beamformers, state.channels), TINY)[..., None]
    return np.clip(in_filter / whole, 0, 1), np.clip(in_paths / whole, 0, 1)


def _along_channels(covariance: ComplexArray, state: State) -> RealArray:
    """tr H^H C H: how much of a covariance C lies in each user's directions."""
    return inner(state.channels, times(covariance, state.channels))


def _in_each_users_modes(waves: ComplexArray, rotated: ComplexArray) -> ComplexArray:
    """Each user's `waves` in each user's `rotated` modes, (..., users, users, modes, modes)."""
    groups, frames, users, _, count = rotated.shape
    products = adjoint(side_by_side(rotated))[:, :, None] @ waves
    return products.reshape(groups, frames, users, users, count, count)


def _others_only(pairs: RealArray) -> RealArray:
    """Values for pairs of users, with zero where a user is paired with itself."""
    return pairs * ~np.eye(pairs.shape[-1], dtype=bool)
