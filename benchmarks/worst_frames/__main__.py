"""Run the named papers' inspections, or all of them. They use other seeds than the figures, and take a minute each."""

import sys

from benchmarks.worst_frames import ge2019, hardware, lee2012, mukherjee2015, zeng2007, zhang2018

PAPERS = {
    "zhang2018": zhang2018.main,
    "ge2019": ge2019.main,
    "zeng2007": zeng2007.main,
    "lee2012": lee2012.main,
    "mukherjee2015": mukherjee2015.main,
    "hardware": hardware.main,
}

if unknown := set(sys.argv[1:]) - set(PAPERS):
    raise SystemExit(f"Error: {', '.join(sorted(unknown))} is not one of {', '.join(PAPERS)}")
for paper in sys.argv[1:] or PAPERS:
    PAPERS[paper]()
