"""The effective noise: the power of white noise that would disturb a CFO as much as the residual does.

A CFO's variance is the noise over the information. The residual's mean power is the right noise
only if the residual is white. If it gathers at the delays and in the directions where the evidence
for a user's CFO lies, it does more harm. So these functions measure it there.
"""

import numpy as np
import scipy.fft

from cfolab.joint.basis import outside
from cfolab.joint.covariances import TINY, compact, inner
from cfolab.joint.iteration import RANGE_INFORMATION, Fit
from cfolab.joint.modes import Modes
from cfolab.signals.arrays import ComplexArray, RealArray, energy, row_energies

# The subcarriers outside a user's pilot are left out, unless in some frame they hold this share of
# the effect that its CFO has on the pilot's own.
_SLIGHT = 0.02
# A band of limited width smears a path over a few delays. Weighting those by the path's own profile
# gives less than its peak, by about this factor. So a weighted mean is raised by it to give a path's power.
_PEAK_OVER_MEAN = 1.5
# A mean of n snapshots has about n less this many degrees of freedom. The value is empirical.
_LOST_SNAPSHOTS = 1.5
# The factor that this gives is capped, because it would be infinite for the fewest snapshots.
_LARGEST_SMALL_SAMPLE_FACTOR = 6.0


def effective_noise(found: Fit, residual: ComplexArray, modes: Modes, phase: RealArray) -> tuple[RealArray, RealArray]:
    """The effective noise for a rotation of each user by `phase`, and the residual's mean power.

    Both are (frames, users). The first is the larger where the residual resembles the user's own
    channel. It does so if the channel has moved between the symbols, is too long for the window,
    or carries unknown data.

    Args:
        phase: `modes.phase` for the whole CFO, or only the part of that within each symbol.
    """
    residual = outside(modes.derotated(residual[:, None], found.cfo), modes.basis)
    antennas = residual.shape[-1]
    mean_power = inner(residual, residual) / (antennas * modes.freedom)

    channels = found.channels
    cfo_effect = modes.spectra(outside(modes.slope(phase) * modes.waves(channels), modes.basis))
    residual = modes.spectra(residual)
    beamformers = compact(channels).conj()[:, :, None].astype(residual.dtype)
    beam_gain = np.maximum(inner(channels, channels), TINY)
    effective = delay_weighted_power(residual @ beamformers, cfo_effect, modes) / beam_gain

    if modes.observed is not None:
        # Unknown data leak in at single subcarriers and not at single delays, so those are tried too.
        matched = energy(np.vecdot(cfo_effect, residual), axis=(-2, -1))
        effect_energy = np.sum(row_energies(cfo_effect) * modes.observed, axis=(-2, -1))
        effective = np.maximum(effective, matched / np.maximum(effect_energy, TINY))
    return effective, mean_power


def delay_weighted_power(residual: ComplexArray, cfo_effect: ComplexArray, modes: Modes) -> RealArray:
    """The residual's power, with each delay weighted by how much of a CFO's effect lies there.

    A random pilot spreads that effect evenly. A chirp moves it to the delays just outside the
    window, which is where a channel that is too long leaves its energy. Between two symbols it
    lies at the channel's own delays.

    Args:
        residual, cfo_effect: Spectra, (frames, users, symbols, subcarriers, columns).
    """
    own_subcarriers = modes.symbols != 0
    other_subcarriers = ~own_subcarriers
    if modes.observed is not None:
        other_subcarriers &= modes.observed

    weighted_sum, total_weight = np.zeros((2, *own_subcarriers.shape[:2]))
    for part in (own_subcarriers, other_subcarriers):
        effect_here = np.sum(row_energies(cfo_effect) * part, axis=(-2, -1))
        if np.any(effect_here > _SLIGHT * total_weight):
            weights = modes.by_delay(cfo_effect, part)
            share_of_band = np.maximum(part.mean(axis=-1, keepdims=True), TINY)
            powers = modes.by_delay(residual, part) / share_of_band
            weighted_sum += inner(weights, powers)
            total_weight += weights.sum(axis=(-2, -1))
    return weighted_sum / np.maximum(total_weight, TINY)


def drift_variance(found: Fit, residual: ComplexArray, modes: Modes) -> RealArray:
    """Each CFO's variance from noise and from a channel that moves between the symbols, (frames, users).

    The fit takes one component of that movement for a CFO, namely the rotation of the whole
    channel, and leaves the others in the residual. Under a Doppler spread, the rotation is as large
    as any other component at the channel's own delays and directions. So those measure it, and

        variance = effective noise of the movement / (2 * channel's energy * variance of time).
    """
    # This is what a steady drift does to each symbol: it grows with the time from the pilots' centre.
    symbol_energies = energy(modes.symbols)
    centres = np.broadcast_to(modes.centres, symbol_energies.shape)
    middle = np.average(centres, axis=-1, weights=symbol_energies, keepdims=True)
    drift = modes.symbols * (modes.centres - middle)[..., None]
    drift_energy = energy(drift, axis=-2)
    share_of_band = (drift_energy > 0).mean(axis=-1)

    # A filter that is matched to it gives the channel's movement at each delay and antenna.
    spectra = modes.spectra(modes.derotated(residual[:, None], found.cfo))
    matched = drift.conj() / np.sqrt(np.maximum(drift_energy, TINY))[:, :, None]
    movement = np.sum(spectra * matched.astype(spectra.dtype)[..., None], axis=2)
    movement = scipy.fft.ifft(movement, axis=-2, norm="ortho")
    movement_noise = _movement_noise(found, movement, share_of_band, modes)

    # The variance of time is that between the symbols plus that within one.
    between_symbols = drift_energy.sum(axis=-1) / symbol_energies.sum(axis=-1)
    time_variance = between_symbols + modes.phase.var() - modes.centres.var()
    channel_energy = np.maximum(inner(found.channels, found.channels), TINY)
    variance = movement_noise / (2 * channel_energy * time_variance)
    return np.minimum(variance, 1 / RANGE_INFORMATION)


def _movement_noise(found: Fit, movement: ComplexArray, share_of_band: RealArray, modes: Modes) -> RealArray:
    """The noise, plus what the channel's movement clearly has above it, (frames, users).

    Args:
        movement: (frames, users, delays, antennas).
    """
    antennas = movement.shape[-1]
    weights = modes.delay_profile(modes.waves(found.channels))
    weights /= np.maximum(weights.sum(axis=-1) * share_of_band, TINY)[..., None]

    # The movement may come from all directions, or only from the channel's own.
    from_anywhere = np.vecdot(weights, row_energies(movement)) / antennas
    beamformed = movement @ compact(found.channels).conj()
    beam_gain = np.maximum(inner(found.channels, found.channels), TINY)
    along_channel = np.vecdot(weights, row_energies(beamformed)) / beam_gain
    measured = np.maximum(from_anywhere, along_channel)

    # Each antenna gives a snapshot for each path, and the weights' sum of squares counts the paths.
    # Noise alone may lift the mean of those by one standard deviation.
    one_over_paths = _PEAK_OVER_MEAN * np.vecdot(weights, weights) * share_of_band
    snapshots = antennas / np.clip(one_over_paths, TINY, 1)
    noise = found.noise[:, None]
    excess = np.maximum(measured - noise * (1 + snapshots**-0.5), 0)

    # A mean of few snapshots is often too low, and the CFO has taken part of one. Dividing by fewer
    # than there are allows for both, as the variance of Student's t does.
    freedom = np.maximum(snapshots - _LOST_SNAPSHOTS, snapshots / _LARGEST_SMALL_SAMPLE_FACTOR)
    return noise + _PEAK_OVER_MEAN * excess * snapshots / freedom
