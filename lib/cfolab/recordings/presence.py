"""Whether a window of samples holds a user's pilot.

The statistic is the share of the window's energy that the pilot explains through some short channel. It is judged
against what the same spectrum and the same correlation between antennas would give with a random phase on each
subcarrier. So the false-alarm rate does not rest on the noise being white, or on its being noise.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import scipy.fft
import scipy.special

from cfolab.cp_ofdm.training import pilot_matrix, side_by_side
from cfolab.signals.arrays import BoolArray, ComplexArray, IntArray, RealArray, adjoint, energy, power
from cfolab.signals.linear_array import beamform
from cfolab.signals.rotation import rotation

_USER_SURPRISE = -np.log(1e-5)  # for one user, in a block that is known to be there
_TINY = 1e-30


@dataclass(frozen=True)
class Template:
    """The training block that is looked for.

    Attributes:
        symbols: (users, subcarriers), each of unit mean power.
    """

    symbols: ComplexArray
    taps: int
    repeats: int

    @property
    def users(self) -> int:
        """How many pilots there are."""
        return self.symbols.shape[0]

    @property
    def subcarriers(self) -> int:
        """Samples in one symbol."""
        return self.symbols.shape[1]

    @property
    def length(self) -> int:
        """Samples in the block, without its prefix."""
        return self.repeats * self.subcarriers

    @cached_property
    def used(self) -> BoolArray:
        """The subcarriers that each user sends on, (users, subcarriers)."""
        return power(self.symbols) > 1e-4

    @cached_property
    def bases(self) -> ComplexArray:
        """An orthonormal basis of each user's symbol at every delay, (users, subcarriers, taps)."""
        return np.linalg.qr(pilot_matrix(self.symbols, self.taps)).Q

    @cached_property
    def grid(self) -> RealArray:
        """Trial CFOs, so close that the nearest loses 4% of the energy at most."""
        return np.fft.fftshift(np.fft.fftfreq(4 * self.repeats + 1))

    def rotated(self, users: IntArray, cfo: RealArray) -> ComplexArray:
        """The users' bases over the whole block under their CFOs, (users, length, taps)."""
        ramps = rotation(cfo, np.arange(self.length), self.subcarriers)[..., None]
        return ramps * np.tile(self.bases[users], (self.repeats, 1)) / np.sqrt(self.repeats)

    def undo(self, windows: ComplexArray, cfo: RealArray) -> ComplexArray:
        """Undo `cfo` and cut into symbols: (..., length, columns) to (..., repeats, subcarriers, columns)."""
        turned = windows * rotation(cfo, -np.arange(self.length), self.subcarriers, windows.dtype)[..., None]
        return turned.reshape(*turned.shape[:-2], self.repeats, self.subcarriers, -1)

    def has_room(self, users: IntArray) -> bool:
        """Whether least squares on all these users at once leaves enough samples over to judge the fit."""
        return len(users) * self.taps <= 0.85 * self.used[users].any(axis=0).sum()


def weigh(windows: ComplexArray, template: Template) -> tuple[RealArray, RealArray]:
    """Each user's evidence and rough CFO, both (windows, users), in windows shaped (windows, length, antennas).

    Evidence is -ln of the chance of so good a fit without that user.
    """
    evidence, cfo = np.empty((2, len(windows), template.users))
    bases = template.bases.astype(windows.dtype)
    every = adjoint(side_by_side(bases))
    fits = [energy(every @ template.undo(windows, trial).sum(axis=1)) for trial in template.grid]
    cfo[:] = template.grid[np.reshape(fits, (-1, *cfo.shape, template.taps)).sum(axis=-1).argmax(axis=0)]
    for user, basis in enumerate(bases):
        symbols = template.undo(windows, cfo[:, user])
        surprise = _surprise(symbols.sum(axis=1), basis, template.used[user]) - np.log(len(template.grid))
        evidence[:, user] = np.where(_is_steady(adjoint(basis) @ symbols), surprise.clip(0), 0)
    return evidence, cfo


def pool(evidence: RealArray) -> RealArray:
    """The evidence for a block from whichever users speak most for it: (..., users) to (...). Fisher's method."""
    users = evidence.shape[-1]
    counts = np.arange(1, users + 1)
    totals = np.sort(evidence, axis=-1)[..., ::-1].cumsum(axis=-1)
    chances = scipy.special.gammaincc(counts, totals) * scipy.special.comb(users, counts) * users
    return -np.log(chances.min(axis=-1).clip(1e-300))


def weigh_together(window: ComplexArray, template: Template, evidence: RealArray, cfo: RealArray) -> float:
    """The evidence for a block from fitting its likeliest users at once, each of whom the others drown."""
    group = _likeliest(template, evidence)
    if len(group) < 2:
        return 0.0
    basis = np.linalg.qr(side_by_side(template.rotated(group, refine(window, template, group, cfo[group])))).Q
    surprise = _surprise(window[None], basis, np.ones(template.length, bool))[0]
    return float(surprise - len(group) * np.log(template.users * len(template.grid)))


def find_users(window: ComplexArray, template: Template) -> tuple[IntArray, RealArray]:
    """Who is in one block, (length, antennas), and their rough CFOs."""
    (evidence,), (cfo,) = weigh(window[None], template)
    for views in _views(window, template):
        if (evidence > _USER_SURPRISE).all():
            break
        seen, seen_cfo = weigh(views, template)
        best = seen.argmax(axis=0), np.arange(template.users)
        cfo = np.where(seen[best] > evidence, seen_cfo[best], cfo)
        evidence = np.maximum(evidence, seen[best] - np.log(len(views)))
    present = evidence > _USER_SURPRISE
    if template.users > 1 and not present.all():
        # A weak user also shows once the others are fitted and taken out, as many as there is room for.
        group = _likeliest(template, evidence)
        cfo[group] = refine(window, template, group, cfo[group])
        for user in np.flatnonzero(~present):
            others = group[group != user][: len(group) - 1]
            if len(others):
                tried = np.append(others, user)
                present[user] = _surprise_beside(window, template, tried, cfo[tried]) > _USER_SURPRISE
    present[evidence.argmax()] |= not present.any()
    return np.flatnonzero(present), cfo[present]


def refine(window: ComplexArray, template: Template, users: IntArray, cfo: RealArray) -> RealArray:
    """CFOs good enough to subtract the users by: Gauss-Newton steps on their joint least-squares fit."""
    slope = (2j * np.pi / template.subcarriers) * np.arange(template.length)[:, None]
    limit = 0.1 / template.repeats
    for _ in range(8):
        bases = template.rotated(users, cfo)
        matrix = side_by_side(bases)
        inverse = np.linalg.solve(adjoint(matrix) @ matrix + 1e-9 * np.eye(matrix.shape[1]), adjoint(matrix))
        channels = inverse @ window
        turning = slope * (bases @ channels.reshape(len(users), template.taps, -1))
        turning = (turning - matrix @ (inverse @ turning)).reshape(len(users), -1)
        curvature = (turning.conj() @ turning.T).real
        step = np.linalg.lstsq(curvature, (turning.conj() @ (window - matrix @ channels).ravel()).real)[0]
        cfo = (cfo + step.clip(-limit, limit)).clip(-0.5, 0.5)
        if np.abs(step).max() < 1e-3:
            break
    return cfo


def _likeliest(template: Template, evidence: RealArray) -> IntArray:
    """The users with the most evidence, as many as can be fitted at once and at least one."""
    group = np.argsort(-evidence)
    while len(group) > 1 and not template.has_room(group):
        group = group[:-1]
    return group


def _views(window: ComplexArray, template: Template) -> Iterator[ComplexArray]:
    """Combinations of the antennas, (views, length, columns), in which a user may stand out from the rest."""
    antennas = window.shape[1]
    if antennas >= 16:  # overlapping sectors, which help if the array is linear
        width = max(antennas // 16, 2)
        sectors = np.add.outer(np.arange(0, antennas, width // 2), np.arange(width)) % antennas
        yield np.ascontiguousarray(beamform(window, antennas)[:, sectors].swapaxes(0, 1))
    if antennas > 1:  # the strongest directions turned down, for any array
        left, values, _ = np.linalg.svd(window, full_matrices=False)
        yield (left * values.clip(max=values[: template.subcarriers // 2][-1]))[None]


def _is_steady(channels: ComplexArray) -> BoolArray:
    """Whether the early and the late repeats both show the channel, (windows, repeats, taps, antennas).

    One symbol alone, such as 802.11n's HT-LTF, must not pass for a repeated one.
    """
    if channels.shape[1] == 1:
        return np.ones(len(channels), bool)
    mean = channels.mean(axis=1)
    halves = [np.abs((half.mean(axis=1) * mean.conj()).sum(axis=(1, 2))) for half in np.array_split(channels, 2, 1)]
    return np.minimum(*halves) > 0.7 * energy(mean, axis=(1, 2))


def _surprise_beside(window: ComplexArray, template: Template, group: IntArray, cfo: RealArray) -> float:
    """The evidence for the group's last user in what the others leave unexplained."""
    bases = template.rotated(group, cfo)
    others = np.linalg.qr(side_by_side(bases[:-1])).Q
    rest, own = (x - others @ (adjoint(others) @ x) for x in (window, bases[-1]))
    if power(rest).sum() < 1e-6 * power(window).sum():
        return 0.0  # what is left is the error of the fit
    rest, own, others = (template.undo(x, cfo[-1]).sum(axis=0) for x in (rest, own, others))
    used = template.used[group[-1]]
    removed = power(scipy.fft.fft(others, axis=0, norm="ortho")[used]).sum() / template.repeats
    surprise = _surprise(rest[None], np.linalg.qr(own).Q, used, removed)[0]
    return float(surprise - np.log(len(template.grid)))


def _surprise(symbols: ComplexArray, basis: ComplexArray, used: BoolArray, removed: float = 0) -> RealArray:
    """-ln of the chance that random phases put as large a share of each symbol inside the basis.

    Args:
        symbols: (windows, subcarriers, antennas), in the time domain.
        basis: Orthonormal, (subcarriers, taps).
        used: The subcarriers that count.
        removed: Dimensions that have been projected out of those subcarriers.
    """
    spectra = scipy.fft.fft(symbols, axis=1)[:, used]
    spectra /= np.sqrt(energy(spectra, axis=(1, 2)) + _TINY)[:, None, None]
    basis = scipy.fft.fft(basis, axis=0, norm="ortho")[used]
    share = energy(adjoint(basis) @ spectra, axis=(1, 2)).astype(float)
    coupling = power(basis @ adjoint(basis))
    np.fill_diagonal(coupling, 0)
    mean = (energy(spectra) @ energy(basis)).astype(float).clip(1e-9, 1 - 1e-9)
    variance = power(spectra @ adjoint(spectra)).reshape(len(spectra), -1) @ coupling.ravel()

    # A beta distribution with those moments, in the dimensions that are left.
    left = 1 - removed / len(basis)
    size = (mean * (1 - mean) / (variance.astype(float) + 1e-12) - 1).clip(1) * left
    mean = (mean / left).clip(max=1 - 1e-9)
    chances = []
    # Many antennas narrow the distribution, but one strong direction among them keeps the tail of a single antenna.
    for shape in (size, size.clip(max=len(basis) * left)):
        stretched = mean + (share - mean) * np.sqrt((size + 1) / (shape + 1))
        chances.append(scipy.special.betainc((1 - mean) * shape, mean * shape, (1 - stretched).clip(0, 1)))
    return -np.log(np.maximum(*chances).clip(1e-300))
