"""The commands that work on photos. Each imports what it needs, to start quickly."""

import json
import logging
import signal
import sys
from argparse import Namespace
from dataclasses import asdict, replace
from pathlib import Path
from typing import TYPE_CHECKING

from graypoint.cli.verbosity import say
from graypoint.daemon.config import SETTINGS, Config, load_config, top_folder
from graypoint.errors import ModelError, UsageError
from graypoint.storage import long_path, plain_path
from graypoint.text import printable

if TYPE_CHECKING:
    from graypoint.daemon.batch import Request
    from graypoint.daemon.status import PhotoStatus

log = logging.getLogger(__name__)

_STOP_SIGNALS = [getattr(signal, name) for name in ("SIGINT", "SIGTERM", "SIGBREAK") if hasattr(signal, name)]


def _config(arguments: Namespace, **more: object) -> Config:
    config = load_config(arguments.config, **{name: getattr(arguments, name, None) for name in SETTINGS} | more)
    if getattr(arguments, "inbox", None) or "inbox" in more:
        config = replace(config, top_folder=top_folder(config.inbox, _configured_inbox(arguments)))
    log.debug("Settings: %s", ", ".join(f"{key}={value}" for key, value in asdict(config).items()))
    return config


def _configured_inbox(arguments: Namespace) -> Path:
    return load_config(arguments.config).inbox


def _outbox_for(folder: str | Path, config: Config) -> Path:
    """Any folder but the inbox has its own outbox beside it."""
    folder = Path(folder).resolve()
    return config.outbox if folder == config.inbox.resolve() else Path(f"{folder}-corrected")


def _config_for_folder(arguments: Namespace) -> Config:
    """A FOLDER takes the inbox's place."""
    if arguments.folder and arguments.inbox:
        raise UsageError("FOLDER and --inbox both name the photos' folder. Give one of them.")
    config = _config(arguments)
    if arguments.folder and Path(arguments.folder).resolve() != config.inbox.resolve():
        outbox = arguments.outbox or str(_outbox_for(arguments.folder, config))
        return _config(arguments, inbox=arguments.folder, outbox=outbox)
    return config


def _default_output(arguments: Namespace) -> str:
    first, *others = arguments.photos
    if not first.exists():
        raise UsageError(f"{first}: there is no such file or folder. Check its name.")
    if others or not first.is_dir():
        return "corrected"
    return str(_outbox_for(first, load_config(arguments.config)))


def watch(arguments: Namespace) -> int:
    from graypoint.cli.progress import outcome_text, summary_text
    from graypoint.daemon.watcher import Watcher

    watcher = Watcher(config := _config(arguments), arguments.once, arguments.redo)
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
        command = ["graypoint", "pick", "--inbox", config.inbox, "--outbox", config.outbox]
        say(outcome_text(summary.photos, () if config.archive else command), sys.stderr)
    return int(bool(summary.failed)) if watcher.finished else 128 + stopped_by


def correct(arguments: Namespace) -> int:
    from graypoint.cli.progress import outcome_text, reporting
    from graypoint.cli.streams import STREAM
    from graypoint.daemon import batch
    from graypoint.daemon.companions import finder
    from graypoint.daemon.dry_run import dry_run
    from graypoint.daemon.inbox import is_finished_photo
    from graypoint.daemon.status import OWN_OUTPUT
    from graypoint.daemon.work import runners

    sliders = {
        name: value for name in ("strength", "warmth", "tint") if (value := getattr(arguments, name)) is not None
    }
    flags = {"series": arguments.series, "shoot": arguments.shoot, "with_lut": arguments.lut, "redo": arguments.redo}
    flags["names_model"] = arguments.model is not None or arguments.caution is not None
    flags["levels"] = {name: value for name in ("white", "black") if (value := getattr(arguments, name))}
    flags["chart"] = arguments.chart or ()
    request = batch.Request(tuple(arguments.pick or ()), sliders, lights=tuple(arguments.light or ()), **flags)
    if arguments.to_file or STREAM in arguments.photos:
        return _correct_one(arguments, request)
    config = _config(arguments, outbox=_default_output(arguments) if arguments.output is None else arguments.output)
    inputs, skipped = batch.find_inputs(arguments.photos, config.outbox, config.inbox)
    runner = runners.cluster_runner(arguments.scheduler) if arguments.scheduler else runners.local_runner(config)
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    if arguments.dry_run:
        return _report_dry_run(arguments, dry_run(inputs, config, request, runner))
    statuses = (run := batch.Batch(inputs, config, request)).run(runner)
    ended = [*(statuses if arguments.json else reporting(statuses, len(inputs)))]
    failed = sum(each.state == "failed" for each in ended)
    if arguments.json:
        print(json.dumps({"photos": [*map(asdict, ended)]}, indent=1))
    skipped |= {plain_path(each.file): OWN_OUTPUT for each in run.skipped}
    beside = {each.inbox.root / path for each in inputs for path in finder.companions_of(each.inbox, each.path)}
    if config.companions:
        skipped = {path: why for path, why in skipped.items() if long_path(path) not in beside}
    for path, reason in skipped.items():
        say(f"skipped {path}: {reason}", sys.stderr)
    if is_finished_photo(config.outbox.name):
        went = f"The photo went to {config.outbox / ended[0].output}. " if len(ended) == 1 and ended[0].output else ""
        print(printable(f"-o names a folder. {went}To name one file, use --to-file."), file=sys.stderr)
    if len(inputs) != 1 or skipped:
        others = f", {len(skipped)} skipped" if skipped else ""
        say(f"{len(ended) - failed} done, {failed} failed{others}", sys.stderr)
        folder = arguments.photos[0] if len(arguments.photos) == 1 and arguments.photos[0].is_dir() else None
        command = (
            ["graypoint", "pick", folder, *(["--outbox", config.outbox] if arguments.output else [])] if folder else []
        )
        say(outcome_text(ended, command), sys.stderr)
    if arguments.output is None:
        say(f"The results are in {config.outbox}.", sys.stderr)
    if run.overruled:
        print(f"Changed {run.overruled} that an earlier run had corrected with other flags.", file=sys.stderr)
    if beside and not config.companions:
        say(finder.HINT, sys.stderr)
    return 1 if failed else 0


def _correct_one(arguments: Namespace, request: "Request") -> int:
    """To one file or to standard output, with no ledger."""
    from graypoint.cli.streams import STREAM, correct_stream
    from graypoint.cli.to_file import correct_to_file

    target = arguments.to_file or STREAM
    if arguments.companions:
        raise UsageError("--to-file writes one file, and --companions several. Give a folder with -o.")
    if arguments.output or arguments.dry_run or arguments.only_changed:
        raise UsageError("- and --to-file always write one file. Leave out -o, --dry-run and --only-changed.")
    if arguments.json and target == STREAM:
        raise UsageError("The photo and --json would both go to standard output. Give --to-file a name.")
    correct = correct_stream if STREAM in (*arguments.photos, target) else correct_to_file
    status = correct(arguments.photos, target, _config(arguments), request)
    if arguments.json:
        print(json.dumps({"photos": [asdict(status)]}, indent=1))
    else:
        say(str(status), sys.stderr if target == STREAM else None)
    return 0


def _report_dry_run(arguments: Namespace, photos: list["PhotoStatus"]) -> int:
    from graypoint.cli.progress import outcome_text

    if arguments.json:
        print(json.dumps({"photos": [*map(asdict, photos)]}, indent=1))
    for each in () if arguments.json else photos:
        if each.state == "failed":
            print(printable(str(each)), file=sys.stderr)
        elif each.is_corrected:
            print(printable(f"{each.size or 0:5.1f} {str(each).removeprefix('done').lstrip()}"))
    say(f"A dry run, so nothing was written: {outcome_text(photos, ())}", sys.stderr)
    return int(any(each.state == "failed" for each in photos))


def status(arguments: Namespace) -> int:
    from graypoint.daemon.inbox import Inbox
    from graypoint.daemon.model_selection import select_model
    from graypoint.daemon.outbox.folder import is_in_use
    from graypoint.daemon.status import survey

    config = _config_for_folder(arguments)
    try:
        selection = select_model(config, only_looks=True)
    except ModelError:  # what is done can be listed without it
        selection = None
    found = survey(Inbox(config.inbox, top=config.top_folder), config.outbox, selection)
    running = is_in_use(config.outbox)
    if arguments.json:
        lists = {
            "photos": [asdict(each) for each in found.photos],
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
    serve(_config_for_folder(arguments), arguments.port, not arguments.no_browser, arguments.host, insists)
    return 0
