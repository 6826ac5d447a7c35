"""The files of a simulated recording: SigMF samples and metadata, the pilots and the truth, all or none."""

import json
from collections.abc import Iterable
from contextlib import ExitStack
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from cfolab.recordings.formats.limits import MAX_ANTENNAS, MAX_BYTES
from cfolab.recordings.formats.sigmf_files import DATA, META, SIMULATOR
from cfolab.recordings.pilots import MAX_SUBCARRIERS, MAX_USERS
from cfolab.recordings.simulated_files import CSV_PILOTS, DIGESTS, SLOT_PILOTS, TRUTH, digest, earlier_files, named
from cfolab.signals.arrays import ComplexArray, IntArray, RealArray
from cfolab.signals.checks import require, require_counts
from cfolab.support.files import replacing
from cfolab.support.progress import progress

_MAX_FRAME_VALUES = 2**25


@dataclass(frozen=True)
class Burst:
    """One frame or slot, with any silence around it.

    Attributes:
        samples: (samples, antennas).
        start: The first of them that belongs to a pilot symbol.
        truth: What else the truth file says of it.
    """

    samples: ComplexArray
    start: int
    truth: dict[str, Any] = field(default_factory=dict)


@dataclass(frozen=True, kw_only=True)
class SimulatedFiles:
    """The files of a simulated recording, and the truth behind them.

    Attributes:
        recording: The `.sigmf-meta` file.
        pilots: What to give as `--pilots`.
        truth: A JSON file with the starts and CFOs.
        starts: The first sample of each frame's first pilot symbol, (frames,).
        cfo: (users,), in subcarrier spacings of `spacing_hz`.
    """

    recording: Path
    pilots: Path
    truth: Path
    starts: IntArray
    cfo: RealArray
    spacing_hz: float


def check_sizes(
    users: int, antennas: int, subcarriers: int, frames: int, longest: int, snr_db: float, max_cfo: float, seed: int
) -> None:
    """Refuse what is impossible or too large. `longest` is the most samples in a frame."""
    require_counts(users=users, antennas=antennas, frames=frames)
    require_counts(0, seed=seed)
    require(-100 <= snr_db <= 200, f"the SNR must be from -100 to 200 dB, not {snr_db}")
    widest = subcarriers / 2
    require(0 <= max_cfo <= widest, f"the largest CFO must be from 0 to {widest:g} subcarrier spacings, not {max_cfo}")
    for what, size, limit in [
        ("users", users, MAX_USERS),
        ("antennas", antennas, MAX_ANTENNAS),
        ("subcarriers", subcarriers, MAX_SUBCARRIERS),
        ("values in a frame", longest * max(antennas, users), _MAX_FRAME_VALUES),
        ("bytes", 8 * frames * longest * antennas, MAX_BYTES),
    ]:
        require(size <= limit, f"{size:,} {what} are above the limit of {limit:,}")


def write_simulation(
    name: Path,
    bursts: Iterable[Burst],
    count: int,
    *,
    cfo: RealArray,
    subcarriers: int,
    sample_rate: float,
    centre_hz: float = 0,
    pilots_file: tuple[str, str],
    truth: dict[str, Any],
    source: Path | None = None,
) -> SimulatedFiles:
    """Write `count` bursts, which are drawn one at a time.

    Args:
        centre_hz: The centre frequency, or 0 to state none.
        pilots_file: The end of its name, and its text.
        truth: What the truth file says besides the starts and the CFOs.
        source: The caller's own file of pilots, which is left as it is even if it has the name of ours.
    """
    pilots_ending, pilots_text = pilots_file
    paths = {ending: named(name, ending) for ending in (META, DATA, TRUTH, pilots_ending)}
    kept = {path for ending in (CSV_PILOTS, SLOT_PILOTS) if _is_same(path := named(name, ending), source)}
    offsets = {"cfo": cfo.tolist(), "cfo_hz": (cfo * sample_rate / subcarriers).tolist()}
    frames, samples = [], 0
    with ExitStack() as stack:
        # The metadata is claimed first and moved into place last, so a second run with this name is refused.
        partial = {ending: stack.enter_context(replacing(path)) for ending, path in paths.items() if path not in kept}
        earlier = earlier_files(name)
        for path in paths.values():
            foreign = f"{path} exists and is not as an earlier simulation left it: choose another name"
            require(path in earlier | kept or not path.exists(), foreign)

        with partial[DATA].open("wb") as file, progress("Writing", count, "frame") as advance:
            for burst in bursts:
                # Unlike `tofile`, this says so if the disk is full.
                file.write(burst.samples.astype("<c8").tobytes())
                frames.append({"start": samples + burst.start} | burst.truth | offsets)
                samples += len(burst.samples)
                advance(1)
        texts = {TRUTH: json.dumps({"frames": frames} | truth, indent=1) + "\n", pilots_ending: pilots_text}
        contents = {ending: text.encode() for ending, text in texts.items() if ending in partial}
        digests = {ending: digest(content) for ending, content in contents.items()}
        starts, antennas = np.array([frame["start"] for frame in frames]), burst.samples.shape[1]
        contents[META] = _metadata(antennas, subcarriers, sample_rate, centre_hz, starts, samples, digests).encode()
        for ending, content in contents.items():
            partial[ending].write_bytes(content)
    # These are the pilots of the other kind of simulation.
    for path in earlier - kept - {*paths.values()}:
        path.unlink()
    return SimulatedFiles(
        recording=paths[META],
        pilots=paths[pilots_ending],
        truth=paths[TRUTH],
        starts=starts,
        cfo=cfo,
        spacing_hz=sample_rate / subcarriers,
    )


def _is_same(path: Path, other: Path | None) -> bool:
    return other is not None and path.exists() and path.samefile(other)


def _metadata(
    antennas: int,
    subcarriers: int,
    rate: float,
    centre_hz: float,
    starts: IntArray,
    samples: int,
    digests: dict[str, str],
) -> str:
    """The text of the `.sigmf-meta` file."""
    from sigmf import SigMFFile

    info = {
        "core:datatype": "cf32_le",
        "core:num_channels": int(antennas),
        "core:sample_rate": float(rate),
        "core:recorder": SIMULATOR,
        "core:description": "Simulated multiuser OFDM uplink",
        "core:extensions": [{"name": "cfolab", "version": "1.0.0", "optional": True}],
        "cfolab:subcarriers": int(subcarriers),
        DIGESTS: digests,
    }
    # The first annotation spans the recording, so that a truncated copy is noticed.
    spans = [(0, samples, "recording"), *((start, subcarriers, "training symbol") for start in starts)]
    keys = ("core:sample_start", "core:sample_count", "core:label")
    annotations = [dict(zip(keys, (int(first), int(count), label), strict=True)) for first, count, label in spans]
    capture = {"core:sample_start": 0} | ({"core:frequency": centre_hz} if centre_hz else {})
    description = {"global": info, "captures": [capture], "annotations": annotations}
    return str(SigMFFile(description).dumps()) + "\n"
