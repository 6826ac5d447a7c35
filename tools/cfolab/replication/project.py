"""Where a project keeps its notebooks, parameters and outputs."""

from pathlib import Path
from typing import Any

import yaml

PAPERS = ("zhang2018", "ge2019", "zeng2007", "lee2012", "mukherjee2015")  # whose claims the report counts


def find_root() -> Path:
    """The nearest folder, from the working one upwards, that holds `params` and `notebooks`."""
    for folder in (Path.cwd(), *Path.cwd().parents):
        if (folder / "params").is_dir() and (folder / "notebooks").is_dir():
            return folder
    raise FileNotFoundError("no cfolab project here: work in a folder that holds params/ and notebooks/")


def figure_names(root: Path) -> list[str]:
    """The pipeline's figures, such as `zhang2018/fig04_four_users`, in order."""
    return list(yaml.safe_load((root / "dvc.yaml").read_bytes())["vars"][0]["figures"])


def output_folder(root: Path, profile: str) -> Path:
    """Where the pipeline writes a profile's figures."""
    return root / ("results" if profile == "paper" else "build/preview")


def __getattr__(name: str) -> Any:
    """`curves.stored_curves` is public here too. It is imported on demand, to keep pandas out of the stages' start."""
    if name != "stored_curves":
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    from cfolab.replication.curves import stored_curves

    return stored_curves
