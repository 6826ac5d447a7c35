"""The prior over space for each thing that may be known of an array: nothing, that it is a line, or its positions."""

import math
from functools import lru_cache
from typing import Any

import numpy as np
from scipy.linalg import circulant
from scipy.sparse.csgraph import connected_components
from scipy.spatial.distance import cdist

from cfolab.joint.space import Free, LineSpectrum, Spectrum, White
from cfolab.signals.arrays import ComplexArray, RealArray, adjoint, phasor, power

# On a line, these moving averages smooth the spectra and the excess noise. Without them both are
# ragged, and a dense crowd settles slowly.
_SPECTRUM_KERNEL = (1, 3, 1)
_NOISE_KERNEL = (1, 4, 7, 9, 10, 9, 7, 4, 1)
# A longer line is cut into parts. Finer beams gain next to nothing, and a covariance costs the cube of its size.
_LONGEST_PART = 160

# Antennas within this many wavelengths are the ports of one element.
_SAME_PLACE = 0.02
# Antennas further apart than this are at different sites, whose fading no plane wave would fit.
_SITE_GAP = 2.1
# A site that would need more directions than this is taken for antennas that fade independently.
_MOST_DIRECTIONS = 4096
# A beamwidth holds the first of these numbers of directions that fits that limit. With 1, waves fall between them.
_OVERSAMPLING = (3, 2)
# A spectrum is smoothed by this power of the directions' squared correlation. Otherwise close users lose 3 dB.
_SHARPNESS = 4
# Two steering vectors share one power from this squared correlation.
_SAME_DIRECTION = 0.999

# Two antennas fade together if their squared correlation is this many times that of chance.
_LINKED = 20.0
# Blocks of antennas are joined after all if the pairs between them reach this many times chance.
# Otherwise a few frames would cut one array into false sites.
_APART = 2.0


def free(received: ComplexArray, modes: int) -> Free:
    """Any array, given several frames, (frames, samples, antennas), of users who have this many modes in all.

    Sites and polarisations that fade independently are found and learnt apart, which otherwise takes far more frames.
    """
    frames, samples, antennas = received.shape
    snapshots = received.reshape(-1, antennas).astype(complex)
    products = power(adjoint(snapshots) @ snapshots)
    levels = np.sqrt(products.diagonal())
    by_chance = (1 / samples + 1 / modes) / frames * np.outer(levels, levels)
    _, block = connected_components(products > _LINKED * by_chance)
    linked = block[:, None] == block
    if products[~linked].sum() > _APART * by_chance[~linked].sum():
        linked[:] = True
    return Free(**_each_antenna(antennas), linked=linked)


def independent(antennas: int) -> White:
    """Antennas that fade independently, and receive each user equally well."""
    return White(**_each_antenna(antennas), uncoupled=True)


def part_size(antennas: int) -> int:
    """How many antennas of a line are worked on together. The parts are equal, and overlap by one at most."""
    parts = math.ceil(antennas / _LONGEST_PART)
    return math.ceil(antennas / parts)


@lru_cache(maxsize=4)
def line(antennas: int) -> Spectrum:
    """A uniform line, with the directions of `beam_angles(2 M)`.

    In the beams of a DFT centred on the array every steering vector is real, which makes the work four times cheaper.
    """
    beam, direction = np.arange(antennas), np.arange(2 * antennas) / 2
    position = beam - (antennas - 1) / 2
    transform = phasor(-2 * np.pi * np.outer(beam, position) / antennas) / np.sqrt(antennas)
    waves = phasor(2 * np.pi * np.outer(position, direction) / antennas) / np.sqrt(antennas)
    steering = np.ascontiguousarray((transform @ waves).real)

    # Every other direction is a beam's own, and touches no other beam.
    cotangents = np.zeros_like(steering)
    cotangents[:, 1::2] = 1 / np.tan(np.pi * np.subtract.outer(beam, direction[1::2]) / antennas)
    lag = np.subtract.outer(beam, beam)
    sines = np.where(lag == 0, np.inf, np.sin(-np.pi * lag / antennas))
    return LineSpectrum(
        transform=transform,
        uncoupled=True,
        noise_smoother=_moving_average(antennas, _NOISE_KERNEL),
        steering=steering,
        smoother=_moving_average(2 * antennas, _SPECTRUM_KERNEL),
        cotangents=cotangents,
        cosecants=(-1.0) ** lag / (antennas**2 * sines),
        squares=steering**2,
    )


def placed(positions: RealArray) -> Spectrum:
    """Antennas at `positions`, (antennas, 2 or 3) in wavelengths.

    Each site has its own plane waves. The ports of an element fade independently, with one spectrum between them.
    """
    antennas = len(positions)
    distance = cdist(positions, positions)
    port = np.tril(distance < _SAME_PLACE, -1).sum(axis=1)
    _, site = connected_components(distance < _SITE_GAP)
    at_all_ports, at_one_port = [], []
    for number in np.unique(site):
        here = site == number
        waves = np.eye(antennas)[:, here] @ _plane_waves(positions[here])
        for each in np.unique(port[here]):
            at_all_ports.append(waves)
            at_one_port.append(waves * (port == each)[:, None])
    is_received = np.hstack(at_one_port).any(axis=0)
    steering = _unit_columns(np.hstack(at_one_port)[:, is_received])
    directions = _unit_columns(np.hstack(at_all_ports)[:, is_received])

    # The smoother averages over nearby directions, and over the ports that share a direction.
    same = power(adjoint(directions) @ directions) > _SAME_DIRECTION
    near = power(adjoint(steering) @ steering) ** _SHARPNESS
    smoother = (same / same.sum(axis=0)) @ (near / near.sum(axis=0))
    return Spectrum(**_each_antenna(antennas), steering=steering, smoother=smoother)


def _unit_columns(waves: ComplexArray) -> ComplexArray:
    return waves / np.linalg.norm(waves, axis=0)


def _plane_waves(positions: RealArray) -> ComplexArray:
    """One site's steering vectors, (antennas, directions), on a grid along each of its axes."""
    centred = positions - positions.mean(axis=0)
    principal = centred @ np.linalg.svd(centred).Vh.T
    # A tilted panel or line is turned to lie along the axes. One that already does keeps its own.
    without_flat_axes = [axes[:, np.ptp(axes, axis=0) > _SAME_PLACE] for axes in (centred, principal)]
    centred = min(without_flat_axes, key=np.size)
    if not centred.size:
        return np.ones((len(positions), 1))
    aperture = np.ptp(centred, axis=0) + 0.5
    for oversampling in _OVERSAMPLING:
        directions = _directions(1 / (oversampling * aperture))
        if len(directions) <= _MOST_DIRECTIONS:
            return phasor(2 * np.pi * centred @ directions.T)
    return np.eye(len(positions))


def _directions(steps: RealArray) -> RealArray:
    """The direction cosines, (directions, axes), on a grid of these steps, whose cells hold a real direction."""
    cosines = [step * np.arange(-np.ceil(1 / step), np.ceil(1 / step) + 1) for step in steps]
    grid = np.stack(np.meshgrid(*cosines), axis=-1).reshape(-1, len(steps))
    nearest_corner = np.maximum(np.abs(grid) - steps / 2, 0)
    is_real = np.linalg.norm(nearest_corner, axis=-1) <= 1
    if len(steps) == 3:
        # With three axes the cosines form a unit vector. With fewer they form its shorter projection.
        farthest_corner = np.abs(grid) + steps / 2
        is_real &= np.linalg.norm(farthest_corner, axis=-1) >= 1
    return grid[is_real]


def _each_antenna(antennas: int) -> dict[str, Any]:
    """The fields of a `Prior` that forms no beams."""
    return {"transform": np.eye(antennas), "noise_smoother": np.full((antennas, antennas), 1 / antennas)}


def _moving_average(size: int, kernel: tuple[int, ...]) -> RealArray:
    """The symmetric matrix of a circular moving average."""
    lags = (np.arange(len(kernel)) - len(kernel) // 2) % size
    return circulant(np.bincount(lags, kernel, size)) / sum(kernel)
