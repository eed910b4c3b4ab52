"""`graypoint correct`: from its flags to a batch, a dry run or one file, and what it says at the end."""

import json
import signal
import sys
from argparse import Namespace
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import asdict

from graypoint.cli.progress import as_typed, outcome_lines, reporting
from graypoint.cli.settings import config_of, outbox_for
from graypoint.cli.streams import STREAM, correct_stream, is_stream
from graypoint.cli.to_file import correct_to_file
from graypoint.cli.verbosity import say
from graypoint.daemon.batch import Batch, Request, find_inputs
from graypoint.daemon.companions import finder
from graypoint.daemon.config import Config, load_config
from graypoint.daemon.engine import Input
from graypoint.daemon.inbox import is_finished_photo
from graypoint.daemon.status import OWN_OUTPUT, PhotoStatus, listed_for_json
from graypoint.daemon.work import runners
from graypoint.errors import UsageError
from graypoint.storage import long_path, plain_path
from graypoint.support.text import printable

_MOST_COMMANDS = 3
"""For the folders with the most photos that are worth a look."""


def correct(arguments: Namespace) -> int:
    request = _request(arguments)
    if arguments.to_file or STREAM in arguments.photos:
        return _correct_one(arguments, request)
    config = config_of(arguments, outbox=_default_output(arguments) if arguments.output is None else arguments.output)
    inputs, skipped = find_inputs(arguments.photos, config.outbox, config.inbox)
    runner = runners.cluster_runner(arguments.scheduler) if arguments.scheduler else runners.local_runner(config)
    signal.signal(signal.SIGTERM, signal.default_int_handler)

    batch = Batch(inputs, config, request, dry_run=arguments.dry_run)
    statuses: Iterable[PhotoStatus] = batch.run(runner)
    if arguments.dry_run:
        statuses = sorted(statuses, key=lambda photo: (not photo.is_corrected, -(photo.size or 0), photo.photo))
    if arguments.json:
        photos = [*statuses]
        _print_json(photos)
    elif arguments.dry_run:
        photos = [*statuses]
        _print_changes(photos)
    else:
        photos = [*reporting(statuses, len(inputs))]

    written = [each for each in inputs if each.name not in batch.left_out]
    companions = {each.inbox.root / path for each in written for path in finder.companions_of(each.inbox, each.path)}
    skipped |= {plain_path(each.file): OWN_OUTPUT for each in batch.skipped}
    if config.companions:
        skipped = {path: why for path, why in skipped.items() if long_path(path) not in companions}
    for path, reason in skipped.items():
        say(f"skipped {path}: {reason}", sys.stderr)
    if arguments.dry_run:
        first, *others = outcome_lines(photos, [])
        for line in (f"A dry run, so nothing was written: {first}", *others):
            say(line, sys.stderr)
    else:
        _summarise(arguments, config, inputs, photos, len(skipped))
        if batch.overruled:
            print(f"Changed {batch.overruled} that an earlier run had corrected with other flags.", file=sys.stderr)
    if companions and not config.companions:
        say(finder.HINT, sys.stderr)
    return int(any(photo.state == "failed" for photo in photos))


def _request(arguments: Namespace) -> Request:
    def given(*names: str) -> dict[str, object]:
        return {name: value for name in names if (value := getattr(arguments, name)) is not None}

    return Request(
        points=tuple(arguments.pick or ()),
        lights=tuple(arguments.light or ()),
        chart=arguments.chart or (),
        levels=given("white", "black"),
        sliders=given("strength", "warmth", "tint"),
        series=arguments.series,
        shoot=arguments.shoot,
        local=arguments.local,
        with_lut=arguments.lut,
        redo=arguments.redo,
        names_model=bool(given("model", "caution")),
    )


def _default_output(arguments: Namespace) -> str:
    first, *others = arguments.photos
    if not first.exists():
        raise UsageError(f"{first}: there is no such file or folder. Check its name.")
    if others or not first.is_dir():
        return "corrected"
    return str(outbox_for(first, load_config(arguments.config)))


def _correct_one(arguments: Namespace, request: Request) -> int:
    """To one file or to standard output, with no ledger."""
    target = arguments.to_file or STREAM
    if arguments.companions:
        raise UsageError("--to-file writes one file, and --companions several. Give a folder with -o.")
    if arguments.output or arguments.dry_run or arguments.only_changed:
        raise UsageError("- and --to-file always write one file. Leave out -o, --dry-run and --only-changed.")
    if arguments.json and target == STREAM:
        raise UsageError("The photo and --json would both go to standard output. Give --to-file a name.")
    is_written_through = is_stream(target)
    correct = correct_stream if STREAM in arguments.photos or is_written_through else correct_to_file
    status = correct(arguments.photos, target, config_of(arguments), request)
    if arguments.json:
        _print_json([status])
    else:
        say(str(status), sys.stderr if is_written_through else None)
    return 0


def _print_json(photos: Sequence[PhotoStatus]) -> None:
    print(json.dumps({"photos": [*map(asdict, photos)], "worth_a_look": listed_for_json(photos)}, indent=1))


def _print_changes(photos: Sequence[PhotoStatus]) -> None:
    for photo in photos:
        if photo.state == "failed":
            print(printable(str(photo)), file=sys.stderr)
        elif photo.is_corrected:
            print(printable(f"{photo.size or 0:5.1f} {photo.description}"))


def _summarise(
    arguments: Namespace, config: Config, inputs: Sequence[Input], photos: Sequence[PhotoStatus], skipped: int
) -> None:
    if is_finished_photo(config.outbox.name):
        only_output = photos[0].output if len(photos) == 1 else None
        went = f"The photo went to {config.outbox / only_output}. " if only_output else ""
        print(printable(f"-o names a folder. {went}To name one file, use --to-file."), file=sys.stderr)
    failed = sum(photo.state == "failed" for photo in photos)
    say(f"{len(photos) - failed} done, {failed} failed" + (f", {skipped} skipped" if skipped else ""), sys.stderr)
    for line in outcome_lines(photos, _review_commands(arguments, config, inputs, photos)):
        say(line, sys.stderr)
    if arguments.output is None:
        say(f"The results are in {config.outbox}.", sys.stderr)


def _review_commands(
    arguments: Namespace, config: Config, inputs: Sequence[Input], photos: Sequence[PhotoStatus]
) -> list[str]:
    """Those that open the page on the unsure photos.

    The page corrects a whole folder, so it gets this run's output folder only if the run was of that folder alone.
    """
    unsure = {photo.photo for photo in photos if photo.unsure}
    counts = Counter(each.inbox.root for each in inputs if each.name in unsure)
    folders = (path if path.is_dir() else path.parent for path in arguments.photos)
    as_given = {long_path(folder): folder for folder in folders}

    is_of_one_folder = len(arguments.photos) == 1 and arguments.photos[0].is_dir()
    lies_beside_it = not any(long_path(config.outbox).is_relative_to(root) for root in as_given)
    options: list[object] = ["--config", arguments.config] if arguments.config else []
    if is_of_one_folder and lies_beside_it:
        options += ["--outbox", config.outbox] if arguments.output else []
    elif arguments.model:
        options += ["--model", arguments.model]
    return [as_typed("pick", as_given[root], *options) for root, _ in counts.most_common(_MOST_COMMANDS)]
