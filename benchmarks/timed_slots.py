"""One measurement for `benchmarks.wide_slots`, with whichever cfolab is on the path. It writes into the current folder.

Each function gives the seconds and a few words on the outcome.
"""

import contextlib
import io
import json
import resource
import sys
import time
import tracemalloc
from collections.abc import Callable
from pathlib import Path
from typing import TypeVar

import numpy as np

from cfolab import estimate_recording, estimate_symbols
from cfolab.cli import main
from cfolab.recordings.slot_simulation import simulate_slots
from cfolab.recordings.writer import SimulatedFiles
from cfolab.waveforms.nr_uplink import NrUplink

SPACING_HZ, ANTENNAS, SNR_DB, SLOTS = 30e3, 4, 15, 10

Result = TypeVar("Result")


def symbols(prbs: int, max_cfo_hz: float) -> tuple[float, str]:
    """The median of ten slots, with a call for each."""
    keys = {"subcarrier_spacing_khz": 30, "prbs": prbs, "scrambling_id": 1, "antennas": ANTENNAS}
    uplink = NrUplink(**keys, ports=(0, 1, 2, 3), max_cfo_hz=max_cfo_hz)  # type: ignore[arg-type]
    slots = uplink.draw(np.random.default_rng(0), SLOTS, SNR_DB)
    calls = [lambda one=one: estimate_symbols(one, slots.pilots, slots.starts, slots.taps) for one in slots.samples]
    peak = _peak(calls[0])
    times, found = zip(*map(_timed, calls), strict=True)
    return float(np.median(times)), f"{_error(np.array([each.cfo for each in found]), slots.cfo)}; {peak}"


def recording(prbs: int, max_cfo_hz: float) -> tuple[float, str]:
    """The search, the fits and the check."""
    made = _simulated(prbs, max_cfo_hz)
    taken, found = _timed(lambda: estimate_recording(made.recording, made.pilots))
    return taken, f"{found.trusted.sum()} rows, {_error(found.cfo, made.cfo)}; {_resident_peak()} in all"


def simulation(prbs: int, max_cfo_hz: float) -> tuple[float, str]:
    """The command also tries the search on what it has written."""
    flags = f"--slot {_slot_file(prbs)} --frames {SLOTS} --antennas {ANTENNAS} --max-cfo {max_cfo_hz / SPACING_HZ}"
    with contextlib.redirect_stdout(io.StringIO()):
        taken, _ = _timed(lambda: main(["simulate", "x", *flags.split()]))
    return taken, f"{Path('x.sigmf-data').stat().st_size / 1e6:.0f} MB written"


def diagnosis(prbs: int, max_cfo_hz: float) -> tuple[float, str]:
    """No usual mistake explains this one, so all of them are tried."""
    made = _simulated(prbs, max_cfo_hz)

    def answer() -> str:
        try:
            said = " ".join(estimate_recording(made.recording, _slot_file(prbs, scrambling_id=2)).warnings)
        except ValueError as error:
            said = str(error)
        return "right" if "not in the recording" in said or "scrambling_id" in said else "misleading"

    return _timed(answer)


def _slot_file(prbs: int, scrambling_id: int = 1) -> Path:
    keys = {"subcarrier_spacing_khz": 30, "prbs": prbs, "ports": [0, 1, 2, 3], "carrier_frequency_hz": 3509760000}
    path = Path(f"slot{scrambling_id}.yaml")
    path.write_text(json.dumps(keys | {"scrambling_id": scrambling_id}))
    return path


def _simulated(prbs: int, max_cfo_hz: float) -> SimulatedFiles:
    max_cfo = max_cfo_hz / SPACING_HZ
    return simulate_slots("x", slot=_slot_file(prbs), antennas=ANTENNAS, frames=SLOTS, snr_db=SNR_DB, max_cfo=max_cfo)


def _timed(work: Callable[[], Result]) -> tuple[float, Result]:
    begun = time.perf_counter()
    result = work()
    return time.perf_counter() - begun, result


def _peak(work: Callable[[], object]) -> str:
    tracemalloc.start()
    work()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return f"{peak / 1e6:.0f} MB"


def _resident_peak() -> str:
    """Of the whole process, on Linux. Tracing a second run would double the wait."""
    return f"{resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e3:.0f} MB"


def _error(found: np.ndarray, truth: np.ndarray) -> str:
    return f"error {SPACING_HZ * np.sqrt(np.mean((found - truth) ** 2)):.3g} Hz"


if __name__ == "__main__":
    print(json.dumps(globals()[sys.argv[1]](int(sys.argv[2]), float(sys.argv[3]))))
