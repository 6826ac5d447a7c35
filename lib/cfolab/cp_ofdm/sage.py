"""SAGE, the textbook joint estimator (space-alternating generalised expectation-maximisation).

It learns the users' powers and the noise level. If it is not told where the users are, it also learns that from its
own fit.
"""

from dataclasses import dataclass

import numpy as np

from cfolab.cp_ofdm import sage_covariances
from cfolab.cp_ofdm.sage_covariances import Covariance
from cfolab.cp_ofdm.single_user import search_cfo
from cfolab.cp_ofdm.training import pilot_matrix
from cfolab.signals.arrays import ComplexArray, IntArray, RealArray, adjoint, energy, power, unit_power
from cfolab.signals.checks import require, require_counts
from cfolab.signals.result import Estimate
from cfolab.signals.rotation import rotation

_LEARNING_SWEEPS = (0, 1, 2, 4, 8, 16, 32)  # in which unknown covariances are learnt afresh, ever more rarely
_LEAST_NOISE = 1e-9  # of the received power, so that a noiseless block keeps finite weights
_LEAST_FREE_SHARE = 0.1  # of the samples that the fit is taken to leave to the noise, however many users there are
_SETTLED_STEP = 2e-3  # of a lone user's standard error, because a crowded fit creeps
_SETTLED_NOISE = 2e-3  # relative change in a sweep


@dataclass
class _User:
    """One user's model and its current fit. Every array has the frames on its first axis.

    Attributes:
        time_modes: Left singular vectors of the pilot matrix, (frames, samples, taps).
        gains: Its singular values, (frames, taps).
        space_modes: Eigenvectors of the user's covariance, then columns of zeros, (frames, antennas, modes).
        shape: The variance in each pair of modes at unit received power, (frames, taps, modes).
        strength: The received power, (frames,).
        fit: The channel in those modes, (frames, taps, modes).
        freedom: The effective number of values that were fitted, (frames,).
    """

    time_modes: ComplexArray
    gains: RealArray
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

    def place(self, frames: IntArray, covariances: list[Covariance]) -> None:
        """Give the user a covariance in each of the chosen frames, and forget its fit there."""
        extra = max(len(each.levels) for each in covariances) - self.fit.shape[-1]
        if extra > 0:
            padding = (0, 0), (0, 0), (0, extra)
            self.space_modes, self.shape, self.fit = (
                np.pad(x, padding) for x in (self.space_modes, self.shape, self.fit)
            )
        self.space_modes[frames] = self.shape[frames] = self.fit[frames] = 0
        taps = self.gains.shape[-1]
        for frame, covariance in zip(frames, covariances, strict=True):
            count = len(covariance.levels)
            self.space_modes[frame, :, :count] = covariance.modes
            self.shape[frame, :, :count] = np.outer(self.gains[frame] ** 2 / taps, covariance.levels)


def estimate(
    received: ComplexArray,
    pilots: ComplexArray,
    taps: int,
    spread_deg: float | None = None,
    aoa_deg: RealArray | None = None,
    most_sweeps: int = 1000,
) -> Estimate:
    """Refit each user in turn to what the others leave, from zero CFO until the fit settles.

    Args:
        received: Training block, (frames, samples, antennas).
        pilots: (frames, users, subcarriers).
        spread_deg: Each user's rays arrive uniformly within this angle of their mean. Without it, SAGE learns how much
            power each user has from every direction.
        aoa_deg: Mean angles of arrival, (frames, users). Without them, SAGE finds the likeliest ones.

    Returns:
        `cfo`, `channels`, `noise_variance` and `converged`, which is all that `cfolab.detect` needs.
    """
    require_counts(most_sweeps=most_sweeps)
    frames, samples, antennas = received.shape
    residual, scale = unit_power(received, (-2, -1))
    pilots, pilot_scale = unit_power(np.broadcast_to(pilots, (frames, *pilots.shape[-2:])), (-1,))
    time_modes, gains, to_taps = np.linalg.svd(pilot_matrix(pilots.astype(complex), taps), full_matrices=False)
    users = [_start(time_modes[:, k].astype(received.dtype), gains[:, k], antennas) for k in range(pilots.shape[-2])]

    noise, active = np.ones(frames), np.arange(frames)
    if aoa_deg is not None:
        require(spread_deg is not None, "sage needs spread_deg with aoa_deg")
        for user, angles in zip(users, aoa_deg.T, strict=True):
            user.place(active, [sage_covariances.of_ring(angle, spread_deg, antennas) for angle in angles])

    for sweep in range(most_sweeps):
        left, before = residual[active], noise[active]
        steps = []
        for user in users:
            if aoa_deg is None and sweep in _LEARNING_SWEEPS:
                _locate(user, active, left, before if sweep else 0 * before, spread_deg)
            steps.append(_refit(user, active, left, before))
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


def _start(time_modes: ComplexArray, gains: RealArray, antennas: int) -> _User:
    """A user with no CFO, no covariance and nothing fitted."""
    frames, _, taps = time_modes.shape
    return _User(
        time_modes,
        gains,
        space_modes=np.zeros((frames, antennas, 0), time_modes.dtype),
        shape=np.zeros((frames, taps, 0)),
        strength=np.ones(frames),
        cfo=np.zeros(frames),
        fit=np.zeros((frames, taps, 0), time_modes.dtype),
        freedom=np.zeros(frames),
    )


def _locate(user: _User, frames: IntArray, residual: ComplexArray, noise: RealArray, spread_deg: float | None) -> None:
    """Put one user's fit back into the residual, in place, and learn its covariance from what is then there."""
    rotated = user.rotated_modes(frames)
    residual += rotated @ (user.fit[frames] @ adjoint(user.space_modes[frames]))
    user.place(frames, sage_covariances.learn(residual, rotated, noise, spread_deg))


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
