"""Whether a window of samples holds a user's pilot.

The statistic is the share of the window's energy that the pilot explains through some short channel. It is judged
against what the same spectrum and the same correlation between antennas would give with a random phase on each
subcarrier. So the false-alarm rate does not rest on the noise being white, or on its being noise.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import reduce

import numpy as np
import scipy.fft
import scipy.special

from cfolab.acquisition.template import Template
from cfolab.cp_ofdm.training import side_by_side
from cfolab.signals.arrays import BoolArray, ComplexArray, IntArray, RealArray, adjoint, energy, power, row_energies
from cfolab.signals.linear_array import beamform
from cfolab.signals.rotation import rotation

PRESENT = -np.log(1e-5)  # the evidence that one user needs, in a block that is known to be there
EXPECTED = -np.log(1e-3)  # and where the caller says that it is there too
_DOMINANT_MISFIT = 0.4  # users who leave more than this unexplained cannot be mistaken for another
_STILL_THERE = 2.0  # of a user who was found already, once others are taken out
LEAST_CHANCE = 1e-300
_SATURATED = 600.0  # evidence so near -ln of the least chance no longer ranks two fits
_VALUES_AT_ONCE = 2**20  # it bounds the memory of a wide search
_NEIGHBOURS = 128  # subcarriers whose directions are compared pair by pair
_FLATTEST = 1e-12  # the least curvature over the sum of all, for a user who is silent
_TINY = 1e-30


@dataclass(frozen=True)
class Survey:
    """Each user's evidence in one block and its rough CFO, both (users,)."""

    evidence: RealArray
    cfo: RealArray

    def likely(self) -> tuple[IntArray, RealArray]:
        """The users who are present, or else the likeliest one, and their CFOs.

        Many users drown each other, and all fall a little short. Chance seldom brings several so near at once.
        """
        present, nearly = self.evidence > PRESENT, (self.evidence > EXPECTED) & (self.evidence <= PRESENT)
        if scipy.special.bdtrc(nearly.sum() - 1, (~present).sum(), np.exp(-EXPECTED)) < np.exp(-PRESENT) * len(present):
            present |= nearly
        present[self.evidence.argmax()] = True
        users = np.flatnonzero(present)
        return users, self.cfo[users]

    def expected(self) -> RealArray:
        """Every user's CFO, where all are said to be present. One that does not show is taken to be on frequency."""
        shown = self.evidence > EXPECTED + np.log(len(self.cfo))
        return np.where(shown | (np.abs(self.cfo) <= 0.5), self.cfo, 0)


def weigh(windows: ComplexArray, template: Template) -> tuple[RealArray, RealArray]:
    """Each user's evidence and rough CFO, both (windows, users), in windows shaped (windows, length, antennas).

    Evidence is -ln of the chance of so good a fit without that user. Half of that chance is spent on CFOs within
    half a spacing, so that a wide search costs a small CFO next to nothing.
    """
    cfo, anywhere = _best_trials(windows, template, np.arange(template.users))
    evidence = np.empty(cfo.shape)
    for user in range(template.users):
        evidence[:, user] = _evidence(windows, template, user, cfo[:, user])
        far = np.flatnonzero(anywhere[:, user] != cfo[:, user])
        if len(far):
            farther = _evidence(windows[far], template, user, anywhere[far, user])
            better = (farther > evidence[far, user]) | (farther > _SATURATED)
            evidence[far[better], user] = farther[better]
            cfo[far[better], user] = anywhere[far[better], user]
    return evidence, cfo


def survey(window: ComplexArray, template: Template, weighed: Survey | None = None) -> Survey:
    """Who is in one block, (length, antennas), and how far off in frequency. `weighed` saves calling `weigh` again."""
    weighed = weighed or Survey(*(values[0] for values in weigh(window[None], template)))
    evidence, cfo = weighed.evidence.copy(), weighed.cfo.copy()
    for views in _views(window, template):
        if (evidence > PRESENT).all():
            break
        seen, seen_cfo = weigh(views, template)
        best = seen.argmax(axis=0), np.arange(template.users)
        gain = seen[best] - np.log(len(views))
        cfo = np.where(gain > evidence, seen_cfo[best], cfo)
        evidence = np.maximum(evidence, gain)

    _drop_lookalikes(window, template, evidence, cfo)

    # A weak user shows once the others are fitted and taken out, as many as there is room for.
    while template.users > 1 and not (present := evidence > PRESENT).all():
        group = likeliest(template, evidence)
        cfo[group] = refine(window, template, group, cfo[group])
        for user in np.flatnonzero(~present).tolist():
            if len(others := group[group != user][: len(group) - 1]):
                beside = _weigh_beside(window, template, user, cfo[user], others, cfo[others])
                evidence[user], cfo[user] = max(beside, (evidence[user], cfo[user]))
        if np.array_equal(evidence > PRESENT, present):
            break
    return Survey(evidence, cfo)


def refine(window: ComplexArray, template: Template, users: IntArray, cfo: RealArray) -> RealArray:
    """CFOs good enough to subtract the users by: Gauss-Newton steps on their joint least-squares fit."""
    slope = (2j * np.pi / template.subcarriers) * np.arange(template.length)[:, None]
    limit = 0.1 / template.repeats
    bound = np.where(np.abs(cfo) > template.bounds[users], np.inf, template.bounds[users])  # a side peak may be outside
    for _ in range(8):
        span, signals = template.fit(window, users, cfo)
        changes = slope * signals
        mimicked = (adjoint(span) @ changes).reshape(len(users), -1)
        changes = changes.reshape(len(users), -1)
        curvature = (changes @ adjoint(changes) - mimicked @ adjoint(mimicked)).real
        curvature += (_FLATTEST * curvature.trace() + _TINY) * np.eye(len(users))
        step = np.linalg.solve(curvature, (changes.conj() @ (window - signals.sum(axis=0)).ravel()).real)
        cfo = (cfo + step.clip(-limit, limit)).clip(-bound, bound)
        if np.abs(step).max() < 1e-3:
            break
    return cfo


def likeliest(template: Template, evidence: RealArray) -> IntArray:
    """The users with the most evidence, as many as can be fitted at once and at least one."""
    group = np.argsort(-evidence)
    while len(group) > 1 and not template.has_room(group):
        group = group[:-1]
    return group


def _drop_lookalikes(window: ComplexArray, template: Template, evidence: RealArray, cfo: RealArray) -> None:
    """Take back, in place, the evidence for a user who is only the stronger users' pilots seen under a large shift."""
    group = likeliest(template, evidence)
    for rank, user in enumerate(group.tolist()):
        if rank and evidence[user] > PRESENT and abs(cfo[user]) > 0.5:
            stronger = group[:rank]
            their_cfo = refine(window, template, stronger, cfo[stronger])
            if template.misfit(window, stronger, their_cfo) < _DOMINANT_MISFIT:
                beside, cfo[user] = _weigh_beside(window, template, user, cfo[user], stronger, their_cfo)
                evidence[user] = beside if beside < _STILL_THERE else evidence[user]


def _best_trials(windows: ComplexArray, template: Template, users: IntArray) -> tuple[RealArray, RealArray]:
    """The trial CFO that fits best within half a spacing, and the one in the whole range; both (windows, users)."""
    count, size, reach = len(windows), template.subcarriers, template.reach[users]
    widest = int(np.ceil(reach.max() - 0.5))
    shifts = np.arange(-widest, widest + 1)
    analysis = adjoint(side_by_side(template.bases[users])).astype(windows.dtype)
    symbols = _summed_repeats(windows, template).reshape(-1, size)
    fits = np.empty((len(template.grid), count, len(shifts), len(users)))
    at_once = max(_VALUES_AT_ONCE // (len(analysis) * max(symbols.shape)), 1)
    for at in range(0, len(shifts), at_once):
        ramps = rotation(shifts[at : at + at_once], -np.arange(size), size, windows.dtype)
        parts = (symbols @ (analysis * ramps[:, None]).reshape(-1, size).T).view(windows.real.dtype)
        parts = parts.reshape(*fits.shape[:2], windows.shape[-1], -1)
        by_tap = np.einsum("gwat,gwat->gwt", parts, parts).reshape(*fits.shape[:2], len(ramps), len(users), -1)
        fits[:, :, at : at + at_once] = by_tap @ np.ones(by_tap.shape[-1], by_tap.dtype)
    fits = fits.swapaxes(1, 2)
    trials = np.add.outer(template.grid, shifts)
    allowed = np.abs(trials)[..., None, None] <= template.bounds[users]
    anywhere = np.where(allowed, fits, -1).reshape(trials.size, count, -1).argmax(axis=0)
    return template.grid[fits[:, widest].argmax(axis=0)], trials.ravel()[anywhere]


def _summed_repeats(windows: ComplexArray, template: Template) -> ComplexArray:
    """The sum of each window's symbols with each CFO of the grid undone, (grid, windows, antennas, subcarriers)."""
    ramps = rotation(template.grid, -np.arange(template.length), template.subcarriers, windows.dtype)
    derotated = ramps[:, None, None] * np.ascontiguousarray(windows.mT)
    return reduce(np.add, np.split(derotated, template.repeats, axis=-1))


def search_cost(template: Template, users: IntArray | int, cfo: RealArray | float) -> RealArray:
    """ln of the number of trials that a CFO was chosen from."""
    return np.log(len(template.grid) * np.where(np.abs(cfo) > 0.5, 2 * template.reach[users], 1))


def _evidence(windows: ComplexArray, template: Template, user: int, cfo: RealArray) -> RealArray:
    """One user's evidence in each window, at that window's CFO."""
    basis, symbols = template.bases[user].astype(windows.dtype), template.undo(windows, cfo)
    surprise = surprise_of(symbols.sum(axis=1), basis, template.used[user]) - search_cost(template, user, cfo)
    return np.where(_is_steady(adjoint(basis) @ symbols), surprise.clip(0), 0)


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


def _weigh_beside(
    window: ComplexArray, template: Template, user: int, guess: float, others: IntArray, their_cfo: RealArray
) -> tuple[float, float]:
    """A user's evidence and rough CFO in what the others leave unexplained."""
    taken = template.span(others, their_cfo)
    rest = window - taken @ (adjoint(taken) @ window)
    if power(rest).sum() < 1e-6 * power(window).sum():
        return 0.0, guess  # what is left is the error of the fit
    alone, used, found = np.array([user]), template.used[user], []
    for cfo in {guess, *(trial.item() for trial in _best_trials(rest[None], template, alone))}:
        own = template.span(alone, np.array([cfo]))
        own -= taken @ (adjoint(taken) @ own)
        symbol, own, gone = (template.undo(x, np.array(cfo)).sum(axis=0) for x in (rest, own, taken))
        removed = power(scipy.fft.fft(gone, axis=0, norm="ortho")[used]).sum() / template.repeats
        surprise = surprise_of(symbol[None], np.linalg.qr(own).Q, used, removed)[0]
        found.append((float(surprise - search_cost(template, user, cfo)), cfo))
    return max(found)


def surprise_of(symbols: ComplexArray, basis: ComplexArray, used: BoolArray, removed: float = 0) -> RealArray:
    """-ln of the chance that random phases put as large a share of each symbol inside the basis.

    Args:
        symbols: (windows, subcarriers, antennas), in the time domain.
        basis: Orthonormal, (subcarriers, taps).
        used: The subcarriers that count.
        removed: Dimensions that have been projected out of those subcarriers.
    """
    spectra = scipy.fft.fft(symbols, axis=1)[:, used]
    spectra /= np.sqrt(row_energies(spectra.reshape(len(spectra), -1)) + _TINY)[:, None, None]
    basis = scipy.fft.fft(basis, axis=0, norm="ortho")[used]
    share = row_energies((adjoint(basis) @ spectra).reshape(len(spectra), -1)).astype(float)
    mean = (row_energies(spectra) @ row_energies(basis)).astype(float).clip(1e-9, 1 - 1e-9)
    variance = _share_variance(spectra, basis)

    # A beta distribution with those moments, in the dimensions that are left.
    left = 1 - removed / len(basis)
    size = (mean * (1 - mean) / (variance + 1e-12) - 1).clip(1) * left
    mean = (mean / left).clip(max=1 - 1e-9)
    chances = []
    # Many antennas narrow the distribution, but one strong direction among them keeps the tail of a single antenna.
    for shape in (size, size.clip(max=len(basis) * left)):
        stretched = mean + (share - mean) * np.sqrt((size + 1) / (shape + 1))
        chances.append(scipy.special.betainc((1 - mean) * shape, mean * shape, (1 - stretched).clip(0, 1)))
    return -np.log(np.maximum(*chances).clip(LEAST_CHANCE))


def _share_variance(spectra: ComplexArray, basis: ComplexArray) -> RealArray:
    """The sum over pairs of different subcarriers of |y_k^H y_l|^2 |q_k^H q_l|^2, (windows,).

    All pairs would cost N^2. Those far apart are given the mean squared cosine between directions that near ones have.
    """
    levels, near, if_aligned = row_energies(spectra), np.zeros(len(spectra)), np.zeros(len(spectra))
    for first in range(0, len(basis), _NEIGHBOURS):
        some = slice(first, first + _NEIGHBOURS)
        coupling = power(basis[some] @ adjoint(basis[some]))
        np.fill_diagonal(coupling, 0)
        near += power(spectra[:, some] @ adjoint(spectra[:, some])).reshape(len(spectra), -1) @ coupling.ravel()
        if_aligned += np.vecdot(levels[:, some] @ coupling, levels[:, some])
    if len(basis) <= _NEIGHBOURS:
        return near
    all_aligned = energy((adjoint(basis) * levels[:, None]) @ basis, axis=(1, 2)) - energy(levels * row_energies(basis))
    return near * np.maximum(all_aligned / (if_aligned + _TINY), 1)
