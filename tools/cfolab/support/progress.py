"""Progress bars: text in a terminal, a line a minute in a log, and in a notebook a bar that goes away when done."""

import os
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

from tqdm import tqdm

_DELAY_S = 2.0  # shorter work shows nothing
_TICK_S = 0.5
_LOG_INTERVAL_S = 60.0


class _LoggedBar(tqdm):
    """Whole lines that hold the numbers without a bar."""

    def display(self, msg: str | None = None, pos: int | None = None) -> None:
        if msg != "":  # tqdm closes a bar with an empty message
            state: dict[str, Any] = {**self.format_dict, "ncols": 0}
            print(self.format_meter(**state), file=sys.stderr, flush=True)


def running_shell() -> Any:
    """IPython's shell if this process is one, or else None. It never imports IPython."""
    ipython = sys.modules.get("IPython")
    return ipython and ipython.get_ipython()


def text_setting() -> str:
    """The value of CFOLAB_PROGRESS that suits this process's standard error."""
    return "1" if sys.stderr.isatty() else "log"


def open_bar(**options: Any) -> tqdm:
    """A tqdm bar. CFOLAB_PROGRESS=0 hides it, `log` prints lines, and any other value keeps it as text."""
    setting = os.environ.get("CFOLAB_PROGRESS")
    if not setting and hasattr(running_shell(), "kernel"):
        from tqdm import auto

        options.setdefault("delay", 0.5)
        return auto.tqdm(leave=False, **options)
    if (setting or text_setting()) == "log":
        options.update(mininterval=_LOG_INTERVAL_S, miniters=0)
        return _LoggedBar(leave=False, **options)
    return tqdm(leave=False, disable=setting == "0", **options)


@contextmanager
def progress(doing: str, total: int | None = None, unit: str = "it") -> Iterator[Callable[[int], object]]:
    """A bar that keeps moving while one long step runs. Without a `total`, it shows the time alone.

    Yields:
        A function that counts work done.
    """
    bar = open_bar(
        desc=doing,
        total=total,
        unit=unit,
        unit_scale=unit == "sample",
        bar_format=None if total else "{desc}: {elapsed}",
        delay=_DELAY_S,
        miniters=0,
        smoothing=0,
    )
    finished, lock = threading.Event(), threading.Lock()

    def advance(count: int) -> None:
        with lock:
            bar.update(count)

    def tick() -> None:
        while not finished.wait(_TICK_S):
            advance(0)

    ticker = threading.Thread(target=tick, daemon=True)
    ticker.start()
    try:
        yield advance
    finally:
        finished.set()
        ticker.join()
        bar.close()
