"""What a photo needs, for every command. Nothing here reads a disk or a clock.

A correction that someone asked for stands until someone asks for another: by a sidecar, a flag, the page or --redo.
"""

from dataclasses import dataclass
from enum import Enum, auto

from graypoint.daemon.model_selection import ModelSelection
from graypoint.daemon.outbox.records import Record
from graypoint.daemon.sidecars.lookup import Instructions, sidecars_in


class Need(Enum):
    NOTHING = auto()
    CHECK = auto()
    """A worker reads it, and keeps its output if that was made from the same content."""
    WRITE = auto()
    REDO = auto()
    """As WRITE, and an output that was edited makes way."""


@dataclass(frozen=True, slots=True)
class Seen:
    """A photo, as it lies on the disk."""

    path: str
    stamp_key: str
    """Changes with the photo, its sidecar and its reference."""
    changed_at: tuple[float, float]
    """When the photo and its sidecar last changed."""
    found: Instructions
    """Those of the sidecar that governs it now."""
    sidecar_key: str
    recorded: Instructions | None
    """The ledger's, if they came from a flag or from a sidecar that is archived."""
    has_output: bool
    has_lut: bool


@dataclass(frozen=True)
class Command:
    """By default, that of `watch`, `status` and the page."""

    selection: ModelSelection | None = None
    redo: bool = False
    is_correct: bool = False
    """`correct` is itself a request: for what its flags say, with its model, and for outputs that are missing."""
    with_lut: bool = False


@dataclass(frozen=True, slots=True)
class Decision:
    need: Need
    seen: Seen
    instructions: Instructions
    stands: bool
    """Whether the ledger overrules `seen.found`. That holds only for the photo that it was asked for."""


def decide(seen: Seen, record: Record, command: Command, flags: Instructions | None = None) -> Decision:
    """`flags` are the instructions that `correct` has made of its flags."""
    stands = flags is None and _stands(seen, record, command)
    instructions = flags or (seen.recorded if stands else None) or seen.found
    return Decision(_need(seen, record, command, instructions, stands), seen, instructions, stands)


def _stands(seen: Seen, record: Record, command: Command) -> bool:
    made, asks_anew = record.made_with, command.redo or command.is_correct
    if made is None:
        return bool(record.output) and not asks_anew and _stands_without_recipe(seen, record)
    if seen.recorded is None or (seen.recorded.flag and asks_anew):
        return False
    if made.is_archived and not seen.found.is_own:
        return True
    return bool(seen.recorded.flag) and (made.sidecar_key == seen.sidecar_key or not (made.sidecar or seen.sidecar_key))


def _stands_without_recipe(seen: Seen, record: Record) -> bool:
    """Ledgers before format 4 do not say what was asked. The output stands unless a sidecar has come or gone since."""
    sidecars, is_from_correct = sidecars_in(record.origin), record.original == seen.path
    if sidecars and record.original and not is_from_correct and not seen.found.is_own:  # it was archived
        return True
    if not seen.found.sidecar:
        return not sidecars
    return is_from_correct and seen.changed_at[1] < record.done_at and (not sidecars or seen.found.sidecar in sidecars)


def _need(seen: Seen, record: Record, command: Command, instructions: Instructions, stands: bool) -> Need:
    selection, made, recipe = command.selection, record.made_with, instructions.recipe
    is_same_recipe = made is not None and made.recipe == instructions.key
    if command.redo:
        return Need.REDO
    if selection and command.is_correct:
        is_whole = seen.has_output and (seen.has_lut or not command.with_lut)
        if not (is_whole and selection.has_made(record, command.with_lut)):
            return Need.WRITE
    elif selection and seen.has_output and recipe.is_auto and selection.differs(record, recipe):
        is_chosen_since = selection.chosen_at > (made.last_choice if made else record.done_at)
        if is_chosen_since:
            return Need.REDO
    # Before format 4, `correct` kept stamps of another kind.
    is_untouched = made is None and stands and record.original == seen.path and max(seen.changed_at) < record.done_at
    is_unchanged = is_untouched or record.stamp_key == seen.stamp_key
    is_as_asked = is_same_recipe or (made is None and not command.is_correct)
    # A record of format 1 lacks the content, which is read once so that it can decide from then on.
    return Need.NOTHING if record.state == "done" and record.content and is_unchanged and is_as_asked else Need.CHECK
