"""All the work on one slot: the fit, a second look for users whom it missed, and the evidence for the check."""

from dataclasses import dataclass, replace

import numpy as np

from cfolab.recordings.slots import matching
from cfolab.recordings.slots.estimates import Layout, SlotFit, fit_slot
from cfolab.recordings.slots.hypotheses import Slot
from cfolab.recordings.slots.matching import Excerpt, Match
from cfolab.recordings.slots.prefixes import Prefixes
from cfolab.signals.arrays import ComplexArray, IntArray, RealArray

_FOUND = 1e-8  # the chance below which pilots are taken to be where nobody expected them
_FAINTEST = 0.01  # of the others' energy. What their fit leaves of their prefixes can match as well as that
_CLEARLY_MORE = 1.3  # than what is left at the users' present places, which another port can mimic
_PREFIXES_THERE = 4.0  # a log-likelihood ratio
_AT_THE_EDGE = 0.45  # spacings from where a user was sought, beyond which it may truly lie further off
_SLIGHT = 0.05  # of the users' power. With less left over, none of those that were heard is far off
_MOST_MOVES = 3


@dataclass(frozen=True)
class Received:
    """One slot's fit, with the evidence that the fit did not use.

    Attributes:
        late: For a user who was found outside the window, the samples after the slot's start; else NaN, (users,).
        prefixes, prefix_energy: As `Prefixes.at` gives them for the users' mean delay; empty if they are unknown.
        image: The energy of the pilots' mirror image over their own.
    """

    slot: Slot
    fit: SlotFit
    late: RealArray
    prefixes: ComplexArray
    prefix_energy: float
    image: float


def receive(
    excerpt: Excerpt, layout: Layout, slot: Slot, shifts: IntArray, offset: float, near: RealArray | None = None
) -> Received:
    """The excerpt's origin is the slot's window.

    Args:
        shifts: The offsets at which a user may be, in half spacings.
        offset: What the excerpt has been tuned by, in spacings.
        near: CFOs that choose the aliases.
    """
    users, _, size = layout.pattern.symbols.shape
    rough, late = np.full(users, slot.shift / 2) if near is None else near, np.full(users, np.nan)
    fit = fit_slot(excerpt, layout, rough, near is not None)
    prefixes = Prefixes.of(excerpt, layout.pattern, slot.shift / 2) if len(layout.pattern.prefixes) else None
    for _ in range(_MOST_MOVES if users > 1 and near is None else 0):
        strays = _strays(excerpt, layout, fit, rough, shifts)
        outside = [user for user, match in strays.items() if not 0 <= match.centre < layout.taps]
        for user in outside:
            if prefixes is None or prefixes.evidence(strays[user].centre) > _PREFIXES_THERE:
                late[user] = strays[user].centre - (slot.start - slot.window)
        far = [user for user in strays if user not in outside]
        if not far:
            break
        user = min(far, key=lambda user: abs(strays[user].shift / 2 - rough[user]))
        moved = np.where(np.arange(users) == user, strays[user].shift / 2, np.where(fit.heard, fit.estimate.cfo, rough))
        if (second := fit_slot(excerpt, layout, moved)).left >= fit.left:
            break
        fit, rough = second, moved
        late[:] = np.nan

    shift = np.array([slot.shift])
    (own,) = excerpt.matches(layout.pattern, shift, layout.taps, layout.taps)
    mirror = Excerpt(excerpt.samples.conj(), excerpt.origin).derotated(2 * offset, size)
    (image,) = mirror.matches(layout.pattern, shift, layout.taps, layout.taps)
    share = image.energy / own.energy if own.energy > 0 and _is_there(mirror, layout, image) else 0
    products, level = prefixes.at(own.centre) if prefixes else (np.zeros(0, complex), 0)
    return Received(slot, replace(fit, signals=None), late, products, level, share)


def _is_there(excerpt: Excerpt, layout: Layout, match: Match) -> bool:
    spectra = excerpt.spectra(layout.pattern, match.window, match.shift)
    return matching.chance(spectra, layout.pattern, layout.taps) < _FOUND


def _strays(excerpt: Excerpt, layout: Layout, fit: SlotFit, rough: RealArray, shifts: IntArray) -> dict[int, Match]:
    """The users whose pilots show elsewhere in what the fit has left, each with the place."""
    assert fit.signals is not None
    doubtful = ~fit.heard | (np.abs(fit.estimate.cfo - rough) > _AT_THE_EDGE)
    doubtful |= fit.left > _SLIGHT * fit.powers.sum()
    if not doubtful.any():
        return {}
    pattern, taps = layout.pattern, layout.taps
    rest = excerpt.samples.copy()
    rest[np.add.outer(excerpt.origin + pattern.starts, np.arange(fit.signals.shape[2]))] -= fit.signals.sum(axis=0)
    left = Excerpt(rest, excerpt.origin)
    alone = [replace(layout, pattern=replace(pattern, symbols=symbols[None])) for symbols in pattern.symbols]
    present = [(alone[user].pattern, np.round([2 * fit.estimate.cfo[user]]).astype(int)) for user in range(len(alone))]

    def energies(samples: Excerpt) -> RealArray:
        return np.array([samples.matches(*each, taps, taps)[0].energy for each in present]) * fit.heard

    own = energies(excerpt)
    needed, strays = max(_CLEARLY_MORE * energies(left).max(), _FAINTEST * own.max()), {}
    for user in np.flatnonzero(doubtful).tolist():
        matches = left.matches(alone[user].pattern, shifts, taps)
        most = max(match.energy for match in matches)
        good = [match for match in matches if match.energy * _CLEARLY_MORE >= most] or matches
        best = min(good, key=lambda match: abs(match.shift / 2 - rough[user]))
        if best.energy > max(needed, own[user] / _CLEARLY_MORE) and _is_there(left, alone[user], best):
            strays[user] = best
    return strays
