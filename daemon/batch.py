"""`graypoint correct`: a list of photos into an output folder, with the daemon's ledger and guarantees."""

import time
from collections import deque
from collections.abc import Iterable, Iterator, Sequence
from contextlib import closing
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from graypoint.cluster import cluster_batches
from graypoint.daemon.companions.copier import CompanionCopier
from graypoint.daemon.config import Config
from graypoint.daemon.engine import Input, assess, output_job
from graypoint.daemon.first_pass import Asked, Runner, as_series, as_shoot
from graypoint.daemon.inbox import Inbox, folded
from graypoint.daemon.inbox.unique_names import numbered
from graypoint.daemon.model_selection import ModelSelection
from graypoint.daemon.needs import Command, Decision, Need
from graypoint.daemon.outbox.folder import STORAGE_ERRORS, Outbox
from graypoint.daemon.outbox.messages import ModelNote
from graypoint.daemon.outbox.publisher import Finished, Publisher
from graypoint.daemon.outbox.records import Record
from graypoint.daemon.sidecars.lookup import Instructions
from graypoint.daemon.status import PhotoStatus, sort_files
from graypoint.daemon.work import Job, Outcome, run_job
from graypoint.daemon.work.commit_buffer import CommitBuffer
from graypoint.daemon.work.workers import Workers, crashed
from graypoint.errors import PickError, UsageError
from graypoint.photos.shoot import in_shoot, is_open
from graypoint.picks import MAX_LIGHTS, Recipe
from graypoint.storage import Folder, explain, holds, long_path, plain_path


def find_inputs(paths: Sequence[Path], output: Path) -> tuple[list[Input], dict[Path, str]]:
    """The photos; and the other files in the folders, each with the reason why it is skipped."""
    skipped: dict[Path, str] = {}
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
        skipped |= {given / path: reason for path, reason in others.items()}
        for folder, reason in inbox.unreadable.items():
            raise UsageError(f"{root / folder}: cannot be listed ({reason}). Check its permissions.")
        for path in found:
            if root / path not in taken:
                taken.add(root / path)
                name = next(each for each in numbered(path) if each not in inputs)
                inputs[name] = Input(name, inbox, path)
    return list(inputs.values()), skipped


def local_runner(config: Config) -> Runner:
    def run(jobs: Iterable[Job]) -> Iterator[list[tuple[Job, Outcome]]]:
        with closing(Workers(config, may_fork=not config.companions)) as workers:
            fresh, waiting, crashed_once = iter(jobs), deque[Job](), set()
            commit_buffer = CommitBuffer()
            while True:
                while workers.has_room and (job := waiting.popleft() if waiting else next(fresh, None)):
                    if not workers.try_start(job):
                        waiting.appendleft(job)
                        break
                if ended := commit_buffer.take(time.monotonic(), more_coming=bool(workers.busy)):
                    yield ended  # only now, so that workers do not wait while results are filed
                if not workers.busy:
                    return
                for job, outcome in workers.collect(commit_buffer.due - time.monotonic()):
                    if outcome.error and outcome.cause == "crash" and job.name not in crashed_once:
                        crashed_once.add(job.name)
                        waiting.append(job)
                    else:
                        commit_buffer.add([(job, outcome)], time.monotonic())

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
    names_model: bool = False
    """Whether a flag gives the model or its caution."""

    def __post_init__(self) -> None:
        try:
            Recipe(**self.sliders)
        except PickError as error:
            raise UsageError(f"--{error}") from error
        if len(self.lights) > MAX_LIGHTS:
            raise UsageError(f"--light is given {len(self.lights)} times. Give at most {MAX_LIGHTS}.")
        if len(self.lights) > 1 and self.with_lut:
            raise UsageError("A LUT holds one correction, and --light gives several. Leave out --lut, or use --pick.")

    def instructions(self, found: Instructions) -> Instructions:
        """`found` are a photo's own."""
        if (picked := Recipe(self.points, lights=self.lights)).groups:
            found = Instructions(picked)
        recipe = replace(found.recipe, **self.sliders)
        found = replace(found, recipe=recipe.as_derived() if found.recipe.is_derived else recipe)
        return replace(found, flag="flag") if picked.groups or self.sliders or self.names_model else found


class Batch:
    """The daemon's engine over a fixed list, with nothing to wait for."""

    def __init__(self, inputs: Sequence[Input], config: Config, request: Request) -> None:
        self._inputs, self._config, self._request = {each.name: each for each in inputs}, config, request
        self._selection = ModelSelection.of(config, ModelNote.read(config.outbox, "chosen"))
        self._command = Command(self._selection, request.redo, is_correct=True, with_lut=request.with_lut)
        self._ended: deque[tuple[Input, Instructions, str]] = deque()
        """The photos that wait only for their companions, each with its error."""
        self._asked_for: dict[str, list[str]] = {}
        self.overruled = 0
        """How many outputs it changed that an earlier run's flags had asked for."""

    def run(self, runner: Runner) -> Iterator[PhotoStatus]:
        """Each photo's status as it ends. What is already done is not done again."""
        config, request, spellings = self._config, self._request, dict[str, list[str]]()
        try:
            self._outbox = outbox = Outbox(Folder(config.outbox, config.create_folders))
        except STORAGE_ERRORS as error:
            raise UsageError(f"{config.outbox}: cannot be written {explain(error)}") from error
        for name in self._inputs:
            spellings.setdefault(folded(name), []).append(name)
        publisher = Publisher(outbox, config.keep_earlier, lambda name: spellings.get(folded(name), []))
        with closing(outbox), closing(CompanionCopier(outbox, config, once=True)) as self._copier:
            asked: Asked = [(each, request.instructions(self._own(each))) for each in self._inputs.values()]
            if request.series or request.shoot:
                asked = (as_shoot if request.shoot else as_series)(asked, config, runner)
            for ended in runner(self._jobs(asked, publisher)):
                publisher.settle(finished := [Finished(job, each, str(plain_path(job.source))) for job, each in ended])
                for each in finished:
                    earlier = self._asked_for.pop(each.job.name, None)
                    self.overruled += bool(earlier and outbox.ledger.get(each.job.name).hashes != earlier)
                    self._end(self._inputs[each.job.name], each.job.instructions, each.outcome.error)
                yield from self._statuses(block=False)
            yield from self._statuses(block=True)

    def _assess(self, photo: Input, record: Record, flags: Instructions | None = None) -> Decision:
        return assess(photo, record, self._outbox.ledger.cards, self._outbox.root, self._command, flags)

    def _own(self, photo: Input) -> Instructions:
        """Those of its sidecar, or of the one archived with it. In a shoot, also what it once took from a pick."""
        decision = self._assess(photo, record := self._outbox.ledger.get(photo.name))
        found, own, recorded = decision.seen.found, decision.instructions, decision.seen.recorded
        if self._request.shoot and recorded and recorded.recipe.follows and is_open(own.recipe) and not own.recipe.rgb:
            own = replace(own, recipe=in_shoot(own.recipe, recorded.recipe.cast, recorded.recipe.follows))
        is_same = own is not found and record.content and holds(photo.inbox.root / photo.path, record.content.hash)
        return own if is_same else found

    def _jobs(self, asked: Asked, publisher: Publisher) -> Iterator[Job]:
        for photo, how in asked:
            decision = self._assess(photo, record := publisher.names.record_for(photo.name), how)
            if decision.need is Need.NOTHING:
                self._end(photo, how, "")
                continue
            if record.made_with and record.made_with.flag:
                self._asked_for[photo.name] = record.hashes
            job = output_job(photo, decision, record, self._outbox, self._selection)
            yield replace(job, with_lut=self._request.with_lut)

    def _end(self, photo: Input, how: Instructions, error: str) -> None:
        if not error and self._config.companions:
            self._copier.request(photo)
        self._ended.append((photo, how, error))

    def _statuses(self, block: bool) -> Iterator[PhotoStatus]:
        self._copier.work()
        while self._ended and (block or self._ended[0][0].name not in self._copier.pending):
            photo, how, error = self._ended.popleft()
            while photo.name in self._copier.pending:
                self._copier.work(block=True)
            if error := error or next(iter(self._copier.request(photo) if self._copier.failed else ()), ""):
                yield PhotoStatus(photo.name, "failed", how.origin, error=error)
            else:
                status = PhotoStatus.of(self._outbox.ledger.get(photo.name))
                yield replace(status, origin=how.origin, group=how.group, follows=how.follows)
