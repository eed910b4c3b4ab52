"""The commands that work on photos. Each imports what it needs, to start quickly."""

import json
import signal
import sys
from argparse import Namespace
from dataclasses import asdict
from pathlib import Path

from graypoint.daemon.config import Config, load_config
from graypoint.errors import UsageError
from graypoint.storage import long_path
from graypoint.text import printable

_SETTINGS = ("inbox", "outbox", "archive", "model", "caution", "workers", "format", "quality", "companions")
_STOP_SIGNALS = [getattr(signal, name) for name in ("SIGINT", "SIGTERM", "SIGBREAK") if hasattr(signal, name)]


def _config(arguments: Namespace, **more: object) -> Config:
    return load_config(arguments.config, **{name: getattr(arguments, name, None) for name in _SETTINGS} | more)


def _config_for_folder(arguments: Namespace) -> Config:
    """A FOLDER takes the inbox's place, and has its own outbox beside it."""
    if arguments.folder and arguments.inbox:
        raise UsageError("FOLDER and --inbox both name the photos' folder. Give one of them.")
    config = _config(arguments)
    if arguments.folder and (folder := Path(arguments.folder).resolve()) != config.inbox.resolve():
        return _config(arguments, inbox=arguments.folder, outbox=arguments.outbox or f"{folder}-corrected")
    return config


def watch(arguments: Namespace) -> int:
    from graypoint.cli.progress import summary_text
    from graypoint.daemon.watcher import Watcher

    watcher = Watcher(_config(arguments), arguments.once, arguments.redo)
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
    print(summary_text(summary), file=sys.stderr)
    return int(bool(summary.failed)) if watcher.finished else 128 + stopped_by


def correct(arguments: Namespace) -> int:
    from graypoint.cli.progress import reporting
    from graypoint.cli.to_file import correct_to_file
    from graypoint.daemon import batch
    from graypoint.daemon.companions import finder
    from graypoint.daemon.inbox import is_finished_photo

    sliders = {
        name: value for name in ("strength", "warmth", "tint") if (value := getattr(arguments, name)) is not None
    }
    flags = {"series": arguments.series, "shoot": arguments.shoot, "with_lut": arguments.lut, "redo": arguments.redo}
    flags["names_model"] = arguments.model is not None or arguments.caution is not None
    request = batch.Request(tuple(arguments.pick or ()), sliders, lights=tuple(arguments.light or ()), **flags)
    if arguments.to_file and arguments.companions:
        raise UsageError("--to-file writes one file, and --companions several. Give a folder with -o.")
    if arguments.to_file:
        status = correct_to_file(arguments.photos, arguments.to_file, _config(arguments), request)
        print(json.dumps({"photos": [asdict(status)]}, indent=1) if arguments.json else printable(str(status)))
        return 0
    config = _config(arguments, outbox=arguments.output)
    inputs, passed_over = batch.find_inputs(arguments.photos, config.outbox)
    runner = batch.cluster_runner(arguments.scheduler) if arguments.scheduler else batch.local_runner(config)
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    statuses = (run := batch.Batch(inputs, config, request)).run(runner)
    ended = [*(statuses if arguments.json else reporting(statuses, len(inputs)))]
    failed = sum(each.state == "failed" for each in ended)
    if arguments.json:
        print(json.dumps({"photos": [*map(asdict, ended)]}, indent=1))
    beside = {each.inbox.root / path for each in inputs for path in finder.companions_of(each.inbox, each.path)}
    if config.companions:
        passed_over = {path: why for path, why in passed_over.items() if long_path(path) not in beside}
    for path, reason in passed_over.items():
        print(printable(f"passed  {path}: {reason}"), file=sys.stderr)
    if is_finished_photo(config.outbox.name):
        went = f"The photo went to {config.outbox / ended[0].output}. " if len(ended) == 1 and ended[0].output else ""
        print(printable(f"-o names a folder. {went}To name one file, use --to-file."), file=sys.stderr)
    if len(inputs) != 1 or passed_over:
        others = f", {len(passed_over)} passed over" if passed_over else ""
        print(f"{len(inputs) - failed} done, {failed} failed{others}", file=sys.stderr)
    if run.overruled:
        print(f"Changed {run.overruled} that an earlier run had corrected with other flags.", file=sys.stderr)
    if beside and not config.companions:
        print(finder.HINT, file=sys.stderr)
    return 1 if failed else 0


def status(arguments: Namespace) -> int:
    from graypoint.daemon.inbox import Inbox
    from graypoint.daemon.outbox.folder import is_in_use
    from graypoint.daemon.status import survey

    config = _config_for_folder(arguments)
    found, running = survey(Inbox(config.inbox), config.outbox), is_in_use(config.outbox)
    if arguments.json:
        lists = {
            "photos": [asdict(each) for each in found.photos],
            "passed_over": [{"file": path, "reason": reason} for path, reason in found.passed_over.items()],
            "kept": [{"photo": each.photo, "output": each.output, "original": each.original} for each in found.kept],
        }
        print(json.dumps({"running": running, **found.counts, **lists}, indent=1))
        return 0
    totals = ", ".join(f"{count} {state}" for state, count in found.counts.items())
    totals += f", {len(found.passed_over)} passed over" if found.passed_over else ""
    lines = [
        *map(str, found.photos),
        *(f"kept    {each}: the output of an earlier {each.photo}" for each in found.kept),
        *(f"passed  {path}: {reason}" for path, reason in found.passed_over.items()),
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
    serve(_config_for_folder(arguments), arguments.port, not arguments.no_browser, arguments.host, insists)
    return 0
