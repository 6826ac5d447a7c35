"""FS-BEAM: each user's CFO from the beams that point at it. Zhang et al. 2018, Section III."""

from dataclasses import dataclass

import numpy as np

from cfolab.cp_ofdm.detection import mrc
from cfolab.cp_ofdm.training import pilot_basis, separate_channels, stacked, unstacked
from cfolab.signals.arrays import ArrayLike, BoolArray, ComplexArray, RealArray, adjoint, column_products, power
from cfolab.signals.checks import require, require_counts
from cfolab.signals.linear_array import beam_angles, beam_window, beamform
from cfolab.signals.rotation import rotation

_TOLERANCE = 1e-5  # subcarrier spacings
_MOST_ITERATIONS = 60


@dataclass(frozen=True)
class Alignment:
    """What FS-BEAM finds in a training block.

    Attributes:
        history: The CFOs in spacings before the first iteration and after each, (iterations + 1, ..., users).
        aoa_deg: The centre of each user's window, (..., users).
        window: The beams within the spread of that centre, (..., users, beams).
        beams: The beamformed training block, (..., samples, beams).
    """

    history: RealArray
    aoa_deg: RealArray
    window: BoolArray
    beams: ComplexArray

    @property
    def cfo(self) -> RealArray:
        """The final CFOs in subcarrier spacings, (..., users)."""
        return self.history[-1]


def estimate(
    received: ComplexArray,
    pilots: ComplexArray,
    taps: int,
    spread_deg: float,
    aoa_deg: ArrayLike | None = None,
    *,
    iterations: int | None = 5,
    oversampling: int = 2,
    centred: bool = False,
) -> Alignment:
    """Estimate each user's angle and CFO by FS-BEAM: the iteration (10)-(18) of Zhang et al., from zero CFO.

    Departures from print: (10) derotates by E^H, (11) has its missing minus sign, and the angle grid wraps
    so that every FFT bin has an angle.

    Args:
        received: Training block, (..., samples, antennas).
        pilots: In FFT order, (..., users, subcarriers).
        spread_deg: Half the width of a user's window of beams.
        aoa_deg: Known mean angles, (..., users), in place of the search. That is the JSFA of Ge et al.
        iterations: The paper's simulations take five. None goes on until each user's step is below 1e-5 spacings.
        oversampling: Beams for each antenna, M_FFT / M.
        centred: Count time from the middle of the block, which reaches the same CFOs sooner. It is not in the
            paper, and is always on if `iterations` is None.

    >>> import numpy as np
    >>> from cfolab.cp_ofdm import fs_beam
    >>> from cfolab.cp_ofdm.uplink import Uplink
    >>> uplink = Uplink(users=2, antennas=64, aoa_deg=(60, 120), spread_deg=5)
    >>> frames = uplink.draw(np.random.default_rng(0), 1, snr_db=20)
    >>> found = fs_beam.estimate(frames.training, frames.pilots, taps=10, spread_deg=5)
    >>> print(frames.cfo.round(2), found.cfo.round(2))
    [[-0.15 -0.08]] [[-0.15 -0.09]]
    """
    require_counts(iterations=1 if iterations is None else iterations, oversampling=oversampling)
    samples, count = received.shape[-2], oversampling * received.shape[-1]
    beams = beamform(received, count)
    real = beams.real.dtype
    time = np.arange(samples) - (centred or iterations is None) * (samples - 1) / 2
    slope = (2 * np.pi / samples * time).astype(real)  # D = j diag(slope)
    basis = adjoint(pilot_basis(pilots, taps))
    probes = np.concatenate([basis, -1j * slope * basis], axis=-2)  # Q^H above Q^H D^H
    cfo = np.zeros(np.broadcast_shapes((*received.shape[:-2], 1), pilots.shape[:-1]))

    # Candidate centres: every beam when searching, else each user's own angle.
    centres = beam_angles(count) if aoa_deg is None else np.broadcast_to(aoa_deg, cfo.shape)[..., None]
    windows = beam_window(centres, spread_deg, count)
    require(windows.any(axis=-1).all(), f"no beam lies within spread_deg={spread_deg} of a user's angle: widen it")
    seen, weights = beams[..., None, :, :], windows.mT.astype(real)
    if aoa_deg is not None:
        seen, weights = _own_beams(seen, weights)

    def window_sums(per_beam: RealArray) -> RealArray:
        """(..., users, beams) to (..., users, candidates)."""
        if aoa_deg is None:  # one product for the whole batch
            return (per_beam.reshape(-1, count) @ weights).reshape(per_beam.shape)
        return (per_beam[..., None, :] @ weights)[..., 0, :]

    levels, tiny = power(seen), np.finfo(real).tiny
    total = np.maximum(window_sums(levels.sum(axis=-2)), tiny)
    sloped_total = window_sums(slope**2 @ levels)
    history, best, moving = [cfo], np.zeros(cfo.shape, int), np.ones(cfo.shape, bool)
    for _ in range(iterations or _MOST_ITERATIONS):
        derotated = probes * rotation(cfo, -time, samples, beams.dtype)[..., None, :]
        projected = unstacked(stacked(derotated) @ beams, 2 * taps) if aoa_deg is None else derotated @ seen
        inside, sloped = projected[..., :taps, :], projected[..., taps:, :]
        cross = window_sums(column_products(inside, sloped))
        curvature = sloped_total - window_sums(column_products(sloped, sloped))
        step = np.divide(cross, curvature, out=np.zeros_like(cross), where=curvature > tiny)  # (11)
        score = (window_sums(column_products(inside, inside)) + cross * step) / total  # (18)
        best = np.where(moving, score.argmax(axis=-1), best)
        move = np.take_along_axis(step, best[..., None], axis=-1)[..., 0] * moving
        cfo = cfo + move  # (13)
        history.append(cfo)
        if iterations is None and not (moving := np.abs(move) > _TOLERANCE).any():
            break
    found = centres[best] if aoa_deg is None else centres[..., 0]
    return Alignment(np.stack(history), found, beam_window(found, spread_deg, count), beams)


def _own_beams(beams: ComplexArray, weights: RealArray) -> tuple[ComplexArray, RealArray]:
    """Each user's window of `beams`, (..., 1, samples, beams), and its `weights`, (..., users, beams, 1).

    A window that is narrower than the widest is filled up with beams of zero weight.
    """
    own = np.argsort(-weights, axis=-2, kind="stable")[..., : int(weights.sum(axis=-2).max()), :]
    each_user = np.indices(own.shape[:-1], sparse=True)[:-1]
    rows = np.broadcast_to(beams.mT, (*weights.shape[:-1], beams.shape[-2]))
    return rows[(*each_user, own[..., 0])].mT, np.take_along_axis(weights, own, axis=-2)


def branch_sinr(beams: ComplexArray, pilots: ComplexArray, cfo: RealArray, taps: int) -> RealArray:
    """Power inside each pilot's subspace over power outside it, (..., users, beams): (21).

    `beams` is (..., samples, beams), `pilots` are (..., users, subcarriers), and `cfo` is (..., users) in subcarrier
    spacings. The ratio is linear, and a beam that holds only noise gives about taps / (samples - taps).
    """
    samples = beams.shape[-2]
    probes = adjoint(pilot_basis(pilots, taps)) * rotation(cfo, -np.arange(samples), samples, beams.dtype)[..., None, :]
    projected = unstacked(stacked(probes) @ beams, taps)
    inside, total = column_products(projected, projected), column_products(beams, beams)[..., None, :]
    limits = np.finfo(total.dtype)
    return inside / np.maximum(total - inside, limits.eps * total + limits.tiny)


def qualified_beams(
    alignment: Alignment, pilots: ComplexArray, taps: int, threshold: float = 10.0
) -> tuple[BoolArray, RealArray]:
    """The beams that pass (22), and every beam's ratio (21); both (..., users, beams).

    `pilots` are those given to `estimate`, and the ratios are linear.
    Our choice: a user with no qualified beam takes its whole window.
    """
    sinr = branch_sinr(alignment.beams, pilots, alignment.cfo, taps)
    passed = sinr >= threshold * taps / (pilots.shape[-1] - taps)
    return np.where(passed.any(axis=-1, keepdims=True), passed, alignment.window), sinr


def combine_beams(
    beams: ComplexArray,
    data: ComplexArray,
    pilots: ComplexArray,
    cfo: RealArray,
    chosen: BoolArray,
    taps: int,
    prefix: int,
) -> ComplexArray:
    """Least-squares channels on each user's `chosen` beams, then maximum-ratio combining: (19), (20).

    Args:
        beams: Beamformed training block, (..., samples, beams).
        data: Data block, (..., samples, antennas).
        pilots: In FFT order, (..., users, subcarriers).
        cfo: In subcarrier spacings, (..., users).
        chosen: True for the beams to use, or a weight for each, (..., users, beams).

    Returns:
        Equalised symbols, (..., users, subcarriers).
    """
    channels = separate_channels(beams, pilots, cfo, taps)
    return mrc(beamform(data, beams.shape[-1]), channels, cfo, prefix, chosen)


def detect(
    alignment: Alignment,
    data: ComplexArray,
    pilots: ComplexArray,
    taps: int,
    prefix: int,
    threshold: float = 10.0,
    *,
    weighted: bool = False,
) -> ComplexArray:
    """Equalise the data block, (..., samples, antennas), over each user's qualified beams.

    `pilots` are those given to `estimate`. They and the equalised symbols are (..., users, subcarriers).
    `weighted` divides each beam's weight by what its training block left unexplained. It is not in the paper.
    """
    chosen, sinr = qualified_beams(alignment, pilots, taps, threshold)
    if weighted:
        total = column_products(alignment.beams, alignment.beams)[..., None, :]
        chosen = chosen * (1 + sinr) * (total.mean(axis=-1, keepdims=True) / total)
    return combine_beams(alignment.beams, data, pilots, alignment.cfo, chosen, taps, prefix)
