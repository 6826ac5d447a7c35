"""SAGE, the textbook joint estimator (space-alternating generalised expectation-maximisation).

It is told what ADAF is told: each user's mean angle and the spread. It learns the users' powers and the noise level.
"""

from dataclasses import dataclass

import numpy as np

from cfolab.cp_ofdm.single_user import search_cfo
from cfolab.cp_ofdm.training import pilot_matrix
from cfolab.signals.arrays import ComplexArray, IntArray, RealArray, adjoint, energy, power, unit_power
from cfolab.signals.checks import require_counts
from cfolab.signals.fading import ring_covariance
from cfolab.signals.result import Estimate
from cfolab.signals.rotation import rotation

_WEAKEST_MODE = 1e-6  # of the strongest; a weaker mode of the covariance is left out
_LEAST_NOISE = 1e-9  # of the received power, so that a noiseless block keeps finite weights
_LEAST_FREE_SHARE = 0.1  # of the samples that the fit is taken to leave to the noise, however many users there are
_SETTLED_STEP = 2e-3  # of a lone user's standard error, because a crowded fit creeps
_SETTLED_NOISE = 2e-3  # relative change in a sweep


@dataclass
class _User:
    """One user's model and its current fit. Every array has the frames on its first axis.

    Attributes:
        time_modes: Left singular vectors of the pilot matrix, (frames, samples, taps).
        space_modes: Eigenvectors of the ring covariance, (frames, antennas, modes).
        shape: The variance in each pair of modes at unit received power, (frames, taps, modes).
        strength: The received power, (frames,).
        fit: The channel in those modes, (frames, taps, modes).
        freedom: The effective number of values that were fitted, (frames,).
    """

    time_modes: ComplexArray
    space_modes: ComplexArray
    shape: RealArray
    strength: RealArray
    cfo: RealArray
    fit: ComplexArray
    freedom: RealArray

    def rotated_modes(self, frames: IntArray) -> ComplexArray:
        """E(phi) times the time modes, in the chosen frames."""
        modes = self.time_modes[frames]
        samples = modes.shape[-2]
        return rotation(self.cfo[frames], np.arange(samples), samples, modes.dtype)[..., None] * modes


def estimate(
    received: ComplexArray,
    pilots: ComplexArray,
    taps: int,
    spread_deg: float,
    aoa_deg: RealArray,
    most_sweeps: int = 1000,
) -> Estimate:
    """Refit each user in turn to what the others leave, from zero CFO until the fit settles.

    Args:
        received: Training block, (frames, samples, antennas).
        pilots: (frames, users, subcarriers).
        aoa_deg: Mean angles of arrival, (frames, users).

    Returns:
        `cfo`, `channels`, `noise_variance` and `converged`, which is all that `cfolab.detect` needs.
    """
    require_counts(most_sweeps=most_sweeps)
    frames, samples, antennas = received.shape
    residual, scale = unit_power(received, (-2, -1))
    pilots, pilot_scale = unit_power(np.broadcast_to(pilots, (frames, *pilots.shape[-2:])), (-1,))
    time_modes, gains, to_taps = np.linalg.svd(pilot_matrix(pilots.astype(complex), taps), full_matrices=False)
    users = [
        _start(time_modes[:, k].astype(received.dtype), gains[:, k], aoa_deg[:, k], spread_deg, antennas)
        for k in range(pilots.shape[-2])
    ]

    noise, active = np.ones(frames), np.arange(frames)
    for _ in range(most_sweeps):
        left, before = residual[active], noise[active]
        steps = [_refit(user, active, left, before) for user in users]
        residual[active] = left
        free_share = np.maximum(1 - sum(user.freedom[active] for user in users) / left[0].size, _LEAST_FREE_SHARE)
        noise[active] = np.maximum(power(left).mean(axis=(-2, -1)) / free_share, _LEAST_NOISE)
        moving = np.max(steps, axis=0) > _SETTLED_STEP
        active = active[moving | (np.abs(noise[active] / before - 1) > _SETTLED_NOISE)]
        if not active.size:
            break

    in_time_modes = np.stack([user.fit @ adjoint(user.space_modes) for user in users], axis=1)
    channels = adjoint(to_taps) @ (in_time_modes / np.maximum(gains, 1e-12)[..., None])
    return Estimate(
        cfo=np.stack([user.cfo for user in users], axis=-1),
        channels=(channels * (scale[:, None] / pilot_scale[..., None])).astype(received.dtype),
        noise_variance=noise * scale[:, 0, 0] ** 2,
        converged=~np.isin(np.arange(frames), active),
        subcarriers=samples,
    )


def _start(time_modes: ComplexArray, gains: RealArray, aoa_deg: RealArray, spread_deg: float, antennas: int) -> _User:
    """A user with no CFO and nothing fitted. `gains` are the singular values of its pilot matrix."""
    frames, _, taps = time_modes.shape
    angles, frame_angle = np.unique(aoa_deg, return_inverse=True)
    # The rows of a channel are a^T, so their covariance is the conjugate of E[a a^H].
    levels, modes = np.linalg.eigh(ring_covariance(angles, spread_deg, antennas).conj())
    levels = np.where(levels > _WEAKEST_MODE * levels[:, -1:], levels, 0)
    used = levels.any(axis=0)
    space_modes = modes[frame_angle][..., used].astype(time_modes.dtype)
    shape = gains[..., None] ** 2 * levels[frame_angle][:, None, used] / taps
    nothing = np.zeros(shape.shape, time_modes.dtype)
    return _User(time_modes, space_modes, shape, np.ones(frames), np.zeros(frames), nothing, np.zeros(frames))


def _refit(user: _User, frames: IntArray, residual: ComplexArray, noise: RealArray) -> RealArray:
    """Update one user and the residual in place, and return its CFO's step in a lone user's standard errors."""
    samples, real = residual.shape[-2], residual.real.dtype
    time_modes, space_modes, shape = user.time_modes[frames], user.space_modes[frames], user.shape[frames]
    signal = user.strength[frames, None, None] * shape
    total = signal + noise[:, None, None]
    wiener = (signal / total).astype(real)

    old_part = user.rotated_modes(frames) @ user.fit[frames]
    own = residual @ space_modes + old_part
    old_cfo = user.cfo[frames]
    weighted = own * np.sqrt(wiener.mean(axis=-2, keepdims=True))
    user.cfo[frames] = search_cfo(weighted, time_modes @ adjoint(time_modes), samples)

    rotated = user.rotated_modes(frames)
    seen = adjoint(rotated) @ own
    user.fit[frames] = wiener * seen
    user.freedom[frames] = wiener.sum(axis=(-2, -1))
    residual -= (rotated @ user.fit[frames] - old_part) @ adjoint(space_modes)

    # The fixed point of the likelihood in the user's power.
    growth = (power(seen) * shape / total**2).sum(axis=(-2, -1)) / (shape / total).sum(axis=(-2, -1))
    user.strength[frames] = np.maximum(user.strength[frames] * growth, _LEAST_NOISE)
    information = 2 * np.pi**2 / 3 * energy(user.fit[frames], axis=(-2, -1)) / noise
    return np.abs(user.cfo[frames] - old_cfo) * np.sqrt(information)
