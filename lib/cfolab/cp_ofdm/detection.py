"""Equalisers for the first data block.

Each takes `data`, (..., samples, branches), and `channels`, (..., users, taps, branches), where a branch is
an antenna or a beam. Each returns equalised symbols, (..., users, subcarriers).
"""

import numpy as np
import scipy.fft
import scipy.linalg

from cfolab.cp_ofdm.training import stacked, unstacked
from cfolab.signals.arrays import ComplexArray, RealArray
from cfolab.signals.rotation import rotation


def tap_response(subcarriers: int, taps: int, dtype: np.dtype) -> ComplexArray:
    """sqrt(N) F_L, (subcarriers, taps), which turns taps into a frequency response."""
    return rotation(-np.arange(subcarriers), np.arange(taps), subcarriers).astype(dtype)


def matched_filter(data: ComplexArray, channels: ComplexArray, cfo: RealArray, prefix: int) -> ComplexArray:
    """Each user's CFO undone and its branches combined, before any scaling."""
    samples, taps = data.shape[-2], channels.shape[-2]
    # Combining the branches tap by tap first leaves L transforms a user, not one for each branch.
    combined = unstacked(stacked(channels).conj() @ data.mT, taps)
    combined *= rotation(cfo, -(samples + prefix + np.arange(samples)), samples, data.dtype)[..., None, :]
    spectra = scipy.fft.fft(combined, norm="ortho", overwrite_x=True)
    return (spectra * tap_response(samples, taps, data.dtype).conj().T).sum(axis=-2)


def _tap_products(channels: ComplexArray) -> ComplexArray:
    """conj(H_k) H_j^T, (..., users, users, taps, taps)."""
    *batch, users, taps, _ = channels.shape
    rows = stacked(channels)
    return (rows.conj() @ rows.mT).reshape(*batch, users, taps, users, taps).swapaxes(-3, -2)


def _on_subcarriers(products: ComplexArray, subcarriers: int) -> ComplexArray:
    """f_n^H products f_n for each row f_n of `tap_response`: (..., taps, taps) to (..., subcarriers)."""
    response = tap_response(subcarriers, products.shape[-1], products.dtype)
    pairs = (response.conj()[:, :, None] * response[:, None, :]).reshape(subcarriers, -1)
    return products.reshape(*products.shape[:-2], -1) @ pairs.T


def subcarrier_gram(channels: ComplexArray, subcarriers: int) -> ComplexArray:
    """Inner products of the users' frequency responses, (..., subcarriers, users, users)."""
    return np.moveaxis(_on_subcarriers(_tap_products(channels), subcarriers), -1, -3)


def mrc(
    data: ComplexArray, channels: ComplexArray, cfo: RealArray, prefix: int, weights: RealArray | None = None
) -> ComplexArray:
    """Maximum-ratio combining of each user on its own, with optional `weights`, (..., users, branches)."""
    weighted = channels if weights is None else channels * weights[..., None, :]
    gain = _on_subcarriers(weighted.conj() @ channels.mT, data.shape[-2]).real
    return matched_filter(data, weighted, cfo, prefix) / np.maximum(gain, np.finfo(gain.dtype).tiny)


def synchronous_zf(data: ComplexArray, channels: ComplexArray) -> ComplexArray:
    """Zero forcing on each subcarrier, for users that have no CFO."""
    matched = matched_filter(data, channels, np.zeros(channels.shape[:-2]), 0)
    return np.linalg.solve(subcarrier_gram(channels, data.shape[-2]), matched.mT[..., None])[..., 0].mT


def joint_zf(data: ComplexArray, channels: ComplexArray, cfo: RealArray, prefix: int) -> ComplexArray:
    """Zero forcing over all users and subcarriers at once: Zhang et al. (51)-(58).

    The paper's tall matrix is never formed. Block (k, j) of its Gram matrix is the elementwise product of
    the two users' response products and the circulant F E(phi_j - phi_k) F^H. E is applied once, where
    (53) and (57) together apply it twice.
    """
    equalised = matched_filter(data, channels, cfo, prefix)
    users, samples = equalised.shape[-2:]
    response = tap_response(samples, channels.shape[-2], data.dtype)
    time = np.arange(samples)
    lag = np.subtract.outer(time, time) % samples
    products = _tap_products(channels)
    ramps = rotation(cfo[..., None, :] - cfo[..., None], samples + prefix + time, samples, data.dtype)
    leakage = scipy.fft.fft(ramps, norm="forward")
    first, second = np.triu_indices(users)
    for frame in np.ndindex(equalised.shape[:-2]):
        blocks = response.conj() @ products[frame][first, second] @ response.T
        blocks *= np.take(leakage[frame][first, second], lag, axis=-1)
        gram = np.zeros((users, samples, users, samples), data.dtype)
        gram[first, :, second, :] = blocks
        solution = _solve_from_upper(gram.reshape(users * samples, -1), equalised[frame].ravel())
        equalised[frame] = solution.reshape(users, samples)
    return equalised


def _solve_from_upper(gram: ComplexArray, right: ComplexArray) -> ComplexArray:
    """Solve a Hermitian system of which only the upper triangle is filled in."""
    try:
        # The transpose is the conjugate matrix in LAPACK's own memory order, which saves a reordering copy.
        factor = scipy.linalg.cho_factor(gram.T, lower=True, check_finite=False)
        return scipy.linalg.cho_solve(factor, right.conj(), check_finite=False).conj()
    except np.linalg.LinAlgError:  # users that the branches cannot separate: the minimum-norm solution
        return scipy.linalg.pinvh(gram, lower=False) @ right
