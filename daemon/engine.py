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
from graypoint.daemon.sidecars.lookup import Cards, Instructions, follow, instructions_for
from graypoint.daemon.sidecars.parser import recipe_of_key
from graypoint.daemon.work import Job, MadeWith, Previous, digest
from graypoint.storage import is_plain_file, plain_path, stamp_of


@dataclass(frozen=True, slots=True)
class Input:
    name: str
    """In the ledger and the outbox. In a batch, the path below the folder that was given, or the file's own name."""
    inbox: Inbox
    path: str


def assess(
    photo: Input, record: Record, cards: Cards, outbox: Path, command: Command, flags: Instructions | None = None
) -> Decision:
    """Gathers what `decide` must know."""
    inbox, made, found = photo.inbox, record.made_with, instructions_for(photo.inbox, photo.path, cards)
    stamp = inbox.stamp(photo.path) or stamp_of(inbox.root / photo.path)  # `correct` takes files that no listing has
    sidecar, recorded = inbox.stamp(found.sidecar) if found.sidecar else None, None
    if made and (made.flag or made.is_archived) and (recipe := recipe_of_key(made.recipe)):
        recorded = replace(follow(inbox, recipe, made.sidecar, cards), flag=made.flag, is_archived=made.is_archived)
    looks_in_outbox = bool(record.output and command.selection and (command.is_correct or command.selection.chosen))
    seen = Seen(
        path=str(plain_path(inbox.root / photo.path)) if record.original else "",
        stamp_key=digest(stamp, found.key, found.sidecar, found.reference and inbox.stamp(found.reference)),
        changed_at=(stamp.ctime_ns / 1e9 if stamp else 0, sidecar.ctime_ns / 1e9 if sidecar else 0),
        found=found,
        sidecar_key=digest(found.sidecar, found.key, sidecar.size) if sidecar else "",
        recorded=recorded,
        has_output=looks_in_outbox and is_plain_file(outbox / record.output),
        has_lut=looks_in_outbox and command.with_lut and is_plain_file(outbox / lut_of(record.output)),
    )
    return decide(seen, record, command, flags)


def is_done(photo: Input, outbox: Outbox) -> bool:
    """Whether its output is current, and is still in the outbox."""
    record = outbox.ledger.get(photo.name)
    return assess(photo, record, outbox.ledger.cards, outbox.root, Command()).need is Need.NOTHING and outbox.has(
        record.output
    )


def job_for(photo: Input, instructions: Instructions, config: Config, staged: Path) -> Job:
    source, reference = photo.inbox.root / photo.path, instructions.reference_in(photo.inbox)
    return Job(photo.name, source, staged, instructions, reference, config.model, config.options, config.caution)


def output_job(photo: Input, decision: Decision, record: Record, outbox: Outbox, selection: ModelSelection) -> Job:
    """A correction that stands keeps its model. If the photo turns out to be another, the job's `otherwise` holds."""
    made, is_reusable, previous = record.made_with, decision.need is Need.CHECK, None
    if record.output:
        keeps = is_reusable, decision.stands and made is None, lut_files.is_ours(outbox, record.output)
        previous = Previous(outbox.root / record.output, record.input_key, record.content, *keeps)

    def job_with(instructions: Instructions, config: Config) -> Job:
        job, last_choice = job_for(photo, instructions, config, outbox.staging_path()), selection.chosen
        made_with = MadeWith.of(job, decision.seen.sidecar_key, last_choice.at if last_choice else 0)
        redo = decision.need is Need.REDO
        return replace(job, previous=previous, made_with=made_with, stamp_key=decision.seen.stamp_key, redo=redo)

    config = selection.config
    if not (decision.stands and made):
        return job_with(decision.instructions, config)
    otherwise = job_with(decision.seen.found, config)
    if is_reusable and made.model and models.locate(made.model).is_file():
        config = replace(config, model=made.model, caution=made.caution)
    return replace(job_with(decision.instructions, config), staged=otherwise.staged, otherwise=otherwise)
