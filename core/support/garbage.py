"""Pauses Python's garbage collector."""

import gc
from collections.abc import Iterator
from contextlib import contextmanager


@contextmanager
def collector_paused() -> Iterator[None]:
    """For building a record of each of 50,000 files, which the collector would otherwise scan again and again."""
    if was_enabled := gc.isenabled():  # only the thread that will enable it again may disable it
        gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()
