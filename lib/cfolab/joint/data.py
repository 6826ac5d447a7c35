"""The data block: LMMSE detection of all users together, and a second fit that takes the decisions as pilots."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from cfolab.cp_ofdm.detection import matched_filter, subcarrier_gram
from cfolab.cp_ofdm.known_signal import schedule
from cfolab.cp_ofdm.training import rotated_pilots, superpose
from cfolab.joint.basis import coordinates
from cfolab.joint.covariances import inner
from cfolab.joint.iteration import Fit
from cfolab.joint.leftover import Leftover, beyond_taps
from cfolab.joint.modes import Modes
from cfolab.joint.receiver import Scene, fit
from cfolab.signals.arrays import ComplexArray, RealArray, energy, unit_power
from cfolab.signals.constellations import decide, modulate
from cfolab.signals.result import Estimate
from cfolab.signals.rotation import rotation

_MOST_STEPS = 100
_TOLERANCE = 1e-6  # The solver stops once it leaves a mean squared symbol error below this.


def detect(found: Estimate, data: ComplexArray, prefix: int) -> ComplexArray:
    """Unbiased LMMSE over all users and subcarriers, by conjugate gradients with FFTs.

    Args:
        data: The data block after its prefix, (..., samples, antennas), carrying symbols of unit mean power.

    Returns:
        Equalised symbols, (..., users, subcarriers).
    """
    assert found.channels is not None and found.noise_variance is not None
    cfo, channels, noise_variance = found.cfo, found.channels, found.noise_variance
    samples, users = data.shape[-2], cfo.shape[-1]
    gap = (found.repeats - 1) * samples + prefix  # It counts from the end of the first training symbol.

    # Scaling keeps single precision from overflowing, and the least noise keeps the matrices invertible.
    scale = np.sqrt(energy(channels.astype(np.complex128), axis=(-3, -2, -1)) + noise_variance)
    data = (data / scale[..., None, None]).astype(data.dtype)
    channels = (channels / scale[..., None, None, None]).astype(data.dtype)
    least = 10 * np.finfo(data.dtype).eps
    noise = np.maximum(noise_variance / scale**2, least)[..., None, None].astype(data.real.dtype)

    # The preconditioner is the same problem without the leakage between subcarriers.
    ramps = rotation(cfo, samples + gap + np.arange(samples), samples)
    coherence = (ramps.conj() @ ramps.mT / samples)[..., None, :, :]
    without_leakage = subcarrier_gram(channels, samples) * coherence
    inverse = np.linalg.inv(without_leakage + noise[..., None] * np.eye(users))
    gain = 1 - noise * inverse.diagonal(axis1=-2, axis2=-1).real.mT  # LMMSE shrinks each symbol by this.

    def normal_matrix(symbols: ComplexArray) -> ComplexArray:
        received = superpose(symbols, cfo, channels, samples + gap)
        matched = matched_filter(received, channels, cfo, gap)
        matched += noise * symbols
        return matched

    matched = matched_filter(data, channels, cfo, gap)
    symbols = _conjugate_gradients(normal_matrix, inverse.astype(data.dtype), matched)
    return (symbols / np.maximum(gain, 1e-3)).astype(data.dtype)


def _conjugate_gradients(
    matrix: Callable[[ComplexArray], ComplexArray], preconditioner: ComplexArray, residual: ComplexArray
) -> ComplexArray:
    """Solve `matrix(symbols) = residual` for each frame, (..., users, subcarriers). It overwrites `residual`."""

    def ratio(above: RealArray, below: RealArray) -> RealArray:
        return np.divide(above, below, out=np.zeros_like(above), where=below > 0)[..., None, None]

    users, subcarriers = residual.shape[-2:]
    symbols, direction = np.zeros_like(residual), np.zeros_like(residual)
    last_size = np.zeros(residual.shape[:-2], preconditioner.real.dtype)
    for _ in range(_MOST_STEPS):
        corrected = (preconditioner @ residual.mT[..., None])[..., 0].mT
        unfinished = inner(corrected, corrected) > _TOLERANCE * users * subcarriers
        if not unfinished.any():
            break
        size = inner(residual, corrected) * unfinished
        direction = corrected + ratio(size, last_size) * direction
        last_size = size
        image = matrix(direction)
        step = ratio(size, inner(direction, image))
        symbols += step * direction
        residual -= step * image
    return symbols


def with_beyond_taps(found: Estimate, received: ComplexArray, pilots: ComplexArray) -> Estimate:
    """Another method's fit to one training symbol, with the `beyond_taps` that tells whether `detect` can work."""
    assert found.channels is not None and found.noise_variance is not None and found.converged is not None
    block, scale = unit_power(received, (-2, -1))
    taps = found.channels.shape[-2]
    modes = Modes.of(*schedule(pilots), taps)
    signals = rotated_pilots(pilots, found.cfo, taps) @ found.channels / scale[:, None]
    channels = coordinates(modes.derotated(signals, found.cfo), modes.basis)
    as_fit = Fit(found.cfo, np.zeros_like(found.cfo), channels, found.noise_variance, found.converged)
    return replace(found, beyond_taps=beyond_taps(Leftover.of(as_fit, block, modes), modes))


def refine(
    found: Estimate, blocks: ComplexArray, pilots: ComplexArray, prefix: int, qam_order: int, scene: Scene
) -> Estimate:
    """Decide the data symbols, then fit the `blocks` together: training and then data, (frames, samples, antennas).

    A user is taken to send no data on a subcarrier where its pilot is zero.
    """
    assert found.channels is not None
    equalised = detect(found, blocks[:, -pilots.shape[-1] :], prefix)
    decided = modulate(decide(equalised, qam_order), qam_order, blocks.dtype) * (pilots != 0)
    symbols, starts = schedule(pilots, found.repeats, decided, prefix)
    refitted = fit(blocks, symbols, starts, found.channels.shape[-2], found.cfo, scene)
    # Users that the training block could not tell apart stay so: their decisions may belong to each other.
    resolved = None if found.resolved is None else found.resolved & refitted.resolved
    return replace(refitted, resolved=resolved, repeats=found.repeats)
