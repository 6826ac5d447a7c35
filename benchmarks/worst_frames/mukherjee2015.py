"""Mukherjee 2015: whether a few frames keep the correlator from the bound."""

import numpy as np

from benchmarks.worst_frames.listing import repairs, worst
from cfolab.single_carrier import cfo_theory, correlator, shortcut
from cfolab.single_carrier.uplink import Uplink

UPLINK = Uplink(users=5, antennas=40, taps=2, pilot_length=100, cfo_rad=np.pi / 2500)


def main() -> None:
    """The large system of Fig. 5, just above its threshold and at high SNR."""
    for snr_db in -10, 20:
        training = shortcut.draw_training(UPLINK, np.random.default_rng(0), 4000, snr_db)
        found = correlator.from_blocks(training.blocks, UPLINK.period)
        columns = {"truth": training.cfo, "estimate": found, "its phase": found * UPLINK.period, "gain": training.gain}
        worst(f"Mukherjee, Fig. 5, {snr_db} dB", (found - training.cfo) ** 2, columns)
        repairs(
            {
                "as published": (found - training.cfo) ** 2,
                "formula (15)": cfo_theory.mse(UPLINK, snr_db, training.gain),
                "the bound": cfo_theory.crb(UPLINK, snr_db, training.gain),
                "the squared CFO": training.cfo**2,
            }
        )
