"""The check of a fit: how far its standard errors can be believed, and which users it cannot tell apart."""

import numpy as np
import scipy.fft

from cfolab.cp_ofdm.training import side_by_side
from cfolab.joint.covariances import TINY, inner, inverse, is_diagonal, times, trace
from cfolab.joint.delay import above_noise
from cfolab.joint.iteration import RANGE_INFORMATION, Fit
from cfolab.joint.modes import Modes, coordinates, outside
from cfolab.joint.user_update import State
from cfolab.signals.arrays import BoolArray, ComplexArray, RealArray, adjoint, energy, row_energies

_VAGUE_STD = 0.1  # subcarrier spacings
_VAGUE_IN_A_CROWD = 0.04  # where users fill half the room, a likelihood this broad has other peaks as high
_CONFUSABLE = 0.85  # the share of one user's signal that another's modes can explain
_STRAY_MARGIN = 9.0  # as for `above_noise`: chance takes one delay in 50,000 this far above the median
_MOST_SPARE = 0.02  # of the users' energy
_SLIGHT = 0.02  # a share of a CFO's effect that is not worth weighing
_ONE_PATH = 1.5  # a path's peak in the delay profile, over the mean that its own profile weights
_MOST_STUDENT = 6.0  # the factor on a variance that rests on one or two looks
_MOST_ABSORBED = 0.9999  # below 1, so that users who fill the samples leave a solvable system
_MOST_FOLLOWED = 0.95  # of the room: beyond this, the users' subspaces of paths could fit nearly anything
_SATURATED = 12.0  # the messages' uncertainty over the noise, from which a variance no longer falls with the noise
_OVERLOADED = (2.0, 0.1)  # the same, and over all that arrives: beyond both, users cannot be told apart
_MOST_SHARED_MISFIT = 2.0  # the users' median misfit, beyond which the paths that were learnt mean nothing


def located(found: Fit) -> BoolArray:
    """Users who are heard, and whose CFO is within the range, (frames, users)."""
    return (found.variance < _VAGUE_STD**2) & (np.abs(found.cfo) < 0.5)


def confusable(found: Fit, modes: Modes, sectors: BoolArray | None) -> BoolArray:
    """Users whose signal may be another's, unless hinted sectors keep the two apart, (frames, users).

    That takes a user who could have sent it, and who has no signal that is clearly its own.
    """
    users = found.cfo.shape[-1]
    explained = _overlapping(modes.waves(_compact(found.channels.mT)), modes.basis, modes.counted)
    alike = explained > _CONFUSABLE * energy(found.channels, axis=(-2, -1))[..., None]
    alike &= ~np.eye(users, dtype=bool)
    if sectors is not None:
        alike &= sectors @ sectors.mT
    return np.any(alike & (alike.mT | ~located(found)[:, None]), axis=-1)


def _overlapping(blocks: ComplexArray, basis: ComplexArray, counted: BoolArray) -> RealArray:
    """The energy of each user's block, (frames, users, samples, columns), in each user's modes."""
    frames, users, _, columns = blocks.shape
    shares = energy(coordinates(side_by_side(blocks)[:, None], basis).reshape(frames, users, -1, users, columns))
    return np.sum(shares * counted[..., None], axis=2).mT


def residual(found: Fit, received: ComplexArray, modes: Modes) -> ComplexArray:
    """What the fit leaves of the block, (frames, samples, antennas)."""
    return modes.masked(received.astype(modes.basis.dtype) - modes.signals(found.cfo, found.channels).sum(axis=1))


def stray_delays(found: Fit, received: ComplexArray, modes: Modes) -> BoolArray:
    """The delays outside the modes at which the residual shows more of a user's channel, (frames, users, delays)."""
    left = modes.derotated(residual(found, received, modes)[:, None] @ adjoint(found.channels), found.cfo)
    profile = modes.by_delay(modes.spectra(outside(left, modes.basis))).sum(axis=-2)
    # The modes leave holes in the profile, so the noise's level is the median of the rest.
    holes = np.count_nonzero(modes.strengths, axis=-1).max() / modes.phase.size
    level = np.maximum(np.quantile(profile, (1 + holes) / 2, axis=-1, keepdims=True), TINY)
    products = found.channels @ adjoint(found.channels)
    snapshots = np.maximum(trace(products) ** 2 / np.maximum(inner(products, products), TINY), 1)
    return above_noise(profile / level, snapshots[..., None], _STRAY_MARGIN) > 0


def outlasts_window(found: Fit, received: ComplexArray, modes: Modes) -> BoolArray:
    """The frames in which some channel has stray delays, or more in its spare modes than a path inside the window."""
    levels = energy(found.channels)
    in_spare = np.sum(levels * ~modes.counted, axis=(-2, -1)) > _MOST_SPARE * levels.sum(axis=(-2, -1))
    return np.asarray(in_spare | stray_delays(found, received, modes).any(axis=(1, 2)))


def felt_noise(found: Fit, left: ComplexArray, modes: Modes, phase: RealArray) -> tuple[RealArray, RealArray]:
    """The power of what the fit has `left`, as it disturbs a rotation of each user by `phase`; and its mean power.

    The first is larger where the residual resembles the user's own channel, as it does when the channel has moved
    between the symbols, is too long for the window, or carries unknown data. Both are (frames, users).
    """
    left = outside(modes.derotated(left[:, None], found.cfo), modes.basis)
    rows = len(phase) if modes.observed is None else modes.observed.sum()
    mean_power = inner(left, left) / (left.shape[-1] * np.maximum(rows - modes.counted.sum(axis=-1), 1))

    channels = found.channels
    change = modes.spectra(outside(modes.slope(phase) * modes.waves(channels), modes.basis))
    left = modes.spectra(left)
    beams = _beams(channels)[:, :, None].astype(left.dtype)
    felt = _felt_over_delay(left @ beams, change, modes) / np.maximum(inner(channels, channels), TINY)
    if modes.observed is not None:
        by_subcarrier = energy(np.vecdot(change, left), axis=(-2, -1))
        felt = np.maximum(
            felt, by_subcarrier / np.maximum(np.sum(row_energies(change) * modes.observed, (-2, -1)), TINY)
        )
    return felt, mean_power


def drift_variance(found: Fit, left: ComplexArray, modes: Modes) -> RealArray:
    """Each CFO's variance from noise and from a channel that moves between the symbols, (frames, users).

    The fit has `left` all of that movement but a common rotation, which it took for a CFO. Under a Doppler spread
    that rotation is as large as any other component at the channel's own delays and from its own directions.
    """
    shares = energy(modes.symbols)
    times = modes.centres - np.average(modes.centres + 0 * shares, axis=-1, weights=shares, keepdims=True)
    levers = modes.symbols * times[..., None]
    lever_energy = energy(levers, axis=-2)
    used = lever_energy > 0
    spectra = modes.spectra(modes.derotated(left[:, None], found.cfo))
    matched = levers.conj() / np.sqrt(np.maximum(lever_energy, TINY))[:, :, None]
    movement = scipy.fft.ifft(np.sum(spectra * matched.astype(spectra.dtype)[..., None], axis=2), axis=-2, norm="ortho")

    weights = modes.by_delay(modes.spectra(modes.waves(found.channels))).sum(axis=-2)
    weights /= np.maximum(weights.sum(axis=-1) * used.mean(axis=-1), TINY)[..., None]
    gathered = np.maximum(inner(found.channels, found.channels), TINY)
    from_anywhere = np.vecdot(weights, row_energies(movement)) / left.shape[-1]
    along_channel = np.vecdot(weights, row_energies(movement @ _beams(found.channels))) / gathered
    # With few paths and antennas that is a mean of few looks, one of which the CFO took: Student's t allows for it.
    looks = left.shape[-1] / np.clip(_ONE_PATH * np.vecdot(weights, weights) * used.mean(axis=-1), TINY, 1)
    noise = found.noise[:, None]
    excess = np.maximum(np.maximum(from_anywhere, along_channel) - noise * (1 + looks**-0.5), 0)
    felt = noise + _ONE_PATH * excess * looks / np.maximum(looks - 1.5, looks / _MOST_STUDENT)
    spread = lever_energy.sum(axis=-1) / shares.sum(axis=-1)
    variance = felt / (2 * gathered * (spread + modes.phase.var() - modes.centres.var()))
    return np.minimum(variance, 1 / RANGE_INFORMATION)


def propagated_variance(state: State, floor: RealArray, level: RealArray, modes: Modes) -> RealArray:
    """Each CFO's variance, (groups, frames, users), with what expectation propagation assumed put to the test.

    It assumed that the pilots overlap as random ones do, and that what is left over has the covariance T. A user
    whose fit cannot be corrected gets the variance of a CFO of which nothing is known.

    Args:
        floor: The noise, as a diagonal covariance.
        level: Each frame's noise over its group's, (groups, frames).
    """
    groups, frames, users = state.cfo.shape
    cfo = state.cfo.reshape(-1, users)
    rotated = modes.rotated(cfo).reshape(groups, frames, *modes.basis.shape[1:])
    sloped = 1j * modes.phase[:, None] * rotated
    changes = modes.masked(sloped @ _compact(state.channels / np.sqrt(floor[:, :, None])))
    others = np.stack([state.others(user, floor) for user in range(users)], axis=2)
    weighted = times(inverse(others), state.channels)

    left = (state.messages + state.residual[:, :, None]).mT @ weighted.conj()
    spectra = [modes.spectra(outside(modes.derotated(np.concatenate(x), cfo), modes.basis)) for x in (left, changes)]
    felt = _felt_over_delay(spectra[0], spectra[1], modes).reshape(state.cfo.shape)
    misfit = np.maximum(felt / np.maximum(inner(weighted, state.channels), TINY), level[..., None])

    model = side_by_side(rotated)
    overlaps = adjoint(model) @ model - np.eye(model.shape[-1])
    identity = np.eye(state.gains.shape[-1])
    dropped = state.gains[..., None] * identity - state.delay_filter
    learnt_paths = trace(dropped).mean(axis=-1) > 1
    # Where everyone's residual is above T, what was learnt as paths may be the other users' interference.
    shared_misfit = np.where(learnt_paths, np.median(misfit, axis=-1) / level, 1)[..., None]
    lost = np.repeat(shared_misfit > _MOST_SHARED_MISFIT, users, axis=-1)
    taken, modelled, slope = np.empty((3, groups, frames, users))
    for user in range(users):
        passed, followed = _shares(state, state.channels[:, :, user], weighted[:, :, user])
        lost[:, :, user] |= np.vecdot(followed, trace(dropped)) > _MOST_FOLLOWED * modes.room
        absorbs = passed[..., None, None] * state.delay_filter + followed[..., None, None] * dropped
        taken[:, :, user] = trace(absorbs).sum(axis=-1)
        by_band = state.variance[:, :, user] * _guard_penalty(taken[:, :, user], state.band)
        absorbs[:, :, user] = state.nuisance_gains[:, :, user, :, None] * identity
        information = 2 * _distinct_energy(changes[:, :, user], model, overlaps, absorbs.conj())
        modelled[:, :, user] = np.maximum(by_band, 1 / (information + RANGE_INFORMATION))
        slope[:, :, user] = _determinant_slope(state, user, model, rotated[:, :, user], sloped[:, :, user])

    saturation, overloaded = _saturation(state, floor)
    variance = modelled * misfit * shared_misfit**2 * saturation + (state.variance * slope) ** 2
    lost |= ((taken > modes.room / 2) | (saturation > 1)) & (variance > _VAGUE_IN_A_CROWD**2)
    lost |= overloaded
    return np.minimum(np.where(lost, np.inf, variance), 1 / RANGE_INFORMATION)


def _saturation(state: State, floor: RealArray) -> tuple[RealArray, BoolArray]:
    """The factor on the variance of a user whose directions are nearly full, and whether they are overfull.

    The messages' uncertainty there stays near the noise while the users' modes leave room in the samples. Where they
    fill them, it stops falling with the noise. The priors then share out the faint directions by chance, and what
    those seem to tell is overfit.
    """
    channels = state.channels
    uncertain = inner(channels, times(state.uncertainty.sum(axis=2, keepdims=True), channels))
    unexplained = inner(channels, times(floor[:, :, None], channels))
    noise = inner(channels, channels) * state.noise[:, None, None]
    block = (state.messages.sum(axis=2) + state.residual)[:, :, None]
    arriving = row_energies(block)[..., None] if is_diagonal(state.uncertainty) else block @ adjoint(block)
    received = inner(channels, times(arriving, channels)) / block.shape[-1]
    overloaded = uncertain > np.maximum(_OVERLOADED[0] * noise, _OVERLOADED[1] * received)
    return np.maximum(uncertain / np.maximum(_SATURATED * unexplained, TINY), 1), overloaded


def _shares(state: State, channel: ComplexArray, weighted: ComplexArray) -> tuple[RealArray, RealArray]:
    """The share of one user's channel that each user's filter passes, and that its paths follow, (..., users)."""
    channel, weighted = channel[:, :, None], weighted[:, :, None]
    whole = np.maximum(inner(weighted, channel), TINY)
    passed = inner(weighted, times(state.wiener, channel)) / whole
    followed = energy(adjoint(state.path_beams) @ channel, axis=(-2, -1)) / whole
    return np.clip(passed, 0, 1), np.minimum(followed, 1)


def _distinct_energy(
    change: ComplexArray, model: ComplexArray, overlaps: ComplexArray, absorbs: ComplexArray
) -> RealArray:
    """The energy of a change to the block that the users' channels cannot mimic, by how the pilots really overlap.

    Args:
        model: All users' rotated modes side by side, A, (..., samples, users * modes).
        overlaps: A^H A - I.
        absorbs: How much each user alone would take of what lies in its modes, (..., users, modes, modes).
    """

    def absorbed(values: ComplexArray) -> ComplexArray:
        return (_MOST_ABSORBED * absorbs @ values.reshape(*absorbs.shape[:-1], -1)).reshape(values.shape)

    seen = adjoint(model) @ change
    mimic = np.linalg.solve(np.eye(model.shape[-1]) + absorbed(overlaps), absorbed(seen))
    return np.maximum(inner(change, change) - inner(seen, mimic), 0)


def _guard_penalty(taken: RealArray, used: BoolArray) -> RealArray:
    """The share of the samples that is left when the users have `taken` dimensions, over the share of their band."""
    samples, band = used[0, 0].size, used.sum(axis=(-2, -1))
    penalty = (1 - taken / samples) / np.maximum(1 - taken / band, TINY)
    return np.where(band == samples, 1, np.where(taken < band, penalty, np.inf))


def _determinant_slope(
    state: State, user: int, model: ComplexArray, own: ComplexArray, sloped: ComplexArray
) -> RealArray:
    """The slope of log det C, to second order in the overlaps: the part of the score that the updates leave out.

    It is the same at every antenna that two users share, so it grows with the array while the noise averages out.
    """
    wiener = state.wiener
    shared = inner(wiener if is_diagonal(wiener) else adjoint(wiener), wiener[:, :, user, None])
    shared[:, :, user] = 0
    filters = state.delay_filter.conj()
    overlap, change = ((adjoint(model) @ waves).reshape(filters.shape) for waves in (own, sloped))
    return 2 * np.vecdot(shared, inner(overlap @ filters[:, :, user, None], filters @ change))


def _felt_over_delay(left: ComplexArray, change: ComplexArray, modes: Modes) -> RealArray:
    """The power of what is `left`, averaged over each user's delays as a `change` of its CFO is spread over them.

    A random pilot spreads that change evenly. A chirp moves it to the delays just outside the window, which is
    where a channel that is too long leaves its energy. Between two symbols it lies at the channel's own delays.
    Both arrays are spectra, (frames, users, symbols, subcarriers, columns).
    """
    own = modes.symbols != 0
    felt, total = np.zeros((2, *own.shape[:2]))
    for part in (own, ~own if modes.observed is None else ~own & modes.observed):
        if np.any(np.sum(row_energies(change) * part, axis=(-2, -1)) > _SLIGHT * total):
            weights, powers = modes.by_delay(change, part), modes.by_delay(left, part)
            felt += inner(weights, powers / np.maximum(part.mean(axis=-1, keepdims=True), TINY))
            total += weights.sum(axis=(-2, -1))
    return felt / np.maximum(total, TINY)


def _beams(channels: ComplexArray) -> ComplexArray:
    """H^H for channels shaped (..., modes, antennas), in no more columns than there are antennas."""
    return adjoint(np.asarray(np.linalg.qr(channels, mode="r")))


def _compact(channel: ComplexArray) -> ComplexArray:
    """A channel, (..., antennas, modes), as (..., modes, few columns) with the same products over the antennas."""
    return np.asarray(np.linalg.qr(channel, mode="r")).mT
