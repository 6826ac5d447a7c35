"""Time and memory of `estimate_symbols` on one NR slot, on one core: `python -m benchmarks.nr_slot`."""

import tracemalloc
from functools import partial

import numpy as np

import cfolab
from benchmarks.timing import seconds, unit_seconds
from cfolab.cp_ofdm import filtered_phase, refined_phase
from cfolab.waveforms.nr_uplink import NrUplink

CASES = [(24, 8, 500), (24, 8, 2000), (106, 4, 500), (273, 4, 500), (273, 4, 2000)]  # PRBs, antennas, CFO range in Hz


def main() -> None:
    unit = unit_seconds()
    print(f"One unit is {1e3 * unit:.0f} ms.\n")
    print(
        "| PRBs | Antennas | CFOs within (Hz) | Joint (ms) | Over filtered | Over refined | Joint (units) | Peak MB |"
    )
    print("|--:" * 8 + "|")
    for prbs, antennas, max_cfo_hz in CASES:
        uplink = NrUplink(
            subcarrier_spacing_khz=30,
            prbs=prbs,
            ports=(0, 1, 2, 3),
            scrambling_id=1,
            antennas=antennas,
            max_cfo_hz=max_cfo_hz,
        )
        slots = uplink.draw(np.random.default_rng(0), 1, snr_db=10)
        inputs = slots.samples[0], slots.pilots, slots.starts, slots.taps
        repeats = 7 if prbs < 100 else 1
        methods = filtered_phase.estimate, refined_phase.estimate, cfolab.estimate_symbols
        filtered, refined, joint = (seconds(partial(each, *inputs), repeats) for each in methods)
        tracemalloc.start()
        found = cfolab.estimate_symbols(*inputs)
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        np.testing.assert_allclose(found.cfo, slots.cfo[0], atol=1e-3)
        cells = [prbs, antennas, max_cfo_hz, f"{1e3 * joint:.0f}", f"{joint / filtered:.1f}", f"{joint / refined:.1f}"]
        print("|", " | ".join(map(str, [*cells, f"{joint / unit:.2g}", round(peak / 1e6)])), "|", flush=True)


if __name__ == "__main__":
    main()
