"""What a fit leaves in each user's directions, and what that says of the user's pilot, phase and taps."""

from dataclasses import dataclass

import numpy as np

from cfolab.joint.basis import coordinates
from cfolab.joint.covariances import TINY, compact, filled_directions, gram, inner
from cfolab.joint.delay import above_noise
from cfolab.joint.iteration import Fit
from cfolab.joint.modes import Modes
from cfolab.signals import phase_noise
from cfolab.signals.arrays import BoolArray, ComplexArray, RealArray, row_energies

# A pilot that was never sent picks up at most this many times its even share of other signals.
_FALSE_ALARM_MARGIN = 8.0
# A fit to noise alone finds at most this many times the noise's power. With many repeats, even such
# a fit would have a small standard error.
_FROM_NOISE = 6.0
# A symbol may differ from its share of the fitted signal by this part of that share. Data in place
# of one repeat in two give about 0.7. A difference must also reach so many standard errors to count.
_GAIN_TOLERANCE = 0.3
_UNSTEADY = 3.4
# The phase is measured in at least this many parts of each symbol.
_FEWEST_PARTS = 2
# A delay holds a stray path if its amplitude is this many standard deviations above the usual one.
_STRAY_MARGIN = 4.0


@dataclass(frozen=True)
class Leftover:
    """The residual of a fit, as each user's channel sees it.

    Attributes:
        residual: (frames, samples, antennas).
        along_beams: The residual through each user's beams, with that user's CFO undone,
            (frames, users, samples, beams).
        matched: The residual times the conjugate of the user's fitted signal, summed over the
            antennas, (frames, users, samples).
        signal_power: The fitted signal's product with itself, in the same shape.
        power: The residual's power in one sample and one of the user's directions, (frames, users).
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
        beam_gain = np.maximum(inner(beams, beams), TINY)
        beamformed = residual[:, None] @ beams.conj().astype(residual.dtype)
        along_beams = modes.derotated(beamformed, found.cfo)

        # Inside the user's own modes the residual is a by-product of the fit, so that part does not count.
        inside = coordinates(along_beams, modes.basis)
        outside = np.maximum(inner(along_beams, along_beams) - inner(inside, inside), 0)
        return cls(
            residual=residual,
            along_beams=along_beams,
            matched=np.vecdot(signals, residual[:, None]),
            signal_power=row_energies(signals),
            power=outside / (modes.freedom * beam_gain),
            directions=filled_directions(beams.mT),
        )


def pilot_explains(leftover: Leftover, found: Fit, block: ComplexArray, modes: Modes) -> BoolArray:
    """The users whose fitted signal is far more than a match by chance, (frames, users).

    Any pilot fits a little of any signal. The standard errors allow for that if the rest is white noise. If the rest is
    a signal that nobody explains, it fills few directions, and the fit takes its chance match there for a clear user.
    """
    explained = leftover.signal_power.sum(axis=-1)
    fitted_values = modes.counted.sum(axis=-1) * leftover.directions
    beyond_noise = explained > _FROM_NOISE * found.noise[:, None]
    margin = _FALSE_ALARM_MARGIN * fitted_values
    if np.all(explained > margin * leftover.power):
        return beyond_noise  # The users would pass even if none of the residual were noise.
    noise = np.minimum(found.noise, _noise_at_most(block, modes))[:, None]
    unexplained = noise * above_noise(leftover.power / noise, modes.rows * leftover.directions)
    return beyond_noise & (explained > margin * unexplained)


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
    tolerance = np.maximum(_GAIN_TOLERANCE * expected, _UNSTEADY * std)
    return np.all(np.abs(seen - expected) <= tolerance, axis=-1)


def phase_noise_variance(leftover: Leftover, variance: RealArray, modes: Modes) -> RealArray:
    """What a wandering phase adds to each CFO's `variance`, (frames, users)."""
    symbols, subcarriers = modes.symbols.shape[-2:]
    parts = min(max(phase_noise.SEGMENTS // symbols, _FEWEST_PARTS), subcarriers)
    symbol_starts = subcarriers * np.arange(symbols)
    part_starts = subcarriers * np.arange(parts) // parts
    edges = np.add.outer(symbol_starts, part_starts).ravel()
    noise = leftover.power[..., None] * leftover.signal_power / 2
    return phase_noise.added_variance(leftover.matched.imag, noise, modes.phase, edges, variance)


def beyond_taps(leftover: Leftover, modes: Modes) -> RealArray:
    """The share of each user's power that the residual holds at single delays of its pilot, (frames, users).

    Noise and other users spread evenly over those delays, and the rest of a long channel does not.
    """
    profile = modes.delay_profile(leftover.along_beams)
    middle, directions = profile.shape[-1] // 2, leftover.directions[..., None]
    usual = np.partition(profile, middle, axis=-1)[..., middle, None]
    by_chance = usual * (1 + _STRAY_MARGIN / np.sqrt(directions)) ** 2
    # At low SNR the fit leaves some of the channel at its own taps too, and pilots on a comb repeat that further on.
    at_own_taps = profile[..., : modes.tap_vectors.shape[-2]].max(axis=-1, keepdims=True)
    stray = profile > np.maximum(by_chance, 2 * at_own_taps)
    fitted = np.maximum(leftover.signal_power.sum(axis=-1), TINY)
    # The beams multiply the residual by the channel's energy, which the division takes out again.
    missed = np.sum(stray * (profile - usual) * directions, axis=-1) / fitted
    return missed / (missed + fitted)


def _noise_at_most(block: ComplexArray, modes: Modes) -> RealArray:
    """The noise that the block's weakest direction allows, (frames,). A fit's own noise includes all that it missed."""
    antennas = block.shape[-1]
    if antennas >= modes.rows:
        return np.full(len(block), np.inf)
    weakest = np.linalg.eigvalsh(gram(block.astype(complex)))[:, 0]
    # For noise of unit power, the weakest eigenvalue lies at the lower edge of the Marchenko-Pastur law.
    of_unit_noise = (np.sqrt(modes.rows) - np.sqrt(antennas)) ** 2
    return np.maximum(weakest / of_unit_noise, TINY)
