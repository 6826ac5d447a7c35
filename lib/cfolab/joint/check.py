"""The check of a fit: what it leaves unexplained, and which users it cannot tell apart."""

import numpy as np
import scipy.fft

from cfolab.cp_ofdm.training import side_by_side, stacked
from cfolab.joint.basis import coordinates, outside
from cfolab.joint.covariances import TINY, inner, trace
from cfolab.joint.delay import above_noise
from cfolab.joint.iteration import RANGE_INFORMATION, Fit
from cfolab.joint.modes import TIGHT_LOAD, Modes
from cfolab.signals.arrays import BoolArray, ComplexArray, RealArray, adjoint, energy, power, row_energies

_VAGUE_STD = 0.1  # subcarrier spacings
_CONFUSABLE = 0.85  # the share of one user's signal that another's modes can explain
_STRAY_MARGIN = 9.0  # as for `above_noise`: chance takes one delay in 50,000 this far above the median
_MOST_SPARE = 0.02  # of the users' energy
_SLIGHT = 0.02  # a share of a CFO's effect that is not worth weighing
_ONE_PATH = 1.5  # a path's peak in the delay profile, over the mean that its own profile weights
_MOST_STUDENT = 6.0  # the most on a variance that rests on one or two looks, which is otherwise too small


def located(found: Fit) -> BoolArray:
    """Users who are heard, and whose CFO is within the range, (frames, users)."""
    return (found.variance < _VAGUE_STD**2) & (np.abs(found.cfo) < 0.5)


def confusable(found: Fit, modes: Modes, sectors: BoolArray | None) -> BoolArray:
    """Users whose signal may be another's, unless hinted sectors keep the two apart, (frames, users).

    That takes a user who could have sent it, and who has no signal that is clearly its own.
    """
    frames, users, count = modes.strengths.shape
    if users == 1:
        return np.zeros((frames, 1), bool)
    seen = coordinates(side_by_side(modes.waves(compact(found.channels.mT)))[:, None], modes.basis)
    explained = np.sum(row_energies(seen.reshape(frames, users, count, users, -1)) * modes.counted[..., None], 2).mT
    alike = explained > _CONFUSABLE * energy(found.channels, axis=(-2, -1))[..., None]
    alike &= ~np.eye(users, dtype=bool)
    if sectors is not None:
        alike &= sectors @ sectors.mT
    return np.any(alike & (alike.mT | ~located(found)[:, None]), axis=-1)


def load_in_own_directions(found: Fit, modes: Modes) -> RealArray:
    """The share of the room taken by the modes of all who come from each user's directions, (frames, users).

    Another user counts by the squared cosine between the two channels' covariances over the antennas.
    """
    frames, users, count = modes.strengths.shape
    if modes.load <= TIGHT_LOAD:  # an upper limit, which saves the work where it would not matter
        return np.full((frames, users), modes.load)
    rows = stacked(found.channels)
    overlaps = power(rows @ adjoint(rows)).reshape(frames, users, count, users, count).sum(axis=(2, 4))
    own = np.maximum(overlaps.diagonal(axis1=-2, axis2=-1), TINY)
    likeness = overlaps**2 / (own[:, None] * own[..., None])
    return np.vecdot(likeness, modes.counted.sum(axis=-1)[:, None]) / modes.room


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
    return above_noise(profile / level, filled_directions(found.channels)[..., None], _STRAY_MARGIN) > 0


def filled_directions(channels: ComplexArray) -> RealArray:
    """How many equally strong directions a channel is worth, at least 1: (..., rows, antennas) to (...)."""
    products = channels @ adjoint(channels)
    return np.maximum(trace(products) ** 2 / np.maximum(inner(products, products), TINY), 1)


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
    mean_power = inner(left, left) / (left.shape[-1] * np.maximum(modes.rows - modes.counted.sum(axis=-1), 1))

    channels = found.channels
    change = modes.spectra(outside(modes.slope(phase) * modes.waves(channels), modes.basis))
    left = modes.spectra(left)
    beams = compact(channels).conj()[:, :, None].astype(left.dtype)
    felt = felt_over_delay(left @ beams, change, modes) / np.maximum(inner(channels, channels), TINY)
    if modes.observed is not None:
        by_subcarrier = energy(np.vecdot(change, left), axis=(-2, -1))
        weight = np.sum(row_energies(change) * modes.observed, axis=(-2, -1))
        felt = np.maximum(felt, by_subcarrier / np.maximum(weight, TINY))
    return felt, mean_power


def drift_variance(found: Fit, left: ComplexArray, modes: Modes) -> RealArray:
    """Each CFO's variance from noise and from a channel that moves between the symbols, (frames, users).

    The fit has `left` all of that movement but a common rotation, which it took for a CFO and would be sure of. Under a
    Doppler spread that rotation is as large as any other component at the channel's own delays and directions.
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
    along_channel = np.vecdot(weights, row_energies(movement @ compact(found.channels).conj())) / gathered
    # With few paths and antennas that is a mean of few looks, one of which the CFO took: Student's t allows for it.
    looks = left.shape[-1] / np.clip(_ONE_PATH * np.vecdot(weights, weights) * used.mean(axis=-1), TINY, 1)
    noise = found.noise[:, None]
    excess = np.maximum(np.maximum(from_anywhere, along_channel) - noise * (1 + looks**-0.5), 0)
    felt = noise + _ONE_PATH * excess * looks / np.maximum(looks - 1.5, looks / _MOST_STUDENT)
    spread = lever_energy.sum(axis=-1) / shares.sum(axis=-1)
    variance = felt / (2 * gathered * (spread + modes.phase.var() - modes.centres.var()))
    return np.minimum(variance, 1 / RANGE_INFORMATION)


def felt_over_delay(left: ComplexArray, change: ComplexArray, modes: Modes) -> RealArray:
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


def compact(channel: ComplexArray) -> ComplexArray:
    """(..., rows, columns) as (..., columns, at most as many) with the same sums of products over the rows."""
    if channel.shape[-2] <= channel.shape[-1]:
        return channel.mT
    return np.asarray(np.linalg.qr(channel, mode="r")).mT
