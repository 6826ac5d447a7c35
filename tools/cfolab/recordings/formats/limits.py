"""What is too large to read, and errors that name the file."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from cfolab.signals.checks import require

MAX_BYTES = 10**11
MAX_LOADED_BYTES = 10**9  # This limits the formats that cannot be read in pieces.
SMALL_BYTES = 10**6  # So small a variable may be the sample rate, and is always loaded.
MAX_ANTENNAS = 1024


@contextmanager
def reading(path: Path) -> Iterator[None]:
    """Check that the file holds something, and put its name before any ValueError raised within."""
    try:
        require(path.exists(), "no such file")
        require(path.is_file(), "this is not a file")
        require(path.stat().st_size, "the file is empty")
        yield
    except ValueError as error:
        raise ValueError(f"{path}: {error}") from None


@contextmanager
def parsing(kind: str) -> Iterator[None]:
    """A parser fails on a damaged file with any exception at all; make it a ValueError."""
    try:
        yield
    except (PermissionError, MemoryError):
        raise
    except Exception as error:
        detail = str(error).partition("\n")[0] or type(error).__name__
        raise ValueError(f"this is truncated, damaged or not {kind} ({detail})") from None


def require_readable(size: int) -> None:
    """Refuse a file that is too large even to be read in pieces."""
    require(size <= MAX_BYTES, f"its {size / 1e9:.0f} GB are above the limit of {MAX_BYTES / 1e9:.0f} GB: split it")


def require_loadable(size: int) -> None:
    """Refuse what would take `size` bytes of memory, if that is too much."""
    require(size <= MAX_LOADED_BYTES, describe_unloadable(f"at least {size / 1e9:.1f} GB of memory"))


def describe_unloadable(needs: str) -> str:
    """The message for a file that `needs` so much."""
    return (
        f"it would take {needs}, above the limit of {MAX_LOADED_BYTES / 1e9:g} GB for a format that is loaded whole: "
        "save it as uncompressed SigMF, .npy or raw I/Q"
    )


def worth_loading(sizes: dict[str, int], wanted: str | None) -> tuple[list[str], list[str]]:
    """Of variables with these bytes: the one that holds `wanted`, or else all; and the small ones beside it."""
    root = wanted if wanted in sizes else re.split(r"[.({]", wanted or "")[0]
    needed = [root] if root in sizes else list(sizes)
    others = [name for name in sizes if name != root and sizes[name] < SMALL_BYTES] if root in sizes else []
    require_loadable(sum(sizes[name] for name in needed + others))
    return needed, others
