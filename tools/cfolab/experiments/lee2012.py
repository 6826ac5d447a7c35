"""The probes of the first estimate, and the CFO errors of screened frames, for Lee et al.'s Figs. 3 to 5."""

from collections.abc import Iterator, Mapping
from typing import Literal

import numpy as np

from cfolab.montecarlo import Errors
from cfolab.ofdma import initialiser
from cfolab.ofdma.compensation import Compensated
from cfolab.ofdma.uplink import Frames
from cfolab.replication.settings import Settings
from cfolab.signals.arrays import RealArray

StartRange = Literal["wrapped", "clipped", "unlimited"]
FAILED_STARTS = (
    "In the worst frames one user has a CFO near ±0.3, and its pilots are typically 10 dB or more weaker than the "
    "strongest user's. Leakage pushes its first pass of (13) over the end of the range, to about ∓0.4. Compensating "
    "with that moves its pilots onto their neighbours, so the second pass and the step stay there. Wrapping the sum "
    "of the two passes rescues the frames that would end on an alias, and is the main reading. Clipping to ±0.3, four "
    "passes and a second step each gain up to 5 dB more, but a floor remains. Starting again from zero whenever the "
    "first pass is out of range helps with tiles, but loses with interleaved subcarriers, and the text has no such "
    "step."
)


def probed(start: Compensated, frames: Frames, at: Settings) -> Compensated:
    """The initialiser's `start`, or the one that a probe asks for with `ideal_start` or `start_range`.

    A `clipped` start is limited to the range of the true CFOs after each pass. An `unlimited` one is the plain sum of
    the two passes.
    """
    if at.ideal_start:
        return start.at(frames.cfo)
    if at.start_range == "wrapped":
        return start
    found, pilot = start.at(0), frames.allocation.pilot
    for _ in range(2):
        if at.start_range == "clipped":
            cfo = np.clip(initialiser.corrected_cfo(found, pilot), -at.max_cfo_spacings, at.max_cfo_spacings)
        else:
            cfo = found.cfo + initialiser.residual_cfo(found, pilot)
        found = found.at(cfo)
    return found


def scores(frames: Frames, estimates: Mapping[str, RealArray], can_fail: bool = True) -> Iterator[Errors]:
    """The weighted squared errors of each method's CFOs, which are in subcarrier spacings, (frames, users).

    Args:
        can_fail: Whether the methods start from (13). Their intervals then allow for failures that were too rare to
            be drawn, in each of which the largest CFO is mistaken for the far end of the range of (13).
    """
    allocation = frames.allocation
    range_end = initialiser.alias_period(allocation, frames.prefix) / 2
    worst_error = range_end + float(np.abs(frames.cfo).max())
    unseen = frames.failure_weight * worst_error**2 / allocation.users if can_fail else 0.0
    for method, cfo in estimates.items():
        yield Errors(method, "cfo_mse", frames.squared_errors(cfo), weights=frames.weights, unseen=unseen, median=True)
