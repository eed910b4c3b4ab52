"""Final names in the outbox, and the ledger of what was made."""

from graypoint.daemon.outbox.folder import STORAGE_ERRORS, Outbox, OutboxBusyError, is_in_use
from graypoint.daemon.outbox.ledger import STATE_FOLDER, Ledger
from graypoint.daemon.outbox.messages import Message, ModelNote, announce_resets, was_reset
from graypoint.daemon.outbox.publisher import Finished, Publisher
from graypoint.daemon.outbox.records import Kept, Record

__all__ = [
    "STATE_FOLDER",
    "STORAGE_ERRORS",
    "Finished",
    "Kept",
    "Ledger",
    "Message",
    "ModelNote",
    "Outbox",
    "OutboxBusyError",
    "Publisher",
    "Record",
    "announce_resets",
    "is_in_use",
    "was_reset",
]
