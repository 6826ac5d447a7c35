"""Cramér-Rao bounds on the CFOs of the array uplink, in squared subcarrier spacings.

Both follow from the Slepian-Bangs formula for Gaussian data. The noise level is known in both; with unknown
channels that makes no difference.
"""

import numpy as np
import scipy.linalg

from cfolab.cp_ofdm.known_signal import KnownSignal
from cfolab.cp_ofdm.training import side_by_side
from cfolab.signals.arrays import ComplexArray, RealArray, adjoint, phasor, whitening
from cfolab.signals.checks import require

_DEPENDENT = 1e-10  # a mixture of taps this far below the strongest leaves no trace in the samples
_NEGLIGIBLE = 0.01  # a spatial mode this far below the noise, after the pilot's gain, is left out
_COLUMNS = 64  # of a large product, that are computed at once so that they stay in the cache


def unknown_channel_bound(
    known: KnownSignal, cfo: RealArray, channels: ComplexArray, noise_variance: float
) -> RealArray:
    """The bound when the unknowns are the CFOs and every tap at every antenna, for these very channels.

    Args:
        known: Such as `KnownSignal.of(pilots, taps)`, with users * taps below its number of samples.
        cfo: In subcarrier spacings, (..., users).
        channels: (..., users, taps, antennas).

    Returns:
        The least variance of each CFO, in squared subcarrier spacings, (..., users).
    """
    users, samples, taps = known.matrices.shape[-3:]
    require(users * taps < samples, f"with unknown channels, users * taps ({users * taps}) must be below {samples}")
    each = known.rotated(cfo) * phasor(-cfo * known.phase[0])[..., None, None]  # channels are at the first sample
    model = side_by_side(each).astype(complex, copy=False)[..., None, :, :]
    weights = _orthonormalising(model)
    changes = 1j * known.phase[:, None] * (each @ channels)
    changes -= model @ (weights @ (adjoint(weights) @ adjoint(adjoint(changes) @ model)))
    changes = changes.reshape(*changes.shape[:-2], -1)
    return noise_variance / 2 * np.linalg.inv((changes @ adjoint(changes)).real).diagonal(axis1=-2, axis2=-1)


def _orthonormalising(model: ComplexArray) -> ComplexArray:
    """Weights that make the columns orthonormal. With guard bands they are too nearly dependent for an inverse."""
    values, vectors = np.linalg.eigh(adjoint(model) @ model)
    return whitening(values, vectors, _DEPENDENT * values[..., -1:])


def known_covariance_bound(
    known: KnownSignal, cfo: RealArray, covariances: ComplexArray, noise_variance: float
) -> RealArray:
    """The bound when the CFOs are the only unknowns and the taps are Gaussian, independent and equally strong.

    It takes a dense factorisation whose size is taps times the sum of the covariances' ranks: about a second
    for nine users at 64 antennas. The precision is that of the pilots.

    Args:
        known: Such as `KnownSignal.of(pilots, taps)`.
        cfo: In subcarrier spacings, (..., users).
        covariances: Each user's E[h h^H] summed over its taps, (..., users, antennas, antennas), such as
            `ring_covariance` gives.

    Returns:
        The least variance of each CFO, in squared subcarrier spacings, (..., users).
    """
    each, taps = known.rotated(cfo), known.matrices.shape[-1]
    covariances = np.broadcast_to(covariances, (*each.shape[:-2], *covariances.shape[-2:]))
    bounds = np.empty(each.shape[:-2])
    for frame in np.ndindex(bounds.shape[:-1]):
        fisher = _fisher(each[frame], known.phase, covariances[frame] / (taps * noise_variance))
        bounds[frame] = np.linalg.inv(fisher).diagonal()
    return bounds


def _fisher(each: ComplexArray, phase: RealArray, covariances: ComplexArray) -> RealArray:
    """Tr(S^-1 dS_k S^-1 dS_j) for S = I + F F^H, where F has a column for each user, tap and spatial mode."""
    users, _, taps = each.shape
    values, vectors = np.linalg.eigh(covariances)
    kept = values * np.sum(np.abs(each[..., :1]) ** 2, axis=1) > _NEGLIGIBLE
    kept[:, -1] = True
    owner = np.nonzero(kept)[0]
    modes = (vectors.mT[kept] * np.sqrt(values[kept])[:, None]).astype(each.dtype)
    spatial, model = modes.conj() @ modes.T, side_by_side(each)
    sloped = (1j * phase[:, None]).astype(each.dtype) * model

    def gram(left: ComplexArray, right: ComplexArray) -> ComplexArray:
        temporal = (adjoint(left) @ right).reshape(users, taps, users, taps)[owner][:, :, owner]
        return (temporal * spatial[:, None, :, None]).reshape(owner.size * taps, -1)

    def sloped_gram_times(matrix: ComplexArray) -> ComplexArray:
        """`gram(sloped, model) @ matrix`. Going through the antennas takes a small part of the dense product's work."""
        temporal, own = adjoint(sloped) @ model, [owner == user for user in range(users)]
        product = np.empty_like(matrix)
        for start in range(0, len(matrix), _COLUMNS):
            columns = matrix[:, start : start + _COLUMNS].reshape(owner.size, -1)
            at_antennas = np.stack([modes[rows].T @ columns[rows] for rows in own], axis=1)
            at_antennas = (temporal @ at_antennas.reshape(len(at_antennas), users * taps, -1)).reshape(
                at_antennas.shape
            )
            in_modes = [modes[rows].conj() @ at_antennas[:, user] for user, rows in enumerate(own)]
            product[:, start : start + _COLUMNS] = np.concatenate(in_modes).reshape(len(matrix), -1)
        return product

    def block_sums(left: ComplexArray, right: ComplexArray) -> RealArray:
        members = np.repeat(np.eye(users)[owner], taps, axis=0)
        return members.T @ (left * right.T).real @ members

    identity = np.eye(owner.size * taps, dtype=each.dtype)
    posterior = scipy.linalg.inv(identity + gram(model, model), overwrite_a=True, check_finite=False, assume_a="pos")
    mixed = adjoint(sloped_gram_times(posterior))  # F^H S^-1 D F
    second = gram(sloped, sloped) - sloped_gram_times(mixed)  # (D F)^H S^-1 D F
    return 2 * (block_sums(mixed, mixed) + block_sums(identity - posterior, second))
