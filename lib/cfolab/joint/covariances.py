"""Covariances over antennas or beams: a full matrix, (..., M, M), or only its diagonal as a column, (..., M, 1)."""

import numpy as np
from scipy.linalg import get_lapack_funcs

from cfolab.signals.arrays import ComplexArray, RealArray, adjoint

TINY = 1e-100  # the least divisor, for a user who is not heard at all


def is_diagonal(covariance: ComplexArray) -> bool:
    """Whether only the diagonal is kept."""
    return covariance.shape[-1] == 1


def diagonal(covariance: ComplexArray) -> RealArray:
    """The variances as a column, (..., M, 1)."""
    return covariance.real if is_diagonal(covariance) else covariance.diagonal(axis1=-2, axis2=-1).real[..., None]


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
        real = values.real.dtype
        return product(covariance.astype(real, copy=False), np.ascontiguousarray(values).view(real)).view(values.dtype)
    return product(covariance, values)


def inverse(covariance: ComplexArray) -> ComplexArray:
    """The inverse of a positive definite covariance. By Cholesky's factor it is much quicker than `np.linalg.inv`."""
    if is_diagonal(covariance):
        return 1 / covariance
    roots = np.array(covariance, order="C")
    factorise, invert = get_lapack_funcs(("potrf", "trtri"), [roots])
    for root in roots.reshape(-1, *roots.shape[-2:]).mT:  # transposed, so that LAPACK can work in place
        if factorise(root, lower=True, overwrite_a=True)[1]:
            raise np.linalg.LinAlgError("a covariance is not positive definite")
        invert(root, lower=True, overwrite_c=True)
    return roots @ adjoint(roots)


def gram(matrices: ComplexArray) -> ComplexArray:
    """A^H A. As a real product of a matrix with itself it takes half the work, and no conjugated copy."""
    parts = np.ascontiguousarray(matrices).view(matrices.real.dtype)
    products = parts.mT @ parts
    real = products[..., ::2, ::2] + products[..., 1::2, 1::2]
    return real + 1j * (products[..., ::2, 1::2] - products[..., 1::2, ::2])


def hermitian(covariance: ComplexArray) -> ComplexArray:
    """The covariance without what rounding has done to it: an asymmetry, or a variance below zero."""
    return np.maximum(covariance, 0) if is_diagonal(covariance) else (covariance + adjoint(covariance)) / 2


def trace(matrices: ComplexArray) -> RealArray:
    """The real part of each matrix's trace."""
    return np.einsum("...mm->...", matrices).real


def inner(left: ComplexArray, right: ComplexArray) -> RealArray:
    """Re tr(left^H right) over the last two axes."""
    return np.vecdot(left.reshape(*left.shape[:-2], -1), right.reshape(*right.shape[:-2], -1)).real
