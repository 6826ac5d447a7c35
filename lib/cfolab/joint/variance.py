"""The CFOs' variances after expectation propagation, with each of its assumptions put to the test."""

import numpy as np

from cfolab.cp_ofdm.training import side_by_side
from cfolab.joint.basis import outside
from cfolab.joint.check import compact, felt_over_delay
from cfolab.joint.covariances import TINY, inner, inverse, is_diagonal, times, trace
from cfolab.joint.iteration import RANGE_INFORMATION
from cfolab.joint.modes import Modes
from cfolab.joint.user_update import State
from cfolab.signals.arrays import BoolArray, ComplexArray, RealArray, adjoint, row_energies

_MOST_SHARED_MISFIT = 2.0  # the users' median misfit. Beyond it their paths are interference, and would be believed
_MOST_FOLLOWED = 0.5  # of all users' paths in one user's directions. If they fill the room too, they could fit anything
_SATURATED = 12.0  # the messages' uncertainty over the noise. Beyond it, users at one angle would be overconfident
_OVERLOADED = (2.0, 0.1)  # the same, and over all that arrives. Beyond both, mixed-up users would be resolved
_BY_CHANCE = 1.5  # times the mean overlap of random pilots, up to which two pilots count as unrelated


def checked_variance(state: State, floor: RealArray, level: RealArray, modes: Modes) -> RealArray:
    """(groups, frames, users). A user whose fit cannot be trusted gets that of a CFO of which nothing is known.

    Args:
        floor: The noise, as a diagonal covariance.
        level: Each frame's noise over its group's, (groups, frames).
    """
    users, delays = state.cfo.shape[-1], state.delays
    others = np.stack([state.messages.others(user, floor) for user in range(users)], axis=2)
    weighted = times(inverse(others), state.channels)
    rotated = modes.rotated(state.cfo.reshape(-1, users)).reshape(*state.cfo.shape, *modes.matrix.shape[2:])
    channels = compact(state.channels / np.sqrt(floor[:, :, None]))
    misfit = np.maximum(_misfit(state, weighted, rotated @ channels, modes), level[..., None])

    # Where everyone's residual is above T, what was learnt as paths may be the other users' interference.
    dropped = delays.dropped()
    shared_misfit = np.where(dropped.mean(axis=-1) > 1, np.median(misfit, axis=-1) / level, 1)[..., None]
    passed, followed = _shares(state, weighted)
    taken_by_paths = np.vecdot(followed, dropped[:, :, None])
    taken = np.vecdot(passed, trace(delays.filter)[:, :, None]) + taken_by_paths
    saturation, overloaded = _saturation(state, floor)

    model = side_by_side(rotated)
    overlaps = (adjoint(model)[:, :, None] @ rotated).reshape(*state.cfo.shape, *delays.filter.shape[2:])
    alike = _likeness(overlaps @ channels[:, :, :, None], channels, delays.filter, passed, modes.room)
    variance = state.variance * misfit * shared_misfit**2 * saturation * _guard_penalty(taken, modes) / (1 - alike) ** 2
    variance += (state.variance * _determinant_slope(state, overlaps, model, rotated, modes)) ** 2
    lost = overloaded | (shared_misfit > _MOST_SHARED_MISFIT)
    lost |= (taken > modes.room) & (taken_by_paths > _MOST_FOLLOWED * dropped.sum(axis=-1, keepdims=True))
    return np.minimum(np.where(lost, np.inf, variance), 1 / RANGE_INFORMATION)


def _misfit(state: State, weighted: ComplexArray, signals: ComplexArray, modes: Modes) -> RealArray:
    """What is left where a CFO's evidence lies, over what T says. Without it, a long channel passes for a CFO."""
    own = state.messages.signals + state.messages.residual[:, :, None]
    left = (adjoint(weighted).astype(own.dtype) @ own).mT
    changes = modes.masked(1j * modes.phase[:, None] * signals)
    cfo = np.concatenate(state.cfo)
    spectra = [modes.spectra(outside(modes.derotated(np.concatenate(x), cfo), modes.basis)) for x in (left, changes)]
    felt = felt_over_delay(spectra[0], spectra[1], modes).reshape(state.cfo.shape)
    return felt / np.maximum(inner(weighted, state.channels), TINY)


def _shares(state: State, weighted: ComplexArray) -> tuple[RealArray, RealArray]:
    """The share of each user's channel that each user's filter passes, and its paths follow, (..., users, users)."""
    shares = np.zeros((2, *state.cfo.shape, state.cfo.shape[-1]))
    for other in range(state.cfo.shape[-1]):
        shares[0, ..., other] = inner(weighted, times(state.wiener[:, :, other, None], state.channels))
        if state.delays.trust[:, :, other].any():
            along = adjoint(state.delays.path_beams[:, :, other, None]) @ state.channels
            shares[1, ..., other] = inner(along, along)
    passed, followed = np.clip(shares / np.maximum(inner(weighted, state.channels), TINY)[..., None], 0, 1)
    return passed, followed


def _likeness(
    seen: ComplexArray, channels: ComplexArray, filters: ComplexArray, passed: RealArray, room: int
) -> RealArray:
    """The largest share of a user's signal, beyond chance, that one other user could take over.

    The updates take the pilots for random. Where two are alike they crawl, and stop many standard errors short.

    Args:
        seen: Each user's signal in each user's modes, (..., users, users, modes, columns).
    """
    shares = inner(seen, filters.conj()[:, :, None] @ seen) / np.maximum(inner(channels, channels), TINY)[..., None]
    chance = np.minimum(_BY_CHANCE * trace(filters) / room, 0.5)[:, :, None]
    beyond = passed * (shares - chance) / (1 - chance) * ~np.eye(shares.shape[-1], dtype=bool)
    return np.clip(beyond.max(axis=-1), 0, 0.999)


def _saturation(state: State, floor: RealArray) -> tuple[RealArray, BoolArray]:
    """The factor on the variance of a user whose directions are nearly full, and whether they are overfull.

    The messages' uncertainty there stays near the noise while the users' modes leave room in the samples. Where they
    fill them, it stops falling with the noise. The priors then share out the faint directions by chance, and what
    those seem to tell is overfit.
    """
    channels, messages = state.channels, state.messages
    uncertain = inner(channels, times(messages.uncertainty.sum(axis=2, keepdims=True), channels))
    unexplained = inner(channels, times(floor[:, :, None], channels))
    noise = inner(channels, channels) * state.noise[:, None, None]
    block = (messages.signals.sum(axis=2) + messages.residual)[:, :, None]
    arriving = row_energies(block)[..., None] if is_diagonal(messages.uncertainty) else block @ adjoint(block)
    received = inner(channels, times(arriving, channels)) / block.shape[-1]
    overloaded = uncertain > np.maximum(_OVERLOADED[0] * noise, _OVERLOADED[1] * received)
    return np.maximum(uncertain / np.maximum(_SATURATED * unexplained, TINY), 1), overloaded


def _guard_penalty(taken: RealArray, modes: Modes) -> RealArray:
    """The updates spread the `taken` dimensions over all samples, so guard bands leave the variance too small."""
    samples, band = modes.phase.size, modes.symbols.any(axis=1).sum(axis=(-2, -1)).reshape(*taken.shape[:2], 1)
    penalty = (1 - taken / samples) / np.maximum(1 - taken / band, TINY)
    return np.where(band == samples, 1, np.where(taken < band, penalty, np.inf))


def _determinant_slope(
    state: State, overlaps: ComplexArray, model: ComplexArray, rotated: ComplexArray, modes: Modes
) -> RealArray:
    """The slope of log det C, to second order in the `overlaps`: the part of the score that the updates leave out.

    It is the same at every antenna that two users share, so on a large array it outgrows the noise.
    """
    wiener, filters = state.wiener, state.delays.filter.conj()
    shared = inner((wiener if is_diagonal(wiener) else adjoint(wiener))[:, :, None], wiener[:, :, :, None])
    changes = (adjoint(model)[:, :, None] @ (1j * modes.phase[:, None] * rotated)).reshape(overlaps.shape)
    each = inner(overlaps @ filters[:, :, :, None], filters[:, :, None] @ changes)
    return 2 * np.vecdot(shared * ~np.eye(each.shape[-1], dtype=bool), each)
