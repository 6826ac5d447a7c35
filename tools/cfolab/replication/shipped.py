"""Where the project that was published with cfolab lies."""

from pathlib import Path

import cfolab


def shipped_project() -> Path:
    """The project as it was released: the checkout for an editable install, or else the copy in the wheel."""
    beside = Path(cfolab.__file__).parents[1]
    is_checkout = beside.name == "lib" and (beside.parent / "dvc.yaml").is_file()
    return beside.parent if is_checkout else beside / "cfolab_project"
