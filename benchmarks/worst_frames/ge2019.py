"""Ge 2019: ADAF with wrong angles on a small array, and with a window that nearly fills its block."""

import numpy as np

from benchmarks.worst_frames.listing import repairs, worst
from cfolab.cp_ofdm import adaf
from cfolab.cp_ofdm.uplink import Uplink

CHAIN = tuple(range(30, 151, 15))


def wrong_angles() -> None:
    """Fig. 5 with 64 antennas, errors of up to 10° and 30 dB."""
    uplink = Uplink(users=9, antennas=64, aoa_deg=CHAIN, spread_deg=10, aoa_error_deg=10, precision="single")
    frames = uplink.draw(np.random.default_rng(0), 200, 30)
    known, told = (frames.training, frames.pilots, uplink.taps), frames.assumed_aoa_deg
    found = adaf.estimate(*known, 10, told)
    columns = {"angle": frames.aoa_deg, "told": told, "beams": found.constraint.used.sum(axis=-1)}
    worst("Ge, Fig. 5, M=64, 30 dB", frames.squared_errors(found.cfo), columns | {"converged": found.converged})
    runs = {
        "as published": found,
        "from the true CFOs": adaf.estimate(*known, 10, told, start=frames.cfo),
        "a window of ±15°": adaf.estimate(*known, 15, told),
        "a window of ±20°": adaf.estimate(*known, 20, told),
        "the true angles": adaf.estimate(*known, 10, CHAIN),
    }
    repairs({name: frames.squared_errors(run.cfo) for name, run in runs.items()})
    detected = {name: adaf.detect(run, frames.data, *known[1:], frames.prefix) for name, run in runs.items()}
    repairs({f"SER, {name}": frames.symbol_errors(symbols).mean(axis=-1) for name, symbols in detected.items()})


def large_array() -> None:
    """Two separate users on 256 antennas, with the paper's 64 subcarriers."""
    uplink = Uplink(users=2, antennas=256, aoa_deg=(65, 125), spread_deg=10, precision="single")
    frames = uplink.draw(np.random.default_rng(0), 300, 10)
    known = frames.training, frames.pilots, uplink.taps
    found = adaf.estimate(*known, 10, frames.aoa_deg)
    columns = {"truth": frames.cfo, "ADAF": found.cfo, "beams": found.constraint.used.sum(axis=-1)}
    worst("Ge, Section IV, M=256, N=64", frames.squared_errors(found.cfo), columns | {"converged": found.converged})
    runs = {
        "as published": found,
        "from the true CFOs": adaf.estimate(*known, 10, frames.aoa_deg, start=frames.cfo),
        "five steps": adaf.estimate(*known, 10, frames.aoa_deg, steps=5),
        "a window of ±5°": adaf.estimate(*known, 5, frames.aoa_deg),
        "half of the antennas": adaf.estimate(frames.training[..., :128], *known[1:], 10, frames.aoa_deg),
    }
    repairs({name: frames.squared_errors(run.cfo) for name, run in runs.items()})


def main() -> None:
    """Both."""
    wrong_angles()
    large_array()
