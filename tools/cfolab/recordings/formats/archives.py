"""The members of a tar or zip archive, without unpacking it onto the disk."""

import tarfile
import zipfile
from collections.abc import Callable
from functools import partial
from pathlib import Path, PurePosixPath

from cfolab.recordings.formats import limits
from cfolab.recordings.formats.limits import parsing, require_loadable
from cfolab.recordings.formats.raw import Content

Members = dict[PurePosixPath, Callable[[], Content]]
_KIND = "a SigMF archive"


def list_members(path: Path) -> Members:
    """A way to open each file in the archive, apart from those that macOS adds.

    A plain tar's members are read in place. Others are unpacked into memory when opened, up to the limit in all.
    """
    held = 0

    def unpack(size: int, extract: Callable[[], bytes]) -> Content:
        nonlocal held
        held += size
        require_loadable(held)
        with parsing(_KIND):
            data = extract()
        return Content(len(data), lambda first, count: data[first : first + count])

    members: dict[str, Callable[[], Content]] = {}
    with path.open("rb") as file:
        head = file.read(tarfile.BLOCKSIZE)
    if head.startswith(b"PK"):
        with parsing(_KIND), zipfile.ZipFile(path) as packed:
            for item in packed.infolist():
                members[item.filename] = partial(unpack, item.file_size, partial(_from_zip, path, item))
    else:
        plain = head[257:262] == b"ustar"
        entries = _tar_entries(path, plain)
        for entry in entries:
            if plain and not entry.issparse():
                members[entry.name] = partial(Content.of, path, entry.offset_data, entry.size)
            else:
                require_loadable(entry.size)
                members[entry.name] = partial(unpack, entry.size, partial(_from_tar, path, entry))
    named = {PurePosixPath(name.replace("\\", "/")): member for name, member in members.items()}
    return {name: member for name, member in named.items() if not _is_from_macos(name)}


def _is_from_macos(name: PurePosixPath) -> bool:
    return name.name.startswith("._") or "__MACOSX" in name.parts


def _tar_entries(path: Path, plain: bool) -> list[tarfile.TarInfo]:
    entries = []
    with parsing(_KIND), tarfile.open(path) as archive:
        for entry in archive:
            entries.append(entry)
            if not plain and entry.size > limits.MAX_LOADED_BYTES:
                break  # Reaching the next entry would mean unpacking this one.
    return [entry for entry in entries if entry.isfile()]


def _from_zip(path: Path, item: zipfile.ZipInfo) -> bytes:
    with zipfile.ZipFile(path) as packed:
        return packed.read(item)


def _from_tar(path: Path, entry: tarfile.TarInfo) -> bytes:
    with tarfile.open(path) as archive:
        member = archive.extractfile(entry)
        assert member is not None
        return member.read()
