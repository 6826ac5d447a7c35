"""Our own study of impairments: the users whose standard errors are far too small."""

from dataclasses import replace

import numpy as np

import cfolab
from benchmarks.worst_frames.listing import repairs, worst
from cfolab.cp_ofdm.field_uplink import FieldUplink
from cfolab.cp_ofdm.single_user import search_cfo
from cfolab.cp_ofdm.training import pilot_basis
from cfolab.cp_ofdm.uplink import Frames
from cfolab.signals.arrays import RealArray, adjoint

UPLINK = FieldUplink(users=4, aoa_deg=(30, 60, 120, 150), precision="single")
LEVELS = ({"linewidth_spacings": 1e-4}, {"doppler_spacings": 0.1})


def own_slope(frames: Frames) -> RealArray:
    """The CFO that each user's signal has when it arrives alone and without noise, less the true one."""
    users, subcarriers = frames.pilots.shape[-2:]
    bases = pilot_basis(frames.pilots, UPLINK.taps)
    slopes = []
    for user, is_own in enumerate(np.eye(users, dtype=bool)):
        alone = replace(frames, pilots=frames.pilots * is_own[:, None], noise_variance=0).training
        slopes.append(search_cfo(alone, bases[:, user] @ adjoint(bases[:, user]), subcarriers))
    return np.transpose(slopes) - frames.cfo


def main() -> None:
    """Each impairment at its worst level for the standard errors, at 10 dB."""
    for level in LEVELS:
        frames = replace(UPLINK, **level).draw(np.random.default_rng(0), 150, 10)  # type: ignore[arg-type]
        found = cfolab.estimate(frames.training, frames.pilots)
        assert found.cfo_std is not None
        error, slope = found.cfo - frames.cfo, own_slope(frames)
        columns = {"CFO error": error, "its signal's own slope": slope, "standard error": found.cfo_std}
        worst(f"Standardised errors at {level}", (error / found.cfo_std) ** 2, columns)
        repairs({"the CFO MSE": error**2, "less each signal's own slope": (error - slope) ** 2})
        if linewidth := level.get("linewidth_spacings"):
            widened = found.cfo_std**2 + 1.2 * linewidth / (2 * np.pi)
            repairs({"standardised": error**2 / found.cfo_std**2, "with a known linewidth": error**2 / widened})
