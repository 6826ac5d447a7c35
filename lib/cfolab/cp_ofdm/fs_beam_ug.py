"""FS-BEAM-UG: users that share angles are grouped and treated jointly. Zhang et al. 2018, Section IV."""

from dataclasses import dataclass

import numpy as np

from cfolab.cp_ofdm import fs_beam
from cfolab.cp_ofdm.detection import joint_zf
from cfolab.cp_ofdm.training import joint_channels, pseudo_inverse, rotated_pilots, side_by_side, unstacked
from cfolab.signals.arrays import BoolArray, ComplexArray, IntArray, RealArray, adjoint, column_products, energy
from cfolab.signals.linear_array import beam_angles, steering


@dataclass(frozen=True)
class Group:
    """The numbers of two or more users of one frame, (users,), and the beamformer W_Grp of (32), (antennas, beams)."""

    frame: tuple[int, ...]
    users: IntArray
    beamformer: ComplexArray


@dataclass(frozen=True)
class Grouping:
    """FS-BEAM-UG's CFOs in subcarrier spacings, (..., users), with its groups.

    For the users outside them it keeps FS-BEAM's `coarse` result and `qualified` beams, (..., users, beams).
    """

    cfo: RealArray
    groups: tuple[Group, ...]
    coarse: fs_beam.Alignment
    qualified: BoolArray


def estimate(
    received: ComplexArray,
    pilots: ComplexArray,
    taps: int,
    coarse: fs_beam.Alignment,
    spread_deg: float,
    *,
    threshold: float = 10.0,
    critical_ratio: float = 2 / 3,
    guard_deg: float | None = None,
    curvature: bool = True,
    as_printed: bool = False,
    own_window: bool = True,
    nearest: bool = True,
) -> Grouping:
    """Estimate the CFOs by FS-BEAM-UG: group the users that interfere, and refine each group by one step of (50).

    The expected SNR is M times the printed one, which is a misprint. `own_window` and `nearest` are our repairs for
    high SNR, where a user's sidelobes qualify. A group with users * taps >= samples keeps its coarse CFOs.

    Args:
        received: Training block, (..., samples, antennas).
        pilots: In FFT order, (..., users, subcarriers).
        coarse: The result of `fs_beam.estimate` on the same block.
        threshold: t_h of (22).
        critical_ratio: rho_th. A user below this share of the expected SNR is critical.
        guard_deg: G. The default is the paper's 4 spread + 5.
        curvature: Keep the term (49), as the paper does. Without it (50) is a Gauss-Newton step.
        as_printed: Keep the misprint, and make neither repair.
        own_window: Count only the qualified beams that lie in a user's window. The paper counts them all.
        nearest: Take the distance of two users between their nearest beams. The paper takes the farthest.

    >>> import numpy as np
    >>> from cfolab.cp_ofdm import fs_beam, fs_beam_ug
    >>> from cfolab.cp_ofdm.uplink import Uplink
    >>> uplink = Uplink(users=2, antennas=64, aoa_deg=(60, 64), spread_deg=5)
    >>> frames = uplink.draw(np.random.default_rng(0), 1, snr_db=20)
    >>> coarse = fs_beam.estimate(frames.training, frames.pilots, 10, spread_deg=5)
    >>> found = fs_beam_ug.estimate(frames.training, frames.pilots, 10, coarse, spread_deg=5)
    >>> print(frames.cfo.round(2), found.cfo.round(2))
    [[-0.15 -0.08]] [[-0.15 -0.09]]
    """
    antennas, users = received.shape[-1], pilots.shape[-2]
    qualified, sinr = fs_beam.qualified_beams(coarse, pilots, taps, threshold)
    noise = column_products(coarse.beams, coarse.beams).min(axis=-1, keepdims=True)
    signal = energy(received, axis=(-2, -1))[..., None] / users * (1 if as_printed else antennas)
    critical = (sinr * qualified).sum(axis=-1) * noise < critical_ratio * signal

    spanned = qualified & coarse.window if own_window and not as_printed else qualified
    spanned = np.where(spanned.any(axis=-1, keepdims=True), spanned, coarse.window)
    angles = beam_angles(spanned.shape[-1])
    lowest, highest = np.where(spanned, angles, 180).min(axis=-1), np.where(spanned, angles, 0).max(axis=-1)
    guard = 4 * spread_deg + 5 if guard_deg is None else guard_deg
    together = _linked(lowest, highest, critical, guard, nearest and not as_printed)

    cfo, groups = coarse.cfo.copy(), []
    received = np.broadcast_to(received, (*cfo.shape[:-1], *received.shape[-2:]))
    pilots = np.broadcast_to(pilots, (*cfo.shape, pilots.shape[-1]))
    leaders = (together.argmax(axis=-1) == np.arange(users)) & (together.sum(axis=-1) > 1)
    for *index, leader in np.argwhere(leaders):
        frame = tuple(index)
        members = np.flatnonzero(together[frame][leader])
        directions = np.linspace(lowest[frame][members].min(), highest[frame][members].max(), members.size * taps)
        group = Group(frame, members, adjoint(steering(directions, antennas, received.dtype)))
        groups.append(group)
        if members.size * taps < received.shape[-2]:
            block = received[frame] @ group.beamformer
            cfo[frame][members] += joint_step(block, pilots[frame][members], cfo[frame][members], taps, curvature)
    return Grouping(cfo, tuple(groups), coarse, qualified)


def _linked(lowest: RealArray, highest: RealArray, critical: BoolArray, guard: float, by_nearest: bool) -> BoolArray:
    """Which users share a group, (..., users, users). Groups that share a user merge."""
    nearest = lowest[..., None] - highest[..., None, :]
    linked = (np.maximum(nearest, nearest.mT) < guard) & (critical[..., None] | critical[..., None, :])
    if not by_nearest:
        farthest = np.maximum(-nearest, -nearest.mT)
        linked &= (farthest < guard) | (critical[..., None] != critical[..., None, :])
    linked |= np.eye(critical.shape[-1], dtype=bool)
    for _ in range(critical.shape[-1].bit_length()):
        linked = linked @ linked
    return linked


def least_cost(
    grouping: Grouping, received: ComplexArray, pilots: ComplexArray, cfo: RealArray, taps: int
) -> RealArray:
    """(34) at these CFOs as a share of the group's block: the least over each frame's groups, or 1 if it has none.

    `received` and `pilots` are as for `estimate`, `cfo` is (..., users) in spacings, and the result is (...).
    With users * taps >= samples it is zero at any CFOs, which then cannot be told from each other.
    """
    shares = np.ones(cfo.shape[:-1])
    for group in grouping.groups:
        frame, users = group.frame, group.users
        block = received[frame] @ group.beamformer
        model = side_by_side(rotated_pilots(pilots[frame][users].astype(np.complex128), cfo[frame][users], taps))
        residual = block - model @ np.linalg.lstsq(model, block)[0]
        shares[frame] = min(shares[frame], energy(residual, axis=(-2, -1)) / energy(block, axis=(-2, -1)))
    return shares


def joint_step(
    block: ComplexArray, pilots: ComplexArray, cfo: RealArray, taps: int, curvature: bool = True
) -> RealArray:
    """The correction (50) to one group's CFOs, (users,), from its beamformed block, (samples, beams).

    `pilots` are (users, subcarriers). `cfo`, (users,), and the correction are in subcarrier spacings.
    The eigenvectors of (38) are not needed: with B the rotated pilots side by side, U_s diag(1 / lambda)
    U_s^H is pinv(B)^H pinv(B), and U_n U_n^H is I - B pinv(B).
    """
    samples = block.shape[0]
    slope = 2j * np.pi / samples * np.arange(samples)[:, None]  # D
    each = rotated_pilots(pilots.astype(np.complex128), cfo, taps)
    model = side_by_side(each)
    inverse = pseudo_inverse(model)
    fitted = inverse @ block
    residual = block - model @ fitted
    channels, sloped = unstacked(fitted, taps), slope * each
    explained = inverse @ sloped
    overlap = adjoint(sloped) @ residual

    def traces(left: ComplexArray, right: ComplexArray) -> RealArray:
        return (left.conj() * right).real.sum(axis=(-2, -1))

    changes = ((sloped - model @ explained) @ channels).reshape(len(cfo), -1)
    hessian = (changes.conj() @ changes.T).real
    if curvature:
        second = traces(channels, adjoint(slope * sloped) @ residual)
        hessian -= np.diag(second + 2 * traces(adjoint(explained) @ fitted, overlap))
    return np.linalg.lstsq(hessian, traces(channels, overlap))[0]


def detect(
    grouping: Grouping, received: ComplexArray, data: ComplexArray, pilots: ComplexArray, taps: int, prefix: int
) -> ComplexArray:
    """Equalise the data block: (51)-(58) within each group, FS-BEAM's combining for the other users.

    `received` and `data` are (..., samples, antennas). `pilots` and the result are (..., users, subcarriers).
    """
    cfo = grouping.cfo
    equalised = fs_beam.combine_beams(grouping.coarse.beams, data, pilots, cfo, grouping.qualified, taps, prefix)
    pilots = np.broadcast_to(pilots, equalised.shape)
    for group in grouping.groups:
        frame, users = group.frame, group.users
        channels = joint_channels(received[frame] @ group.beamformer, pilots[frame][users], cfo[frame][users], taps)
        equalised[frame][users] = joint_zf(data[frame] @ group.beamformer, channels, cfo[frame][users], prefix)
    return equalised
