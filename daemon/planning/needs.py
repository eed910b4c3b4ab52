"""What a photo needs, given what is known of it. Nothing here reads a disk or a clock."""

from enum import Enum, auto

from graypoint.daemon.outbox import Record


class Need(Enum):
    FORGET = auto()
    """It has left the inbox."""
    REST = auto()
    """It failed as it is now, so only a retry that is already planned is worth while."""
    NOTHING = auto()
    WORK = auto()
    """A worker reads it, and may find that its content is as before."""


def need_of(stamp_key: str | None, record: Record, failed_key: str | None, forced: bool) -> Need:
    """`stamp_key` is None for a photo that is gone. `failed_key` is the one with which it failed in this run."""
    if stamp_key is None:
        return Need.FORGET
    if stamp_key == failed_key:
        return Need.REST
    # A record of format 1 lacks the content, which is read once so that it can decide from then on.
    current = record.state == "done" and record.stamp_key == stamp_key and record.content is not None
    return Need.NOTHING if current and not forced else Need.WORK
