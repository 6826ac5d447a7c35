"""Memory and processor time of `cfolab estimate` on long recordings: `python -m benchmarks.long_recording`.

Each recording repeats a short simulated one. It needs 0.5 GB in the temporary folder, which is emptied afterwards.
"""

import json
import os
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np

from cfolab.recordings.simulation import simulate_recording

MEMORY_TARGET_MB = 500
CASES = [  # format, antennas, users, gigabytes, --max-cfo
    ("SigMF", 8, 2, 0.05, 8),
    ("SigMF", 8, 2, 0.5, 0.5),
    (".npy", 8, 2, 0.5, 0.5),
    ("raw", 1, 1, 0.05, 8),
    ("raw", 1, 1, 0.5, 0.5),
]


def write(folder: Path, kind: str, antennas: int, users: int, gigabytes: float) -> tuple[list[str], list[int]]:
    """The arguments that name a new recording, and the true starts in it."""
    made = simulate_recording(folder / "x", users=users, antennas=antennas, frames=4, snr_db=20, data_symbols=500)
    path, flags = made.recording.with_suffix(".sigmf-data"), ["--pilots", str(made.pilots)]
    short = np.fromfile(path, np.complex64).reshape(-1, antennas)
    copies = int(gigabytes * 1e9 / short.nbytes) + 1
    if kind != "SigMF":
        path = folder / ("x.npy" if kind == ".npy" else "x.bin")
    with path.open("wb") as file:
        if kind == ".npy":  # antennas by samples, the harder way round to read in pieces
            shape = (antennas, copies * len(short))
            np.lib.format.write_array_header_1_0(file, {"descr": "<c8", "fortran_order": False, "shape": shape})
        for part in np.ascontiguousarray(short.T) if kind == ".npy" else [short]:
            for _ in range(copies):
                part.tofile(file)
    starts = np.add.outer(len(short) * np.arange(copies), made.starts).ravel().tolist()
    return [str(path), *flags, *["--datatype", "cf32_le"] * (kind == "raw")], starts


def measure(arguments: list[str]) -> tuple[list[int], float, float]:
    """The starts that the command finds, its processor seconds, and its peak memory in MB."""
    command = [sys.executable, "-c", "from cfolab.cli import main; main()", "estimate", *arguments, "--json"]
    one_thread = os.environ | {"OPENBLAS_NUM_THREADS": "1", "OMP_NUM_THREADS": "1"}
    with subprocess.Popen(command, stdout=subprocess.PIPE, env=one_thread) as process:
        assert process.stdout is not None
        printed = process.stdout.read()
        _, status, usage = os.wait4(process.pid, 0)
    if status:
        raise SystemExit("cfolab estimate failed")
    peak = usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024) / 1e6
    return [frame["start"] for frame in json.loads(printed)["frames"]], usage.ru_utime + usage.ru_stime, peak


def main() -> None:
    """Print the table, and fail if memory or a frame misses its target."""
    print("| Format | Antennas | Users | GB | `--max-cfo` | Frames found | False | Processor s | s per GB | Peak MB |")
    print("|---" * 10 + "|")
    missed = False
    for kind, antennas, users, gigabytes, max_cfo in CASES:
        with tempfile.TemporaryDirectory() as folder:
            arguments, starts = write(Path(folder), kind, antennas, users, gigabytes)
            found, seconds, peak = measure([*arguments, "--max-cfo", str(max_cfo)])
        right = int(np.isin(found, np.add.outer(starts, np.arange(-10, 11))).sum())
        cells = [kind, antennas, users, gigabytes, max_cfo, f"{right} of {len(starts)}", len(found) - right]
        cells += [round(value) for value in (seconds, seconds / gigabytes, peak)]
        print("|", " | ".join(map(str, cells)), "|", flush=True)
        missed |= peak > MEMORY_TARGET_MB or not right == len(starts) == len(found)
    if missed:
        raise SystemExit("A target was missed")


if __name__ == "__main__":
    main()
