"""The CFO errors of screened frames, for Lee et al.'s Figs. 3 and 4."""

from collections.abc import Iterator, Mapping

from cfolab.montecarlo import Errors
from cfolab.ofdma.uplink import Frames
from cfolab.signals.arrays import RealArray


def scores(frames: Frames, estimates: Mapping[str, RealArray], can_fail: bool = True) -> Iterator[Errors]:
    """The weighted squared errors of each method's CFOs, which are in subcarrier spacings, (frames, users).

    Args:
        can_fail: Whether the methods start from (13). Their intervals then allow for failures that were too rare to
            be drawn, in each of which one user's CFO wraps by the whole range.
    """
    allocation = frames.allocation
    wrap = allocation.subcarriers / (allocation.subcarriers + frames.prefix)
    unseen = frames.failure_weight * wrap**2 / allocation.users if can_fail else 0.0
    for method, cfo in estimates.items():
        yield Errors(method, "cfo_mse", frames.squared_errors(cfo), weights=frames.weights, unseen=unseen, median=True)
