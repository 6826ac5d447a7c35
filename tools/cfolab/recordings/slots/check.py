"""Whether slots fit their description, by evidence that the fit did not use. One slot or many are judged alike.

A CFO comes mostly from the phase between the pilot symbols, which any mistake in the description can move while the fit
stays perfect. The rotation within the symbols and the cyclic prefixes measure it far less precisely, but without that
phase. And a description that is right leaves only noise, and puts the prefixes where they are.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import scipy.special

from cfolab.recordings.pilots.schedules import Schedule
from cfolab.recordings.slots.estimates import weighted_mean
from cfolab.recordings.slots.receiver import Received
from cfolab.signals.arrays import RealArray, phasor

# All slots together contradict the fit from this many standard errors, which chance reaches once in 16,000 times.
SIGNIFICANT = 4.0
# One of many slots does so from this many.
_ALONE = 6.0
# Less than this share of the users' power needs no explaining.
SLIGHT = 0.03
# A moving channel leaves less than this share of it, up to a Doppler shift of 2% of the spacing.
_MOST_LEFT = 0.2
# The mean of noise and interference may be this many times their median.
_UNEVEN_FLOOR = 1.25
# With pilots on half of the subcarriers, a median has this many times the standard error of a mean.
_MEDIANS_ERROR = 2.0
# A narrow band and a long channel still leave this share of the prefixes' expected correlation.
_LEAST_USUAL = 0.6
# A real radio's phase noise and distortion may set two measures of a CFO this many spacings apart.
_RADIO = 1e-4
# A channel that is not flat biases the prefixes' CFO by this many spacings, divided by the number
# of resolutions of the band that a prefix holds.
_BIAS_IF_NARROW = 0.03
# Each user counts by how much of its prefix is free of echoes. That biases the users' mean CFO by
# this share of their spread.
_BIAS_IF_MIXED = 0.25

OTHER_CFO, NO_PREFIXES, MUCH_LEFT = "another CFO", "no prefixes", "much left"


@dataclass(frozen=True)
class Check:
    """What the evidence says of some slots.

    Attributes:
        faults: What contradicts the fit; nothing if it stands.
        gap, error: The evidence's CFO less the fit's, in spacings, and its standard error, which may be huge.
        above_floor: What the fit leaves above the noise floor, over the users' power.
        noise: All that it leaves, likewise.
        unexplained: The most that any measure finds of a signal which the pilots do not account for.
    """

    faults: tuple[str, ...]
    gap: float
    error: float
    above_floor: float
    noise: float
    unexplained: float


class _Gap(NamedTuple):
    """Some evidence's CFO less the fit's, in spacings. Evidence that says nothing has an infinite variance."""

    value: float
    variance: float


class _PrefixEvidence(NamedTuple):
    """What the prefixes say. `other_signals` is the share of their correlation that the users do not explain."""

    gap: _Gap
    are_there: bool
    other_signals: float


def check(slots: Sequence[Received], schedule: Schedule, significant: float = SIGNIFICANT) -> Check:
    """Pool the evidence of slots that each hold a user."""
    fits = [slot.fit for slot in slots]
    signal, residual = np.mean([(fit.powers.sum(), fit.residual_power) for fit in fits], axis=0)
    # The quietest symbol gives the floor, since data look like noise where a symbol lacks its pilots.
    floors = np.mean([fit.floors for fit in fits], axis=0)
    floor_error = _MEDIANS_ERROR * np.sqrt(len(floors) / sum(fit.cells for fit in fits))
    highest_floor = floors.min() * (_UNEVEN_FLOOR + significant * floor_error)
    above_floor = max(residual - highest_floor, 0) / signal

    by_user, within = _within(slots, schedule)
    prefixes = _prefixes(slots, schedule, signal / (signal + residual), significant)
    both = _Gap(*map(float, weighted_mean(*np.transpose([within, prefixes.gap]))))
    gaps, variances = np.transpose([*by_user, within, prefixes.gap, both])

    in_doubt = sum(fit.in_doubt.sum() for fit in fits)
    detected = sum(fit.detected.sum() for fit in fits)
    faults = {
        MUCH_LEFT: above_floor > (SLIGHT if 2 * in_doubt > detected else _MOST_LEFT),
        NO_PREFIXES: not prefixes.are_there,
        OTHER_CFO: np.any(gaps**2 > significant**2 * (variances + _RADIO**2)),
    }
    image = min(float(np.median([slot.image for slot in slots])), 1)
    return Check(
        faults=tuple(fault for fault, holds in faults.items() if holds),
        gap=both.value,
        error=float(np.sqrt(both.variance + _RADIO**2)),
        above_floor=above_floor,
        noise=residual / signal,
        unexplained=max(above_floor, prefixes.other_signals, image),
    )


def fails_alone(slot: Received, schedule: Schedule) -> bool:
    """Whether one slot's own evidence contradicts its fit."""
    return bool(check([slot], schedule, _ALONE).faults)


def _pooled(values: RealArray, variances: RealArray) -> _Gap:
    """Their mean and its variance, which is larger if they scatter more than they should."""
    mean, variance = weighted_mean(values, variances)
    freedom = max(np.isfinite(variances).sum() - 1, 1)
    scatter = np.sum((values - mean) ** 2 / variances) / freedom
    return _Gap(float(mean), float(variance * max(scatter, 1)))


def _within(slots: Sequence[Received], schedule: Schedule) -> tuple[list[_Gap], _Gap]:
    """The gap to the rotation within the symbols, for each user and for all.

    With pilots at one time only, that rotation is the fit itself and is no evidence.
    """
    fits = [slot.fit for slot in slots]
    gaps = np.array([fit.within - fit.estimate.cfo for fit in fits])
    variances = np.array([fit.within_variance + fit.std**2 for fit in fits])
    detected = np.array([fit.detected for fit in fits])
    variances[~detected | np.isinf(schedule.alias)] = np.inf
    by_user = [_pooled(*user) for user in zip(gaps.T, variances.T, strict=True)]
    return by_user, _pooled(gaps.ravel(), variances.ravel())


def _prefixes(slots: Sequence[Received], schedule: Schedule, explained: float, significant: float) -> _PrefixEvidence:
    """The prefixes hold all users together. `explained` is the share of the power that the fit gives to those."""
    if schedule.allocation is None:
        return _PrefixEvidence(_Gap(0, np.inf), are_there=True, other_signals=0)

    # Each symbol's product is turned back by the phase that the fit predicts for the mixture of its users.
    products, expected, spreads, fit_variances = [], 0.0, [], []
    for slot in slots:
        cfo, weights = slot.fit.estimate.cfo, slot.fit.powers * slot.fit.detected
        weights = weights / weights.sum()
        mixture = weights @ phasor(2 * np.pi * cfo)
        products += list(slot.prefixes * np.sign(mixture).conj())
        expected += explained * abs(mixture) * slot.prefix_energy
        spread = np.sqrt(weights @ (cfo - weights @ cfo) ** 2)
        spreads.append(spread / abs(mixture))
        fit_variances.append(np.square(weights * slot.fit.std).sum())
    total, count = np.sum(products), len(products)
    noise = _noise_of_sum(products, significant)
    energy = sum(slot.prefix_energy for slot in slots) + 1e-300
    other_signals = max(abs(total) - significant * noise - expected, 0) / energy

    resolutions = 12 * schedule.allocation.prbs * schedule.taps / schedule.subcarriers
    biases = [
        _BIAS_IF_NARROW / resolutions,
        _BIAS_IF_MIXED * np.mean(spreads),
        other_signals / explained / (2 * np.pi),
    ]
    from_noise = (noise / (2 * np.pi * abs(total) + 1e-300)) ** 2
    variance = from_noise + np.sum(np.square(biases)) + np.mean(fit_variances) / len(slots)
    is_clear = count > 1 and abs(total) > significant * noise
    gap = _Gap(float(np.angle(total) / (2 * np.pi)), float(variance) if is_clear else np.inf)

    # Most channels leave far more than the least usual correlation, so half of the standard errors will do.
    margin = max(abs(total), significant / 2 * noise)
    are_there = count == 1 or _LEAST_USUAL * expected < abs(total) + margin
    return _PrefixEvidence(gap, bool(are_there), other_signals)


def _noise_of_sum(products: list[complex], significant: float) -> float:
    """The standard error of their sum, from their scatter across its direction. Student's t allows for few terms."""
    count = len(products)
    across = np.imag(np.multiply(products, np.sign(np.sum(products)).conj()))
    small_sample_factor = scipy.special.stdtrit(max(count - 1, 1), scipy.special.ndtr(significant)) / significant
    return small_sample_factor * np.sqrt(count * np.var(across, ddof=count > 1))
