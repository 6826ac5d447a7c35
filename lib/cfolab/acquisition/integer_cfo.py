"""Choosing a user's integer CFO, its shift by whole spacings, among competing hypotheses.

They arise where a pilot's ambiguity function has side peaks: other shifts that fit nearly as well at another delay.
"""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from cfolab.acquisition.template import Template, explained
from cfolab.signals.arrays import BoolArray, ComplexArray, IntArray, RealArray

# The next five are natural logarithms of odds.
_DECISIVE = 7.0  # A shift is beyond doubt if it leads the next best by this much.
_FOR_SMALL = 3.0  # The prior favours a CFO within half a spacing by this much over any other shift.
_AGAINST_OUTSIDE = 15.0  # The prior counts this much against a CFO beyond the range.
_ONE_FRAME = 10.0  # One frame tells the others at most this, so that a disturbed one cannot outvote them.
_ALL_FRAMES = 60.0  # The others tell one frame at most this, because it may be from another transmitter.

_MOST_CLIMBS = 8  # The search moves from one peak to a better one at most this often.
SAME_CFO = 0.25  # CFOs within this many spacings are taken for the same, which allows for error and drift.
_BINS = 8  # The frames' votes are pooled in this many bins to a spacing.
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
        own = self.cfo[:, position]
        candidates = np.unique(own)
        best_odds = [self.log_odds[own == candidate].max() for candidate in candidates]
        return candidates, np.array(best_odds)


@dataclass(frozen=True)
class Choice:
    """Each present user's rough CFO, whether its whole shift is beyond doubt, and the window that goes with them."""

    cfo: RealArray
    sure: BoolArray
    window: int


class _Fit(NamedTuple):
    """The share of the energy that one way explains, in the window where that is largest."""

    share: float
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

    def fit(shifts: tuple[int, ...], near: int) -> _Fit:
        nearby = np.arange(near - slide, near + slide + 1)
        places = np.unique(nearby.clip(0, len(windows) - 1))
        shares = explained(template.analysis(users, cfo + shifts), windows[places].astype(complex))
        return _Fit(shares.max(), int(places[shares.argmax()]))

    best = (0,) * len(users)
    fits = {best: fit(best, window)}
    for _ in range(_MOST_CLIMBS):
        for step, delay in _steps(peaks):
            shifts = tuple(np.add(best, step).tolist())
            if shifts not in fits:
                fits[shifts] = fit(shifts, fits[best].window + delay)
        previous, best = best, max(fits, key=fits.__getitem__)
        if best == previous:
            break

    # With the noise level unknown, a way's likelihood is its residual to the power of minus the freedom.
    shares, places = map(np.array, zip(*fits.values(), strict=True))
    residuals = (1 - shares).clip(1e-9)
    freedom = (template.length - template.taps * len(users)) * samples.shape[1]
    log_odds = freedom * np.log(residuals.min() / residuals)
    return Hypotheses(users, cfo + np.array(list(fits)), places, log_odds)


def choose(blocks: Sequence[Hypotheses], max_cfo: float) -> list[Choice]:
    """Settle each block's whole shifts, with the evidence of all blocks in which a user has much the same CFO."""
    support: Counter[tuple[int, int]] = Counter()  # It holds the votes for each user and bin.
    for block in blocks:
        for position, user in enumerate(block.users):
            candidates, log_odds = block.marginal(position)
            for centre, vote in zip(_bins(candidates), _votes(log_odds), strict=True):
                support.update({(user, centre + step): vote for step in _NEIGHBOURS})
    return [_choose_one(block, support, max_cfo) for block in blocks]


def _choose_one(block: Hypotheses, support: Counter[tuple[int, int]], max_cfo: float) -> Choice:
    """Add up a block's own evidence, the other blocks' votes and the prior."""
    cfo = np.empty(len(block.users))
    sure = np.empty(len(block.users), bool)
    for position, user in enumerate(block.users):
        candidates, log_odds = block.marginal(position)
        all_votes = np.array([support[user, centre] for centre in _bins(candidates)])
        others_votes = all_votes - _votes(log_odds)
        from_others = (others_votes - others_votes.max()).clip(-_ALL_FRAMES)
        is_small = np.abs(candidates) <= 0.5
        is_outside = np.abs(candidates) > max(max_cfo, 0.5)
        prior = _FOR_SMALL * is_small - _AGAINST_OUTSIDE * is_outside
        belief = log_odds + from_others + prior
        cfo[position] = candidates[belief.argmax()]
        sure[position] = np.sum(belief > belief.max() - _DECISIVE) == 1

    # The window is that of the way which agrees with the most choices, and of the likeliest among those.
    agreements = np.sum(block.cfo == cfo, axis=1)
    nearest = np.lexsort((block.log_odds, agreements))[-1]
    return Choice(cfo, sure, int(block.windows[nearest]))


def _to_smallest(cfo: float, peaks: dict[int, int], taps: int) -> int:
    """The shift to the peak within half a spacing, if there is one inside the same window."""
    shift = -round(cfo)
    return shift if shift in peaks and abs(peaks[shift]) < taps else 0


def _steps(peaks: list[dict[int, int]]) -> list[tuple[IntArray, int]]:
    """Changes of the users' shifts, each with the delay that it brings: one user at a time, and all together."""
    users = len(peaks)
    steps = []
    for position, own_peaks in enumerate(peaks):
        only_this_user = np.arange(users) == position
        for shift, delay in own_peaks.items():
            steps.append((shift * only_this_user, delay if users == 1 else 0))
    for shift, delay in peaks[0].items():
        if all(shift in own_peaks for own_peaks in peaks):
            steps.append((np.full(users, shift), delay))
    return steps


def _bins(candidates: RealArray) -> list[int]:
    """The bin of each candidate CFO. They are counted from the first, so that rounding treats all alike."""
    whole_shifts = np.round(candidates - candidates[0]).astype(int)
    return (round(_BINS * candidates[0]) + _BINS * whole_shifts).tolist()


def _votes(log_odds: RealArray) -> RealArray:
    """A block's vote for each candidate: the most for its best, and none for those far behind."""
    return (log_odds + _ONE_FRAME).clip(0)
