"""All the work on one slot: the fit, a second look for users whom it missed, and the evidence for the check."""

from dataclasses import dataclass, replace

import numpy as np

from cfolab.recordings.pilots.schedules import Pattern
from cfolab.recordings.slots import matching
from cfolab.recordings.slots.estimates import Layout, SlotFit, fit_slot
from cfolab.recordings.slots.hypotheses import Slot
from cfolab.recordings.slots.matching import Excerpt, Match
from cfolab.recordings.slots.prefixes import Prefixes
from cfolab.signals.arrays import ComplexArray, IntArray, RealArray

_FOUND = 1e-8  # the chance below which pilots are taken to be where nobody expected them
_FAINTEST = 0.01  # of the others' energy. What their fit leaves of their prefixes can match as well as that
_CLEARLY_MORE = 1.3  # than what is left at the others' places, which another port can mimic
_PREFIXES_THERE = 4.0  # a log-likelihood ratio
_AT_THE_EDGE = 0.45  # spacings from where a user was sought, beyond which it may truly lie further off
_SLIGHT = 0.002  # of the users' power. With less left over, none of those that were heard is far off
_AS_GOOD = 0.85  # of the best match. A chirp that is some spacings off matches nearly as well at another delay
_LESS_LEFT = 0.9  # times as much must be left after a user has been moved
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
        far, outside = _strays(excerpt, layout, fit, rough, shifts, prefixes)
        for user, match in outside.items():
            delay = match.centre - (slot.start - slot.window)
            late[user] = delay if abs(delay) > layout.taps / 2 else np.nan
        if not far:
            break
        user = min(far, key=lambda user: abs(far[user].shift / 2 - rough[user]))
        moved = np.where(np.arange(users) == user, far[user].shift / 2, np.where(fit.heard, fit.estimate.cfo, rough))
        if (second := fit_slot(excerpt, layout, moved)).left > _LESS_LEFT * fit.left:
            break
        fit, rough = second, moved
        late[:] = np.nan
        slot = _placed_again(excerpt, layout, slot, fit)

    shift = np.array([slot.shift])
    (own,) = excerpt.matches(layout.pattern, shift, layout.taps, layout.taps)
    mirror = Excerpt(excerpt.samples.conj(), excerpt.origin).derotated(2 * offset, size)
    (image,) = mirror.matches(layout.pattern, shift, layout.taps, layout.taps)
    share = image.energy / own.energy if own.energy > 0 and _is_there(mirror, layout.pattern, layout.taps, image) else 0
    products, level = prefixes.at(own.centre) if prefixes else (np.zeros(0, complex), 0)
    return Received(slot, replace(fit, signals=None), late, products, level, share)


def _placed_again(excerpt: Excerpt, layout: Layout, slot: Slot, fit: SlotFit) -> Slot:
    """With the start of the loudest user alone. At their common offset, one who is far off looks early or late.

    Each user has its own offset by now, so it no longer matters whether the common one was in doubt.
    """
    assert fit.signals is not None
    user = fit.powers.argmax()
    own = _less(excerpt, layout.pattern, fit.signals.sum(axis=0) - fit.signals[user])
    pattern = replace(layout.pattern, symbols=layout.pattern.symbols[[user]])
    _, first_path = matching.place(own.spectra(pattern, 0, round(2 * fit.estimate.cfo[user])), pattern, layout.taps)
    return replace(slot, start=slot.window + max(first_path, 0), is_ambiguous=not slot.is_numbered)


def _less(excerpt: Excerpt, pattern: Pattern, signal: ComplexArray) -> Excerpt:
    """Without a signal in its pilot symbols' windows, (symbols, samples, antennas)."""
    samples = excerpt.samples.copy()
    samples[np.add.outer(excerpt.origin + pattern.starts, np.arange(signal.shape[1]))] -= signal
    return Excerpt(samples, excerpt.origin)


def _is_there(excerpt: Excerpt, pattern: Pattern, taps: int, match: Match) -> bool:
    spectra = excerpt.spectra(pattern, match.window, match.shift)
    return matching.chance(spectra, pattern, taps) < _FOUND


def _strays(
    excerpt: Excerpt, layout: Layout, fit: SlotFit, rough: RealArray, shifts: IntArray, prefixes: Prefixes | None
) -> tuple[dict[int, Match], dict[int, Match]]:
    """The users whose pilots match better at another offset, and those who match better outside the window."""
    assert fit.signals is not None
    doubtful = ~fit.heard | (np.abs(fit.estimate.cfo - rough) > _AT_THE_EDGE) | (fit.left > _SLIGHT * fit.powers.sum())
    if not doubtful.any():
        return {}, {}
    pattern, taps = layout.pattern, layout.taps
    alone = [replace(pattern, symbols=symbols[None]) for symbols in pattern.symbols]

    def in_place(samples: Excerpt, user: int) -> float:
        shift = np.round([2 * fit.estimate.cfo[user]]).astype(int)
        return samples.matches(alone[user], shift, taps, taps)[0].energy

    everyone, heard = fit.signals.sum(axis=0), np.flatnonzero(fit.heard).tolist()
    left, far, outside = _less(excerpt, pattern, everyone), {}, {}
    for user in np.flatnonzero(doubtful).tolist():
        others = [other for other in heard if other != user]
        mimicked = [
            max(_CLEARLY_MORE * in_place(left, other), _FAINTEST * in_place(excerpt, other)) for other in others
        ]
        own = _less(excerpt, pattern, everyone - fit.signals[user])
        matches = [match for match in own.matches(alone[user], shifts, taps) if match.energy > max(mimicked, default=0)]
        best = max(matches, key=lambda match: match.energy, default=None)
        if best is None or not _is_there(own, alone[user], taps, best):
            continue
        good = sorted((match for match in matches if match.energy > _AS_GOOD * best.energy), key=lambda m: -m.energy)
        inside = [match for match in good if 0 <= match.centre < taps]
        # Only a user who really arrives at another time has its prefixes there.
        beyond = [
            m for m in good if m not in inside and (not prefixes or prefixes.evidence(m.centre) > _PREFIXES_THERE)
        ]
        beyond.sort(key=lambda match: abs(match.shift / 2 - rough[user]))
        distance = min((abs(match.shift / 2 - rough[user]) for match in inside), default=np.inf)
        if beyond and abs(beyond[0].shift / 2 - rough[user]) < distance and others and user != fit.powers.argmax():
            outside[user] = beyond[0]
        elif inside and np.abs(np.subtract(inside[0].shift / 2, [fit.estimate.cfo[user], rough[user]])).max() > 0.5:
            far[user] = inside[0]
    return far, outside
