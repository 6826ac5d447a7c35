"""A multiuser SigMF recording with known CFOs, made by convolution in the time domain."""

import os
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import scipy.fft

from cfolab.recordings.blocks.config import checked_template
from cfolab.recordings.simulated_files import CSV_PILOTS
from cfolab.recordings.writer import Burst, SimulatedFiles, check_sizes, write_simulation
from cfolab.signals.arrays import ComplexArray, IntArray, RealArray, complex_normal, from_db
from cfolab.signals.checks import require, require_counts
from cfolab.signals.constellations import modulate
from cfolab.signals.fading import one_ring
from cfolab.signals.pilots import random_qpsk
from cfolab.signals.rotation import rotation

QAM_ORDER = 16
SPREAD_DEG = 5.0


@dataclass(frozen=True, kw_only=True)
class Simulation(SimulatedFiles):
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
    check_sizes(users, antennas, subcarriers, frames, longest, snr_db, max_cfo, seed)

    rng = np.random.default_rng(seed)
    pilots = random_qpsk(rng, (users, subcarriers))
    try:
        checked_template(pilots, taps, repeats, 0.5, has_angles=False)
    except ValueError as error:
        raise ValueError(f"nothing is written, since `cfolab estimate` would refuse it: {error}") from None
    cfo = rng.uniform(-max_cfo, max_cfo, users)
    aoa_deg = 30 + 120 * (np.arange(users) + 0.5) / users
    training = _with_prefix(np.tile(scipy.fft.ifft(pilots, norm="ortho"), repeats), prefix)
    first_symbols = []

    def bursts() -> Iterator[Burst]:
        elapsed = 0
        for _ in range(frames):
            gap = int(rng.integers(subcarriers, 4 * subcarriers))
            symbols = rng.integers(QAM_ORDER, size=(users, data_symbols, subcarriers), dtype=np.uint8)
            payload = _with_prefix(scipy.fft.ifft(modulate(symbols, QAM_ORDER), norm="ortho"), prefix)
            frame_samples = np.hstack([training, payload.reshape(users, -1)])
            sent = np.pad(frame_samples, [(0, 0), (gap, subcarriers)])
            channels = one_ring(rng, aoa_deg, SPREAD_DEG, taps=taps, antennas=antennas, rays=50)
            ramps = rotation(cfo, elapsed + np.arange(sent.shape[1]), subcarriers)
            received = complex_normal(rng, (sent.shape[1], antennas), from_db(-snr_db))
            for tap in range(taps):
                received += (ramps * np.roll(sent, tap, axis=1)).T @ channels[:, tap]
            first_symbols.append(symbols[:, 0].copy())
            elapsed += len(received)
            yield Burst(received, gap + prefix)

    files = write_simulation(
        Path(name),
        bursts(),
        frames,
        cfo=cfo,
        subcarriers=subcarriers,
        sample_rate=sample_rate,
        pilots_file=(CSV_PILOTS, _as_csv(pilots)),
        truth={"aoa_deg": aoa_deg.tolist(), "spread_deg": SPREAD_DEG},
    )
    return Simulation(**vars(files), aoa_deg=aoa_deg, symbols=np.array(first_symbols), prefix=prefix)


def _as_csv(pilots: ComplexArray) -> str:
    users, subcarriers = pilots.shape
    rows = (",".join(f"{value.real:.9g}{value.imag:+.9g}i" for value in row) for row in pilots.T)
    # The longer side of a table is taken for the subcarriers, unless a header says otherwise.
    header = "# " + ",".join(f"user {user + 1}" for user in range(users)) + "\n" if 2 * users > subcarriers else ""
    return header + "\n".join(rows) + "\n"


def _with_prefix(symbols: ComplexArray, prefix: int) -> ComplexArray:
    return np.concatenate([symbols[..., -prefix:], symbols], axis=-1)
