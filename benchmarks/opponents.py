"""The joint receiver against SAGE, in time and on unknown arrays: `python -m benchmarks.opponents`."""

from collections.abc import Callable
from functools import partial
from typing import Any
from unittest.mock import patch

import numpy as np
import scipy.linalg

from benchmarks.timing import seconds
from cfolab.cp_ofdm import sage, sage_covariances
from cfolab.cp_ofdm.array_uplink import ArrayUplink
from cfolab.cp_ofdm.sage_covariances import Covariance
from cfolab.cp_ofdm.training import stacked
from cfolab.cp_ofdm.uplink import Frames, Uplink
from cfolab.joint import receiver as joint
from cfolab.signals.arrays import ComplexArray, RealArray, adjoint
from cfolab.signals.result import Estimate

NINE: dict[str, Any] = {"users": 9, "antennas": 64, "spread_deg": 10, "precision": "single"}
FIXED = Uplink(**NINE, aoa_deg=(38, 50, 70, 75, 95, 97, 117, 122, 142))
RANDOM = Uplink(**NINE, sectors_deg=((30, 150),))
TIMED = {"fixed, 10 dB": (FIXED, 10), "fixed, 30 dB": (FIXED, 30), "random, 30 dB": (RANDOM, 30)}
ARRAYS = "planar", "dual-polarised", "shuffled", "unknown phases", "distributed"
SWEEPS = 3, 4, 6, 8, 11, 16, 23, 32, 45, 64, 90, 128, 256, 1000
FRAMES, PLACEMENTS = 16, 2
THRESHOLDS = 3.0, 4.5  # 3 is about the largest eigenvalue that chance gives in 160 samples of 64 antennas


def mse_db(frames: Frames, found: Estimate) -> float:
    """The CFO MSE."""
    return float(10 * np.log10(frames.squared_errors(found.cfo).mean()))


def stopped_early(frames: Frames, run: Callable[..., Estimate]) -> Callable[[], Estimate]:
    """SAGE with the fewest sweeps that leave it within 0.5 dB of its final MSE, which only hindsight could choose."""
    final = mse_db(frames, run())
    runs = (partial(run, most_sweeps=sweeps) for sweeps in SWEEPS)
    return next(each for each in runs if mse_db(frames, each()) <= final + 0.5)


def times() -> None:
    """SAGE's time over the joint receiver's, until it settles and if it is stopped early."""
    print("| Angles and SNR | Told the angles | Estimated angles | Learnt spectrum |\n|---|--:|--:|--:|")
    for name, (uplink, snr_db) in TIMED.items():
        frames = uplink.draw(np.random.default_rng(0), FRAMES, snr_db)
        known = frames.training, frames.pilots, uplink.taps
        ours, cells = seconds(partial(joint.estimate, *known), 2), [name]
        for told in (uplink.spread_deg, frames.aoa_deg), (uplink.spread_deg,), ():
            run = partial(sage.estimate, *known, *told)
            settled, early = (seconds(each, 1) / ours for each in (run, stopped_early(frames, run)))
            cells.append(f"{settled:.1f} ({early:.1f})")
        print("|", " | ".join(cells), "|", flush=True)


def pooled(threshold: float, block: ComplexArray, basis: ComplexArray, noise: RealArray, _: None) -> list[Covariance]:
    """In place of `sage_covariances.learn`: one covariance from all frames, which needs no geometry."""
    projected = adjoint(basis) @ block
    own, rest = (stacked(each).astype(complex) for each in (projected, block - basis @ projected))
    inside = own.T @ own.conj() / len(own)
    outside = rest.T @ rest.conj() / (len(rest) - len(own)) + noise.mean() / 10 * np.eye(block.shape[-1])
    ratios, directions = scipy.linalg.eigh(inside, outside)
    modes = outside @ directions * np.sqrt(np.where(ratios > threshold, ratios - 1, 1e-9))
    matrix = modes @ adjoint(modes)
    return [Covariance.of(matrix / matrix.diagonal().real.mean())] * len(block)


def pooled_sage(frames: Frames, taps: int, threshold: float) -> Estimate:
    """SAGE with `pooled`. No frame may settle early, because each takes part in the others' covariances."""
    schedule = patch.multiple(sage, _SETTLED_STEP=-1, _LEARNING_SWEEPS=(1, 2, *range(0, 100, 4)))
    with schedule, patch.object(sage_covariances, "learn", partial(pooled, threshold)):
        return sage.estimate(frames.training, frames.pilots, taps, most_sweeps=130)


def unknown_arrays() -> None:
    """How far SAGE is behind the joint receiver at 20 dB, from 16 frames and with its better threshold."""
    print("\n| Array | SAGE behind (dB) |\n|---|--:|")
    narrow: dict[str, Any] = NINE | {"spread_deg": 5}
    for array in ARRAYS:
        uplink = ArrayUplink(**narrow, sectors_deg=((30, 150),), array=array, frames_in_place=FRAMES)
        rng, errors = np.random.default_rng(0), np.zeros(1 + len(THRESHOLDS))
        for _ in range(PLACEMENTS):
            frames = uplink.draw(rng, FRAMES, 20)
            ours = joint.estimate(frames.training, frames.pilots, uplink.taps, scene=joint.Scene(same_users=True))
            theirs = [pooled_sage(frames, uplink.taps, threshold) for threshold in THRESHOLDS]
            errors += [frames.squared_errors(found.cfo).mean() for found in (ours, *theirs)]
        print(f"| {array} | {10 * np.log10(errors[1:].min() / errors[0]):.1f} |", flush=True)


if __name__ == "__main__":
    times()
    unknown_arrays()
