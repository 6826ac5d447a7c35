"""What a fit leaves in each user's directions, and what that says of the user's pilot, phase and taps."""

from dataclasses import dataclass

import numpy as np

from cfolab.joint.basis import coordinates
from cfolab.joint.check import compact, filled_directions
from cfolab.joint.covariances import TINY, gram, inner
from cfolab.joint.delay import above_noise
from cfolab.joint.iteration import Fit
from cfolab.joint.modes import Modes
from cfolab.signals import phase_noise
from cfolab.signals.arrays import BoolArray, ComplexArray, RealArray, row_energies

_BY_CHANCE = 8.0  # a pilot that was never sent picks up at most this many times its even share of other signals
_FROM_NOISE = 6.0  # the most energy that a fit finds in noise, over its power. Many repeats make even that look precise
_GAIN_TOLERANCE = 0.3  # of the fitted signal in any one symbol. Data in place of one repeat in two give about 0.7
_UNSTEADY = 3.4  # standard errors that such a difference must also reach
_FEWEST_PARTS = 2  # of each symbol, in which its phase is measured
_STRAY_MARGIN = 4.0  # standard deviations of a delay's amplitude, from which it holds more than the noise


@dataclass(frozen=True)
class Leftover:
    """The residual of a fit, as each user's channel sees it.

    Attributes:
        residual: (frames, samples, antennas).
        along_beams: It through each user's beams, with that user's CFO undone, (frames, users, samples, beams).
        matched: Its product with the user's fitted signal, summed over the antennas, (frames, users, samples).
        signal_power: The fitted signal's product with itself, in the same shape.
        power: Its power in one sample and one of the user's directions, (frames, users).
        directions: How many directions the user's channel fills, (frames, users).
    """

    residual: ComplexArray
    along_beams: ComplexArray
    matched: ComplexArray
    signal_power: RealArray
    power: RealArray
    directions: RealArray

    @classmethod
    def of(cls, found: Fit, block: ComplexArray, modes: Modes) -> "Leftover":
        """For a fit to `block`, (frames, samples, antennas)."""
        signals = modes.signals(found.cfo, found.channels)
        residual = modes.masked(block.astype(signals.dtype) - signals.sum(axis=1))
        beams = compact(found.channels)
        total = np.maximum(inner(beams, beams), TINY)

        # Inside the user's own modes the residual is a by-product of the fit, so that part does not count.
        along_beams = modes.derotated(residual[:, None] @ beams.conj().astype(residual.dtype), found.cfo)
        inside = coordinates(along_beams, modes.basis)
        outside = np.maximum(inner(along_beams, along_beams) - inner(inside, inside), 0)
        freedom = np.maximum(modes.rows - modes.counted.sum(axis=-1), 1)

        directions = filled_directions(beams.mT)
        matched = np.vecdot(signals, residual[:, None])
        return cls(residual, along_beams, matched, row_energies(signals), outside / (freedom * total), directions)


def pilot_explains(leftover: Leftover, found: Fit, block: ComplexArray, modes: Modes) -> BoolArray:
    """The users whose fitted signal is far more than a match by chance, (frames, users).

    Any pilot fits a little of any signal. The standard errors allow for that if the rest is white noise. If the rest is
    a signal that nobody explains, it fills few directions, and the fit takes its chance match there for a clear user.
    """
    explained = leftover.signal_power.sum(axis=-1)
    fitted_values = modes.counted.sum(axis=-1) * leftover.directions
    beyond_noise = explained > _FROM_NOISE * found.noise[:, None]
    if np.all(explained > _BY_CHANCE * fitted_values * leftover.power):  # even if none of the rest were noise
        return beyond_noise
    noise = np.minimum(found.noise, _noise_at_most(block, modes))[:, None]
    unexplained = noise * above_noise(leftover.power / noise, modes.rows * leftover.directions)
    return beyond_noise & (explained > _BY_CHANCE * fitted_values * unexplained)


def is_steady(leftover: Leftover, modes: Modes) -> BoolArray:
    """Whether each symbol holds its share of the user's signal. Data in place of a pilot do not."""
    frames, users = leftover.power.shape
    symbols = modes.symbols.shape[-2]
    if symbols == 1:
        return np.ones((frames, users), bool)
    fitted = leftover.signal_power.reshape(frames, users, symbols, -1).sum(axis=-1)
    seen = fitted + leftover.matched.real.reshape(frames, users, symbols, -1).sum(axis=-1)
    shares = fitted / np.maximum(fitted.sum(axis=-1, keepdims=True), TINY)
    expected = shares * seen.sum(axis=-1, keepdims=True)

    # Each symbol is judged by its own residual, so that a disturbed one does not hide the evidence of the others.
    levels = np.maximum(row_energies(leftover.residual.reshape(frames, 1, symbols, -1)), TINY)
    power = leftover.power[..., None] * levels / levels.mean(axis=-1, keepdims=True)
    std = np.sqrt(power * fitted * (1 - shares) / 2)
    return (np.abs(seen - expected) <= np.maximum(_GAIN_TOLERANCE * expected, _UNSTEADY * std)).all(axis=-1)


def phase_noise_variance(leftover: Leftover, variance: RealArray, modes: Modes) -> RealArray:
    """What a wandering phase adds to each CFO's `variance`, (frames, users)."""
    symbols, subcarriers = modes.symbols.shape[-2:]
    parts = min(max(phase_noise.SEGMENTS // symbols, _FEWEST_PARTS), subcarriers)
    edges = np.add.outer(subcarriers * np.arange(symbols), subcarriers * np.arange(parts) // parts).ravel()
    noise = leftover.power[..., None] * leftover.signal_power / 2
    return phase_noise.added_variance(leftover.matched.imag, noise, modes.phase, edges, variance)


def beyond_taps(leftover: Leftover, modes: Modes) -> RealArray:
    """The share of each user's power that the residual holds at single delays of its pilot, (frames, users).

    Noise and other users spread evenly over those delays, and the rest of a long channel does not.
    """
    profile = modes.by_delay(modes.spectra(leftover.along_beams)).sum(axis=-2)
    middle, directions = profile.shape[-1] // 2, leftover.directions[..., None]
    usual = np.partition(profile, middle, axis=-1)[..., middle, None]
    by_chance = usual * (1 + _STRAY_MARGIN / np.sqrt(directions)) ** 2
    # At low SNR the fit leaves some of the channel at its own taps too, and pilots on a comb repeat that further on.
    at_own_taps = profile[..., : modes.tap_vectors.shape[-2]].max(axis=-1, keepdims=True)
    stray = profile > np.maximum(by_chance, 2 * at_own_taps)
    fitted = np.maximum(leftover.signal_power.sum(axis=-1), TINY)
    missed = np.sum(stray * (profile - usual) * directions, axis=-1) / fitted  # the beams have the channel's energy
    return missed / (missed + fitted)


def _noise_at_most(block: ComplexArray, modes: Modes) -> RealArray:
    """The noise that the block's weakest direction allows, (frames,). A fit's own noise includes all that it missed."""
    antennas = block.shape[-1]
    if antennas >= modes.rows:
        return np.full(len(block), np.inf)
    weakest = np.linalg.eigvalsh(gram(block.astype(complex)))[:, 0]
    of_unit_noise = (np.sqrt(modes.rows) - np.sqrt(antennas)) ** 2  # the lower edge of the Marchenko-Pastur law
    return np.maximum(weakest / of_unit_noise, TINY)
