"""Shows how a batch is going: a line a photo, and on a terminal a bar."""

import sys
from collections.abc import Iterable, Iterator
from typing import TextIO

from graypoint.daemon.status import PhotoStatus
from graypoint.text import printable


def reporting(statuses: Iterable[PhotoStatus], total: int) -> Iterator[PhotoStatus]:
    def stream(status: PhotoStatus) -> TextIO:
        return sys.stderr if status.state == "failed" else sys.stdout

    if total > 1 and sys.stderr.isatty():
        from tqdm import tqdm

        tqdm.monitor_interval = 0  # no thread, as the workers are forked
        for status in tqdm(statuses, total=total, unit="photo"):
            tqdm.write(printable(str(status)), stream(status))
            yield status
    else:
        for number, status in enumerate(statuses, 1):
            print(f"[{number}/{total}] {printable(str(status))}", file=stream(status), flush=True)
            yield status
