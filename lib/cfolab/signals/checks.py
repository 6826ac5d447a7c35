"""Input checks whose messages name the argument and the cause."""

from numbers import Integral

import numpy as np
from numpy.typing import ArrayLike

from cfolab.signals.arrays import ComplexArray


def require(condition: object, message: str) -> None:
    """Raise ValueError(message) unless the condition holds."""
    if not condition:
        raise ValueError(message)


def require_counts(minimum: int = 1, **counts: object) -> None:
    """Each named value is a whole number of at least `minimum`."""
    for name, count in counts.items():
        whole = isinstance(count, Integral) and not isinstance(count, bool)
        if not whole or count < minimum:  # type: ignore[operator]
            raise ValueError(f"{name} must be a whole number of at least {minimum}, not {count!r}")


def as_signal(name: str, values: ArrayLike, *axes: str, allow_real: bool = False) -> ComplexArray:
    """A caller's array as finite complex numbers, shaped (..., *axes), with no frame all zero.

    complex64 stays as it is; anything else becomes complex128. Received samples must be complex, since a
    real signal cannot show the sign of a CFO; `allow_real` is for pilots.
    """
    shape = f"(..., {', '.join(axes)})"
    try:
        array = np.asarray(values)
    except ValueError:
        raise ValueError(f"{name} must be an array shaped {shape}, but its rows differ in length") from None
    require(array.dtype.kind in "iufc", f"{name} must hold numbers, not {array.dtype}")
    require(array.ndim >= len(axes), f"{name} must be shaped {shape}, not {array.shape}")
    require(array.size, f"{name} is empty: its shape is {array.shape}")
    require(np.isfinite(array).all(), f"{name} contains NaN or infinity")
    require(array.any(axis=tuple(range(-len(axes), 0))).all(), f"{name} is all zero in at least one frame")
    require(allow_real or array.dtype.kind == "c", f"{name} is real: pass complex samples, I + 1j * Q")
    return np.ascontiguousarray(array, np.complex64 if array.dtype == np.complex64 else np.complex128)
