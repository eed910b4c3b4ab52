"""What a photo needs, for every command. Nothing here reads a disk or a clock, and nothing overrides the answer.

A correction that someone asked for stands until someone asks for another: by a sidecar, a flag, the page or --redo.
It stands for that photo alone, which is known by its picture.
"""

from dataclasses import dataclass, replace
from enum import Enum, auto

from graypoint.caution import Caution
from graypoint.daemon.model_selection import ModelSelection
from graypoint.daemon.outbox.records import Record, SidecarUse
from graypoint.daemon.sidecars.instructions import Instructions, is_folder_sidecar
from graypoint.daemon.work import Identity, MadeWith
from graypoint.picks import AUTO
from graypoint.storage import Stamp


class Need(Enum):
    NOTHING = auto()
    IDENTIFY = auto()
    """A worker finds out which photo the file holds. Then it is decided again."""
    SKIP = auto()
    """The file is one of graypoint's own outputs."""
    KEEP = auto()
    """Its output stays, as nobody knows the recipe that would make it again. The ledger notes the new file."""
    CHECK = auto()
    """A worker reads it, and keeps its output if that was made from the same content."""
    WRITE = auto()
    REDO = auto()
    """As WRITE, and an output that was edited makes way."""


@dataclass(frozen=True, slots=True)
class Seen:
    """A photo, as it lies on the disk."""

    stamp: Stamp | None
    stamp_key: str
    """Changes with the photo, its sidecar and its reference."""
    found: Instructions
    """Those of the sidecar that governs it now."""
    sidecar_key: str = ""
    sidecar_stamp: Stamp | None = None
    ignored_sidecar: str = ""
    """A second one of its own, which the first overrules."""
    recorded: Instructions | None = None
    """The ledger's, if no sidecar gives them."""
    has_recorded_model: bool = True
    """False once the file of the model that made its output has gone."""
    has_output: bool = False
    has_lut: bool = False
    identity: Identity | None = None
    """If a worker has read this very file."""
    may_have_moved: bool = False
    """Whether it could be a photo that has left another name."""
    is_own_output: bool = False
    is_named: bool = False
    """Whether `correct` was given this very file."""


@dataclass(frozen=True)
class Command:
    """By default, that of `watch`, `status` and the page."""

    selection: ModelSelection | None = None
    redo: bool = False
    is_correct: bool = False
    """`correct` is itself a request: for what its flags say, with its model, and for outputs that are missing."""
    with_lut: bool = False
    restores_output: bool = False
    """Whether the page has asked for an output that was taken away."""


@dataclass(frozen=True, slots=True)
class Decision:
    need: Need
    seen: Seen
    instructions: Instructions
    stands: bool
    """Whether the ledger overrules `seen.found`."""
    is_same_photo: bool
    """As the one in the record. Until a worker has looked, a changed file is taken to be."""
    is_up_to_date: bool
    """Whether the record says all there is to say of the files as they lie."""
    warnings: tuple[str, ...]
    model: tuple[str, Caution] | None = None
    """The model and caution of a correction that stands, or of a photo that was tagged. None for the command's."""


def decide(seen: Seen, record: Record, command: Command, flags: Instructions | None = None) -> Decision:
    """`flags` are the instructions that `correct` has made of its flags."""
    is_same_photo = _is_same_photo(seen, record)
    made = record.made_with if is_same_photo else None
    standing = _standing(seen, made, command) if made and not flags else None
    instructions = flags or standing or seen.found
    if made and not flags and (turned := _turned(instructions, seen, record, made, stands=standing is not None)):
        instructions = standing = turned

    warnings = _warnings(instructions, seen, record, is_same_photo=is_same_photo)
    is_as_asked = made is not None and (made.recipe == instructions.key or _trusts_stamps(made, command))
    is_as_recorded = record.stamp_key == seen.stamp_key and tuple(record.warnings) == warnings
    is_up_to_date = record.state == "done" and is_as_recorded and is_as_asked
    facts = seen, instructions, standing is not None, is_same_photo, is_up_to_date, warnings
    need = _need(Decision(Need.CHECK, *facts), record, command)

    is_only_retagged = made is not None and _is_only_retagged(seen, made, instructions, command)
    keeps_model = (standing is not None or is_only_retagged) and seen.has_recorded_model and need is not Need.REDO
    return Decision(need, *facts, (made.model, made.caution) if keeps_model and made and made.model else None)


def _is_same_photo(seen: Seen, record: Record) -> bool:
    if not record.output:
        return False
    return seen.identity.is_previous if seen.identity else True


def _is_only_retagged(seen: Seen, made: MadeWith, instructions: Instructions, command: Command) -> bool:
    """Whether a known picture's file has changed, and nobody has asked for another correction since its output."""
    if seen.identity is None or command.is_correct:
        return False
    if command.selection and command.selection.chosen_at > made.last_choice:
        return False
    return made.recipe == instructions.key


def _trusts_stamps(made: MadeWith, command: Command) -> bool:
    """Without its recipe, an output is as asked while no file has changed. The flags of `correct` change none."""
    return made.recipe is None and not command.is_correct


def _standing(seen: Seen, made: MadeWith, command: Command) -> Instructions | None:
    """The ledger's instructions, unless someone has asked for others since."""
    if seen.recorded is None:
        return None
    if made.flag and (command.redo or command.is_correct):
        return None
    has_no_sidecar = not seen.found.sidecar
    has_same_sidecar = seen.sidecar_key == made.sidecar_key
    is_cut_off = made.kept_because in ("archived", "moved")
    was_the_folders = is_folder_sidecar(made.sidecar)

    if is_cut_off and has_no_sidecar:
        return seen.recorded
    if is_cut_off and not was_the_folders and not seen.found.is_own:  # a folder's setting never overruled it
        return seen.recorded
    if made.flag:
        overruled_one_that_left = has_no_sidecar and not made.sidecar
        return seen.recorded if has_same_sidecar or overruled_one_that_left else None
    sidecar_says_it_again = seen.found.key == made.recipe
    return seen.recorded if has_same_sidecar and not sidecar_says_it_again else None


def _turned(how: Instructions, seen: Seen, record: Record, made: MadeWith, *, stands: bool) -> Instructions | None:
    """With its picks on the same things, for a photo whose orientation has changed since they were made."""
    before, now = record.picture, seen.identity.picture if seen.identity else None
    if before is None or now is None or before.hash != now.hash or before.orientation == now.orientation:
        return None
    is_same_request = how.key == made.recipe and (stands or seen.sidecar_key == made.sidecar_key)
    if not is_same_request or not how.recipe.has_spots or how.reference:
        return None
    recipe = how.recipe.with_spots_moved(lambda x, y: now.same_spot(x, y, before.orientation))
    return replace(how, recipe=recipe, kept_because=how.kept_because or "turned")


def _need(decision: Decision, record: Record, command: Command) -> Need:
    seen, made = decision.seen, record.made_with
    was_skipped = record.state == "skipped" and record.stamp_key == seen.stamp_key
    if (seen.is_own_output or was_skipped) and not seen.is_named:
        return Need.SKIP
    if seen.identity is None and _is_in_doubt(seen, record):
        return Need.IDENTIFY
    if command.redo:
        return Need.REDO
    if made is None or not decision.is_same_photo:
        return Need.WRITE

    if command.selection and command.is_correct:
        stays_out = record.is_left_out and command.selection.config.only_changed
        is_whole = (seen.has_output or stays_out) and (seen.has_lut or not command.with_lut)
        if not is_whole or not command.selection.has_made(record):
            return Need.WRITE
    elif command.selection and _has_another_model_now(decision, record, made, command.selection):
        return Need.REDO
    can_be_made_again = made.recipe is not None or not decision.stands
    if command.restores_output and not seen.has_output and can_be_made_again:
        return Need.WRITE
    if decision.is_up_to_date:
        return Need.NOTHING
    if not can_be_made_again:
        return Need.KEEP
    if not seen.has_output and _was_dropped_again(seen, record):
        return Need.WRITE
    return Need.CHECK


def _is_in_doubt(seen: Seen, record: Record) -> bool:
    """Whether the answer depends on which photo the file holds."""
    if not record.output:
        return seen.may_have_moved
    return record.picture is None or record.stamp != seen.stamp


def _has_another_model_now(decision: Decision, record: Record, made: MadeWith, selection: ModelSelection) -> bool:
    """Whether the page has chosen a model for the photos on auto since this one was done."""
    recipe = decision.instructions.recipe
    if not (decision.seen.has_output or record.is_left_out) or not recipe.is_auto:
        return False
    return selection.chosen_at > made.last_choice and selection.differs(record, recipe)


def _was_dropped_again(seen: Seen, record: Record) -> bool:
    """A renamed file keeps its inode, and so does one whose disk was away. That is no new drop."""
    if record.whereabouts == "left":
        return not is_same_file(record.stamp, seen.stamp)
    return record.whereabouts == "archived"


def is_same_file(first: Stamp | None, second: Stamp | None) -> bool:
    """Whether two stamps differ by no more than a rename."""
    return first is not None and second is not None and first._replace(ctime_ns=0) == second._replace(ctime_ns=0)


def _warnings(how: Instructions, seen: Seen, record: Record, *, is_same_photo: bool) -> tuple[str, ...]:
    if seen.ignored_sidecar:
        first, second = (each.rpartition("/")[2] for each in (seen.found.sidecar, seen.ignored_sidecar))
        return (f"{second} is ignored, as {first} comes first; delete one of them, or repair it in the page",)
    if how.kept_because == "turned":
        return ("it was turned since its pick, which stays on the same thing; x and y count as before the turn",)
    owner = sidecar_owner(seen, record.sidecar_use)
    is_anothers = owner is not None and not (is_same_photo and owner == record.uid)
    if is_anothers and how.is_own and how.kept_because is None and how.recipe != AUTO:
        name = how.sidecar.rpartition("/")[2]
        return (f"{name} was made for another picture of this name; check it, then save it again or delete it",)
    return ()


def sidecar_owner(seen: Seen, use: SidecarUse | None) -> str | None:
    """The `uid` of the photo that a sidecar of its own was first used for, if it has not been saved since."""
    return use.uid if use and seen.sidecar_stamp and use.is_of(seen.sidecar_key, seen.sidecar_stamp) else None
