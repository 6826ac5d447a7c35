"""Frames per unit on one core, beside plain NumPy. Name workloads, such as `joint`, to time only those.

Where a row is marked †, the plain version is the library's own algorithm, one frame at a time in double precision.
"""

import sys
from importlib import import_module

from benchmarks.timing import seconds, unit_seconds


def main() -> None:
    unit = unit_seconds()
    print(f"One unit is {1e3 * unit:.0f} ms.\n")
    print("| Work per frame | Plain NumPy | cfolab | Ratio |\n|---|--:|--:|--:|")
    for name in sys.argv[1:] or ["zhang2018", "ge2019", "joint", "zeng2007", "lee2012"]:
        for work in import_module(f"benchmarks.workloads.{name}").workloads():
            plain, ours = unit / seconds(work.plain), work.frames * unit / seconds(work.library)
            print(f"| {work.name} | {plain:.3g} | {ours:.3g} | {ours / plain:.1f} |")


if __name__ == "__main__":
    main()
