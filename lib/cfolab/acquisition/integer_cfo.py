"""Choosing a user's integer CFO, its shift by whole spacings, among competing hypotheses.

They arise where a pilot's ambiguity function has side peaks: other shifts that fit nearly as well at another delay.
"""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from cfolab.acquisition.template import Template, explained
from cfolab.signals.arrays import BoolArray, ComplexArray, IntArray, RealArray

# All of these are natural logarithms of odds.
_DECISIVE = 7.0  # over the next best shift
_FOR_SMALL = 3.0  # beforehand, for a CFO within half a spacing over any one other shift
_AGAINST_OUTSIDE = 15.0  # beforehand, against a CFO beyond the range
_ONE_FRAME = 10.0  # the most that one frame tells the others, so that a disturbed one cannot outvote them
_ALL_FRAMES = 60.0  # the most that they tell one frame, which may be from another transmitter

_MOST_CLIMBS = 8  # from one peak to a better one
SAME_CFO = 0.25  # spacings, allowing for error and drift
_BINS = 8  # to a spacing, for pooling
_NEIGHBOURS = range(-round(SAME_CFO * _BINS), round(SAME_CFO * _BINS) + 1)

CROWDED_CHIRPS = (
    "Whole shifts are ambiguous where so many users send chirps at once, "
    "so a CFO within ±0.5 is given wherever one fits."
)


@dataclass(frozen=True)
class Hypotheses:
    """The competing ways to explain one block.

    Attributes:
        users: The rows of the pilots that are present.
        cfo: (ways, users). A user's differ by whole spacings.
        windows: The first sample of the window that each way fits best, (ways,).
        log_odds: Of each way against the best, (ways,).
    """

    users: IntArray
    cfo: RealArray
    windows: IntArray
    log_odds: RealArray

    def marginal(self, position: int) -> tuple[RealArray, RealArray]:
        """One user's candidate CFOs in rising order, and the log odds of the best way that holds each."""
        values = np.unique(self.cfo[:, position])
        return values, np.array([self.log_odds[self.cfo[:, position] == value].max() for value in values])


@dataclass(frozen=True)
class Choice:
    """Each present user's rough CFO, whether its whole shift is beyond doubt, and the window that goes with them."""

    cfo: RealArray
    sure: BoolArray
    window: int


def list_hypotheses(
    samples: ComplexArray, template: Template, window: int, users: IntArray, cfo: RealArray
) -> Hypotheses:
    """Fit a block at `window` of (samples, antennas) at each ambiguity peak, climbing until none is better."""
    peaks = [template.ambiguity_peaks[user] for user in users]
    if template.has_crowded_chirps(users):
        cfo = cfo + [_to_smallest(value, own, template.taps) for value, own in zip(cfo, peaks, strict=True)]
    if not (any(peaks) and template.has_room(users)):
        return Hypotheses(users, cfo[None], np.array([window]), np.zeros(1))
    windows = sliding_window_view(samples, template.length, axis=0).mT
    slide = template.taps // 2 if len(users) == 1 else template.taps

    def fit(shifts: tuple[int, ...], near: int) -> tuple[float, int]:
        places = np.unique(np.arange(near - slide, near + slide + 1).clip(0, len(windows) - 1))
        shares = explained(template.analysis(users, cfo + shifts), windows[places].astype(complex))
        return shares.max(), int(places[shares.argmax()])

    best = (0,) * len(users)
    fits = {best: fit(best, window)}
    for _ in range(_MOST_CLIMBS):
        for step, delay in _steps(peaks):
            if (shifts := tuple(np.add(best, step).tolist())) not in fits:
                fits[shifts] = fit(shifts, fits[best][1] + delay)
        previous, best = best, max(fits, key=fits.__getitem__)
        if best == previous:
            break

    # The likelihood of each way, with the noise level unknown.
    shares, places = map(np.array, zip(*fits.values(), strict=True))
    left, spare = (1 - shares).clip(1e-9), template.length - template.taps * len(users)
    return Hypotheses(users, cfo + np.array(list(fits)), places, spare * samples.shape[1] * np.log(left.min() / left))


def choose(blocks: Sequence[Hypotheses], max_cfo: float) -> list[Choice]:
    """Settle each block's whole shifts, with the evidence of all blocks in which a user has much the same CFO."""
    support: Counter[tuple[int, int]] = Counter()
    for block in blocks:
        for position, user in enumerate(block.users):
            values, log_odds = block.marginal(position)
            for centre, vote in zip(_bins(values), _votes(log_odds), strict=True):
                support.update({(user, centre + step): vote for step in _NEIGHBOURS})

    choices = []
    for block in blocks:
        cfo, sure = np.empty(len(block.users)), np.empty(len(block.users), bool)
        for position, user in enumerate(block.users):
            values, log_odds = block.marginal(position)
            others = np.array([support[user, centre] for centre in _bins(values)]) - _votes(log_odds)
            belief = log_odds + (others - others.max()).clip(-_ALL_FRAMES)
            belief += _FOR_SMALL * (np.abs(values) <= 0.5) - _AGAINST_OUTSIDE * (np.abs(values) > max(max_cfo, 0.5))
            cfo[position] = values[belief.argmax()]
            sure[position] = (belief > belief.max() - _DECISIVE).sum() == 1
        nearest = np.lexsort((block.log_odds, (block.cfo == cfo).sum(axis=1)))[-1]
        choices.append(Choice(cfo, sure, int(block.windows[nearest])))
    return choices


def _to_smallest(cfo: float, peaks: dict[int, int], taps: int) -> int:
    """The shift to the peak within half a spacing, if there is one inside the same window."""
    return -round(cfo) if abs(peaks.get(-round(cfo), taps)) < taps else 0


def _steps(peaks: list[dict[int, int]]) -> list[tuple[IntArray, int]]:
    """Changes of the users' shifts, each with the delay that it brings: one user at a time, and all together."""
    count = len(peaks)
    steps = [
        (shift * (np.arange(count) == position), delay if count == 1 else 0)
        for position, own in enumerate(peaks)
        for shift, delay in own.items()
    ]
    shared = [shift for shift in peaks[0] if all(shift in own for own in peaks)]
    return steps + [(np.full(count, shift), peaks[0][shift]) for shift in shared]


def _bins(values: RealArray) -> list[int]:
    """Counted from the first value, so that rounding treats all of a user's candidates alike."""
    return (round(_BINS * values[0]) + _BINS * np.round(values - values[0]).astype(int)).tolist()


def _votes(log_odds: RealArray) -> RealArray:
    return (log_odds + _ONE_FRAME).clip(0)
