"""Whether slots fit their description, by evidence that the fit did not use. One slot or many are judged alike.

A CFO comes mostly from the phase between the pilot symbols, which any mistake in the description can move while the fit
stays perfect. The rotation within the symbols and the cyclic prefixes measure it far less precisely, but without that
phase. And a description that is right leaves only noise, and puts the prefixes where they are.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import scipy.special

from cfolab.recordings.pilots.schedules import Schedule
from cfolab.recordings.slots.estimates import weighted_mean
from cfolab.recordings.slots.receiver import Received
from cfolab.signals.arrays import RealArray, phasor

SIGNIFICANT = 4.0  # standard errors, for all slots together. Chance goes so far once in 16,000 times
_ALONE = 6.0  # and for each of many slots
SLIGHT = 0.03  # of the users' power; less needs no explaining
_MOST_LEFT = 0.2  # of the users' power. A moving channel leaves less, up to a Doppler shift of 2% of the spacing
_UNEVEN_FLOOR = 1.25  # how far the mean of noise and interference may lie above their median
_MEDIANS_ERROR = 2.0  # over that of a mean, with pilots on half of the subcarriers
_LEAST_USUAL = 0.6  # of the prefixes' expected correlation, which a narrow band and a long channel leave
_RADIO = 1e-4  # spacings, by which a real radio's phase noise and distortion may set the measures apart
# The prefixes' bias, in spacings: over the number of resolutions of the band that one holds, where the channel is
# not flat; and over the spread of the users' CFOs, since each counts by how much of its prefix is free of echoes.
_BIAS_IF_NARROW, _BIAS_IF_MIXED = 0.03, 0.25

OTHER_CFO, NO_PREFIXES, MUCH_LEFT = "another CFO", "no prefixes", "much left"


@dataclass(frozen=True)
class Check:
    """What the evidence says of some slots.

    Attributes:
        faults: What contradicts the fit; nothing if it stands.
        gap, error: The evidence's CFO less the fit's, in spacings, and its standard error, which may be huge.
        left: What the fit leaves above the noise floor, over the users' power.
        noise: All that it leaves, likewise.
        unexplained: The most that any measure finds of a signal which the pilots do not account for.
    """

    faults: tuple[str, ...]
    gap: float
    error: float
    left: float
    noise: float
    unexplained: float


def check(slots: Sequence[Received], schedule: Schedule, significant: float = SIGNIFICANT) -> Check:
    """Pool the evidence of slots that each hold a user."""
    fits = [slot.fit for slot in slots]
    signal, left = np.mean([(fit.powers.sum(), fit.left) for fit in fits], axis=0)
    # The quietest symbol gives the floor, since data look like noise where a symbol lacks its pilots.
    floors = np.mean([fit.floors for fit in fits], axis=0)
    floor_error = _MEDIANS_ERROR * np.sqrt(len(floors) / sum(fit.cells for fit in fits))
    above_floor = max(left - floors.min() * (_UNEVEN_FLOOR + significant * floor_error), 0) / signal

    by_user, within = _within(slots, schedule)
    by_prefixes, are_there, others = _prefixes(slots, schedule, signal / (signal + left), significant)
    gap, variance = weighted_mean(*np.transpose([within, by_prefixes]))
    gaps, variances = np.transpose([*by_user, within, by_prefixes, (gap, variance)])
    mostly_in_doubt = 2 * sum(fit.in_doubt.sum() for fit in fits) > sum(fit.heard.sum() for fit in fits)
    faults = {
        MUCH_LEFT: above_floor > (SLIGHT if mostly_in_doubt else _MOST_LEFT),
        NO_PREFIXES: not are_there,
        OTHER_CFO: (gaps**2 > significant**2 * (variances + _RADIO**2)).any(),
    }
    image = min(float(np.median([slot.image for slot in slots])), 1)
    found = tuple(fault for fault, holds in faults.items() if holds)
    return Check(
        found,
        float(gap),
        float(np.sqrt(variance + _RADIO**2)),
        above_floor,
        left / signal,
        max(above_floor, others, image),
    )


def fails_alone(slot: Received, schedule: Schedule) -> bool:
    """Whether one slot's own evidence contradicts its fit."""
    return bool(check([slot], schedule, _ALONE).faults)


def _pooled(values: RealArray, variances: RealArray) -> tuple[float, float]:
    """Their mean and its variance, which is larger if they scatter more than they should."""
    mean, variance = weighted_mean(values, variances)
    scatter = np.sum((values - mean) ** 2 / variances) / max(np.isfinite(variances).sum() - 1, 1)
    return float(mean), float(variance * max(scatter, 1))


def _within(slots: Sequence[Received], schedule: Schedule) -> tuple[list[tuple[float, float]], tuple[float, float]]:
    """The gap to the rotation within the symbols and its variance, for each user and for all.

    With pilots at one time only, that rotation is the fit itself and is no evidence.
    """
    fits = [slot.fit for slot in slots]
    gaps = np.array([fit.within - fit.estimate.cfo for fit in fits])
    variances = np.array([fit.within_variance + fit.std**2 for fit in fits])
    variances[~np.array([fit.heard for fit in fits]) | np.isinf(schedule.alias)] = np.inf
    return [_pooled(*user) for user in zip(gaps.T, variances.T, strict=True)], _pooled(gaps.ravel(), variances.ravel())


def _prefixes(
    slots: Sequence[Received], schedule: Schedule, explained: float, significant: float
) -> tuple[tuple[float, float], bool, float]:
    """The gap to the prefixes and its variance, whether they are there, and the share of other signals that they show.

    They hear all users together. `explained` is the share of the power that the fit gives to those.
    """
    if schedule.allocation is None:
        return (0, np.inf), True, 0
    products, expected, spreads, variances = [], 0.0, [], []
    for slot in slots:
        cfo, weights = slot.fit.estimate.cfo, slot.fit.powers * slot.fit.heard
        weights = weights / weights.sum()
        mixture = weights @ phasor(2 * np.pi * cfo)
        products += list(slot.prefixes * np.sign(mixture).conj())
        expected += explained * abs(mixture) * slot.prefix_energy
        spreads.append(np.sqrt(weights @ (cfo - weights @ cfo) ** 2) / abs(mixture))
        variances.append(np.square(weights * slot.fit.std).sum())
    total, count, energy = np.sum(products), len(products), sum(slot.prefix_energy for slot in slots) + 1e-300
    # The noise comes from the scatter over the symbols. Student's t allows for there being few.
    student = scipy.special.stdtrit(max(count - 1, 1), scipy.special.ndtr(significant)) / significant
    noise = student * np.sqrt(count * np.var(np.imag(np.multiply(products, np.sign(total).conj())), ddof=count > 1))
    is_clear = count > 1 and abs(total) > significant * noise
    others = max(abs(total) - significant * noise - expected, 0) / energy
    resolutions = 12 * schedule.allocation.prbs * schedule.taps / schedule.subcarriers
    biases = _BIAS_IF_NARROW / resolutions, _BIAS_IF_MIXED * np.mean(spreads), others / explained / (2 * np.pi)
    variance = (
        (noise / (2 * np.pi * abs(total) + 1e-300)) ** 2 + np.sum(np.square(biases)) + np.mean(variances) / len(slots)
    )
    margin = max(abs(total), significant / 2 * noise)  # most channels leave far more than the least, so half will do
    are_there = count == 1 or _LEAST_USUAL * expected < abs(total) + margin
    return (float(np.angle(total) / (2 * np.pi)), float(variance) if is_clear else np.inf), bool(are_there), others
