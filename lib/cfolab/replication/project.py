"""Where a project keeps its notebooks, parameters and outputs."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING, Any

import yaml

if TYPE_CHECKING:
    import pandas as pd


def find_root() -> Path:
    """The nearest folder, from the working one upwards, that holds `params` and `notebooks`."""
    for folder in (Path.cwd(), *Path.cwd().parents):
        if (folder / "params").is_dir() and (folder / "notebooks").is_dir():
            return folder
    raise FileNotFoundError("no cfolab project here: work in a folder that holds params/ and notebooks/")


def shipped_project() -> Path:
    """The project as it was released: the checkout for an editable install, or else the copy in the wheel."""
    beside = Path(__file__).parents[2]
    is_checkout = beside.name == "lib" and (beside.parent / "dvc.yaml").is_file()
    return beside.parent if is_checkout else beside / "cfolab_project"


def figure_names(root: Path) -> list[str]:
    """The pipeline's figures, such as `zhang2018/fig04_four_users`, in order."""
    return list(yaml.safe_load((root / "dvc.yaml").read_bytes())["vars"][0]["figures"])


def output_folder(root: Path, profile: str) -> Path:
    """Where the pipeline writes a profile's figures."""
    return root / ("results" if profile == "paper" else "build/preview")


def stored_curves(name: str, **where: Any) -> pd.DataFrame:
    """A figure's paper-size curves under the main reading, at the conditions of `select`. Nothing is simulated.

    They are this project's if it has them, and else those that were published with cfolab.
    """
    import pandas as pd

    from cfolab.replication.curves import select

    paths = (
        folder / "results" / name / "curves.csv" for folder in (Path.cwd(), *Path.cwd().parents, shipped_project())
    )
    path = next((path for path in paths if path.is_file()), None)
    if path is None:
        raise ValueError(f"there are no stored curves of {name!r}: a figure is named as in zhang2018/fig04_four_users")
    names = dict.fromkeys(["method", "case", "reading"], str)
    curves = pd.read_csv(path, dtype=names, keep_default_na=False, na_values=[""])
    if "reading" in curves:
        curves = curves[curves.reading.isna()]
    if unknown := sorted(set(where) - set(curves)):
        raise ValueError(f"the curves of {name} have no column {unknown[0]}")
    return select(curves, **where).dropna(axis="columns", how="all").reset_index(drop=True)
