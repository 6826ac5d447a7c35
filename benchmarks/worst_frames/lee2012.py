"""Lee 2012: the frames that keep LS above its bound at high SNR."""

import numpy as np
import scipy.fft

from benchmarks.worst_frames.listing import repairs, worst
from cfolab.ofdma import initialiser, line_search, screening
from cfolab.ofdma.theory import crb
from cfolab.ofdma.uplink import Uplink
from cfolab.signals.arrays import power

UPLINKS = {
    "Fig. 3": Uplink(precision="single"),
    "Subbands": Uplink(assignment="subband", precision="single"),
    "Interleaved": Uplink(assignment="interleaved", precision="single"),
    "Fig. 4, 12 pilots": Uplink(users=2, pilots=12, tile_subcarriers=1, precision="single"),
}


def inspect(name: str, uplink: Uplink) -> None:
    """One layout at 40 dB, on frames that were screened from 200,000."""
    frames = screening.draw(uplink, np.random.default_rng(0), 1000, 40, candidates=200)
    pilot, limit = frames.allocation.pilot, uplink.max_cfo_spacings
    inputs = frames.received, frames.allocation, frames.prefix
    once, start = initialiser.estimate(*inputs, passes=1), initialiser.estimate(*inputs)
    found = line_search.ls(start)

    on_pilots = frames.allocation.members & pilot[:, None]
    pilot_db = 10 * np.log10(np.sum(power(scipy.fft.fft(frames.channels, uplink.subcarriers)) * on_pilots, axis=-1))
    columns = {"truth": frames.cfo, "first pass": once.cfo, "second pass": start.cfo, "LS": found}
    columns["dB below the strongest user"] = pilot_db.max(axis=-1, keepdims=True) - pilot_db
    worst(f"Lee, {name}, 40 dB", frames.squared_errors(found), columns, frames.weights)

    clipped = once.at(once.cfo.clip(-limit, limit))
    restarted = once.at(np.where(np.abs(once.cfo) > 1.1 * limit, 0, once.cfo))
    starts = {
        "the plain sum of the passes": once.cfo + initialiser.residual_cfo(once, pilot),
        "that sum, wrapped": start.cfo,
        "each pass clipped": initialiser.corrected_cfo(clipped, pilot).clip(-limit, limit),
        "four passes": initialiser.estimate(*inputs, passes=4).cfo,
        "a second step": found,
        "from zero if out of range": initialiser.corrected_cfo(restarted, pilot),
    }
    errors = {repair: frames.squared_errors(line_search.ls(start.at(cfo))) for repair, cfo in starts.items()}
    bound = crb(frames.noiseless, frames.allocation, frames.prefix, frames.cfo, frames.noise_variance)
    repairs(errors | {"the bound": bound}, frames.weights)


def main() -> None:
    """Every layout."""
    for name, uplink in UPLINKS.items():
        inspect(name, uplink)
