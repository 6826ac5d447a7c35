"""Zhang 2018: FS-BEAM at both ends of the SNR, its grouping, and the baseline that finds the angles from slots."""

from dataclasses import replace
from typing import Any

import numpy as np

from benchmarks.worst_frames.listing import repairs, worst
from cfolab.cp_ofdm import fs_beam, fs_beam_ug, ideal, time_division
from cfolab.cp_ofdm.uplink import Frames, Uplink
from cfolab.signals.arrays import RealArray

APART = Uplink(users=4, aoa_deg=(30, 60, 120, 150), precision="single")
RULES: dict[str, dict[str, Any]] = {
    "the paper's rule": {"own_window": False, "nearest": False},
    "nearest beams": {"own_window": False},
    "own window": {"nearest": False},
    "both repairs": {},
    "both, and no (49)": {"curvature": False},
}


def _draw(uplink: Uplink, snr_db: float, count: int = 150) -> Frames:
    return uplink.draw(np.random.default_rng(0), count, snr_db)


def _wrong_symbols(frames: Frames, found: fs_beam.Alignment) -> RealArray:
    return frames.symbol_errors(fs_beam.detect(found, frames.data, frames.pilots, 10, frames.prefix)).mean(axis=-1)


def alignment(title: str, uplink: Uplink, snr_db: float, spread_deg: float, count: int = 150) -> None:
    """FS-BEAM's CFOs and error rates, when it is told this spread."""
    frames = _draw(uplink, snr_db, count)
    known = frames.training, frames.pilots, uplink.taps, spread_deg
    found = fs_beam.estimate(*known)
    columns = {"truth": frames.cfo, "FS-BEAM": found.cfo, "angle": frames.aoa_deg, "found": found.aoa_deg}
    columns |= {"beams": found.window.sum(axis=-1), "SER": _wrong_symbols(frames, found)}
    worst(f"Zhang, {title}", frames.squared_errors(found.cfo), columns)
    runs = {
        "as published": found,
        "thirty iterations": fs_beam.estimate(*known, iterations=30),
        "time from the middle": fs_beam.estimate(*known, centred=True),
        "the true angles": fs_beam.estimate(*known, frames.aoa_deg),
        "no noise": fs_beam.estimate(replace(frames, noise_variance=0).training, *known[1:]),
    }
    repairs({name: frames.squared_errors(run.cfo) for name, run in runs.items()})
    repairs({f"SER, {name}": _wrong_symbols(frames, run) for name, run in list(runs.items())[:-1]})


def slots() -> None:
    """FS-Time-Div-II at the lowest SNR of Fig. 4."""
    frames = _draw(replace(APART, spread_deg=10), -10)
    received, _ = time_division.draw_slots(np.random.default_rng(1), frames, 16)
    coarse = fs_beam.estimate(frames.training, frames.pilots, 10, 10)
    windows = time_division.find_windows(received, 10, coarse.beams.shape[-1])
    found = time_division.estimate_in_windows(coarse.beams, frames.pilots, 10, windows)
    columns = {"truth": frames.cfo, "found": found, "angle": frames.aoa_deg, "beams": windows.sum(axis=-1)}
    worst("Zhang, Fig. 4, FS-Time-Div-II, -10 dB", frames.squared_errors(found), columns)
    repairs({"FS-Time-Div-II": frames.squared_errors(found), "FS-BEAM": frames.squared_errors(coarse.cfo)})


def grouping(title: str, uplink: Uplink, snr_db: float, spread_deg: float, count: int = 150) -> None:
    """FS-BEAM-UG with the paper's rule and with our repairs, when it is told this spread."""
    frames = _draw(uplink, snr_db, count)
    known = frames.training, frames.pilots, uplink.taps
    coarse = fs_beam.estimate(*known, spread_deg)
    runs = {name: fs_beam_ug.estimate(*known, coarse, spread_deg, **rule) for name, rule in RULES.items()}
    block = frames.training, frames.data, frames.pilots, uplink.taps, frames.prefix
    wrong = {name: frames.symbol_errors(fs_beam_ug.detect(run, *block)).mean(axis=-1) for name, run in runs.items()}

    for name in "the paper's rule", "both repairs":
        group_size = np.ones(frames.cfo.shape)
        for group in runs[name].groups:
            group_size[group.frame][group.users] = len(group.users)
        distances = np.abs(frames.aoa_deg[..., None] - frames.aoa_deg[:, None])
        columns = {"angle": frames.aoa_deg, "found": coarse.aoa_deg, "to a neighbour": np.sort(distances)[..., 1]}
        columns |= {"group size": group_size, "beams outside": (runs[name].qualified & ~coarse.window).sum(axis=-1)}
        worst(f"Zhang, {title}, error rates with {name}", wrong[name], columns)
    estimates = {"FS-BEAM": coarse.cfo} | {name: run.cfo for name, run in runs.items()}
    repairs({name: frames.squared_errors(cfo.clip(-0.5, 0.5)) for name, cfo in estimates.items()})
    repairs({f"SER, {name}": rates for name, rates in wrong.items()})


def small_array() -> None:
    """The ideal receivers of Fig. 11 on its smallest array."""
    frames = ideal.without_cfo(_draw(replace(APART, antennas=32), 19 - 10 * np.log10(32), 400))
    combined, forced = (
        frames.symbol_errors(each(frames)).mean(axis=-1) for each in (ideal.perfect_mrc, ideal.perfect_zf)
    )
    worst("Zhang, Fig. 11, M=32, error rates of perfect MRC", combined, {"angle": frames.aoa_deg, "ZF": forced})
    repairs({"MRC": combined, "ZF": forced})


def main() -> None:
    """Every large miss, in the order of the figures."""
    alignment("Figs. 3 and 4, -10 dB", APART, -10, 5)
    alignment("Fig. 4, 20 dB", APART, 20, 5)
    slots()
    grouping("Fig. 7, 20 dB", Uplink(users=4, precision="single"), 20, 5)
    grouping("Fig. 7, spread 10°, 10 dB", Uplink(users=4, spread_deg=10, precision="single"), 10, 10)
    grouping("Fig. 8, N=128, 20 dB", Uplink(users=10, subcarriers=128, precision="single"), 20, 5, 30)
    alignment("Fig. 9, told 1°", APART, 5, 1)
    grouping("Fig. 9, told 1°", Uplink(users=4, precision="single"), 5, 1)
    for antennas in 32, 512:
        alignment(f"Fig. 11, M={antennas}", replace(APART, antennas=antennas), 19 - 10 * np.log10(antennas), 5, 60)
    small_array()
