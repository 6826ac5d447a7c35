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

# Evidence is -ln of a false-alarm probability. A user needs this much in a block that is known to be there,
PRESENT = -np.log(1e-5)
# or this much if the caller says that the user is there too.
EXPECTED = -np.log(1e-3)
# A user who was found already keeps its evidence if this much remains once the stronger users are taken out.
_STILL_THERE = 2.0
# Users who leave more than this share of the power unexplained cannot be mistaken for another.
_DOMINANT_MISFIT = 0.4
# No probability is taken to be below the first of these, so evidence above the second no longer ranks two fits.
LEAST_CHANCE = 1e-300
_SATURATED = 600.0
# A wide search works on this many values at once, which bounds its memory.
_VALUES_AT_ONCE = 2**20
# The directions of this many neighbouring subcarriers are compared pair by pair.
_NEIGHBOURS = 128
# A silent user's curvature is taken to be this share of the sum of all, which keeps the matrix invertible.
_FLATTEST = 1e-12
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
        present = self.evidence > PRESENT
        nearly = (self.evidence > EXPECTED) & ~present
        chance_of_so_many = scipy.special.bdtrc(nearly.sum() - 1, np.sum(~present), np.exp(-EXPECTED))
        if chance_of_so_many < np.exp(-PRESENT) * len(present):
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
    if weighed is None:
        (evidence,), (cfo,) = weigh(window[None], template)
    else:
        evidence, cfo = weighed.evidence.copy(), weighed.cfo.copy()

    # Each user is judged in the view that shows it best, and pays for the number of views.
    for views in _views(window, template):
        if (evidence > PRESENT).all():
            break
        view_evidence, view_cfo = weigh(views, template)
        best = view_evidence.argmax(axis=0), np.arange(template.users)
        in_best_view = view_evidence[best] - np.log(len(views))
        cfo = np.where(in_best_view > evidence, view_cfo[best], cfo)
        evidence = np.maximum(evidence, in_best_view)

    _drop_lookalikes(window, template, evidence, cfo)
    _uncover_weak_users(window, template, evidence, cfo)
    return Survey(evidence, cfo)


def refine(window: ComplexArray, template: Template, users: IntArray, cfo: RealArray) -> RealArray:
    """CFOs good enough to subtract the users by: Gauss-Newton steps on their joint least-squares fit."""
    slope = (2j * np.pi / template.subcarriers) * np.arange(template.length)[:, None]
    limit = 0.1 / template.repeats
    # A CFO that starts beyond its bound is at a side peak, and is free to stay there.
    bound = np.where(np.abs(cfo) > template.bounds[users], np.inf, template.bounds[users])
    for _ in range(8):
        span, signals = template.fit(window, users, cfo)
        residual = window - signals.sum(axis=0)
        changes = slope * signals
        mimicked = (adjoint(span) @ changes).reshape(len(users), -1)
        changes = changes.reshape(len(users), -1)
        gradient = (changes.conj() @ residual.ravel()).real
        curvature = (changes @ adjoint(changes) - mimicked @ adjoint(mimicked)).real
        curvature += (_FLATTEST * curvature.trace() + _TINY) * np.eye(len(users))
        step = np.linalg.solve(curvature, gradient)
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
        if rank == 0 or evidence[user] <= PRESENT or abs(cfo[user]) <= 0.5:
            continue
        stronger = group[:rank]
        their_cfo = refine(window, template, stronger, cfo[stronger])
        if template.misfit(window, stronger, their_cfo) < _DOMINANT_MISFIT:
            remaining, cfo[user] = _weigh_beside(window, template, user, cfo[user], stronger, their_cfo)
            if remaining < _STILL_THERE:
                evidence[user] = remaining


def _uncover_weak_users(window: ComplexArray, template: Template, evidence: RealArray, cfo: RealArray) -> None:
    """Weigh the missing users again, in place, with as many of the others taken out as there is room for."""
    while template.users > 1 and not (present := evidence > PRESENT).all():
        group = likeliest(template, evidence)
        cfo[group] = refine(window, template, group, cfo[group])
        for user in np.flatnonzero(~present).tolist():
            others = group[group != user][: len(group) - 1]
            if len(others):
                beside = _weigh_beside(window, template, user, cfo[user], others, cfo[others])
                evidence[user], cfo[user] = max(beside, (evidence[user], cfo[user]))
        if np.array_equal(evidence > PRESENT, present):
            break


def _best_trials(windows: ComplexArray, template: Template, users: IntArray) -> tuple[RealArray, RealArray]:
    """The trial CFO that fits best within half a spacing, and the one in the whole range; both (windows, users)."""
    widest = int(np.ceil(template.reach[users].max() - 0.5))
    shifts = np.arange(-widest, widest + 1)
    energies = _trial_energies(windows, template, users, shifts)
    unshifted = energies[:, widest]

    trials = np.add.outer(template.grid, shifts)
    in_range = np.abs(trials)[..., None, None] <= template.bounds[users]
    by_trial = np.where(in_range, energies, -1).reshape(trials.size, len(windows), len(users))
    return template.grid[unshifted.argmax(axis=0)], trials.ravel()[by_trial.argmax(axis=0)]


def _trial_energies(windows: ComplexArray, template: Template, users: IntArray, shifts: IntArray) -> RealArray:
    """The energy that each user explains at each CFO of the grid plus each shift, (grid, shifts, windows, users)."""
    count, _, antennas = windows.shape
    points, size = len(template.grid), template.subcarriers
    analysis = adjoint(side_by_side(template.bases[users])).astype(windows.dtype)
    symbols = _summed_repeats(windows, template).reshape(-1, size)
    energies = np.empty((points, count, len(shifts), len(users)))
    at_once = max(_VALUES_AT_ONCE // (len(analysis) * max(symbols.shape)), 1)
    for first in range(0, len(shifts), at_once):
        some = slice(first, first + at_once)
        ramps = rotation(shifts[some], -np.arange(size), size, windows.dtype)
        filters = (analysis * ramps[:, None]).reshape(-1, size)

        # The taps are squared as real and imaginary parts, and summed by a product, because that is quickest.
        parts = (symbols @ filters.T).view(windows.real.dtype).reshape(points, count, antennas, -1)
        squares = np.einsum("gwat,gwat->gwt", parts, parts).reshape(points, count, len(ramps), len(users), -1)
        energies[:, :, some] = squares @ np.ones(squares.shape[-1], squares.dtype)
    return energies.swapaxes(1, 2)


def _summed_repeats(windows: ComplexArray, template: Template) -> ComplexArray:
    """The sum of each window's symbols with each CFO of the grid undone, (grid, windows, antennas, subcarriers)."""
    ramps = rotation(template.grid, -np.arange(template.length), template.subcarriers, windows.dtype)
    derotated = ramps[:, None, None] * np.ascontiguousarray(windows.mT)
    return reduce(np.add, np.split(derotated, template.repeats, axis=-1))


def search_cost(template: Template, users: IntArray | int, cfo: RealArray | float) -> RealArray:
    """ln of the number of trials that a CFO was chosen from."""
    shifts = np.where(np.abs(cfo) > 0.5, 2 * template.reach[users], 1)
    return np.log(len(template.grid) * shifts)


def _evidence(windows: ComplexArray, template: Template, user: int, cfo: RealArray) -> RealArray:
    """One user's evidence in each window, at that window's CFO."""
    basis = template.bases[user].astype(windows.dtype)
    symbols = template.undo(windows, cfo)
    surprise = surprise_of(symbols.sum(axis=1), basis, template.used[user])
    evidence = (surprise - search_cost(template, user, cfo)).clip(0)
    return np.where(_is_steady(adjoint(basis) @ symbols), evidence, 0)


def _views(window: ComplexArray, template: Template) -> Iterator[ComplexArray]:
    """Combinations of the antennas, (views, length, columns), in which a user may stand out from the rest."""
    antennas = window.shape[1]
    if antennas >= 16:
        # Overlapping sectors of beams help if the array is a line.
        width = max(antennas // 16, 2)
        sectors = np.add.outer(np.arange(0, antennas, width // 2), np.arange(width)) % antennas
        yield np.ascontiguousarray(beamform(window, antennas)[:, sectors].swapaxes(0, 1))
    if antennas > 1:
        # Turning the strongest directions down helps on any array.
        directions, strengths, _ = np.linalg.svd(window, full_matrices=False)
        ceiling = strengths[: template.subcarriers // 2].min()
        yield (directions * strengths.clip(max=ceiling))[None]


def _is_steady(channels: ComplexArray) -> BoolArray:
    """Whether the early and the late repeats both show the channel, (windows, repeats, taps, antennas).

    One symbol alone, such as 802.11n's HT-LTF, must not pass for a repeated one.
    """
    if channels.shape[1] == 1:
        return np.ones(len(channels), bool)
    mean = channels.mean(axis=1)
    halves = [half.mean(axis=1) for half in np.array_split(channels, 2, axis=1)]
    early, late = (np.abs(np.sum(half * mean.conj(), axis=(1, 2))) for half in halves)
    return np.minimum(early, late) > 0.7 * energy(mean, axis=(1, 2))


def _weigh_beside(
    window: ComplexArray, template: Template, user: int, guess: float, others: IntArray, their_cfo: RealArray
) -> tuple[float, float]:
    """A user's evidence and rough CFO in what the others leave unexplained."""
    their_span = template.span(others, their_cfo)
    residual = window - their_span @ (adjoint(their_span) @ window)
    if power(residual).sum() < 1e-6 * power(window).sum():
        return 0.0, guess  # Nothing is left but the error of the fit.

    alone, used = np.array([user]), template.used[user]
    trials = {guess, *(trial.item() for trial in _best_trials(residual[None], template, alone))}
    weighed = []
    for cfo in trials:
        own_span = template.span(alone, np.array([cfo]))
        own_span -= their_span @ (adjoint(their_span) @ own_span)
        symbol, own, theirs = (
            template.undo(block, np.array(cfo)).sum(axis=0) for block in (residual, own_span, their_span)
        )
        removed = power(scipy.fft.fft(theirs, axis=0, norm="ortho")[used]).sum() / template.repeats
        (surprise,) = surprise_of(symbol[None], np.linalg.qr(own).Q, used, removed)
        weighed.append((float(surprise - search_cost(template, user, cfo)), cfo))
    return max(weighed)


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

    # Under random phases the share has about a beta distribution of that mean and variance, in the
    # dimensions that remain. Its concentration is the sum of its two parameters.
    remaining = 1 - removed / len(basis)
    concentration = (mean * (1 - mean) / (variance + 1e-12) - 1).clip(1) * remaining
    mean = (mean / remaining).clip(max=1 - 1e-9)

    def tail(shape: RealArray) -> RealArray:
        """The chance of lying so many deviations above the mean, for the concentration `shape`."""
        stretched = mean + (share - mean) * np.sqrt((concentration + 1) / (shape + 1))
        return scipy.special.betainc((1 - mean) * shape, mean * shape, (1 - stretched).clip(0, 1))

    # Many antennas narrow the distribution, but one strong direction among them keeps the long tail
    # of a single antenna. So the larger of the two chances counts.
    of_one_antenna = concentration.clip(max=len(basis) * remaining)
    chance = np.maximum(tail(concentration), tail(of_one_antenna))
    return -np.log(chance.clip(LEAST_CHANCE))


def _share_variance(spectra: ComplexArray, basis: ComplexArray) -> RealArray:
    """The sum over pairs of different subcarriers of |y_k^H y_l|^2 |q_k^H q_l|^2, (windows,).

    Summing all pairs would cost N^2, so only neighbours are summed. The sum is then scaled up as it
    would grow if all the y pointed the same way, which is cheap to work out for all pairs.
    """
    levels = row_energies(spectra)
    near, near_if_aligned = np.zeros((2, len(spectra)))
    for first in range(0, len(basis), _NEIGHBOURS):
        some = slice(first, first + _NEIGHBOURS)
        in_basis = power(basis[some] @ adjoint(basis[some]))
        np.fill_diagonal(in_basis, 0)
        in_space = power(spectra[:, some] @ adjoint(spectra[:, some]))
        near += in_space.reshape(len(spectra), -1) @ in_basis.ravel()
        near_if_aligned += np.vecdot(levels[:, some] @ in_basis, levels[:, some])
    if len(basis) <= _NEIGHBOURS:
        return near
    all_pairs = energy((adjoint(basis) * levels[:, None]) @ basis, axis=(1, 2))
    with_itself = energy(levels * row_energies(basis))
    return near * np.maximum((all_pairs - with_itself) / (near_if_aligned + _TINY), 1)
