"""A multiuser SigMF recording with known CFOs, made by convolution in the time domain."""

import json
import os
import re
from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import scipy.fft

from cfolab.recordings.formats.limits import MAX_ANTENNAS, MAX_BYTES
from cfolab.recordings.pilots import MAX_SUBCARRIERS, MAX_USERS
from cfolab.signals.arrays import ComplexArray, IntArray, RealArray, complex_normal, from_db
from cfolab.signals.checks import require, require_counts
from cfolab.signals.constellations import modulate
from cfolab.signals.fading import one_ring
from cfolab.signals.pilots import random_qpsk
from cfolab.signals.rotation import rotation
from cfolab.support.files import replacing
from cfolab.support.progress import progress

QAM_ORDER = 16
SPREAD_DEG = 5.0
_RECORDER = "cfolab simulate"
_MAX_FRAME_VALUES = 2**25


@dataclass(frozen=True, kw_only=True)
class Written:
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


@dataclass(frozen=True, kw_only=True)
class Simulation(Written):
    """What `simulate_recording` wrote. Its pilots are a CSV file with a column for each user.

    Attributes:
        aoa_deg: Mean angles of arrival, (users,).
        symbols: Numbers of the 16-QAM points in each frame's first data symbol, (frames, users, subcarriers).
        prefix: Samples of cyclic prefix.
    """

    aoa_deg: RealArray
    symbols: IntArray
    prefix: int


def simulate_recording(
    name: str | os.PathLike[str],
    *,
    users: int = 4,
    antennas: int = 32,
    frames: int = 5,
    snr_db: float = 15.0,
    subcarriers: int = 64,
    taps: int = 10,
    repeats: int = 1,
    data_symbols: int = 4,
    max_cfo: float = 0.2,
    sample_rate: float = 960e3,
    seed: int = 0,
) -> Simulation:
    """Write NAME.sigmf-meta, NAME.sigmf-data, NAME-pilots.csv and NAME-truth.json.

    In each frame a silence of random length is followed by all users' QPSK training symbol and then their 16-QAM
    data. The users keep their CFOs and their angles at a half-wavelength linear array, and their one-ring channels
    are drawn afresh. Only an earlier simulation's files are overwritten.

    Args:
        snr_db: One user's mean power over the noise at one antenna.
        repeats: How often the training symbol is sent back to back, after one prefix.
        max_cfo: CFOs are uniform within ± this many subcarrier spacings.
        sample_rate: In Hz. It only goes into the metadata.
    """
    require_counts(taps=taps, repeats=repeats, data_symbols=data_symbols)
    require_counts(8, subcarriers=subcarriers)
    require(taps < subcarriers, f"taps ({taps}) must be below subcarriers ({subcarriers})")
    require(0 < sample_rate <= 1e12, f"the sample rate must be a positive number of Hz, not {sample_rate}")
    prefix = max(subcarriers // 4, taps - 1)
    longest = (5 + repeats + data_symbols) * (subcarriers + prefix)
    check_request(users, antennas, subcarriers, frames, longest, snr_db, max_cfo, seed)
    paths = output_paths(Path(name), "-pilots.csv")

    rng = np.random.default_rng(seed)
    pilots = random_qpsk(rng, (users, subcarriers))
    cfo = rng.uniform(-max_cfo, max_cfo, users)
    aoa_deg = 30 + 120 * (np.arange(users) + 0.5) / users
    training = _with_prefix(np.tile(scipy.fft.ifft(pilots, norm="ortho"), repeats), prefix)
    starts, first_symbols, written = [], [], 0
    with ExitStack() as stack:
        meta, data, pilots_file, truth = (stack.enter_context(replacing(path)) for path in paths)
        with data.open("wb") as file, progress("Writing", frames, "frame") as advance:
            for _ in range(frames):
                gap = int(rng.integers(subcarriers, 4 * subcarriers))
                symbols = rng.integers(QAM_ORDER, size=(users, data_symbols, subcarriers), dtype=np.uint8)
                payload = _with_prefix(scipy.fft.ifft(modulate(symbols, QAM_ORDER), norm="ortho"), prefix)
                sent = np.pad(np.hstack([training, payload.reshape(users, -1)]), [(0, 0), (gap, subcarriers)])
                channels = one_ring(rng, aoa_deg, SPREAD_DEG, taps=taps, antennas=antennas, rays=50)
                ramps = rotation(cfo, written + np.arange(sent.shape[1]), subcarriers)
                received = complex_normal(rng, (sent.shape[1], antennas), from_db(-snr_db))
                for tap in range(taps):
                    received += (ramps * np.roll(sent, tap, axis=1)).T @ channels[:, tap]
                received.astype("<c8").tofile(file)
                starts.append(written + gap + prefix)
                first_symbols.append(symbols[:, 0].copy())
                written += len(received)
                advance(1)
        meta.write_text(metadata(antennas, subcarriers, sample_rate, starts, written), encoding="utf-8")
        rows = (",".join(f"{value.real:.9g}{value.imag:+.9g}i" for value in row) for row in pilots.T)
        # The longer side of a table is taken for the subcarriers, unless a header says otherwise.
        header = "# " + ",".join(f"user {user + 1}" for user in range(users)) + "\n" if 2 * users > subcarriers else ""
        pilots_file.write_text(header + "\n".join(rows) + "\n", encoding="utf-8")
        offsets = {"cfo": cfo.tolist(), "cfo_hz": (cfo * sample_rate / subcarriers).tolist()}
        known = {"frames": [{"start": start} | offsets for start in starts], "aoa_deg": aoa_deg.tolist()}
        truth.write_text(json.dumps(known | {"spread_deg": SPREAD_DEG}, indent=1) + "\n", encoding="utf-8")
    return Simulation(
        recording=paths[0],
        pilots=paths[2],
        truth=paths[3],
        starts=np.array(starts),
        cfo=cfo,
        spacing_hz=sample_rate / subcarriers,
        aoa_deg=aoa_deg,
        symbols=np.array(first_symbols),
        prefix=prefix,
    )


def check_request(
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


def _with_prefix(symbols: ComplexArray, prefix: int) -> ComplexArray:
    return np.concatenate([symbols[..., -prefix:], symbols], axis=-1)


def output_paths(name: Path, pilots_ending: str) -> list[Path]:
    """The metadata, the samples, the pilots and the truth. Only an earlier simulation's may be there already."""
    stem = re.sub(r"\.sigmf(-meta|-data)?$", "", name.name, flags=re.IGNORECASE)
    require(stem.strip("."), f"{name} is no name for a recording: give one such as demo")
    paths = [name.with_name(stem + end) for end in (".sigmf-meta", ".sigmf-data", pilots_ending, "-truth.json")]
    if not (paths[0].is_file() and f'"{_RECORDER}"'.encode() in paths[0].read_bytes()):
        for path in paths:
            require(not path.exists(), f"{path} exists and is not from an earlier simulation: choose another name")
    return paths


def metadata(
    antennas: int, subcarriers: int, sample_rate: float, starts: list[int], samples: int, centre: float = 0
) -> str:
    """The text of the `.sigmf-meta` file."""
    from sigmf import SigMFFile

    info = {
        "core:datatype": "cf32_le",
        "core:num_channels": int(antennas),
        "core:sample_rate": float(sample_rate),
        "core:recorder": _RECORDER,
        "core:description": "Simulated multiuser OFDM uplink",
        "core:extensions": [{"name": "cfolab", "version": "1.0.0", "optional": True}],
        "cfolab:subcarriers": int(subcarriers),
    }
    # The first annotation spans the recording, so that a truncated copy is noticed.
    spans = [(0, samples, "recording"), *((start, subcarriers, "training symbol") for start in starts)]
    keys = ("core:sample_start", "core:sample_count", "core:label")
    annotations = [dict(zip(keys, (int(first), int(count), label), strict=True)) for first, count, label in spans]
    capture = {"core:sample_start": 0} | ({"core:frequency": centre} if centre else {})
    description = {"global": info, "captures": [capture], "annotations": annotations}
    return str(SigMFFile(description).dumps()) + "\n"
