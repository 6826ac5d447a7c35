"""Text files as people save them, and files written whole or not at all."""

import errno
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TextIO

_ENCODINGS = ["utf_8", "utf_16", "utf_16_le", "utf_16_be", "utf_32", "cp1252"]
_SAMPLE_BYTES = 2**16
_BEYOND_ASCII = bytes(range(128, 256))


def open_text(path: Path) -> TextIO:
    """A file in Unicode or Windows-1252, to be read line by line."""
    from charset_normalizer import from_bytes

    with path.open("rb") as file:
        sample = file.read(_SAMPLE_BYTES)
    if len(sample) == _SAMPLE_BYTES:
        sample = sample.rstrip(_BEYOND_ASCII)  # half a character is not UTF-8
    found = from_bytes(sample, cp_isolation=_ENCODINGS, threshold=1).best()  # numbers are no language
    if found is None or "\0" in str(found):
        raise ValueError("this is not text")
    return path.open(encoding="utf-8-sig" if found.encoding == "utf_8" else found.encoding, errors="replace")


def read_text(path: Path) -> str:
    """All of such a file, with plain newlines."""
    with open_text(path) as file:
        return file.read()


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """A temporary path that becomes `path` if the block succeeds, and is removed if it does not."""
    path.parent.mkdir(parents=True, exist_ok=True)
    partial = path.with_name(f".partial-{path.name}")
    with _claimed(partial):
        try:
            yield partial
            partial.replace(path)
        finally:
            partial.unlink(missing_ok=True)


@contextmanager
def _claimed(path: Path) -> Iterator[None]:
    """Refuse a second writer. The claim ends with its process, so one that was killed blocks nobody."""
    if sys.platform == "win32":  # where an open file cannot be renamed
        yield
        return
    import fcntl

    with path.open("ab") as file:
        try:
            fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise OSError(errno.EBUSY, "another run is writing it") from None
        except OSError:
            pass  # some shared file systems have no locks
        yield
