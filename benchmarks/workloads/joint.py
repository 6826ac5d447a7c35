"""The joint receiver on the nine users of Ge et al. Its cost grows with the SNR, so two are timed."""

from functools import partial

import numpy as np

import cfolab
from benchmarks.timing import Workload
from cfolab.cp_ofdm.uplink import Uplink

NINE = Uplink(users=9, aoa_deg=(38, 50, 70, 75, 95, 97, 117, 122, 142), antennas=64, spread_deg=10, precision="single")


def workloads() -> list[Workload]:
    rows = []
    for name, angles in [("angles given", NINE.aoa_deg), ("no angles", None)]:
        estimate = partial(cfolab.estimate, aoa_deg=angles, spread_deg=NINE.spread_deg if angles else None)
        for snr_db in (10, 30):
            frames = NINE.draw(np.random.default_rng(0), 16, snr_db)
            library = partial(estimate, frames.training, frames.pilots)
            plain = partial(estimate, frames.training[0].astype(complex), frames.pilots[0])
            np.testing.assert_allclose(library().cfo[0], plain().cfo, atol=1e-4)
            rows.append(Workload(f"Joint CFOs, K=9, M=64, {name}, {snr_db} dB †", 16, library, plain))
    return rows
