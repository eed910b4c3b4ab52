"""What `watch`, `correct`, `status` and the page share: from a photo to a decision, and from that to a job."""

from dataclasses import dataclass
from pathlib import Path

from graypoint.daemon.inbox import Inbox
from graypoint.daemon.needs import Command, Decision, Need, Seen, decide
from graypoint.daemon.outbox import lut_files
from graypoint.daemon.outbox.files import OutboxFiles
from graypoint.daemon.outbox.folder import Outbox
from graypoint.daemon.outbox.records import Record
from graypoint.daemon.sidecars.instructions import Cards, Instructions
from graypoint.daemon.sidecars.lookup import follow, ignored_sidecar, instructions_for
from graypoint.daemon.work import Goal, Job, Previous
from graypoint.daemon.work.digests import sidecar_key, stamp_key
from graypoint.photos.formats import Options
from graypoint.storage import Stamp, plain_path, stamp_of

_GOALS: dict[Need, Goal] = {Need.IDENTIFY: "identity", Need.KEEP: "nothing", Need.CHECK: "changed output"}


@dataclass(frozen=True, slots=True)
class Input:
    name: str
    """In the ledger and the outbox. In a batch, the path below the folder that was given, or the file's own name."""
    inbox: Inbox
    path: str
    is_named: bool = False
    """Whether it was given itself, and not found in a folder."""
    is_of_batch: bool = False
    """If so, it lies in no inbox, and `status` says where it does."""

    @property
    def file(self) -> Path:
        return self.inbox.root / self.path

    @property
    def stamp(self) -> Stamp | None:
        return self.inbox.stamp(self.path) or stamp_of(self.file)  # `correct` takes files that no listing has

    @property
    def place(self) -> str:
        """As the ledger holds it."""
        return str(plain_path(self.file))


def look_at(photo: Input, record: Record, cards: Cards, outbox: OutboxFiles, command: Command) -> Seen:
    """Gathers what `decide` must know, short of reading the photo."""
    inbox = photo.inbox
    stamp = photo.stamp
    found = instructions_for(inbox, photo.path, cards)
    sidecar = inbox.stamp(found.sidecar) if found.sidecar else None
    key = stamp_key(stamp, found, inbox)
    looks_in_outbox = bool(record.hashes) and (key != record.stamp_key or _depends_on_output(record, command))
    model = record.made_with.model if record.made_with else None
    return Seen(
        stamp=stamp,
        stamp_key=key,
        found=found,
        sidecar_key=sidecar_key(found.sidecar, found, sidecar),
        sidecar_stamp=sidecar,
        ignored_sidecar=ignored_sidecar(inbox, photo.path, found.sidecar) if sidecar else "",
        kept=_kept(inbox, record, cards),
        has_recorded_model=model is not None and model.exists(),
        has_output=looks_in_outbox and outbox.is_plain_file(record.output),
        has_lut=looks_in_outbox and lut_files.is_ours(outbox, record.output),
        is_named=photo.is_named,
    )


def _depends_on_output(record: Record, command: Command) -> bool:
    """Whether a photo that has not changed may need work, so that a look at the outbox is worth its time."""
    if command.request or command.redo or command.restores_output:
        return True
    if record.state != "done" or record.whereabouts != "present":
        return True
    made = record.made_with
    return command.selection is not None and made is not None and command.selection.chosen_at > made.last_choice


def _kept(inbox: Inbox, record: Record, cards: Cards) -> Instructions | None:
    asked = record.made_with.asked if record.made_with else None
    if asked is None or asked.kept_because is None or asked.sidecar.text is None:
        return None
    return follow(inbox, asked.sidecar.recipe, asked.path, cards)


def assess(photo: Input, record: Record, cards: Cards, outbox: OutboxFiles, command: Command) -> Decision:
    """For whoever only looks, and has no worker to ask which photo a changed file holds."""
    return decide(look_at(photo, record, cards, outbox, command), record, command)


def is_done(photo: Input, outbox: Outbox) -> bool:
    """Whether its output is current. Somebody may have taken that from the outbox since."""
    record = outbox.ledger.get(photo.name)
    return assess(photo, record, outbox.ledger.cards, outbox, Command()).need is Need.NOTHING


def job_for(photo: Input, decision: Decision, options: Options, staged: Path | None) -> Job:
    """The job that does what was decided."""
    identity = decision.seen.identity
    return Job(
        photo.name,
        photo.file,
        staged,
        decision.instructions,
        decision.instructions.reference_in(photo.inbox),
        decision.model,
        options,
        goal=_GOALS.get(decision.need, "output"),
        with_lut=decision.with_lut,
        previous=decision.record.previous if decision.is_same_photo else None,
        likely=Previous("", identity.content, identity.picture) if identity else None,
        sidecar_stamp=decision.seen.sidecar_stamp,
    )
