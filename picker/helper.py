"""Corrects photos for the page while no daemon does, in a process that makes way when one starts."""

import logging
import multiprocessing
import os
import signal
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from multiprocessing.connection import wait
from multiprocessing.synchronize import Event

from graypoint.daemon import Config, Watcher
from graypoint.daemon.work.workers import interrupts_held
from graypoint.errors import UsageError
from graypoint.support.text import printable

_NICE = 10
"""The page goes first, also while the helper is still loading."""


@contextmanager
def helping(config: Config) -> Iterator[Event]:
    """Gives an event that is set while the helper holds the outbox. It archives nothing: photos stay on the page."""
    context = multiprocessing.get_context("spawn")
    holding = context.Event()
    process = context.Process(target=_help, args=(replace(config, archive=None), holding))
    with interrupts_held():
        process.start()
    if sys.platform != "win32" and process.pid:
        with suppress(OSError):
            os.setpriority(os.PRIO_PROCESS, process.pid, _NICE)
    try:
        yield holding
    finally:
        process.terminate()
        process.join()


def _help(config: Config, holding: Event) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    logging.getLogger("graypoint").addHandler(_Problems(logging.WARNING))
    try:
        watcher = Watcher(config, on_standby=lambda waiting: holding.clear() if waiting else holding.set())
        signal.signal(signal.SIGTERM, lambda *_: watcher.stop())
        threading.Thread(target=_stop_with_parent, args=(watcher,), daemon=True).start()
        watcher.run()
    except UsageError as error:
        logging.getLogger("graypoint").error("Photos are not being corrected. %s", error)
    finally:
        holding.clear()


def _stop_with_parent(watcher: Watcher) -> None:
    if parent := multiprocessing.parent_process():
        wait([parent.sentinel])
        watcher.stop()


class _Problems(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        print(printable(record.getMessage()), file=sys.stderr)
