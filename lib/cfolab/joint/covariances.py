"""Covariances over antennas or beams: a full matrix, (..., M, M), or only its diagonal as a column, (..., M, 1)."""

import numpy as np
from scipy.linalg import get_lapack_funcs

from cfolab.signals.arrays import ComplexArray, RealArray, adjoint

TINY = 1e-100  # No divisor is smaller than this, so that a silent user causes no division by zero.


def is_diagonal(covariance: ComplexArray) -> bool:
    """Whether only the diagonal is kept."""
    return covariance.shape[-1] == 1


def diagonal(covariance: ComplexArray) -> RealArray:
    """The variances as a column, (..., M, 1)."""
    if is_diagonal(covariance):
        return covariance.real
    return covariance.diagonal(axis1=-2, axis2=-1).real[..., None]


def plus(matrix: ComplexArray, covariance: ComplexArray) -> ComplexArray:
    """The sum, in the form of `matrix`."""
    if is_diagonal(matrix) or not is_diagonal(covariance):
        return matrix + covariance
    total = matrix.copy()
    np.einsum("...mm->...m", total)[:] += covariance[..., 0]
    return total


def times(covariance: ComplexArray, values: ComplexArray) -> ComplexArray:
    """The matrix product. A real covariance multiplies real and imaginary parts alike, at half the cost."""
    product = np.multiply if is_diagonal(covariance) else np.matmul
    if values.dtype.kind == "c" and covariance.dtype.kind == "f":
        parts = np.ascontiguousarray(values).view(values.real.dtype)
        return product(covariance.astype(parts.dtype, copy=False), parts).view(values.dtype)
    return product(covariance, values)


def inverse(covariance: ComplexArray) -> ComplexArray:
    """The inverse of a positive definite covariance. By Cholesky's factor it is much quicker than `np.linalg.inv`."""
    if is_diagonal(covariance):
        return 1 / covariance
    roots = np.array(covariance, order="C")
    factorise, invert = get_lapack_funcs(("potrf", "trtri"), [roots])
    for root in roots.reshape(-1, *roots.shape[-2:]).mT:  # Transposed, LAPACK can work in place.
        _, failed = factorise(root, lower=True, overwrite_a=True)
        if failed:
            raise np.linalg.LinAlgError("a covariance is not positive definite")
        invert(root, lower=True, overwrite_c=True)
    return roots @ adjoint(roots)


def gram(matrices: ComplexArray) -> ComplexArray:
    """A^H A. As a real product of a matrix with itself it takes half the work, and no conjugated copy."""
    parts = np.ascontiguousarray(matrices).view(matrices.real.dtype)
    products = parts.mT @ parts
    real = products[..., ::2, ::2] + products[..., 1::2, 1::2]
    imaginary = products[..., ::2, 1::2] - products[..., 1::2, ::2]
    return real + 1j * imaginary


def hermitian(covariance: ComplexArray) -> ComplexArray:
    """The covariance without what rounding has done to it: an asymmetry, or a variance below zero."""
    if is_diagonal(covariance):
        return np.maximum(covariance, 0)
    return (covariance + adjoint(covariance)) / 2


def trace(matrices: ComplexArray) -> RealArray:
    """The real part of each matrix's trace."""
    return np.einsum("...mm->...", matrices).real


def inner(left: ComplexArray, right: ComplexArray) -> RealArray:
    """Re tr(left^H right) over the last two axes."""
    return np.vecdot(left.reshape(*left.shape[:-2], -1), right.reshape(*right.shape[:-2], -1)).real


def compact(channel: ComplexArray) -> ComplexArray:
    """A smaller matrix that gives the same covariance over the columns, which makes products with it cheaper.

    It turns (..., rows, columns) into (..., columns, the lesser of rows and columns).
    """
    if channel.shape[-2] <= channel.shape[-1]:
        return channel.mT
    return np.asarray(np.linalg.qr(channel, mode="r")).mT


def filled_directions(channels: ComplexArray) -> RealArray:
    """How many equally strong directions a channel is worth, at least 1: (..., rows, antennas) to (...)."""
    products = channels @ adjoint(channels)
    squared_norm = np.maximum(inner(products, products), TINY)
    return np.maximum(trace(products) ** 2 / squared_norm, 1)
