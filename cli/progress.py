"""Shows how a run is going: a line a photo, on a terminal a bar, and a summary at the end."""

import shlex
import subprocess
import sys
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from typing import TYPE_CHECKING, TextIO

from graypoint.cli.verbosity import is_quiet
from graypoint.daemon.companions import finder
from graypoint.daemon.status import PhotoStatus, worth_a_look
from graypoint.photos.reasons import LEFT_ALONE
from graypoint.support.text import printable

if TYPE_CHECKING:
    from graypoint.daemon.watcher import Summary

_MOST_LISTED = 20
"""Of the photos that are worth a look, in the summary."""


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


def outcome_lines(photos: Sequence[PhotoStatus], commands: Sequence[str]) -> list[str]:
    """How many were corrected, left alone and why, and are worth a look. `commands` show the latter."""
    left = Counter(LEFT_ALONE[each.reason] for each in photos if each.state == "done" and each.reason in LEFT_ALONE)
    why = f" ({', '.join(f'{count} {words}' for words, count in left.most_common())})" if left else ""
    text = f"{sum(each.is_corrected for each in photos)} corrected, {left.total()} left alone{why}"
    unsure = worth_a_look(photos)
    if not unsure:
        return [f"{text}."]
    how = f" To see them, run: {', then '.join(commands)}" if commands else ""
    lines = [f"{text}, {len(unsure)} worth a look.{how}"]
    lines += [f"  {photo.photo}: {photo.why_unsure}" for photo in unsure[:_MOST_LISTED]]
    if len(unsure) > _MOST_LISTED:
        lines.append(f"  and {len(unsure) - _MOST_LISTED} more")
    return lines


def as_typed(*arguments: object) -> str:
    """A command of graypoint's, quoted for this system's shell."""
    words = ["graypoint", *map(str, arguments)]
    return subprocess.list2cmdline(words) if sys.platform == "win32" else shlex.join(words)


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
