"""Channels from the noise subspace, up to a matrix that mixes the users. Zeng et al. 2007, Section III."""

import numpy as np
import scipy.linalg

from cfolab.signals.arrays import ArrayLike, ComplexArray, adjoint
from cfolab.signals.checks import as_signal, require, require_counts
from cfolab.zp_ofdm.convolution import convolution_matrix


def blind_channels(data: ArrayLike, users: int, subcarriers: int) -> ComplexArray:
    """Algorithm 1: the modified channels (3), up to an unknown users × users matrix.

    Every user must send on every subcarrier, and the noise must be white. Departure from print: step 4 reads
    the taps of (12) in the wrong order.

    Args:
        data: Received blocks with their padding, (..., blocks, samples, antennas). It takes at least
            users × subcarriers blocks, and at least as many antennas as users.

    Returns:
        An orthonormal basis of the users' channels, (..., users, taps, antennas), where
        taps = samples - subcarriers + 1.
    """
    require_counts(users=users, subcarriers=subcarriers)
    data = as_signal("data", data, "blocks", "samples", "antennas")
    *batch, blocks, samples, antennas = data.shape
    require(
        subcarriers < samples <= 2 * subcarriers,
        f"data must be (..., blocks, samples, antennas) with {subcarriers + 1} to {2 * subcarriers} samples, "
        f"the subcarriers and their padding, not {data.shape}",
    )
    require(antennas >= users, f"data has {antennas} antennas, but {users} users need at least as many")
    rank = users * subcarriers
    require(blocks >= rank, f"data has {blocks} blocks, but the subspace needs at least users × subcarriers ({rank})")

    stacked = data.reshape(-1, blocks, samples * antennas)
    projectors = np.stack([_noise_projector(frame, rank) for frame in stacked])
    # G of (11) is the sum of the projector's diagonal blocks, one for each position of the channel in (9).
    size = (samples - subcarriers + 1) * antennas
    cost = np.zeros((len(stacked), size, size), np.complex128)
    for start in range(0, subcarriers * antennas, antennas):
        cost += projectors[:, start : start + size, start : start + size]
    basis = np.linalg.eigh(cost).eigenvectors[..., :users]
    return basis.mT.astype(data.dtype).reshape(*batch, users, -1, antennas)


def _noise_projector(blocks: ComplexArray, rank: int) -> ComplexArray:
    """Steps 1 and 2 for one frame's blocks, (blocks, samples × antennas)."""
    blocks = blocks * (1 / np.abs(blocks.view(blocks.real.dtype)).max())  # so that squares stay in range
    covariance = scipy.linalg.get_blas_funcs("herk", (blocks,))(1.0, blocks.T, lower=True)
    # SciPy keeps single precision where NumPy does not, and this driver is faster than those for a subset.
    noise = scipy.linalg.eigh(covariance, driver="evd", overwrite_a=True, check_finite=False)[1][:, :-rank]
    return noise @ adjoint(noise)


def separate(block: ArrayLike, blind: ArrayLike) -> ComplexArray:
    """Undo the multipath by least squares, (15). The users stay mixed and rotated by their CFOs, as in (17).

    Args:
        block: One received block, (..., samples, antennas).
        blind: From `blind_channels`, (..., users, taps, antennas).

    Returns:
        y(n), (..., users, subcarriers).
    """
    block = as_signal("block", block, "samples", "antennas")
    blind = as_signal("blind", blind, "users", "taps", "antennas")
    users, taps, antennas = blind.shape[-3:]
    require(
        block.shape[:-2] == blind.shape[:-3] and block.shape[-1] == antennas and block.shape[-2] >= taps,
        f"block, {block.shape}, must have the leading axes and antennas of blind, {blind.shape}, and as many samples",
    )
    matrix = convolution_matrix(blind, block.shape[-2] - taps + 1).conj()
    try:
        solution = np.linalg.solve(matrix @ adjoint(matrix), matrix @ block.reshape(*block.shape[:-2], -1, 1))
    except np.linalg.LinAlgError:
        raise ValueError(f"the channels cannot separate {users} users: do they all send?") from None
    return solution.reshape(*block.shape[:-2], users, -1)
