"""Input checks whose messages name the argument and the cause."""

from itertools import pairwise
from numbers import Integral

import numpy as np

from cfolab.signals.arrays import COMPLEX, ArrayLike, ComplexArray, IntArray

_LONGEST_SPAN = 1000  # the aliases to choose from grow with it, and no channel stands still for so long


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


def require_snr(snr_db: float) -> None:
    """An SNR to simulate. Infinity is allowed, and gives no noise."""
    require(snr_db > -np.inf, f"snr_db must be a number, not {snr_db}")


def require_precision(precision: str) -> None:
    """The precision of a simulation."""
    require(precision in COMPLEX, f"precision must be 'single' or 'double', not {precision!r}")


def unmasked(name: str, values: ArrayLike) -> np.ndarray:
    """A caller's values as a plain array. `np.asarray` would drop a mask, and the values under it would be used."""
    try:
        array = values if isinstance(values, np.ndarray) else np.ma.asarray(values)
    except ValueError:
        raise ValueError(f"{name} must be an array, but its rows differ in length") from None
    require(not np.ma.is_masked(array), f"{name} has masked values, which cannot be left out: fill or remove them")
    return np.asarray(array)


def as_signal(name: str, values: ArrayLike, *axes: str, allow_real: bool = False) -> ComplexArray:
    """A caller's array as finite complex numbers, shaped (..., *axes), with no frame all zero.

    complex64 stays as it is; anything else becomes complex128. Received samples must be complex, since a
    real signal cannot show the sign of a CFO; `allow_real` is for pilots.
    """
    shape = f"(..., {', '.join(axes)})"
    array = unmasked(name, values)
    require(array.dtype.kind in "iufc", f"{name} must hold numbers, not {array.dtype}")
    require(array.ndim >= len(axes), f"{name} must be shaped {shape}, not {array.shape}")
    require(array.size, f"{name} is empty: its shape is {array.shape}")
    require(np.isfinite(array).all(), f"{name} contains NaN or infinity")
    require(array.any(axis=tuple(range(-len(axes), 0))).all(), f"{name} is all zero in at least one frame")
    require(allow_real or array.dtype.kind == "c", f"{name} is real: pass complex samples, I + 1j * Q")
    return np.ascontiguousarray(array, np.complex64 if array.dtype == np.complex64 else np.complex128)


def as_frames(
    received: ComplexArray, pilots: ComplexArray, pilot_axes: int, name: str = "received"
) -> tuple[ComplexArray, ComplexArray, tuple[int, ...]]:
    """Both with a single leading axis of frames, and the shape that this axis stands for."""
    shapes = received.shape[-2:], pilots.shape[-pilot_axes:]
    try:
        batch = np.broadcast_shapes(received.shape[:-2], pilots.shape[:-pilot_axes])
    except ValueError:
        raise ValueError(f"the leading axes of {name} {received.shape} and pilots {pilots.shape} differ") from None
    received, pilots = (
        np.broadcast_to(values, (*batch, *shape)).reshape(-1, *shape)
        for values, shape in zip((received, pilots), shapes, strict=True)
    )
    return received, pilots, batch


def as_starts(starts: ArrayLike, symbols: int, subcarriers: int) -> IntArray:
    """A caller's first samples of this many symbols, which must follow each other without overlapping."""
    values = np.atleast_1d(unmasked("starts", starts))
    whole = values.dtype.kind in "iuf" and (np.abs(values) < 2**53).all() and (values == values.round()).all()
    require(whole, "starts must be whole numbers of samples")
    require(values.shape == (symbols,), f"starts must hold a sample for each of {symbols} symbols, not {values.shape}")
    values = values.astype(np.int64)
    for earlier, later in pairwise(values):
        require(later > earlier, f"starts must be in rising order, but {later} follows {earlier}")
        require(
            later - earlier >= subcarriers,
            f"the symbols at {earlier} and {later} overlap: each is {subcarriers} samples",
        )
    span = (values[-1] - values[0]) // subcarriers
    require(span <= _LONGEST_SPAN, f"starts span {span} symbols' lengths, above the limit of {_LONGEST_SPAN}")
    return values
