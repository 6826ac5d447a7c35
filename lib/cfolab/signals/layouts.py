"""Antenna arrays as base stations and testbeds have them. Positions are in wavelengths."""

import math

import numpy as np

from cfolab.signals.arrays import ArrayLike, IntArray, RealArray
from cfolab.signals.checks import require, unmasked

ARRAYS = ("line", "planar", "dual-polarised", "distributed", "shuffled", "unknown phases")
_FURTHEST = 1e12  # wavelengths; beyond this a float no longer holds a phase
_SITE_ANTENNAS = 4
_SITE_DISTANCE = 100.0


def as_positions(name: str, values: ArrayLike, antennas: int) -> RealArray:
    """A caller's positions of this many antennas as finite real numbers, (antennas, 2 or 3)."""
    shape = f"({antennas}, 2) or ({antennas}, 3): a row for each antenna, in wavelengths"
    positions = unmasked(name, values)
    require(positions.dtype.kind in "iuf", f"{name} must hold real numbers, not {positions.dtype}")
    require(positions.shape in ((antennas, 2), (antennas, 3)), f"{name} must be shaped {shape}, not {positions.shape}")
    require(np.isfinite(positions).all(), f"{name} contains NaN or infinity")
    require(np.abs(positions).max() < _FURTHEST, f"{name} must be in wavelengths, and within {_FURTHEST:g} of zero")
    return positions.astype(float)


def layout(array: str, antennas: int) -> tuple[RealArray, IntArray, IntArray]:
    """Where the antennas of one of `ARRAYS` stand, at half-wavelength spacing.

    A panel is as nearly square as the count allows. A dual-polarised panel has two ports on each element, a
    distributed array has sites of four in a line, and the last two arrays are lines as they were meant to be built.

    Returns:
        The horizontal and vertical position of each antenna, (antennas, 2), then its site and its port, (antennas,).

    >>> layout("dual-polarised", 4)[0].tolist()
    [[0.0, 0.0], [0.0, 0.0], [0.5, 0.0], [0.5, 0.0]]
    """
    require(array in ARRAYS, f"array must be one of {', '.join(ARRAYS)}, not {array!r}")
    ports = 2 if array == "dual-polarised" else 1
    site_size = _SITE_ANTENNAS if array == "distributed" else antennas
    require(antennas % ports == 0, f"a dual-polarised array needs an even number of antennas, not {antennas}")
    require(antennas % site_size == 0, f"a distributed array has sites of {site_size}, so not {antennas} antennas")

    elements = site_size // ports
    rows = 1
    if array in ("planar", "dual-polarised"):
        rows = max(count for count in range(1, math.isqrt(elements) + 1) if elements % count == 0)
    site, within = np.divmod(np.arange(antennas), site_size)
    element, port = np.divmod(within, ports)
    row, column = np.divmod(element, elements // rows)
    return np.stack([column / 2 + _SITE_DISTANCE * site, row / 2], axis=-1), site, port
