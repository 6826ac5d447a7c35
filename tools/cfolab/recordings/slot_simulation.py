"""A SigMF recording of NR uplink slots with known CFOs, and the file that describes them."""

import json
import os
from collections.abc import Iterator
from dataclasses import asdict, replace
from pathlib import Path

import numpy as np
import yaml

from cfolab.recordings.formats import limits
from cfolab.recordings.pilots.slot_files import read_slot
from cfolab.recordings.simulated_files import SLOT_PILOTS
from cfolab.recordings.writer import Burst, SimulatedFiles, check_sizes, write_simulation
from cfolab.signals.arrays import complex_normal, from_db
from cfolab.signals.checks import require
from cfolab.waveforms.nr import Pusch
from cfolab.waveforms.nr_uplink import NrUplink

_CARRIER_HZ = 3.50976e9  # It lies on the raster of band n78.
_HEADER = "# A 5G NR PUSCH allocation. The manual's page on NR explains each key.\n"


def simulate_slots(
    name: str | os.PathLike[str],
    *,
    slot: str | os.PathLike[str] | None = None,
    users: int = 4,
    antennas: int = 32,
    frames: int = 5,
    snr_db: float = 15.0,
    max_cfo: float = 0.2,
    seed: int = 0,
) -> SimulatedFiles:
    """Write NAME.sigmf-meta, NAME.sigmf-data, NAME-slot.yaml and NAME-truth.json.

    After a silence, `frames` slots follow each other from a random slot number on. The users keep their CFOs, and
    their channels are drawn afresh for each slot. The other arguments are those of `simulate_recording`.

    Args:
        slot: A slot file. Without one, `users` ports share 24 PRBs at 30 kHz.
    """
    pusch = _usual_slot(users) if slot is None else _described_slot(Path(slot))
    fft, users = pusch.usual_fft, len(pusch.ports)
    check_sizes(users, antennas, fft, frames, pusch.slot_samples(fft), snr_db, max_cfo, seed)
    scale = 30 / pusch.subcarrier_spacing_khz  # This keeps the channels within the prefix.
    uplink = NrUplink(**asdict(pusch), antennas=antennas)
    uplink = replace(
        uplink, delay_spread_ns=scale * uplink.delay_spread_ns, timing_error_ns=scale * uplink.timing_error_ns
    )

    rng = np.random.default_rng(seed)
    cfo = rng.uniform(-max_cfo, max_cfo, users)
    numbers = ((rng.integers(pusch.slots_in_frame) + np.arange(frames)) % pusch.slots_in_frame).tolist()

    def bursts() -> Iterator[Burst]:
        silence = int(rng.integers(fft, 4 * fft))
        for index, number in enumerate(numbers):
            before = complex_normal(rng, (silence if index == 0 else 0, antennas), from_db(-snr_db))
            samples = uplink.draw(rng, 1, snr_db, number, cfo).samples[0]
            after = complex_normal(rng, (fft if index == frames - 1 else 0, antennas), from_db(-snr_db))
            start = len(before) + int(pusch.symbol_starts(fft, number)[pusch.dmrs_symbols[0]])
            yield Burst(np.concatenate([before, samples, after]), start, {"slot": number})

    keys = json.loads(json.dumps({key: value for key, value in asdict(pusch).items() if value is not None}))
    return write_simulation(
        Path(name),
        bursts(),
        frames,
        cfo=cfo,
        subcarriers=fft,
        sample_rate=fft * pusch.spacing_hz,
        centre_hz=pusch.carrier_frequency_hz,
        pilots_file=(SLOT_PILOTS, _HEADER + yaml.safe_dump(keys, sort_keys=False, default_flow_style=None)),
        truth={"ports": pusch.ports},
        source=None if slot is None else Path(slot),
    )


def _usual_slot(users: int) -> Pusch:
    require(1 <= users <= 12, f"NR has 1 to 12 ports, not {users}")
    kind = 1 if users <= 8 else 2
    return Pusch(
        subcarrier_spacing_khz=30,
        prbs=24,
        ports=tuple(range(users)),
        scrambling_id=1,
        carrier_prbs=24,
        carrier_frequency_hz=_CARRIER_HZ,
        dmrs_type=kind,
        dmrs_length=1 if users <= 4 else 2,
        cdm_groups_without_data=kind + 1,
    )


def _described_slot(path: Path) -> Pusch:
    with limits.reading(path):
        pusch, lacks_carrier = read_slot(path)
        if not isinstance(pusch, Pusch):
            raise ValueError("only NR slots can be simulated")
    return replace(pusch, carrier_frequency_hz=_CARRIER_HZ) if lacks_carrier else pusch
