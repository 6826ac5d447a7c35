"""Array types and the few batched operations that NumPy lacks."""

from typing import TYPE_CHECKING, Any, Literal

import numpy as np

if TYPE_CHECKING:
    from numpy.typing import ArrayLike, DTypeLike
else:  # `help` would print NumPy's own as unions of hundreds of characters, and prints these as their bare names
    ArrayLike = type("ArrayLike", (), {"__module__": "builtins"})
    DTypeLike = type("DTypeLike", (), {"__module__": "builtins"})

# The aliases say what an array holds. NumPy's stubs lose the dtype in arithmetic, so they do not enforce it.
ComplexArray = np.ndarray
RealArray = np.ndarray
IntArray = np.ndarray
BoolArray = np.ndarray

Precision = Literal["single", "double"]
COMPLEX: dict[Precision, type[np.complexfloating]] = {"single": np.complex64, "double": np.complex128}


def adjoint(matrices: ComplexArray) -> ComplexArray:
    """Conjugate transpose of the last two axes."""
    return matrices.conj().mT


def power(values: ComplexArray) -> RealArray:
    """Squared magnitude of each element."""
    return values.real**2 + values.imag**2


def energy(values: ComplexArray, axis: int | tuple[int, ...] = -1) -> RealArray:
    """Sum of squared magnitudes along `axis`.

    >>> float(energy(np.array([3, 4j])))
    25.0
    """
    return power(values).sum(axis=axis)


def row_energies(values: ComplexArray) -> RealArray:
    """`energy` along the last axis, several times quicker."""
    parts = np.ascontiguousarray(values).view(values.real.dtype)
    return np.einsum("...c,...c->...", parts, parts)


def column_products(left: ComplexArray, right: ComplexArray) -> RealArray:
    """Re(left^H right) for matching columns, (..., rows, columns) to (..., columns), with no temporary."""
    real = left.real.dtype
    parts = np.einsum("...rc,...rc->...c", left.view(real), right.view(real))
    return parts[..., ::2] + parts[..., 1::2]


def unit_power(values: ComplexArray, axes: tuple[int, ...]) -> tuple[ComplexArray, RealArray]:
    """Values of unit mean power over `axes`, and the scale taken out. No square over- or underflows."""
    peak = np.abs(values).max(axis=axes, keepdims=True)
    scale = peak * np.sqrt(power(values * (1 / peak)).mean(axis=axes, keepdims=True))
    return values * (1 / scale), scale.astype(float)


def whitening(values: RealArray, vectors: ComplexArray, least: RealArray) -> ComplexArray:
    """The weights that combine a matrix's columns into orthonormal ones, from `eigh` of its Gram matrix.

    An eigenvector whose eigenvalue is not above `least`, (..., 1), gets zero weights.
    """
    return vectors * ((values > least) / np.sqrt(np.maximum(values, least)))[..., None, :]


def phasor(phase: RealArray, dtype: DTypeLike = np.complex128) -> ComplexArray:
    """exp(j phase) in the given precision. In single precision this is ten times faster than `np.exp`."""
    result = np.empty(np.shape(phase), dtype)
    phase = np.asarray(phase, result.real.dtype)
    result.real, result.imag = np.cos(phase), np.sin(phase)
    return result


def complex_normal(
    rng: np.random.Generator, shape: tuple[int, ...], variance: float = 1.0, dtype: DTypeLike = np.complex128
) -> ComplexArray:
    """Independent circular Gaussian values of the given variance."""
    real: Any = np.empty(0, dtype).real.dtype
    parts = rng.standard_normal((*shape, 2), dtype=real)
    parts *= float(variance / 2) ** 0.5
    return parts.view(dtype)[..., 0]


def delayed(channels: ComplexArray, delays: IntArray, longest: int) -> ComplexArray:
    """Channels, (..., taps, antennas), that begin `delays` samples late, (...), and have `longest` more taps."""
    *batch, taps, antennas = channels.shape
    late = np.zeros((*batch, taps + longest, antennas), channels.dtype)
    np.put_along_axis(late, delays[..., None, None] + np.arange(taps)[:, None], channels, axis=-2)
    return late


def from_db(decibels: float) -> float:
    """The power ratio of a level in dB."""
    return float(10 ** (decibels / 10))
