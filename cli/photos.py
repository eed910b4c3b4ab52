"""The commands that work on photos. Each imports what it needs, to start quickly."""

import json
import signal
import sys
from argparse import Namespace
from dataclasses import asdict

from graypoint.daemon.config import Config, load_config
from graypoint.picks import Recipe
from graypoint.text import printable

_SETTINGS = ("inbox", "outbox", "archive", "model", "workers", "format", "quality")


def _config(arguments: Namespace, **more: object) -> Config:
    return load_config(arguments.config, **{name: getattr(arguments, name, None) for name in _SETTINGS} | more)


def watch(arguments: Namespace) -> int:
    from graypoint.daemon.watcher import Watcher

    watcher = Watcher(_config(arguments), arguments.once, arguments.redo)
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, lambda *_: watcher.stop())
    return 1 if watcher.run() else 0


def correct(arguments: Namespace) -> int:
    from graypoint.cli.progress import reporting
    from graypoint.daemon import batch

    config = _config(arguments, outbox=arguments.output)
    inputs = batch.find_inputs(arguments.photos, config.outbox)
    runner = batch.cluster_runner(arguments.scheduler) if arguments.scheduler else batch.local_runner(config)
    recipe = Recipe(points=tuple(arguments.pick)) if arguments.pick else None
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    statuses = batch.correct_batch(inputs, config, runner, recipe, arguments.lut, arguments.redo)
    failed = sum(each.state == "failed" for each in reporting(statuses, len(inputs)))
    if len(inputs) != 1:
        print(f"{len(inputs) - failed} done, {failed} failed", file=sys.stderr)
    return 1 if failed else 0


def status(arguments: Namespace) -> int:
    from graypoint.daemon.inbox.listing import Inbox
    from graypoint.daemon.outbox.publishing import is_in_use
    from graypoint.daemon.status import summary, survey

    config = _config(arguments)
    photos = survey(Inbox(config.inbox), config.outbox)
    counts, running = summary(photos), is_in_use(config.outbox)
    if arguments.json:
        print(json.dumps({"running": running, **counts, "photos": [asdict(each) for each in photos]}, indent=1))
        return 0
    for each in photos:
        print(printable(str(each)))
    totals = ", ".join(f"{count} {state}" for state, count in counts.items())
    print(printable(f"{config.inbox} -> {config.outbox}: {totals}. The daemon is {'' if running else 'not '}running."))
    return 0


def pick(arguments: Namespace) -> int:
    from graypoint.picker.server import serve

    signal.signal(signal.SIGTERM, signal.default_int_handler)
    serve(_config(arguments), arguments.port, open_browser=not arguments.no_browser)
    return 0
