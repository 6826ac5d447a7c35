"""A progress bar that keeps moving while one long step runs."""

import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from cfolab.bars import open_bar

_DELAY_S = 2.0  # shorter work shows nothing
_TICK_S = 0.5


@contextmanager
def progress(doing: str, total: int | None = None, unit: str = "it") -> Iterator[Callable[[int], object]]:
    """Gives a function that counts work done. Without a `total`, the bar shows the time alone."""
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
