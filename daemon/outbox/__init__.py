"""Final names in the outbox, and the ledger of what was made."""

from graypoint.daemon.outbox import resets
from graypoint.daemon.outbox.folder import STORAGE_ERRORS, Outbox, OutboxBusyError, is_in_use
from graypoint.daemon.outbox.ledger import STATE_FOLDER, Ledger
from graypoint.daemon.outbox.publishing import Finished, Publisher
from graypoint.daemon.outbox.records import Kept, Record

__all__ = [
    "STATE_FOLDER",
    "STORAGE_ERRORS",
    "Finished",
    "Kept",
    "Ledger",
    "Outbox",
    "OutboxBusyError",
    "Publisher",
    "Record",
    "is_in_use",
    "resets",
]
