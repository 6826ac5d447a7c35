"""All the work on one slot: the fit, a second look for users whom it missed, and the evidence for the check."""

from dataclasses import dataclass, replace

import numpy as np

from cfolab.recordings.slots.estimates import Layout, SlotFit, fit_slot
from cfolab.recordings.slots.hypotheses import Slot
from cfolab.recordings.slots.matching import Excerpt
from cfolab.recordings.slots.prefixes import Prefixes
from cfolab.recordings.slots.strays import SecondLook
from cfolab.signals.arrays import ComplexArray, IntArray, RealArray

_LESS_LEFT = 0.9  # Moving a user must bring the residual down to this share, or it is undone.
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
    rough = np.full(users, slot.shift / 2) if near is None else near
    late = np.full(users, np.nan)
    fit = fit_slot(excerpt, layout, rough, near is not None)
    prefixes = Prefixes.of(excerpt, layout.pattern, slot.shift / 2) if len(layout.pattern.prefixes) else None
    for _ in range(_MOST_MOVES if users > 1 and near is None else 0):
        far, outside = SecondLook(excerpt, layout, fit, rough).strays(shifts, prefixes)
        for user, centre in outside.items():
            delay = centre - (slot.start - slot.window)
            late[user] = delay if abs(delay) > layout.taps / 2 else np.nan
        if not far:
            break
        user = min(far, key=lambda user: abs(far[user] - rough[user]))
        moved = np.where(fit.detected, fit.estimate.cfo, rough)
        moved[user] = far[user]
        second = fit_slot(excerpt, layout, moved)
        if second.residual_power > _LESS_LEFT * fit.residual_power:
            break
        fit, rough = second, moved
        late[:] = np.nan
        # Each user has its own offset by now, so it no longer matters whether the common one was in doubt.
        start = slot.window + max(SecondLook(excerpt, layout, fit, rough).first_path(), 0)
        slot = replace(slot, start=start, is_ambiguous=not slot.is_numbered)

    pattern, taps, shift = layout.pattern, layout.taps, np.array([slot.shift])
    mirror = Excerpt(excerpt.samples.conj(), excerpt.origin).derotated(2 * offset, size)
    (own,) = excerpt.matches(pattern, shift, taps, reach=taps)
    (image,) = mirror.matches(pattern, shift, taps, reach=taps)
    has_image = own.energy > 0 and mirror.holds(pattern, taps, image)
    share = image.energy / own.energy if has_image else 0
    products, level = prefixes.at(own.centre) if prefixes else (np.zeros(0, complex), 0)
    return Received(slot, replace(fit, signals=None), late, products, level, share)
