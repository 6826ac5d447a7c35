"""Zeng et al.'s estimators on the same frames, and the errors of its Figs. 2 to 7."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from typing import Annotated, Any

import numpy as np
from pydantic import Field

from cfolab.montecarlo import Errors
from cfolab.replication.settings import Settings
from cfolab.signals.arrays import BoolArray
from cfolab.zp_ofdm import detection, semiblind, subspace
from cfolab.zp_ofdm.uplink import Frames

PERIODIC = "TS, periodic pilots"
STARTED = "TS, periodic, start given"
UNWRAPPED = "TS, not wrapped"
AT_THE_EDGE = (
    "In the worst frames a CFO lies within a few standard errors of the edge, and its estimate lands at the other "
    "edge, which the pilots cannot tell apart. Wrapping the sum of TS's two steps into the range gains 2 to 4 dB, and "
    "is the main reading. At 25 dB, repeating the second step gains nothing more, and even the true channels gain "
    "under 0.5 dB."
)
AT_LOW_SNR = (
    "At 10 dB the coarse estimate is several spacings off in the worst frames, and TS stays near it. With the true "
    "channels in place of the blind ones, those failures are over thirty times rarer. Repeating the second step saves "
    "about a fifth of them. A start from the BLUE makes TS as good as the BLUE, but is not the paper's method."
)
ResetBlocks = Annotated[int, Field(ge=2)]  # the pilot block and the data blocks before the timing is reset
_OUTLIER_SPACINGS = 0.5


def estimates(frames: Frames, methods: Iterable[str]) -> dict[str, Any]:
    """Each method's CFOs and channels as a `semiblind.Estimate`, all from one blind estimate.

    Args:
        methods: Those of `semiblind.resolve`; `PERIODIC`, which is TS had the pilots been periodic; `STARTED`,
            which is that with TS's own result as its start; and `UNWRAPPED`, the plain sum of TS's two steps.
    """
    blind = subspace.blind_channels(frames.data, *frames.pilots.shape)
    separated = subspace.separate(frames.training, blind)
    periodic = frames.with_pattern("periodic")
    found: dict[str, Any] = {}
    for method in methods:
        if method in (PERIODIC, STARTED):
            start = found["TS"].cfo if method == STARTED else None
            spaced = subspace.separate(periodic.training, blind)
            found[method] = semiblind.resolve(blind, spaced, periodic.pilots, coarse_cfo=start)
        elif method == UNWRAPPED:
            start = semiblind.resolve(blind, separated, frames.pilots, "coarse").cfo
            found[method] = semiblind.resolve(blind, separated, frames.pilots, coarse_cfo=start)
        else:
            found[method] = semiblind.resolve(blind, separated, frames.pilots, method)  # type: ignore[arg-type]
    return found


def scores(method: str, frames: Frames, estimate: Any, period: float, in_reach: BoolArray) -> Iterator[Errors]:
    """(53) and (54), also with CFO errors modulo `period` spacings.

    It also yields the CFO MSE of the users whose start is `in_reach`, (frames, users).
    """
    for metric, values in frames.scores(estimate.cfo, estimate.channels, period).items():
        yield Errors(method, metric, values, weights=frames.weights, median=metric.endswith("_nmse"))
    yield Errors(method, "cfo_mse_in_reach", in_reach * frames.cfo_errors(estimate.cfo) ** 2, weights=frames.weights)


def edge_scores(frames: Frames, at: Settings, methods: Iterable[str], period: float) -> Iterator[Errors]:
    """The same errors with every CFO moved to `at.edge_spacings` from the edge of its range."""
    frames = replace(frames, cfo=np.sign(frames.cfo) * (at.max_cfo_spacings - at.edge_spacings))
    for method, estimate in estimates(frames, methods).items():
        for metric, values in frames.scores(estimate.cfo, estimate.channels, period).items():
            yield Errors(method, f"edge_{metric}", values)
        yield Errors(method, "edge_outlier_rate", abs(estimate.cfo - frames.cfo) > _OUTLIER_SPACINGS)


def error_rates(frames: Frames, links: Mapping[str, Any], reset_blocks: int) -> Iterator[Errors]:
    """The symbol errors before the timing is reset, with each link's CFOs and channels and with the true ones."""
    data, wrong = frames.data[:, : reset_blocks - 1], {}
    for method, link in {**links, "ideal": frames}.items():
        wrong[method] = frames.symbol_errors(detection.equalise(data, link.channels, link.cfo))
        yield Errors(method, "ser", wrong[method], weights=frames.weights)
    yield Errors("BLUE minus TS", "ser_difference", 1.0 * wrong["BLUE"] - wrong["TS"], weights=frames.weights)
