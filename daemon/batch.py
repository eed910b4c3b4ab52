"""`graypoint correct`: a list of photos into an output folder, with the daemon's ledger and guarantees."""

import os
import sys
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import closing
from dataclasses import dataclass
from pathlib import Path
from typing import TypeAlias

from graypoint.cluster import cluster_map
from graypoint.daemon.config import Config
from graypoint.daemon.inbox.listing import Inbox, is_json, stamp_of
from graypoint.daemon.outbox import naming
from graypoint.daemon.outbox.publishing import STORAGE_ERRORS, Outbox
from graypoint.daemon.sidecars.governing import Instructions, instructions_for
from graypoint.daemon.status import PhotoStatus
from graypoint.daemon.work.job import Job, Outcome, digest, load_corrector, run_job
from graypoint.daemon.work.workers import Workers, crashed
from graypoint.errors import UsageError
from graypoint.photos.formats.files import is_photo
from graypoint.picks import Recipe

Runner: TypeAlias = Callable[[Iterable[Job]], Iterator[tuple[Job, Outcome]]]
"""Does jobs, and gives each one's outcome as it ends."""


@dataclass(frozen=True, slots=True)
class Input:
    name: str
    """Unique within the batch: the path below the folder that was given, or the file's own name."""
    inbox: Inbox
    path: str


def find_inputs(paths: Sequence[Path], output: Path) -> list[Input]:
    inputs: dict[str, Input] = {}
    inboxes: dict[Path, Inbox] = {}
    taken: set[Path] = set()
    for given in paths:
        if not given.exists():
            raise UsageError(f"{given}: there is no such file or folder. Check its name.")
        root = (given if given.is_dir() else given.parent).resolve()
        if root == output.resolve():
            raise UsageError(f"{given}: its output would replace the original. Give -o another folder.")
        inbox = inboxes.get(root) or inboxes.setdefault(root, Inbox(root, skip=output))
        found = [p for p in inbox.walk() if not is_json(p) and is_photo(root / p)] if given.is_dir() else [given.name]
        for folder, reason in inbox.unreadable.items():
            raise UsageError(f"{root / folder}: cannot be listed ({reason}). Check its permissions.")
        for path in found:
            if root / path not in taken:
                taken.add(root / path)
                name = next(each for each in naming.numbered(path) if each not in inputs)
                inputs[name] = Input(name, inbox, path)
    return list(inputs.values())


def local_runner(config: Config) -> Runner:
    def run(jobs: Iterable[Job]) -> Iterator[tuple[Job, Outcome]]:
        # A batch has no threads, so it can fork and spare each worker the imports.
        with closing(Workers(config, "fork" if sys.platform == "linux" else "spawn")) as workers:
            fresh, waiting, crashed_once = iter(jobs), deque[Job](), set()
            ended: list[tuple[Job, Outcome]] = []
            while True:
                while workers.has_room and (job := waiting.popleft() if waiting else next(fresh, None)):
                    if not workers.try_start(job):
                        waiting.appendleft(job)
                        break
                yield from ended  # only now, so that workers do not wait while results are filed
                if not workers.busy:
                    return
                ended = []
                for job, outcome in workers.collect(60):
                    if outcome.error and outcome.cause == "crash" and job.name not in crashed_once:
                        crashed_once.add(job.name)
                        waiting.append(job)
                    else:
                        ended.append((job, outcome))

    return run


def cluster_runner(address: str) -> Runner:
    """The workers stage their files in the outbox, so every path must be the same on all machines."""

    def run(jobs: Iterable[Job]) -> Iterator[tuple[Job, Outcome]]:
        return cluster_map(address, run_job, jobs, lost=lambda job: crashed(job, "crashed on it each time"))

    return run


def correct_batch(
    inputs: Sequence[Input],
    config: Config,
    runner: Runner,
    recipe: Recipe | None = None,
    with_lut: bool = False,
    redo: bool = False,
) -> Iterator[PhotoStatus]:
    """Each photo's status as it ends. `recipe` overrides sidecars. What is already done is not done again."""
    made_with = digest(load_corrector(config.model).digest, config.options, *(["lut"] if with_lut else []))
    try:
        outbox = Outbox(config.outbox)
    except STORAGE_ERRORS as error:
        raise UsageError(f"{config.outbox}: cannot be written ({error}). Give a writable folder.") from error
    names, seen = {each.name for each in inputs}, {}
    current: deque[str] = deque()

    def jobs() -> Iterator[Job]:
        for each in inputs:
            instructions = Instructions(recipe) if recipe else instructions_for(each.inbox, each.path)
            source, record = each.inbox.root / each.path, outbox.ledger.get(each.name)
            reference = instructions.reference_in(each.inbox)
            key = digest(stamp_of(source), instructions.key, reference and stamp_of(reference))
            outputs = [record.output, *([naming.extended(record.output, ".cube")] if with_lut else [])]
            reusable = (
                not redo and record.made_with == made_with and all(os.path.isfile(outbox.root / n) for n in outputs)
            )
            if reusable and (record.state, record.seen) == ("done", key):
                current.append(each.name)
                continue
            seen[each.name] = key
            yield Job(
                each.name,
                source,
                outbox.staging_path(),
                instructions,
                reference,
                config.model,
                config.options,
                with_lut,
                record.made_from if reusable else "",
            )

    def already_done() -> Iterator[PhotoStatus]:
        while current:
            yield PhotoStatus.of(outbox.ledger.get(current.popleft()))

    with closing(outbox):
        for job, outcome in runner(jobs()):
            outcome = outbox.settle(job, outcome, seen.pop(job.name), made_with, names.__contains__, redo)
            yield from already_done()
            failed = PhotoStatus(job.name, "failed", job.instructions.origin, error=outcome.error)
            yield failed if outcome.error else PhotoStatus.of(outbox.ledger.get(job.name))
        yield from already_done()
