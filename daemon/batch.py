"""`graypoint correct`: a list of photos into an output folder, with the daemon's ledger and guarantees."""

from collections import deque
from collections.abc import Iterator, Sequence
from contextlib import closing, suppress
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, Literal

from graypoint.daemon.companions.copier import CompanionCopier
from graypoint.daemon.config import Config, top_folder
from graypoint.daemon.engine import Input, job_from
from graypoint.daemon.first_pass import Asked, ShootPass, as_series
from graypoint.daemon.inbox import Inbox, folded
from graypoint.daemon.inbox.unique_names import numbered
from graypoint.daemon.model_selection import select_model
from graypoint.daemon.needs import Command, Decision, Need
from graypoint.daemon.outbox.folder import STORAGE_ERRORS, Outbox
from graypoint.daemon.outbox.publisher import Finished, Publisher
from graypoint.daemon.outbox.records import Record
from graypoint.daemon.outbox.relocation import Relocator
from graypoint.daemon.renames import Renames
from graypoint.daemon.sidecars.instructions import Instructions
from graypoint.daemon.status import PhotoStatus, sort_files
from graypoint.daemon.work import Job, Outcome, write_failure
from graypoint.daemon.work.runners import Runner
from graypoint.errors import PickError, UsageError
from graypoint.photos.shoot import in_shoot, is_open
from graypoint.picks import MAX_LIGHTS, Recipe, Spots
from graypoint.storage import Folder, discard, explain, long_path, plain_path


def find_inputs(
    paths: Sequence[Path], output: Path, inbox_of_config: Path | None = None
) -> tuple[list[Input], dict[Path, str]]:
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
        inbox = inboxes.get(root) or inboxes.setdefault(root, Inbox(root, output, top_folder(root, inbox_of_config)))
        found, others = sort_files(inbox) if given.is_dir() else ([given.name], {})
        skipped |= {given / path: reason for path, reason in others.items()}
        for folder, reason in inbox.unreadable.items():
            raise UsageError(f"{root / folder}: cannot be listed ({reason}). Check its permissions.")
        for path in found:
            if root / path not in taken:
                taken.add(root / path)
                name = next(each for each in numbered(path) if each not in inputs)
                inputs[name] = Input(name, inbox, path, is_named=not given.is_dir())
    return list(inputs.values()), skipped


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
    levels: dict[str, Any] = field(default_factory=dict)
    """White and black, each in place of a sidecar's."""
    chart: Spots | Literal["auto"] = ()
    """As `points`."""
    local: bool | None = None
    """In place of a sidecar's."""

    def __post_init__(self) -> None:
        try:
            Recipe(**self.sliders, chart=self.chart)
        except PickError as error:
            raise UsageError(f"--{error}") from error
        if len(self.lights) > MAX_LIGHTS:
            raise UsageError(f"--light is given {len(self.lights)} times. Give at most {MAX_LIGHTS}.")
        if len(self.lights) > 1 and self.levels:
            raise UsageError("--white and --black do not go with several lights. Leave them out, or use --pick.")
        if self.local and self.with_lut:
            raise UsageError("A LUT holds one correction, and --local lets it vary. Leave out one of them.")
        if len(self.lights) > 1 and self.with_lut:
            raise UsageError("A LUT holds one correction, and --light gives several. Leave out --lut, or use --pick.")

    def instructions(self, found: Instructions) -> Instructions:
        """`found` are a photo's own."""
        if not (picked := Recipe(self.points, lights=self.lights, chart=self.chart)).is_auto:
            found = Instructions(picked)
        local = False if self.with_lut and found.recipe.local is True else self.local
        overruled: dict[str, Any] = {} if local is None else {"local": local}
        try:
            recipe = replace(found.recipe, **self.sliders, **self.levels, **overruled)
        except PickError as error:
            return replace(found, error=f"{found.sidecar}: {error}", flag="flag")
        found = replace(found, recipe=recipe.as_derived() if found.recipe.is_derived else recipe)
        has_flags = not picked.is_auto or self.sliders or self.levels or overruled or self.names_model
        return replace(found, flag="flag") if has_flags else found

    def instructions_after(self, decision: Decision) -> Instructions:
        """For a photo that the ledger may know. In a shoot, its own include what it once took from a pick."""
        own, recorded = decision.instructions, decision.seen.recorded if decision.is_same_photo else None
        if self.shoot and recorded and recorded.recipe.follows and is_open(own.recipe) and not own.recipe.rgb:
            earlier = recorded.recipe
            shared = in_shoot(own.recipe, earlier.cast, earlier.follows, with_map=earlier.local == "auto")
            own = replace(own, recipe=shared)
        return self.instructions(own)


class Batch:
    """The daemon's engine over a fixed list, with nothing to wait for."""

    def __init__(self, inputs: Sequence[Input], config: Config, request: Request) -> None:
        self._inputs, self._request = {each.name: each for each in inputs}, request
        self._selection = select_model(config)
        self._config = self._selection.config
        self._command = Command(self._selection, request.redo, is_correct=True, with_lut=request.with_lut)
        self._ended: deque[tuple[Input, Instructions, str]] = deque()
        """The photos that wait only for their companions, each with its error."""
        self._asked_for: dict[str, Record] = {}
        """The records, as they were, of the photos that an earlier run's flags had asked for."""
        self.overruled = 0
        """How many outputs it changed that an earlier run's flags had asked for."""
        self.skipped: list[Input] = []
        """The files that turned out to be graypoint's own outputs."""

    def run(self, runner: Runner) -> Iterator[PhotoStatus]:
        """Each photo's status as it ends. What is already done is not done again."""
        config, request, spellings = self._config, self._request, dict[str, list[str]]()
        try:
            self._outbox = outbox = Outbox(Folder(config.outbox, config.create_folders))
        except STORAGE_ERRORS as error:
            raise UsageError(f"{config.outbox}: cannot be written {explain(error)}") from error
        for name in self._inputs:
            spellings.setdefault(folded(name), []).append(name)
        self._publisher = Publisher(
            outbox, config.keep_earlier, lambda name: spellings.get(folded(name), []), config.only_changed
        )
        with closing(outbox), closing(CompanionCopier(outbox, config, once=True)) as self._copier:
            self._relocator = Relocator(outbox, self._publisher)
            self._renames = Renames.of_batch(outbox.ledger, outbox.root, self._relocator, self._inputs)
            self._shoot_pass = ShootPass(config, outbox.ledger)
            photos = self._identified([*self._inputs.values()], runner)
            asked: Asked = [(photo, self._instructions(photo)) for photo in photos]
            if request.shoot:
                asked = self._shoot_pass.as_shoot(asked, runner)
            elif request.series:
                asked = as_series(asked, config, runner)
            while asked:
                renamed: list[tuple[Input, Instructions]] = []
                for ended in runner(self._jobs(asked)):
                    renamed += self._publish(ended)
                    yield from self._statuses(block=False)
                asked = renamed
            yield from self._statuses(block=True)

    def _identified(self, photos: list[Input], runner: Runner) -> list[Input]:
        """Those that can be corrected, once each file that is in doubt was read, and its record has followed it."""
        decided = ((photo, *self._decide(photo)) for photo in photos)
        jobs = [self._job(*each) for each in decided if each[2].need is Need.IDENTIFY]
        ended = [each for some in runner(jobs) for each in some] if jobs else []
        for job, outcome in ended:
            self._renames.learn(self._inputs[job.name], job, outcome)
        finished = [Finished(job, outcome) for job, outcome in ended]
        for each in finished:
            self._follow(each)
        failed = [each for each in finished if each.outcome.error]
        self._settle(failed)
        unreadable = {each.job.name for each in failed}
        return [photo for photo in photos if photo.name not in unreadable]

    def _follow(self, finished: Finished) -> bool:
        """Whether it is a photo from another name. If its files cannot follow it, it fails."""
        try:
            return finished.outcome.identity is not None and self._renames.follow(self._inputs[finished.job.name])
        except STORAGE_ERRORS as error:
            finished.outcome = write_failure(finished.job.source.name, error)
            return False

    def _decide(self, photo: Input, flags: Instructions | None = None) -> tuple[Record, Decision]:
        record = self._publisher.names.record_for(photo.name)
        return record, self._renames.decide(photo, record, self._command, flags)

    def _job(self, photo: Input, record: Record, decision: Decision) -> Job:
        job = job_from(decision, photo, record, self._outbox, self._selection, self._request.with_lut)
        has_its_model = (job.model, job.caution) == (self._config.model, self._config.caution)
        return replace(job, estimate=self._shoot_pass.estimates.get(photo.name) if has_its_model else None)

    def _instructions(self, photo: Input) -> Instructions:
        _, decision = self._decide(photo)
        return self._request.instructions_after(decision)

    def _jobs(self, asked: Asked) -> Iterator[Job]:
        for photo, how in asked:
            record, decision = self._decide(photo, how)
            if decision.need is Need.SKIP:
                self._publisher.skip(photo.name, decision.seen.stamp_key)
                self.skipped.append(photo)
            elif decision.need is Need.NOTHING:
                self._end(photo, how, "")
            else:
                if record.made_with and record.made_with.flag:
                    self._asked_for[photo.name] = record
                yield self._job(photo, record, decision)

    def _publish(self, ended: Sequence[tuple[Job, Outcome]]) -> list[tuple[Input, Instructions]]:
        """Gives the photos that must be decided on again, as the worker has found out more about them."""
        ready, again = [], []
        for job, outcome in ended:
            photo, finished = self._inputs[job.name], Finished(job, outcome, str(plain_path(job.source)))
            self._renames.learn(photo, job, outcome)
            is_renamed = self._follow(finished)
            is_own_output = (
                outcome.identity is not None and not photo.is_named and self._renames.is_own_output(job.name)
            )
            if finished.outcome.error or not (job.goal == "identity" or is_renamed or is_own_output):
                ready.append(finished)
                continue
            discard(job.staged)
            own = self._instructions(photo)
            shares_a_cast = job.instructions.flag in ("series", "shoot") and own.recipe.is_auto
            again.append((photo, job.instructions if shares_a_cast else own))
        self._settle(ready)
        return again

    def _settle(self, photos: Sequence[Finished]) -> None:
        with suppress(OSError):  # the outputs that follow would then fail too, and say why
            self._relocator.flush()
        self._publisher.settle(photos)
        for finished in photos:
            name, error = finished.job.name, finished.outcome.error
            record, earlier = self._outbox.ledger.get(name), self._asked_for.pop(name, None)
            if earlier and earlier.uid == record.uid and earlier.hashes != record.hashes:
                self.overruled += 1
            if not error:
                self._renames.settled(record)
            self._end(self._inputs[name], finished.job.instructions, error)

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
            if not error and self._copier.failed:
                error = next(iter(self._copier.request(photo)), "")
            if error:
                yield PhotoStatus(photo.name, "failed", how.origin, error=error)
            else:
                status = PhotoStatus.of(self._outbox.ledger.get(photo.name))
                yield replace(status, origin=how.origin, group=how.group, follows=how.follows)
