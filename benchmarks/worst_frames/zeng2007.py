"""Zeng 2007: the estimates that cross the edge of the range, and the failures at low SNR."""

from dataclasses import replace

import numpy as np

from benchmarks.worst_frames.listing import repairs, worst
from cfolab.zp_ofdm import semiblind, subspace
from cfolab.zp_ofdm.convolution import modified_channels
from cfolab.zp_ofdm.uplink import Uplink

PERIODIC = Uplink(edge_share=0.4, precision="single")
CASES = {
    "Fig. 2, 25 dB": (PERIODIC, 25),
    "Fig. 3, 10 dB": (replace(PERIODIC, pattern="consecutive"), 10),
    "Fig. 4, 10 dB": (replace(PERIODIC, pattern="consecutive", max_cfo_spacings=16), 10),
    "Fig. 4, 25 dB": (replace(PERIODIC, pattern="consecutive", max_cfo_spacings=16), 25),
}


def inspect(name: str, uplink: Uplink, snr_db: float) -> None:
    """The squared CFO errors of one figure at one SNR, and then the share that is over half a spacing off."""
    frames = uplink.draw(np.random.default_rng(0), 500, snr_db)
    blind = subspace.blind_channels(frames.data, uplink.users, uplink.subcarriers)
    known = blind, subspace.separate(frames.training, blind), frames.pilots
    coarse, two_step, blue = (semiblind.resolve(*known, method).cfo for method in ("coarse", "TS", "BLUE"))
    columns = {"truth": frames.cfo, "coarse": coarse, "TS": two_step, "BLUE": blue}
    worst(f"Zeng, {name}", frames.cfo_errors(two_step) ** 2, columns, frames.weights)

    true_channels = modified_channels(frames.channels, frames.cfo, uplink.subcarriers)
    ideal = true_channels, subspace.separate(frames.training, true_channels), frames.pilots
    estimates = {
        "TS, not wrapped": semiblind.resolve(*known, coarse_cfo=coarse).cfo,
        "TS": two_step,
        "its second step twice": semiblind.resolve(*known, coarse_cfo=two_step).cfo,
        "TS from the BLUE": semiblind.resolve(*known, coarse_cfo=blue).cfo,
        "TS with the true channels": semiblind.resolve(*ideal).cfo,
        "BLUE": blue,
    }
    errors = {repair: frames.cfo_errors(cfo) for repair, cfo in estimates.items()}
    repairs({repair: error**2 for repair, error in errors.items()}, frames.weights)
    repairs({f"share off, {repair}": 1.0 * (np.abs(error) > 0.5) for repair, error in errors.items()}, frames.weights)


def main() -> None:
    """Every case."""
    for name, case in CASES.items():
        inspect(name, *case)
