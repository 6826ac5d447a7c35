"""One figure's notebook, from its parameter file to its outputs."""

import json
from contextlib import ExitStack
from pathlib import Path
from typing import Any, get_args

import numpy as np
import pandas as pd
from matplotlib.figure import Figure as Picture

from cfolab.files import replacing
from cfolab.replication import parameters
from cfolab.replication.claims import Claim, Range, Verdict
from cfolab.replication.curves import Measured, combine, setting_columns
from cfolab.replication.project import find_root
from cfolab.replication.wording import claims_table

FORMAT = 1  # of claims.json and curves.csv


class Figure:
    """Loads `params/<name>.yaml`, collects the claims, and writes the outputs. It shows as the claims' table.

    Args:
        name: Such as `zhang2018/fig04_four_users`.
        profile: `preview` or `paper`.
        model: A dataclass whose fields are keys of the file.
        declared: The type of each other key, such as `snr_db=list[float]`.
    """

    def __init__(self, name: str, profile: str, model: type | None = None, /, **declared: Any) -> None:
        self.name, self.profile = name, profile
        self.settings = parameters.load(find_root() / "params" / f"{name}.yaml", profile, model, declared)
        self._claims: dict[str, Claim] = {}  # by statement, so that running a cell again replaces its claims

    def claim(
        self,
        statement: str,
        *,
        paper: str,
        quantity: str,
        measured: Measured,
        test: Range,
        unit: str = "dB",
        partly: Range | None = None,
        cause: str = "",
    ) -> None:
        """Add a `Claim`, which describes the arguments."""
        self._claims[statement] = Claim(statement, paper, quantity, measured, test, unit, partly, cause)

    def finish(self, curves: pd.DataFrame, picture: Picture, output: str | None) -> None:
        """Print the numbers that nbval checks and, if `output` names a folder, write the four files there."""
        curves = combine(curves)
        claims = [claim.record() for claim in self._claims.values()]
        print_digest(curves)
        print("verdicts:", ", ".join(claim["verdict"] for claim in claims))
        if output is None:
            return
        # `dvc metrics diff` reads numbers in mappings but not in lists, so the verdicts are counted too.
        counts = {verdict: sum(claim["verdict"] == verdict for claim in claims) for verdict in get_args(Verdict)}
        record = {"format": FORMAT, "figure": self.name, "profile": self.profile, "verdicts": counts, "claims": claims}
        with ExitStack() as stack:  # all four are written before any takes its name
            names = ("curves.csv", "claims.json", "figure.png", "figure.pdf")
            table, verdicts, png, pdf = (stack.enter_context(replacing(Path(output) / name)) for name in names)
            curves.map(_inert).to_csv(table, index=False, float_format="%.6g", lineterminator="\n")
            verdicts.write_text(json.dumps(record, indent=1) + "\n", newline="\n")
            picture.savefig(png, metadata={"Software": None})
            picture.set_layout_engine("none")  # it is laid out now
            picture.savefig(pdf, metadata={"CreationDate": None, "Creator": None, "Producer": None})

    def _repr_html_(self) -> str:
        return claims_table([claim.record() for claim in self._claims.values()])

    def __repr__(self) -> str:
        return f"Figure({self.name!r}, {self.profile!r})"


def print_digest(curves: pd.DataFrame) -> None:
    """A line for each method and metric, to three digits, in which every point takes part."""
    for (method, metric), rows in curves.groupby(["method", "metric"], sort=False):
        values = rows.sort_values(setting_columns(rows), kind="stable").value.to_numpy()
        sizes = np.abs(values[values != 0])
        typical = np.exp(np.log(sizes).mean()) if sizes.size else 0
        summary = f"first {values[0]:<9.3g} last {values[-1]:<9.3g} geometric mean {typical:.3g}"
        print(f"{method!s:<24} {metric!s:<20} {len(values):>3} points  {summary}")


def _inert(cell: Any) -> Any:
    """Text that a spreadsheet would run as a formula, made plain text."""
    return f"'{cell}" if isinstance(cell, str) and cell.startswith(("=", "+", "-", "@", "\t", "\r")) else cell
