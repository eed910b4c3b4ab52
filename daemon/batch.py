"""`graypoint correct`: a list of photos into an output folder, with the daemon's ledger and guarantees."""

import time
from collections import deque
from collections.abc import Iterable, Iterator, Sequence
from contextlib import closing
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from graypoint.cluster import cluster_batches
from graypoint.daemon.config import Config
from graypoint.daemon.inbox import Inbox, folded
from graypoint.daemon.inbox.numbering import numbered
from graypoint.daemon.outbox import STORAGE_ERRORS, Finished, Outbox, Publisher, copies, naming
from graypoint.daemon.pooling import Asked, Input, Runner, as_series, as_shoot
from graypoint.daemon.sidecars import Cards, Instructions, companions_of, instructions_for
from graypoint.daemon.status import PhotoStatus, sort_files
from graypoint.daemon.work import Job, Outcome, digest, load_corrector, run_job
from graypoint.daemon.work.gathering import Gathering
from graypoint.daemon.work.workers import Workers, crashed
from graypoint.errors import PickError, UsageError
from graypoint.picks import MAX_LIGHTS, Recipe
from graypoint.storage import Folder, explain, long_path, plain_path, stamp_of


def find_inputs(paths: Sequence[Path], output: Path) -> tuple[list[Input], dict[Path, str]]:
    """The photos; and the other files in the folders, each with the reason why it is passed over."""
    passed_over: dict[Path, str] = {}
    inputs: dict[str, Input] = {}
    inboxes: dict[Path, Inbox] = {}
    taken: set[Path] = set()
    for given in paths:
        if not given.exists():
            raise UsageError(f"{given}: there is no such file or folder. Check its name.")
        root = long_path(given if given.is_dir() else given.parent)
        if root == long_path(output):
            raise UsageError(f"{given}: its output would replace the original. Give -o another folder.")
        inbox = inboxes.get(root) or inboxes.setdefault(root, Inbox(root, skip=output))
        found, others = sort_files(inbox) if given.is_dir() else ([given.name], {})
        passed_over |= {given / path: reason for path, reason in others.items()}
        for folder, reason in inbox.unreadable.items():
            raise UsageError(f"{root / folder}: cannot be listed ({reason}). Check its permissions.")
        for path in found:
            if root / path not in taken:
                taken.add(root / path)
                name = next(each for each in numbered(path) if each not in inputs)
                inputs[name] = Input(name, inbox, path)
    return list(inputs.values()), passed_over


def local_runner(config: Config) -> Runner:
    def run(jobs: Iterable[Job]) -> Iterator[list[tuple[Job, Outcome]]]:
        with closing(Workers(config, may_fork=True)) as workers:
            fresh, waiting, crashed_once = iter(jobs), deque[Job](), set()
            gathering = Gathering()
            while True:
                while workers.has_room and (job := waiting.popleft() if waiting else next(fresh, None)):
                    if not workers.try_start(job):
                        waiting.appendleft(job)
                        break
                if ended := gathering.take(time.monotonic(), more_coming=bool(workers.busy)):
                    yield ended  # only now, so that workers do not wait while results are filed
                if not workers.busy:
                    return
                for job, outcome in workers.collect(gathering.due - time.monotonic()):
                    if outcome.error and outcome.cause == "crash" and job.name not in crashed_once:
                        crashed_once.add(job.name)
                        waiting.append(job)
                    else:
                        gathering.add([(job, outcome)], time.monotonic())

    return run


def cluster_runner(address: str) -> Runner:
    """The workers stage their files in the outbox, so every path must be the same on all machines."""

    def run(jobs: Iterable[Job]) -> Iterator[list[tuple[Job, Outcome]]]:
        return cluster_batches(address, run_job, jobs, lost=lambda job: crashed(job, "crashed on it each time"))

    return run


@dataclass(frozen=True)
class Request:
    """What a batch's flags ask for."""

    points: tuple[tuple[int, int], ...] = ()
    """They take the place of sidecars."""
    sliders: dict[str, Any] = field(default_factory=dict)
    """Strength, warmth and tint, each in place of a sidecar's."""
    series: bool = False
    """Whether the photos that would get auto share one correction."""
    with_lut: bool = False
    redo: bool = False
    lights: tuple[tuple[int, int], ...] = ()
    """As `points`."""
    shoot: bool = False
    """Whether the photos are corrected together."""

    def __post_init__(self) -> None:
        try:
            Recipe(**self.sliders)
        except PickError as error:
            raise UsageError(f"--{error}") from error
        if len(self.lights) > MAX_LIGHTS:
            raise UsageError(f"--light is given {len(self.lights)} times. Give at most {MAX_LIGHTS}.")
        if len(self.lights) > 1 and self.with_lut:
            raise UsageError("A LUT holds one correction, and --light gives several. Leave out --lut, or use --pick.")

    def instructions(self, each: Input, cards: Cards) -> Instructions:
        picked = Recipe(self.points, lights=self.lights)
        found = Instructions(picked) if picked.groups else instructions_for(each.inbox, each.path, cards)
        recipe = replace(found.recipe, **self.sliders)
        return replace(found, recipe=recipe.as_derived() if found.recipe.is_derived else recipe)


def correct_batch(
    inputs: Sequence[Input],
    config: Config,
    runner: Runner,
    request: Request,
) -> Iterator[PhotoStatus]:
    """Each photo's status as it ends. What is already done is not done again."""
    with_lut, redo = request.with_lut, request.redo
    model_key = load_corrector(config.model, config.caution).digest
    settings_key = digest(model_key, config.options, *(["lut"] if with_lut else []))
    try:
        outbox = Outbox(Folder(config.outbox, config.create_folders))
    except STORAGE_ERRORS as error:
        raise UsageError(f"{config.outbox}: cannot be written {explain(error)}") from error
    spellings: dict[str, list[str]] = {}
    for each in inputs:
        spellings.setdefault(folded(each.name), []).append(each.name)
    publisher = Publisher(
        outbox, (model_key, settings_key), config.keep_earlier, lambda name: spellings.get(folded(name), [])
    )
    by_name = {each.name: each for each in inputs}
    stamp_keys: dict[str, str] = {}
    current: deque[tuple[str, Instructions]] = deque()

    def jobs(asked: Asked) -> Iterator[Job]:
        for each, governing in asked:
            source, record = each.inbox.root / each.path, publisher.names.record_for(each.name)
            reference = governing.reference_in(each.inbox)
            key = digest(stamp_of(source), governing.key, reference and stamp_of(reference))
            outputs = [record.output, *([naming.lut_of(record.output)] if with_lut else [])]
            reusable = not redo and record.settings_key == settings_key and all(map(outbox.is_plain_file, outputs))
            if reusable and (record.state, record.stamp_key) == ("done", key):
                current.append((each.name, governing))
                continue
            stamp_keys[each.name] = key
            staged, previous = outbox.staging_path(), publisher.previous(record, reusable)
            yield Job(
                each.name,
                source,
                staged,
                governing,
                reference,
                config.model,
                config.options,
                with_lut,
                previous,
                caution=config.caution,
            )

    def already_done() -> Iterator[PhotoStatus]:
        while current:
            yield done(*current.popleft())

    def done(name: str, how: Instructions) -> PhotoStatus:
        record, photo = outbox.ledger.get(name), by_name[name]
        status = replace(PhotoStatus.of(record), origin=how.origin, group=how.group, follows=how.follows)
        for each in companions_of(photo.inbox, photo.path) if config.companions else ():
            try:
                copies.bring(outbox, photo.inbox, each, photo.path, record)
            except copies.CopyError as error:
                status = replace(status, state="failed", error=str(error))
        return status

    with closing(outbox):
        asked: Asked = [(each, request.instructions(each, outbox.ledger.cards)) for each in inputs]
        if request.series or request.shoot:
            asked = (as_shoot if request.shoot else as_series)(asked, config, runner)
        for ended in runner(jobs(asked)):
            finished = [
                Finished(job, outcome, stamp_keys.pop(job.name), redo, str(plain_path(job.source)))
                for job, outcome in ended
            ]
            publisher.settle(finished)
            for job, outcome in ((each.job, each.outcome) for each in finished):
                yield from already_done()
                failed = PhotoStatus(job.name, "failed", job.instructions.origin, error=outcome.error)
                yield failed if outcome.error else done(job.name, job.instructions)
        yield from already_done()
