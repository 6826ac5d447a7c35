"""The linear model of one OFDM block, Y = sum_k E(phi_k) B_k H_k, and least squares on it."""

import numpy as np
import scipy.fft

from cfolab.signals.arrays import ComplexArray, RealArray, adjoint, energy
from cfolab.signals.rotation import rotation


def pilot_matrix(pilots: ComplexArray, taps: int) -> ComplexArray:
    """B of Zhang et al. (3), whose columns are the time-domain symbol at each delay.

    (..., subcarriers) to (..., samples, taps).
    """
    samples = pilots.shape[-1]
    delayed = np.subtract.outer(np.arange(samples), np.arange(taps)) % samples
    return np.take(scipy.fft.ifft(pilots, norm="ortho"), delayed, axis=-1)


def orthonormal(matrices: ComplexArray) -> ComplexArray:
    """An orthonormal basis of each matrix's columns. A flat pilot's are orthogonal already, and are only scaled."""
    gram = adjoint(matrices) @ matrices
    level = gram[..., :1, :1].real
    if (
        np.abs(gram - level * np.eye(gram.shape[-1], dtype=level.dtype)) <= 16 * np.finfo(level.dtype).eps * level
    ).all():
        return matrices * level**-0.5
    return np.linalg.qr(matrices).Q


def pilot_basis(pilots: ComplexArray, taps: int) -> ComplexArray:
    """An orthonormal basis Q of the columns of `pilot_matrix`: (..., subcarriers) to (..., samples, taps)."""
    return orthonormal(pilot_matrix(pilots, taps))


def sensitivity(pilots: ComplexArray, taps: int) -> RealArray:
    """The energy that a unit CFO rotates out of a pilot's subspace, Ge et al. (25): (..., subcarriers) to (...)."""
    samples = pilots.shape[-1]
    basis = pilot_basis(pilots, taps)
    sloped = (2 * np.pi / samples * np.arange(samples))[:, None] * pilot_matrix(pilots, taps)
    return energy(sloped - basis @ (adjoint(basis) @ sloped), axis=(-2, -1))


def rotated_pilots(pilots: ComplexArray, cfo: RealArray, taps: int, start: int = 0) -> ComplexArray:
    """E(phi_k) B_k, (..., users, samples, taps), for a block that begins at sample `start`."""
    samples = pilots.shape[-1]
    return rotation(cfo, start + np.arange(samples), samples, pilots.dtype)[..., None] * pilot_matrix(pilots, taps)


def side_by_side(matrices: ComplexArray) -> ComplexArray:
    """[B_1, ..., B_K]: (..., users, samples, taps) to (..., samples, users * taps)."""
    moved = matrices.swapaxes(-3, -2)
    return moved.reshape(*moved.shape[:-2], -1)


def stacked(channels: ComplexArray) -> ComplexArray:
    """[H_1; ...; H_K]: (..., users, taps, branches) to (..., users * taps, branches)."""
    return channels.reshape(*channels.shape[:-3], -1, channels.shape[-1])


def unstacked(rows: ComplexArray, taps: int) -> ComplexArray:
    """The inverse of `stacked`: (..., users * taps, branches) to (..., users, taps, branches)."""
    return rows.reshape(*rows.shape[:-2], -1, taps, rows.shape[-1])


def superpose(symbols: ComplexArray, cfo: RealArray, channels: ComplexArray, start: int = 0) -> ComplexArray:
    """The noiseless block that all users' symbols make at the array: Zhang et al. (3), (4).

    Args:
        symbols: Pilots or data, (..., users, subcarriers).
        cfo: (..., users), in subcarrier spacings.
        channels: (..., users, taps, antennas).
        start: The block's first sample, counted from the training block's first.

    Returns:
        (..., samples, antennas).
    """
    return side_by_side(rotated_pilots(symbols, cfo, channels.shape[-2], start)) @ stacked(channels)


def pseudo_inverse(matrix: ComplexArray) -> ComplexArray:
    """The pseudo-inverse in double precision by the normal equations, loaded so that it always exists."""
    rows, columns = matrix.shape[-2:]
    if rows < columns:
        return adjoint(pseudo_inverse(adjoint(matrix)))
    transposed = adjoint(matrix).astype(np.complex128)
    gram = transposed @ adjoint(transposed)
    return np.linalg.inv(gram + 1e-13 * gram[..., :1, :1].real * np.eye(columns)) @ transposed


def separate_channels(received: ComplexArray, pilots: ComplexArray, cfo: RealArray, taps: int) -> ComplexArray:
    """Least-squares channels, (..., users, taps, branches), each fitted as if its user were alone."""
    inverse = pseudo_inverse(rotated_pilots(pilots, cfo, taps)).astype(received.dtype)
    return unstacked(stacked(inverse) @ received, taps)


def joint_channels(received: ComplexArray, pilots: ComplexArray, cfo: RealArray, taps: int) -> ComplexArray:
    """Least-squares channels of all users together; the minimum-norm ones if users * taps exceeds samples."""
    inverse = pseudo_inverse(side_by_side(rotated_pilots(pilots, cfo, taps))).astype(received.dtype)
    return unstacked(inverse @ received, taps)
