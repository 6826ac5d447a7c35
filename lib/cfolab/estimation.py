"""The front door: CFOs from a training block, by any method, with the input checked."""

from dataclasses import dataclass, fields
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from cfolab.cp_ofdm import fs_beam, fs_beam_ug, rmce_iic
from cfolab.signals.arrays import BoolArray, ComplexArray, RealArray, power
from cfolab.signals.checks import as_signal, require, require_counts

METHODS = ("fs-beam", "fs-beam-ug", "rmce-iic")
_CHUNK_SAMPLES = 2**17  # frames are processed in groups of about this many samples, which fit the cache


@dataclass(frozen=True, kw_only=True)
class Estimate:
    """What `estimate` found. The papers' methods give `cfo` alone; `joint` gives everything.

    Attributes:
        cfo: (..., users), in subcarrier spacings.
        cfo_std: The standard error of each CFO, (..., users).
        channels: (..., users, taps, antennas), in the units of `received` over those of `pilots`.
        noise_variance: For each sample and antenna, (...).
        snr_db: Each user's received power over the noise at one antenna, (..., users).
        converged: Whether the iteration settled, (...).
        resolved: False for a user that is too weak or cannot be told from another, (..., users).
    """

    cfo: RealArray
    cfo_std: RealArray | None = None
    channels: ComplexArray | None = None
    noise_variance: RealArray | None = None
    snr_db: RealArray | None = None
    converged: BoolArray | None = None
    resolved: BoolArray | None = None


def estimate(
    received: ArrayLike,
    pilots: ArrayLike,
    taps: int = 10,
    method: str = "joint",
    aoa_deg: ArrayLike | None = None,
    spread_deg: float | None = None,
) -> Estimate:
    """Estimate every user's CFO from a training block that they all send at once.

    Args:
        received: Complex samples after the cyclic prefix, (..., samples, antennas), at any scale. For
            `joint`, the training symbol may be sent several times back to back.
        pilots: Each user's training symbol in the frequency domain and FFT order, (..., users, subcarriers).
        taps: The length of the channels in samples.
        method: `joint`, `fs-beam`, `fs-beam-ug`, `adaf` or `rmce-iic`.
        aoa_deg: Mean angles of arrival at a half-wavelength linear array, (..., users), with 90 broadside.
            `adaf` needs them. FS-BEAM searches without them, and `joint` takes them as a hint.
        spread_deg: Rays arrive within this angle of the mean. `fs-beam`, `fs-beam-ug` and `adaf` need it.

    Raises:
        ValueError: The input cannot be used; the message says why.
    """
    require(method in METHODS, f"method must be one of {', '.join(METHODS)}, not {method!r}")
    block = as_signal("received", received, "samples", "antennas")
    symbols = as_signal("pilots", pilots, "users", "subcarriers", allow_real=True)
    _check_sizes(block, symbols, taps, method)
    try:
        batch = np.broadcast_shapes(block.shape[:-2], symbols.shape[:-2])
    except ValueError:
        raise ValueError(f"the leading axes of received {block.shape} and pilots {symbols.shape} differ") from None
    angles = _checked_angles(aoa_deg, spread_deg, (*batch, symbols.shape[-2]), method)

    block, symbols = (np.broadcast_to(x, (*batch, *x.shape[-2:])).reshape(-1, *x.shape[-2:]) for x in (block, symbols))
    size = max(_CHUNK_SAMPLES // block[0].size, 1)
    chunks = [slice(start, start + size) for start in range(0, len(block), size)]
    parts = [
        _estimate_chunk(
            block[chunk], symbols[chunk], taps, method, None if angles is None else angles[chunk], spread_deg
        )
        for chunk in chunks
    ]
    merged: dict[str, Any] = {}
    for name in (field.name for field in fields(Estimate) if getattr(parts[0], field.name) is not None):
        values = np.concatenate([getattr(part, name) for part in parts])
        merged[name] = values.reshape((*batch, *values.shape[1:]))
    return Estimate(**merged)


def _check_sizes(block: ComplexArray, symbols: ComplexArray, taps: int, method: str) -> None:
    (samples, antennas), subcarriers = block.shape[-2:], symbols.shape[-1]
    require_counts(taps=taps)
    if samples % subcarriers or (method != "joint" and samples != subcarriers):
        hint = "remove the cyclic prefix"
        if samples % subcarriers == 0:
            hint = "only method='joint' takes a repeated symbol"
        elif antennas % subcarriers == 0 or symbols.shape[-2] == samples:
            hint = "received is (..., samples, antennas) and pilots is (..., users, subcarriers); is one transposed?"
        raise ValueError(f"received has {samples} samples but pilots has {subcarriers} subcarriers: {hint}")
    require(taps < samples and taps <= subcarriers, f"taps ({taps}) must be below subcarriers ({subcarriers})")
    used = np.count_nonzero(symbols, axis=-1).min()
    require(used, "pilots are all zero for one of the users")
    if method != "joint":
        require(used >= taps, f"{method} needs pilots on at least taps ({taps}) subcarriers, but one user has {used}")
        require(antennas > 1 or method == "rmce-iic", f"{method} forms beams, so it needs more than one antenna")


def _checked_angles(
    aoa_deg: ArrayLike | None, spread_deg: float | None, shape: tuple[int, ...], method: str
) -> RealArray | None:
    """The angles as (frames, users)."""
    if spread_deg is None:
        require(method in ("joint", "rmce-iic"), f"{method} needs spread_deg, the users' angular spread")
    else:
        is_number = np.ndim(spread_deg) == 0 and np.asarray(spread_deg).dtype.kind in "iuf"
        require(is_number and 0 < spread_deg <= 90, f"spread_deg must be one number in (0, 90], not {spread_deg!r}")
    if aoa_deg is None:
        require(method != "adaf", "adaf needs aoa_deg, each user's mean angle of arrival")
        return None
    angles = np.atleast_1d(aoa_deg)
    require(angles.dtype.kind in "iuf" and ((angles >= 0) & (angles <= 180)).all(), "aoa_deg must lie within 0 to 180")
    fits = angles.shape[-1] == shape[-1] and angles.ndim <= len(shape)
    fits = fits and all(size in (1, wanted) for size, wanted in zip(angles.shape[::-1], shape[::-1], strict=False))
    require(fits, f"aoa_deg must hold an angle for each user, shaped {shape}, not {angles.shape}")
    return np.broadcast_to(angles.astype(float), shape).reshape(-1, shape[-1])


def _unit_power(values: ComplexArray, axes: tuple[int, ...]) -> tuple[ComplexArray, RealArray]:
    """Values of unit mean power over `axes`, and the scale taken out. No square over- or underflows."""
    peak = np.abs(values).max(axis=axes, keepdims=True)
    scale = peak * np.sqrt(power(values / peak).mean(axis=axes, keepdims=True))
    return values / scale, scale.astype(float)


def _estimate_chunk(
    block: ComplexArray, symbols: ComplexArray, taps: int, method: str, angles: RealArray | None, spread: Any
) -> Estimate:
    block, _ = _unit_power(block, (-2, -1))
    symbols, _ = _unit_power(symbols, (-1,))
    symbols = symbols.astype(block.dtype)
    if method == "rmce-iic":
        return Estimate(cfo=rmce_iic.estimate(block, symbols, taps))
    coarse = fs_beam.estimate(block, symbols, taps, spread, angles)
    if method == "fs-beam":
        return Estimate(cfo=coarse.cfo)
    return Estimate(cfo=fs_beam_ug.estimate(block, symbols, taps, coarse, spread).cfo)
