"""What to do with an output's name, given what holds it. Nothing here reads a disk."""

from enum import Enum, auto

from graypoint.daemon.outbox.records import Record


class Occupant(Enum):
    NOBODY = auto()
    OURS = auto()
    """The output that graypoint last wrote there."""
    EDITED = auto()
    """That output, changed since."""
    TWIN = auto()
    """A file that graypoint has no record of writing, with the very bytes of the new output."""
    FOUND = auto()
    """What was once a twin. Some graypoint must have made it, but not for this outbox."""
    FOREIGN = auto()


class Action(Enum):
    WRITE = auto()
    REPLACE = auto()
    LEAVE = auto()
    KEEP_AS_EARLIER = auto()
    KEEP_AS_EDITED = auto()
    REFUSE_EDITED = auto()
    REFUSE_FOREIGN = auto()


def occupant_of(name: str, present: str | None, new: str, record: Record, *, is_free: bool) -> Occupant:
    """`present` and `new` are content hashes: of the file that has the name, if it is one, and of the new output."""
    held = name == record.output and bool(record.hashes)
    if is_free:
        return Occupant.NOBODY
    if held and present in record.hashes and not record.found:
        return Occupant.OURS
    if present == new:
        return Occupant.TWIN
    if not held or record.found == "as original":
        return Occupant.FOREIGN
    return Occupant.FOUND if present in record.hashes else Occupant.EDITED


def action_for(occupant: Occupant, *, another_photo: bool, redo: bool) -> Action:
    """`another_photo`: the name's last output shows a different photo, and is to be kept."""
    match occupant:
        case Occupant.NOBODY:
            return Action.WRITE
        case Occupant.TWIN:
            return Action.LEAVE
        case Occupant.FOREIGN:
            return Action.REFUSE_FOREIGN
        case Occupant.FOUND:
            return Action.KEEP_AS_EARLIER
        case _ if another_photo:
            return Action.KEEP_AS_EARLIER
        case Occupant.OURS:
            return Action.REPLACE
        case Occupant.EDITED:
            return Action.KEEP_AS_EDITED if redo else Action.REFUSE_EDITED
