"""ADAF: each user's CFO from adaptive mixtures of the beams that point at it. Ge et al. 2019, Section III."""

from dataclasses import dataclass

import numpy as np

from cfolab.cp_ofdm import fs_beam
from cfolab.cp_ofdm.detection import mrc
from cfolab.cp_ofdm.training import pilot_basis, separate_channels
from cfolab.signals.arrays import ArrayLike, BoolArray, ComplexArray, IntArray, RealArray, adjoint, energy
from cfolab.signals.checks import as_signal, require, require_counts
from cfolab.signals.linear_array import beam_angles, beam_window, beamform, steering
from cfolab.signals.rotation import derotate

_LOADING = 1e-11  # of a window's energy, on the diagonals of Psi and Xi, which are singular without noise
_TOLERANCE = 1e-6  # subcarrier spacings
_LONGEST_STEP = 0.25  # subcarrier spacings
_MOST_STRETCH = 10.0
_MOST_STEPS = 100


@dataclass(frozen=True)
class Constraint:
    """The angle-constraining matrices U_k of (6), as bins of a spatial FFT. Windows are padded to the widest.

    Attributes:
        bins: (..., users, branches).
        used: False for the padding, (..., users, branches). Its sum is Q_k.
    """

    bins: IntArray
    used: BoolArray
    antennas: int

    def matrix(self) -> ComplexArray:
        """U_k, (..., users, antennas, branches), with zeros for the padding."""
        columns = steering(beam_angles(self.antennas), self.antennas)[self.bins]
        return (columns * self.used[..., None]).mT / self.antennas**0.5

    def apply(self, block: ComplexArray) -> ComplexArray:
        """Y U_k^*: (..., rows, antennas) to (..., users, rows, branches)."""
        batch = np.broadcast_shapes(block.shape[:-2], self.bins.shape[:-2])
        beams = np.broadcast_to(beamform(block, self.antennas).mT, (*batch, self.antennas, block.shape[-2]))
        frames = np.indices((*batch, 1, 1), sparse=True)[:-2]
        weights = (self.used / self.antennas**0.5).astype(beams.real.dtype)
        return (beams[(*frames, self.bins)] * weights[..., None]).mT


@dataclass(frozen=True)
class Filtering:
    """What ADAF finds in a training block.

    Attributes:
        cfo: In subcarrier spacings, (..., users).
        converged: Whether the last step was below 1e-6 subcarrier spacings, (..., users).
        branches: The training block through `constraint`, (..., users, samples, branches).
    """

    cfo: RealArray
    converged: BoolArray
    constraint: Constraint
    branches: ComplexArray


def constrain(aoa_deg: ArrayLike, spread_deg: float, antennas: int) -> Constraint:
    """Choose, of the M orthogonal beams, those within `spread_deg` of each angle, (..., users): (6)."""
    angles = np.atleast_1d(np.asarray(aoa_deg, float))
    require(((angles >= 0) & (angles <= 180)).all(), "aoa_deg must hold angles within 0 to 180")
    window = beam_window(angles, spread_deg, antennas)
    sizes = window.sum(axis=-1)
    require(
        sizes.all(),
        f"none of the {antennas} beams lies within spread_deg={spread_deg} of {angles.flat[sizes.argmin()]:g} degrees: "
        "widen it",
    )
    bins = np.argsort(~window, axis=-1, kind="stable")[..., : sizes.max()]
    return Constraint(bins, np.take_along_axis(window, bins, axis=-1), antennas)


def estimate(
    received: ComplexArray,
    pilots: ComplexArray,
    taps: int,
    spread_deg: float,
    aoa_deg: ArrayLike,
    *,
    steps: int | None = None,
    start: RealArray | None = None,
) -> Filtering:
    """Estimate each user's CFO by ADAF, which climbs the summed SINR (13) of Ge et al. by the step (15)-(19).

    The paper prints one step, but (17) omits a second-order term, so each step falls short and must be
    repeated. Our guard: a step goes uphill, and by at most a quarter of a subcarrier spacing. The MSE grows as
    1 / (samples - taps - beams)^2 when a window's beams approach their limit.

    Args:
        received: Training block, (..., samples, antennas).
        pilots: In FFT order, (..., users, subcarriers).
        spread_deg: Half the width of a user's window of beams.
        aoa_deg: Mean angles of arrival, (..., users).
        steps: Take (19) this many times. By default it runs to convergence, stretched by the secant rule to
            get there sooner.
        start: Coarse CFOs in spacings, (..., users). The default is the paper's: JSFA, which is `fs_beam.estimate`.

    Raises:
        ValueError: A window holds no beam, no signal, or more than samples - taps - 1 beams.

    >>> import numpy as np
    >>> from cfolab.cp_ofdm import adaf
    >>> from cfolab.cp_ofdm.uplink import Uplink
    >>> uplink = Uplink(users=2, antennas=128, aoa_deg=(75, 90), spread_deg=10)
    >>> frames = uplink.draw(np.random.default_rng(0), 1, snr_db=20)
    >>> found = adaf.estimate(frames.training, frames.pilots, 10, spread_deg=10, aoa_deg=[75, 90])
    >>> print(frames.cfo.round(2), found.cfo.round(2))
    [[-0.15 -0.08]] [[-0.15 -0.08]]
    """
    received = as_signal("received", received, "samples", "antennas")
    pilots = as_signal("pilots", pilots, "users", "subcarriers", allow_real=True).astype(received.dtype, copy=False)
    (samples, antennas), (users, subcarriers) = received.shape[-2:], pilots.shape[-2:]
    require_counts(taps=taps, steps=1 if steps is None else steps)
    require(samples == subcarriers, f"received has {samples} samples but pilots has {subcarriers} subcarriers")
    require(np.count_nonzero(pilots, axis=-1).min() >= taps, f"each pilot must fill at least taps ({taps}) subcarriers")
    constraint = constrain(aoa_deg, spread_deg, antennas)
    count, width = constraint.bins.shape[-2:]
    require(count == users, f"aoa_deg has {count} angles, but pilots has {users} users")
    require(
        width + taps < samples,
        f"too few samples ({samples}) for {taps} taps and a window of {width} beams: ADAF needs more than "
        f"{width + taps}. Narrow spread_deg, or use fewer antennas or a longer block",
    )
    branches = constraint.apply(received)
    require(branches.any(axis=(-2, -1)).all(), "a user's window of beams holds no signal at all")
    shape = np.broadcast_shapes(branches.shape[:-2], pilots.shape[:-1])
    if start is None:
        angles = np.broadcast_to(np.asarray(aoa_deg), shape)
        block = received / np.abs(received).max(axis=(-2, -1), keepdims=True)
        start = fs_beam.estimate(block, np.broadcast_to(pilots, (*shape, samples)), taps, spread_deg, angles).cfo
    require(np.isfinite(start).all(), "start contains NaN or infinity")

    # Xi is the small difference of two large terms, so from here on the precision is double.
    wide = branches.astype(np.complex128, order="C")
    whitened = wide @ _whitening(wide, wide)
    slope = -2j * np.pi / samples * (np.arange(samples) - (samples - 1) / 2)  # D^H; the origin of time cancels
    basis = adjoint(pilot_basis(pilots.astype(np.complex128), taps))
    probes = np.concatenate([basis, slope * basis, slope**2 * basis], axis=-2)
    whitened, probes = (np.broadcast_to(x, shape + x.shape[-2:]).reshape(-1, *x.shape[-2:]) for x in (whitened, probes))
    cfo, converged = _climb(whitened, probes, np.broadcast_to(start, shape).astype(float).ravel(), steps)
    return Filtering(cfo.reshape(shape), converged.reshape(shape), constraint, branches)


def _whitening(block: ComplexArray, branches: ComplexArray) -> ComplexArray:
    """A matrix that makes the columns of `block` orthonormal, up to a loading set by the energy of `branches`."""
    loading = _LOADING * energy(branches, axis=(-2, -1))[..., None, None] * np.eye(block.shape[-1])
    return np.linalg.inv(np.linalg.cholesky(adjoint(block) @ block + loading, upper=True))


def _climb(
    whitened: ComplexArray, probes: ComplexArray, cfo: RealArray, steps: int | None
) -> tuple[RealArray, BoolArray]:
    """Iterate (19) for a flat list of users. Without a count of `steps`, each stops when it has converged."""
    converged, active = np.zeros(cfo.size, bool), np.arange(cfo.size)
    move, previous = np.zeros((2, cfo.size))
    for _ in range(steps or _MOST_STEPS):
        step = _step(probes @ derotate(whitened, cfo[active]))
        stretch = np.ones_like(step)
        if steps is None:
            np.divide(move, previous - step, out=stretch, where=move * (previous - step) > 0)
        move, previous = np.clip(np.minimum(stretch, _MOST_STRETCH) * step, -_LONGEST_STEP, _LONGEST_STEP), step
        cfo[active] += move
        converged[active] = done = np.maximum(np.abs(move), np.abs(step)) < _TOLERANCE
        if steps is None and done.any():
            active, whitened, probes, move, previous = (x[~done] for x in (active, whitened, probes, move, previous))
            if not active.size:
                break
    return cfo, converged


def _step(projected: ComplexArray) -> RealArray:
    """-t1 / t2 of (19), from the pilot's view C of the whitened branches, stacked on its two derivatives.

    Xi is I - C^H C, so with S = I - C C^H its inverse square is I + C^H (S^-1 + S^-2) C, and the only inverse
    is of size taps.
    """
    taps = projected.shape[-2] // 3
    gram, first, second = np.split(projected @ adjoint(projected[:, :taps]), 3, axis=-2)
    inverse = np.linalg.inv(np.eye(taps) - gram)
    squared = inverse @ inverse

    def trace(left: ComplexArray, right: ComplexArray) -> RealArray:
        return np.vecdot(left.reshape(len(left), -1), right.reshape(len(left), -1)).real

    sloped = projected[:, taps : 2 * taps]
    rise = trace(squared, first + adjoint(first)) / 2  # the skew part is large, and would add only rounding
    bend = np.abs(trace(squared, second) + trace(sloped, sloped) + trace(first, first @ (inverse + squared)))
    return np.divide(rise, bend, out=np.zeros_like(rise), where=bend > 0)


def _noise_whitening(filtering: Filtering, pilots: ComplexArray, taps: int) -> ComplexArray:
    """A square root of the inverse of Xi (10), which holds what the user's pilot cannot explain."""
    aligned = derotate(filtering.branches.astype(np.complex128), filtering.cfo)
    basis = pilot_basis(pilots.astype(np.complex128), taps)
    return _whitening(aligned - basis @ (adjoint(basis) @ aligned), aligned)


def beamformers(filtering: Filtering, pilots: ComplexArray, taps: int) -> ComplexArray:
    """The adaptive beamformers (14), (20): (..., users, antennas, branches), from the highest SINR down.

    `received @ beamformers[..., user, :, :]` has unit energy outside that user's pilot in each branch. Columns
    beyond the user's number of beams are zero. `pilots` are those given to `estimate`, (..., users, subcarriers).
    """
    whitening = _noise_whitening(filtering, pilots, taps)
    whitened = filtering.branches @ whitening
    directions = np.linalg.eigh(adjoint(whitened) @ whitened).eigenvectors[..., ::-1]
    return (filtering.constraint.matrix().conj() @ whitening @ directions).astype(filtering.branches.dtype)


def detect(filtering: Filtering, data: ComplexArray, pilots: ComplexArray, taps: int, prefix: int) -> ComplexArray:
    """Least-squares channels on each user's adaptive beams, then maximum-ratio combining: Section III-C.

    Combining is blind to a rotation of the branches, so a Cholesky factor stands in for the eigenvectors of (14).

    Args:
        data: The first data block, (..., samples, antennas).
        pilots: Those given to `estimate`, (..., users, subcarriers).
        prefix: Samples of cyclic prefix between the two blocks.

    Returns:
        Equalised symbols, (..., users, subcarriers).
    """
    data = as_signal("data", data, "samples", "antennas")
    expected = (filtering.branches.shape[-2], filtering.constraint.antennas)
    require(data.shape[-2:] == expected, f"data must end in the training block's shape {expected}, not {data.shape}")
    whitening = _noise_whitening(filtering, pilots, taps).astype(data.dtype)
    cfo = filtering.cfo[..., None]  # each user is a frame of its own, since it has its own branches
    channels = separate_channels(filtering.branches @ whitening, pilots[..., None, :], cfo, taps)
    return mrc(filtering.constraint.apply(data) @ whitening, channels, cfo, prefix)[..., 0, :]
