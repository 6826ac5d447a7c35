"""The names of a simulated recording's files, and which existing files a new simulation may replace."""

import hashlib
import json
import re
from pathlib import Path

from cfolab.recordings.formats.sigmf_files import DATA, META, SIMULATOR
from cfolab.signals.checks import require

# The names of a simulation's text files end in these.
CSV_PILOTS, SLOT_PILOTS, TRUTH = "-pilots.csv", "-slot.yaml", "-truth.json"
# Under this key the metadata holds the digests of those files, as they were written.
DIGESTS = "cfolab:sha256"
_WRITTEN_TOGETHER_S = 0.5


def named(name: Path, ending: str) -> Path:
    """One file of the simulation with this name."""
    stem = re.sub(r"\.sigmf(-meta|-data)?$", "", name.name, flags=re.IGNORECASE)
    require(stem.strip("."), f"{name} is no name for a recording: give one such as demo")
    return name.with_name(stem + ending)


def digest(content: bytes) -> str:
    """What shows later that a file has not been changed."""
    return hashlib.sha256(content).hexdigest()


def earlier_files(name: Path) -> set[Path]:
    """Those of an earlier simulation with this name, but for any text that has been changed since."""
    meta = named(name, META)
    try:
        info = json.loads(meta.read_bytes())["global"]
    except (OSError, ValueError, LookupError, TypeError):
        return set()
    if not isinstance(info, dict) or info.get("core:recorder") != SIMULATOR:
        return set()

    def is_as_written(ending: str) -> bool:
        path = named(name, ending)
        if not path.is_file():
            return False
        if isinstance(digests := info.get(DIGESTS), dict):
            return digest(path.read_bytes()) == digests.get(ending)
        # Without digests, a slot file is the one text that may be the user's own, and only its age can tell.
        return ending != SLOT_PILOTS or abs(path.stat().st_mtime - meta.stat().st_mtime) < _WRITTEN_TOGETHER_S

    return {named(name, ending) for ending in (META, DATA, *filter(is_as_written, [TRUTH, CSV_PILOTS, SLOT_PILOTS]))}
