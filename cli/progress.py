"""Shows how a run is going: a line a photo, on a terminal a bar, and a summary at the end."""

import sys
from collections.abc import Iterable, Iterator
from typing import TYPE_CHECKING, TextIO

from graypoint.cli.verbosity import is_quiet
from graypoint.daemon.companions import finder
from graypoint.daemon.status import PhotoStatus
from graypoint.text import printable

if TYPE_CHECKING:
    from graypoint.daemon.watcher import Summary


def reporting(statuses: Iterable[PhotoStatus], total: int) -> Iterator[PhotoStatus]:
    def stream(status: PhotoStatus) -> TextIO:
        return sys.stderr if status.state == "failed" else sys.stdout

    if total > 1 and sys.stderr.isatty() and not is_quiet():
        from tqdm import tqdm

        tqdm.monitor_interval = 0  # no thread, as the workers are forked
        for status in tqdm(statuses, total=total, unit="photo"):
            tqdm.write(printable(str(status)), stream(status))
            yield status
    else:
        for number, status in enumerate(statuses, 1):
            if status.state == "failed" or not is_quiet():
                print(f"[{number}/{total}] {printable(str(status))}", file=stream(status), flush=True)
            yield status


def summary_text(summary: "Summary") -> str:
    counts = [f"{summary.done} done, {summary.failed} failed, {summary.already_done} already done"]
    counts.append(f"{summary.skipped} skipped")
    if summary.companions:
        counts.append(f"{summary.companions} companions copied")
    if summary.not_archived:
        counts.append(f"{summary.not_archived} not archived")
    if summary.unreached:
        counts.append(f"{summary.unreached} not reached before the stop")
    text = ", ".join(counts) + "."
    if summary.other_settings:
        text += f" {summary.other_settings} already done had another model, format or quality; --redo does them again."
    if summary.skipped:
        text += " `graypoint status` says what was skipped, and why."
    return f"{text} {finder.HINT}" if summary.companions_left else text
