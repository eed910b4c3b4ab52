"""What is in the inbox, and how its changes are noticed."""

from graypoint.daemon.inbox.filters import is_raw, why_skipped
from graypoint.daemon.inbox.names import folded, is_companion, is_finished_photo, is_json, join
from graypoint.daemon.inbox.tree import Inbox

__all__ = ["Inbox", "folded", "is_companion", "is_finished_photo", "is_json", "is_raw", "join", "why_skipped"]
