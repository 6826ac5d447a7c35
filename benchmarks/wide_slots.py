"""Wide 5G slots beside an earlier release, in one run: `python -m benchmarks.wide_slots [COMMIT]`.

Four users reach four antennas at 15 dB. Each measurement runs in a process of its own, on one core, and the two
libraries take turns. Of short work, the least time in five turns counts. It takes about twelve minutes, most of
them for the earlier release.
"""

import json
import subprocess
import sys
import tempfile
from pathlib import Path

from benchmarks.release import ROOT, checked_out, environment

TARGETS_FROM = "a184273"
SHORT_SECONDS, TURNS = 5, 5
WORK = [  # what the table calls it, its function in `timed_slots`, the PRBs, the CFOs' range in Hz, and the target
    ("`estimate_symbols`", "symbols", 24, 500, 1),
    ("`estimate_symbols`", "symbols", 106, 500, 4),
    ("`estimate_symbols`", "symbols", 273, 500, 8),
    ("`estimate_symbols`", "symbols", 273, 6000, 8),
    ("Ten slots, from the file to the answer", "recording", 24, 500, 1),
    ("Ten slots, from the file to the answer", "recording", 106, 500, None),
    ("Ten slots, from the file to the answer", "recording", 273, 500, 5),
    ("Ten slots, from the file to the answer", "recording", 273, 6000, 5),
    ("`cfolab simulate`, ten slots", "simulation", 24, 500, None),
    ("`cfolab simulate`, ten slots", "simulation", 273, 500, None),
    ("Refusing a wrong `scrambling_id`", "diagnosis", 24, 500, None),
    ("Refusing a wrong `scrambling_id`", "diagnosis", 273, 500, None),
]


def _measured(checkout: Path, *arguments: object) -> tuple[float, str]:
    command = [sys.executable, "-P", str(ROOT / "benchmarks/timed_slots.py"), *map(str, arguments)]
    with tempfile.TemporaryDirectory() as folder:
        printed = subprocess.check_output(command, env=environment(checkout, cores=1), cwd=folder)
    taken, outcome = json.loads(printed)
    return taken, f"{taken:.3g} s; {outcome}"


def _in_turns(checkouts: list[Path], *arguments: object) -> list[tuple[float, str]]:
    """The quickest measurement of each checkout."""
    turns = [[_measured(checkout, *arguments) for checkout in checkouts]]
    if all(taken < SHORT_SECONDS for taken, _ in turns[0]):
        turns += [[_measured(checkout, *arguments) for checkout in checkouts] for _ in range(TURNS - 1)]
    return [min(measurements) for measurements in zip(*turns, strict=True)]


def main(commit: str = TARGETS_FROM) -> None:
    """Print the table."""
    print(f"| Work | PRBs | CFOs within (Hz) | {commit} | Now | Times as fast | Target against {TARGETS_FROM} |")
    print("|---|--:|--:|---|---|--:|--:|")
    with checked_out(commit) as earlier:
        for name, function, prbs, max_cfo_hz, target in WORK:
            (before, then), (taken, now) = _in_turns([earlier, ROOT], function, prbs, max_cfo_hz)
            cells = [name, prbs, max_cfo_hz, then, now, f"{before / taken:.1f}", target or ""]
            print("|", " | ".join(map(str, cells)), "|", flush=True)


if __name__ == "__main__":
    main(*sys.argv[1:])
