"""What is in the inbox, and how its changes are noticed."""

from graypoint.daemon.inbox import numbering
from graypoint.daemon.inbox.listing import Inbox
from graypoint.daemon.inbox.names import folded, is_companion, is_finished_photo, is_json, is_litter, join, stem
from graypoint.daemon.inbox.sorting import is_raw, why_passed_over

__all__ = [
    "Inbox",
    "folded",
    "is_companion",
    "is_finished_photo",
    "is_json",
    "is_litter",
    "is_raw",
    "join",
    "numbering",
    "stem",
    "why_passed_over",
]
