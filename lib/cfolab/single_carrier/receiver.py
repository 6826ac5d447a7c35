"""One checked call from the received impulse pilots to CFOs. It runs our periodogram, not the paper's correlator."""

from dataclasses import dataclass

import numpy as np
import scipy.fft

from cfolab.signals.arrays import (
    ArrayLike,
    BoolArray,
    ComplexArray,
    RealArray,
    energy,
    phasor,
    row_energies,
    unit_power,
)
from cfolab.signals.checks import as_signal
from cfolab.signals.result import Estimate, warn_if_unresolved
from cfolab.signals.significance import SURE, noisy_reference, stands_out
from cfolab.single_carrier import periodogram
from cfolab.single_carrier.pilots import split_blocks

_QUIETEST = 1e-12  # noise over the received power; rounding in single precision is about this
_DISAGREEING = 4.5  # standard errors between one tap's CFO and its user's
_USUAL_CAUSES = (
    "a pilot that starts at the wrong sample, a wrong number of users or taps, a DC offset, or a very low SNR"
)


@dataclass(frozen=True)
class _Tones:
    """One tone over the blocks, fitted to each set of branches."""

    phase_step: RealArray  # radians from one block to the next
    variance: RealArray  # of that step
    detected: BoolArray
    residual: ComplexArray  # what the tone leaves, (..., blocks, branches)
    left: RealArray  # its mean power
    amplitudes: ComplexArray  # in the first block, (..., branches)
    noise: RealArray  # the mean over a frame's sets, (..., 1)


def estimate(received: ArrayLike, users: int, taps: int) -> Estimate:
    """Estimate each user's CFO from impulse pilots, in radians a sample, with its standard error and its channel.

    A user is not `resolved` if it is lost in the noise, if its samples hold a second tone, such as a DC offset,
    or if its CFO is so near ±pi / (users × taps) that it may have wrapped. No user is if some tap rotates at another
    rate than its user: the users then overlap, because the pilot was cut at the wrong sample or `taps` is too small.
    There is a warning if nobody is resolved. Two mistakes fit perfectly, and cannot be seen. A cut that is off by a
    multiple of `taps` exchanges the users, and swapped I and Q reverse every CFO's sign.

    Args:
        received: (..., samples, antennas), at least two whole blocks of users × taps samples, at any scale.

    Returns:
        An `Estimate`, whose `cfo`, `cfo_std` and `resolved` are (..., users).

    >>> import numpy as np
    >>> from cfolab.single_carrier import receiver
    >>> from cfolab.single_carrier.uplink import Uplink
    >>> slots = Uplink(users=2, antennas=16, taps=5).draw_training(np.random.default_rng(0), 1, snr_db=20)
    >>> result = receiver.estimate(slots.received, users=2, taps=5)
    >>> print(slots.cfo.round(4), result.cfo.round(4), result.resolved)
    [[ 0.0003 -0.0006]] [[ 0.0003 -0.0006]] [[ True  True]]
    """
    samples = as_signal("received", received, "samples", "antennas")
    scaled, scale = unit_power(samples.astype(complex), (-2, -1))
    blocks = split_blocks(scaled, users, taps)
    *batch, _, count, _ = blocks.shape
    period = users * taps
    whole = _fit(blocks)
    by_tap = _fit(blocks.reshape(*batch, users, count, taps, -1).swapaxes(-2, -3).reshape(*batch, period, count, -1))

    apart = np.angle(phasor(by_tap.phase_step - np.repeat(whole.phase_step, taps, axis=-1)))
    overlapping = np.any(by_tap.detected & (apart**2 > _DISAGREEING**2 * by_tap.variance), axis=-1, keepdims=True)
    alone = ~_holds_a_tone(whole.residual, whole.left)
    unwrapped = np.pi - np.abs(whole.phase_step) > SURE * np.sqrt(whole.variance)

    cfo = whole.phase_step / period
    first_arrival = np.arange(period).reshape(users, taps, 1)
    channels = whole.amplitudes.reshape(*batch, users, taps, -1) * phasor(-cfo[..., None, None] * first_arrival)
    signal = energy(whole.amplitudes) / (period * samples.shape[-1]) - whole.noise / (users * count)
    result = Estimate(
        cfo=cfo,
        cfo_std=np.sqrt(whole.variance) / period,
        channels=(channels * scale[..., None] / np.sqrt(period)).astype(samples.dtype),
        noise_variance=(whole.noise * scale[..., 0] ** 2)[..., 0],
        snr_db=10 * np.log10(np.maximum(signal / whole.noise, _QUIETEST)),
        converged=np.ones(batch, bool),
        resolved=whole.detected & alone & unwrapped & ~overlapping,
    )
    return warn_if_unresolved(result, _USUAL_CAUSES)


def _fit(blocks: ComplexArray) -> _Tones:
    """Maximum likelihood for each set in (..., sets, blocks, branches)."""
    sets, count, branches = blocks.shape[-3:]
    silent = ~blocks.any(axis=(-2, -1), keepdims=True)
    phase_step = periodogram.from_blocks(blocks + silent, 1)
    derotated = blocks * phasor(-phase_step[..., None] * np.arange(count))[..., None]
    amplitudes = derotated.mean(axis=-2)
    gathered = np.maximum(count * energy(amplitudes), _QUIETEST**2)

    freedom = branches * (count - 1) - 0.5
    residual = derotated - amplitudes[..., None, :]
    left = np.maximum(energy(residual, axis=(-2, -1)) / freedom, _QUIETEST)
    shared = left.mean(axis=-1, keepdims=True)
    noise = np.maximum(left, shared)
    variance = noise / (2 * gathered * np.arange(count).var()) * noisy_reference(gathered, branches * shared)
    detected = stands_out(gathered, branches, noise, sets * freedom, tries=count)
    return _Tones(phase_step, np.minimum(variance, np.pi**2 / 3), detected, residual, left, amplitudes, shared)


def _holds_a_tone(residual: ComplexArray, level: RealArray) -> BoolArray:
    """Whether a residual of this mean power, (..., blocks, branches), has a frequency that stands out from the rest."""
    count, branches = residual.shape[-2:]
    strongest = row_energies(scipy.fft.fft(residual, 2 * count, axis=-2)).max(axis=-1) / count
    freedom = max(branches * (count - 2), 1)
    rest = np.maximum((level * branches * (count - 1) - strongest) / freedom, level / count)
    return stands_out(strongest, branches, rest, freedom, tries=count) & (count > 2)
