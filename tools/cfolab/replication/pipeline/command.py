"""What each of the pipeline's commands does first, before its slow imports."""

import logging
import os
import signal
import subprocess
import sys
from pathlib import Path
from types import FrameType, TracebackType

import cfolab
from cfolab.replication.project import find_root


def start() -> None:
    """Make Ctrl-C end this process with one sentence, and see that it runs the code of the project that it is in."""
    sys.excepthook = _report
    if signal.getsignal(signal.SIGINT) is signal.default_int_handler:  # a background job ignores it
        signal.signal(signal.SIGINT, _interrupt)
    if library := _own_library():
        raise SystemExit(_run_again_with(library))


def _interrupt(number: int, frame: FrameType | None) -> None:
    logging.disable()  # or the notebook's client would report the kernel that we stop as one that has died
    raise KeyboardInterrupt


def _report(kind: type[BaseException], error: BaseException, traceback: TracebackType | None) -> None:
    if isinstance(error, KeyboardInterrupt):
        print("Interrupted. The finished figures are kept.", file=sys.stderr)
    else:
        sys.__excepthook__(kind, error, traceback)


def _own_library() -> Path | None:
    """The `lib` of the checkout around the working folder, if Python has loaded another copy of cfolab.

    That happens in the temporary copy where DVC runs an experiment, and in a second clone that shares an environment.
    """
    try:
        library = find_root() / "lib"
        is_loaded = (library / "cfolab/__init__.py").samefile(cfolab.__file__)
    except FileNotFoundError:  # this is no checkout
        return None
    was_tried = os.environ.get("PYTHONPATH", "").split(os.pathsep)[0] == str(library)
    return None if is_loaded or was_tried else library


def _run_again_with(library: Path) -> int:
    search_path = os.pathsep.join(filter(None, [str(library), os.environ.get("PYTHONPATH")]))
    with subprocess.Popen([sys.executable, *sys.orig_argv[1:]], env=os.environ | {"PYTHONPATH": search_path}) as again:
        signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C reaches the new process too, which must tidy up first
        return again.wait()
