"""`watch`, `status` and `pick`. Each imports what it needs, to start quickly."""

import json
import signal
import sys
from argparse import Namespace
from dataclasses import asdict

from graypoint.cli.settings import config_for_folder, config_of
from graypoint.cli.verbosity import say
from graypoint.errors import ModelError
from graypoint.support.text import printable

_STOP_SIGNALS = [getattr(signal, name) for name in ("SIGINT", "SIGTERM", "SIGBREAK") if hasattr(signal, name)]


def watch(arguments: Namespace) -> int:
    from graypoint.cli.progress import as_typed, outcome_lines, summary_text
    from graypoint.daemon.watcher import Watcher

    config = config_of(arguments)
    watcher = Watcher(config, arguments.once, arguments.redo)
    stopped_by = 0

    def stop(number: int, frame: object) -> None:
        nonlocal stopped_by
        stopped_by = number
        watcher.stop()

    for number in _STOP_SIGNALS:
        signal.signal(number, stop)
    summary = watcher.run()
    if not arguments.once:
        return 0
    say(summary_text(summary), sys.stderr)
    if summary.photos:
        review = "status" if config.archive else "pick"  # the page shows only what is in the inbox
        command = as_typed(review, "--inbox", config.inbox, "--outbox", config.outbox)
        for line in outcome_lines(summary.photos, [command]):
            say(line, sys.stderr)
    return int(bool(summary.failed)) if watcher.finished else 128 + stopped_by


def status(arguments: Namespace) -> int:
    from graypoint.daemon.inbox import Inbox
    from graypoint.daemon.model_selection import select_model
    from graypoint.daemon.outbox.folder import is_in_use
    from graypoint.daemon.status import listed_for_json, survey

    config = config_for_folder(arguments)
    try:
        selection = select_model(config, only_looks=True)
    except ModelError:  # what is done can be listed without it
        selection = None
    found = survey(Inbox(config.inbox, top=config.top_folder), config.outbox, selection)
    running = is_in_use(config.outbox)
    if arguments.json:
        lists = {
            "photos": [asdict(each) for each in found.photos],
            "worth_a_look": listed_for_json(found.photos),
            "passed_over": [{"file": path, "reason": reason} for path, reason in found.skipped.items()],
            "kept": [{"photo": each.photo, "output": each.output, "original": each.original} for each in found.kept],
        }
        print(json.dumps({"running": running, **found.counts, **lists}, indent=1))
        return 0
    totals = ", ".join(f"{count} {state}" for state, count in found.counts.items())
    totals += f", {len(found.skipped)} skipped" if found.skipped else ""
    lines = [
        *map(str, found.photos),
        *(f"kept    {each}: the output of an earlier {each.photo}" for each in found.kept),
        *(f"skipped {path}: {reason}" for path, reason in found.skipped.items()),
        *([] if config.inbox.is_dir() else [f"{config.inbox}: there is no such folder. Check the inbox's name."]),
        f"{config.inbox} -> {config.outbox}: {totals}. The daemon is {'' if running else 'not '}running.",
    ]
    print(*map(printable, lines), sep="\n")
    return 0


def pick(arguments: Namespace) -> int:
    from graypoint.picker import serve

    for number in _STOP_SIGNALS:  # a script's background job starts with Ctrl-C ignored
        signal.signal(number, signal.default_int_handler)
    insists = arguments.model is not None or arguments.caution is not None
    serve(config_for_folder(arguments), arguments.port, not arguments.no_browser, arguments.host, insists)
    return 0
