"""The prior over space for each thing that may be known of an array: nothing, that it is a line, or its positions."""

from functools import lru_cache
from typing import Any

import numpy as np
from scipy.linalg import circulant
from scipy.sparse.csgraph import connected_components
from scipy.spatial.distance import cdist

from cfolab.joint.space import Free, LineSpectrum, Spectrum, White
from cfolab.signals.arrays import ComplexArray, RealArray, adjoint, phasor, power

_SPECTRUM_KERNEL = (1, 3, 1)  # without it a spectrum is ragged with noise, and a dense crowd settles slowly
_NOISE_KERNEL = (1, 4, 7, 9, 10, 9, 7, 4, 1)  # without it the excess noise follows single beams, and settles slowly
_LONGEST_PART = 160  # finer beams than these gain next to nothing, and a covariance costs the cube of its size
_SAME_PLACE = 0.02  # wavelengths
_SITE_GAP = 2.1  # wavelengths between sites. Plane waves across several sites would not fit their fading
_MOST_DIRECTIONS = 4096  # of one site; a wider one is taken for antennas that fade independently
_OVERSAMPLING = (3, 2)  # directions in a beamwidth: the first that gives no more. With 1, waves fall between them
_SHARPNESS = 4  # this power of the squared correlation smooths a spectrum. Without that, close users lose 3 dB
_SAME_DIRECTION = 0.999  # the squared correlation from which two steering vectors share one power
_LINKED = 20.0  # two antennas' squared correlation over that which chance gives, from which they fade together
_APART = 2.0  # the same over all pairs of two blocks. Without it, few frames cut one array into false sites


def free(received: ComplexArray, modes: int) -> Free:
    """Any array, given several frames, (frames, samples, antennas), of users who have this many modes in all.

    Sites and polarisations that fade independently are found and learnt apart, which otherwise takes far more frames.
    """
    frames, samples, antennas = received.shape
    snapshots = received.reshape(-1, antennas).astype(complex)
    products = power(adjoint(snapshots) @ snapshots)
    levels = np.sqrt(products.diagonal())
    by_chance = (1 / samples + 1 / modes) / frames * np.outer(levels, levels)
    block = connected_components(products > _LINKED * by_chance)[1]
    linked = block[:, None] == block
    if products[~linked].sum() > _APART * by_chance[~linked].sum():  # weak links that no one pair shows
        linked[:] = True
    return Free(**_each_antenna(antennas), linked=linked)


def independent(antennas: int) -> White:
    """Antennas that fade independently, and hear each user equally well."""
    return White(**_each_antenna(antennas), uncoupled=True)


def part_size(antennas: int) -> int:
    """How many antennas of a line are worked on together. The parts are equal, and overlap by one at most."""
    return -(-antennas // -(-antennas // _LONGEST_PART))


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
    site = connected_components(distance < _SITE_GAP)[1]
    at_all_ports, at_one_port = [], []
    for number in np.unique(site):
        here = site == number
        waves = np.eye(antennas)[:, here] @ _plane_waves(positions[here])
        for each in np.unique(port[here]):
            at_all_ports.append(waves)
            at_one_port.append(waves * (port == each)[:, None])
    heard = np.hstack(at_one_port).any(axis=0)
    steering, directions = (np.hstack(waves)[:, heard] for waves in (at_one_port, at_all_ports))
    steering, directions = (waves / np.linalg.norm(waves, axis=0) for waves in (steering, directions))
    same = power(adjoint(directions) @ directions) > _SAME_DIRECTION
    near = power(adjoint(steering) @ steering) ** _SHARPNESS
    smoother = (same / same.sum(axis=0)) @ (near / near.sum(axis=0))
    return Spectrum(**_each_antenna(antennas), steering=steering, smoother=smoother)


def _plane_waves(positions: RealArray) -> ComplexArray:
    """One site's steering vectors, (antennas, directions), on a grid along each of its axes."""
    centred = positions - positions.mean(axis=0)
    principal = centred @ np.linalg.svd(centred).Vh.T
    # A tilted panel or line is turned to lie along the axes. One that already does keeps its own.
    centred = min((axes[:, np.ptp(axes, axis=0) > _SAME_PLACE] for axes in (centred, principal)), key=np.size)
    if not centred.size:
        return np.ones((len(positions), 1))
    for oversampling in _OVERSAMPLING:
        directions = _directions(1 / (oversampling * (np.ptp(centred, axis=0) + 0.5)))
        if len(directions) <= _MOST_DIRECTIONS:
            return phasor(2 * np.pi * centred @ directions.T)
    return np.eye(len(positions))


def _directions(steps: RealArray) -> RealArray:
    """The direction cosines, (directions, axes), on a grid of these steps, whose cells hold a real direction."""
    cosines = [step * np.arange(-np.ceil(1 / step), np.ceil(1 / step) + 1) for step in steps]
    grid = np.stack(np.meshgrid(*cosines), axis=-1).reshape(-1, len(steps))
    real = np.linalg.norm(np.maximum(np.abs(grid) - steps / 2, 0), axis=-1) <= 1
    if len(steps) == 3:  # in space a direction is a unit vector, not the shadow of one
        real &= np.linalg.norm(np.abs(grid) + steps / 2, axis=-1) >= 1
    return grid[real]


def _each_antenna(antennas: int) -> dict[str, Any]:
    """The fields of a `Prior` that forms no beams."""
    return {"transform": np.eye(antennas), "noise_smoother": np.full((antennas, antennas), 1 / antennas)}


def _moving_average(size: int, kernel: tuple[int, ...]) -> RealArray:
    """The symmetric matrix of a circular moving average."""
    lags = (np.arange(len(kernel)) - len(kernel) // 2) % size
    return circulant(np.bincount(lags, kernel, size)) / sum(kernel)
