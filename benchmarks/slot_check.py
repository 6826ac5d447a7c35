"""How often a correct slot file draws a warning: `python -m benchmarks.slot_check [SEED [RECORDINGS]]`.

Each recording has a random allocation of LTE or NR, random channels, and an SNR from -5 to 30 dB. It takes minutes.
"""

import os
import sys
import tempfile
from collections import Counter
from contextlib import suppress
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np

from benchmarks.phones import Phones, write_slot_file
from cfolab import estimate_recording
from cfolab.waveforms.allocation import Allocation
from cfolab.waveforms.lte import LtePusch
from cfolab.waveforms.nr import Pusch

SEED, RECORDINGS = 2300, 600
BANDS_DB = (-5, 0, 10, 20, 30)
COLUMNS = ("Recordings", "Nothing found", "Too weak to tell", "False alarms", "Rows", "Resolved", "Resolved and wrong")


def random_allocation(rng: np.random.Generator) -> Allocation:
    """Keys are drawn until the standard allows them."""
    while True:
        prbs, carrier = int(rng.choice([4, 6, 8, 12, 16, 24, 48])), int(rng.choice([25, 50]))
        keys: dict[str, Any] = {"prbs": prbs, "carrier_prbs": carrier, "start_prb": int(rng.integers(carrier))}
        users = int(rng.choice([1, 1, 2, 4]))
        with suppress(ValueError):
            if rng.random() < 0.25:
                shifts = tuple(((rng.integers(12) + 12 // users * np.arange(users)) % 12).tolist())
                cell = {"cell_id": int(rng.integers(504)), "delta_ss": int(rng.integers(30))}
                return LtePusch(**keys, **cell, cyclic_shifts=shifts, group_hopping=bool(rng.integers(2)))
            options: dict[str, list[Any]] = {
                "subcarrier_spacing_khz": [15, 30, 30, 60],
                "dmrs_type": [1, 1, 2],
                "dmrs_length": [1, 1, 1, 2],
                "dmrs_additional_position": [0, 1, 1, 1, 2, 3],
                "transform_precoding": [False, False, False, True],
                "second_hop_prb": [None, None, None, int(rng.integers(carrier))],
                "cdm_groups_without_data": [None, None, 1],
                "carrier_frequency_hz": [0, 3e9 + 15e3 * int(rng.integers(10**5))],
                "symbols": [14, 14, 14, 10],
            }
            keys |= {key: values[rng.integers(len(values))] for key, values in options.items()}
            ports = tuple(sorted(rng.permutation(4)[:users].tolist()))
            return Pusch(**keys, ports=ports, scrambling_id=int(rng.integers(1008)))


def random_phones(rng: np.random.Generator) -> Phones:
    """A third of the channels move, with a Doppler shift of up to 100 Hz at 30 kHz."""
    allocation = random_allocation(rng)
    users = len(allocation.dmrs())
    return Phones(
        allocation,
        cfo=tuple(rng.choice([0.02, 0.1]) * rng.uniform(-1, 1, users)),
        late=tuple(rng.uniform(-0.1, 0.1, users)),
        gain_db=tuple(np.r_[0, rng.uniform(0, 6, users - 1)]),
        snr_db=rng.uniform(BANDS_DB[0], BANDS_DB[-1]),
        antennas=int(rng.choice([1, 2, 4, 8])),
        slots=int(rng.choice([1, 2, 4, 8, 20])),
        first_slot=int(rng.integers(10)),
        spread=rng.uniform(0, 0.8),
        doppler=rng.choice([0, 0, rng.uniform(0, 100 / 30e3)]),
    )


def outcome(phones: Phones, rng: np.random.Generator, folder: Path) -> tuple[Counter[str], str]:
    """Its counts under `COLUMNS`, and the warnings. A row is wrong beyond four errors plus the Doppler shift."""
    samples, starts = phones.draw(rng)
    counts = Counter({"Recordings": 1, "Rows": len(starts) * np.size(phones.cfo)})
    try:
        found = estimate_recording(samples, write_slot_file(folder, phones.allocation), sample_rate=phones.sample_rate)
    except ValueError as error:
        counts["Nothing found" if "too weak" in str(error) else "False alarms"] += 1
        return counts, str(error)
    is_misplaced = np.abs(np.subtract.outer(found.starts, starts)).min(axis=1) > phones.allocation.usual_fft / 14
    is_wrong = (np.abs(found.cfo - phones.cfo) > 4 * found.cfo_std + phones.doppler) | is_misplaced[:, None]
    counts.update({"Resolved": int(found.trusted.sum()), "Resolved and wrong": int((found.trusted & is_wrong).sum())})
    if found.warnings:
        is_modest = all("too weak" in warning or "fit as well a" in warning for warning in found.warnings)
        counts["Too weak to tell" if is_modest else "False alarms"] += 1
    return counts, " ".join(found.warnings)


def main(seed: int = SEED, recordings: int = RECORDINGS) -> None:
    """Print each false alarm, and then the table."""
    os.environ.update(CFOLAB_PROGRESS="0", CFOLAB_WORKERS="1")
    bands: list[Counter[str]] = [Counter() for _ in BANDS_DB[1:]]
    with tempfile.TemporaryDirectory() as folder:
        for number in range(recordings):
            phones = random_phones(rng := np.random.default_rng([seed, number]))
            counts, said = outcome(phones, rng, Path(folder))
            bands[np.searchsorted(BANDS_DB[1:], phones.snr_db)].update(counts)
            if counts["False alarms"]:
                print(f"Recording {number}, at {phones.snr_db:.0f} dB: {said}", flush=True)
    print("\n| SNR (dB) |", " | ".join(COLUMNS), "|\n|---" + "|--:" * len(COLUMNS) + "|")
    names = [f"{low} to {high}" for low, high in pairwise(BANDS_DB)]
    for name, counts in zip([*names, "All"], [*bands, sum(bands, Counter[str]())], strict=True):
        print(f"| {name} |", " | ".join(str(counts[column]) for column in COLUMNS), "|")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
