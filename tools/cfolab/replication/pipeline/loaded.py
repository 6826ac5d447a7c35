"""Note every file of code that a kernel loads, for `guard`. It imports nothing else of the library."""

import sys
from pathlib import Path
from typing import Any

BEGUN = "Files of code:"  # the first line of a log, without which an empty one would pass for a clean run
_CODE = (".py", ".ipy", ".ipynb")


def record(log: str) -> None:
    """From now on, append to `log` each file that this process imports, runs or opens as code."""
    seen: set[str] = set()

    def note(event: str, arguments: tuple[Any, ...]) -> None:
        if event == "exec":
            name = getattr(arguments[0], "co_filename", "")
        elif event == "open" and arguments[1] in ("r", "rb"):
            name = str(arguments[0])
        else:
            return
        if name.endswith(_CODE) and name not in seen:
            seen.add(name)
            lines.write(f"{Path(name).absolute()}\n")

    lines = Path(log).open("a", encoding="utf-8", buffering=1)  # noqa: SIM115  (open for as long as the kernel lives)
    sys.addaudithook(note)
    lines.write(f"{BEGUN}\n")
