"""What `watch`, `correct`, `status` and the page share: from a photo to a decision, and from that to a job."""

from dataclasses import dataclass, replace
from pathlib import Path

from graypoint import models
from graypoint.daemon.config import Config
from graypoint.daemon.inbox import Inbox
from graypoint.daemon.model_selection import ModelSelection
from graypoint.daemon.needs import Command, Decision, Need, Seen, decide
from graypoint.daemon.outbox import lut_files
from graypoint.daemon.outbox.folder import Outbox
from graypoint.daemon.outbox.output_names import lut_of
from graypoint.daemon.outbox.records import Record
from graypoint.daemon.sidecars.instructions import Cards, Instructions
from graypoint.daemon.sidecars.lookup import follow, ignored_sidecar, instructions_for
from graypoint.daemon.sidecars.parser import recipe_of_key
from graypoint.daemon.work import Goal, Job, MadeWith, Previous
from graypoint.daemon.work.digests import sidecar_key, stamp_key
from graypoint.storage import Stamp, is_plain_file, stamp_of

_GOALS: dict[Need, Goal] = {Need.IDENTIFY: "identity", Need.KEEP: "nothing"}
_WRITING = (Need.WRITE, Need.REDO)


@dataclass(frozen=True, slots=True)
class Input:
    name: str
    """In the ledger and the outbox. In a batch, the path below the folder that was given, or the file's own name."""
    inbox: Inbox
    path: str
    is_named: bool = False
    """Whether it was given itself, and not found in a folder."""

    @property
    def file(self) -> Path:
        return self.inbox.root / self.path

    @property
    def stamp(self) -> Stamp | None:
        return self.inbox.stamp(self.path) or stamp_of(self.file)  # `correct` takes files that no listing has


def look_at(photo: Input, record: Record, cards: Cards, outbox: Path, command: Command) -> Seen:
    """Gathers what `decide` must know, short of reading the photo."""
    inbox, found, stamp = photo.inbox, instructions_for(photo.inbox, photo.path, cards), photo.stamp
    sidecar = inbox.stamp(found.sidecar) if found.sidecar else None
    wants_output = command.is_correct or command.restores_output
    output_matters = wants_output or record.whereabouts != "present" or _has_a_choice(command)
    looks_in_outbox = bool(record.output) and output_matters
    return Seen(
        stamp=stamp,
        stamp_key=stamp_key(stamp, found, inbox),
        found=found,
        sidecar_key=sidecar_key(found.sidecar, found.key, sidecar),
        sidecar_stamp=sidecar,
        ignored_sidecar=ignored_sidecar(inbox, photo.path, found.sidecar) if sidecar else "",
        recorded=_recorded(inbox, record.made_with, found, cards),
        has_recorded_model=_has_model(record.made_with),
        has_output=looks_in_outbox and is_plain_file(outbox / record.output),
        has_lut=looks_in_outbox and command.with_lut and is_plain_file(outbox / lut_of(record.output)),
        is_named=photo.is_named,
    )


def _has_model(made: MadeWith | None) -> bool:
    return made is None or made.model is None or made.model in models.NAMES or Path(made.model).is_file()


def _has_a_choice(command: Command) -> bool:
    return command.selection is not None and command.selection.chosen is not None


def _recorded(inbox: Inbox, made: MadeWith | None, found: Instructions, cards: Cards) -> Instructions | None:
    """A recipe that is not known cannot be shown or made again, so the sidecar's stands in for it."""
    if made is None or not (made.flag or made.kept_because):
        return None
    recipe = recipe_of_key(made.recipe) if made.recipe else None
    instructions = follow(inbox, recipe, made.sidecar, cards) if recipe else found
    return replace(instructions, flag=made.flag, kept_because=made.kept_because)


def assess(photo: Input, record: Record, cards: Cards, outbox: Path, command: Command) -> Decision:
    """For whoever only looks, and has no worker to ask which photo a changed file holds."""
    return decide(look_at(photo, record, cards, outbox, command), record, command)


def is_done(photo: Input, outbox: Outbox) -> bool:
    """Whether its output is current. Somebody may have taken that from the outbox since."""
    record = outbox.ledger.get(photo.name)
    return assess(photo, record, outbox.ledger.cards, outbox.root, Command()).need is Need.NOTHING


def job_for(photo: Input, instructions: Instructions, config: Config, staged: Path) -> Job:
    reference = instructions.reference_in(photo.inbox)
    job = Job(photo.name, photo.file, staged, instructions, reference, config.model, config.options, config.caution)
    return replace(job, local=config.local)


def previous_of(record: Record, outbox: Path, *, has_lut: bool = False) -> Previous | None:
    if not record.output:
        return None
    return Previous(outbox / record.output, record.input_key, record.content, record.picture, has_lut)


def job_from(
    decision: Decision, photo: Input, record: Record, outbox: Outbox, selection: ModelSelection, with_lut: bool = False
) -> Job:
    """The job that does what was decided."""
    seen, how, need = decision.seen, decision.instructions, decision.need
    model, caution = decision.model or (selection.config.model, selection.config.caution)
    local = record.made_with.local if decision.model and record.made_with else selection.config.local
    has_lut = decision.is_same_photo and lut_files.is_ours(outbox, record.output)
    made_with = MadeWith(
        recipe=how.key,
        model=how.recipe.model or model,
        caution=caution if how.recipe.caution is None else how.recipe.caution,
        flag=how.flag,
        sidecar=how.sidecar,
        kept_because=how.kept_because,
        sidecar_key=seen.sidecar_key,
        last_choice=selection.chosen.at if selection.chosen else 0,
        local=local and not (with_lut or has_lut),
    )
    return replace(
        job_for(photo, how, selection.config, outbox.staging_path()),
        model=model,
        caution=caution,
        local=local,
        with_lut=with_lut,
        goal=_GOALS.get(need, "output"),
        previous=previous_of(record, outbox.root, has_lut=has_lut),
        identity=seen.identity,
        is_untouched=decision.is_up_to_date,
        may_have_moved=seen.may_have_moved,
        may_keep_output=need not in _WRITING,
        redo=need is Need.REDO,
        made_with=made_with,
        stamp=seen.stamp,
        stamp_key=seen.stamp_key,
        sidecar_stamp=seen.sidecar_stamp,
        has_own_sidecar=seen.found.is_own,
        warnings=decision.warnings,
    )
