"""The slots of a recording as a series: all are received, and the weak ones borrow their alias from the rest."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from cfolab.recordings.finder import Advance
from cfolab.recordings.slots.config import SlotConfig
from cfolab.recordings.slots.estimates import Layout, weighted_mean
from cfolab.recordings.slots.hypotheses import Slot
from cfolab.recordings.slots.receiver import Received, receive
from cfolab.signals.arrays import RealArray
from cfolab.support.helpers import Helpers

# A standard error below this share of the distance between aliases tells them apart as surely as the fit must.
_SHARP = 1 / 7.5
# A CFO is on an alias if it lies within this share of that distance.
_ON_THE_LOBE = 1 / 4
# The slots do not share one CFO if their chi-square lies this many standard deviations too high.
_STEADY = 4.0


def receive_all(config: SlotConfig, slots: list[Slot], advance: Advance, helpers: Helpers) -> list[Received]:
    """Each slot in order."""
    received = []
    for each in _received(config, slots, [None] * len(slots), helpers):
        received.append(each)
        advance(1)
    users = range(len(config.pilots.symbols))
    near, is_sure = np.transpose([_pooled_alias(received, user, config.schedule.alias) for user in users])
    doubts = {index: each.fit.in_doubt & np.isfinite(near) for index, each in enumerate(received)}
    again = [index for index, doubt in doubts.items() if doubt.any()]
    starts = [np.where(doubts[index], near, received[index].fit.estimate.cfo) for index in again]
    refitted = _received(config, [slots[index] for index in again], starts, helpers)
    for index, start, second in zip(again, starts, refitted, strict=True):
        first, found = received[index], second.fit.estimate
        assert found.resolved is not None and first.fit.estimate.resolved is not None
        stayed = np.abs(found.cfo - start) < _ON_THE_LOBE * config.schedule.alias
        is_on_right_alias = np.where(doubts[index], is_sure > 0, first.fit.estimate.resolved)
        resolved = found.resolved & stayed & is_on_right_alias
        if (stayed | ~doubts[index]).all():
            std = np.where(resolved | doubts[index], second.fit.std, first.fit.std)
            fit = replace(second.fit, estimate=replace(found, resolved=resolved, cfo_std=std))
            received[index] = replace(second, fit=fit, late=first.late)
    return received


def _received(
    config: SlotConfig, slots: list[Slot], starts: list[RealArray] | list[None], helpers: Helpers
) -> Iterator[Received]:
    schedule, search = config.schedule, config.search
    layouts = [Layout(pattern, schedule.unknown, schedule.hops, config.taps) for pattern in schedule.patterns]
    tasks = (
        (search.excerpt(slot.window), layouts[slot.pattern], slot, search.shifts, schedule.offset, start)
        for slot, start in zip(slots, starts, strict=True)
    )
    return helpers.map(receive, tasks, len(slots))


def _pooled_alias(received: list[Received], user: int, alias: float) -> tuple[float, bool]:
    """A CFO on the alias that the rotation within the symbols of all slots points to, and whether it is near enough.

    It is NaN if that evidence is too weak, or if the slots do not agree.
    """
    fits = [each.fit for each in received if each.fit.detected[user]]
    if len(fits) < 2 or np.isinf(alias):
        return np.nan, False
    cfo = np.array([fit.estimate.cfo[user] for fit in fits])
    within = np.array([fit.within[user] for fit in fits])
    variances = np.array([fit.within_variance[user] for fit in fits])
    mean, variance = weighted_mean(within, variances)
    chi_square = np.sum((within - mean) ** 2 / variances)
    is_steady = chi_square < len(fits) + _STEADY * np.sqrt(2 * len(fits))
    if variance > (_SHARP * alias) ** 2 or not is_steady:
        return np.nan, False
    lobes = cfo + alias * np.round((mean - cfo) / alias)
    nearest = lobes[np.abs(lobes - mean).argmin()]
    near = np.median(lobes[np.abs(lobes - nearest) < _ON_THE_LOBE * alias])
    tolerance = max(_ON_THE_LOBE * alias, 2 * np.sqrt(variance))
    return float(near), bool(abs(near - mean) < tolerance)
