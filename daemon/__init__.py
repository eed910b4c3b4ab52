"""The watch folder and batches: which photo needs what, and what became of it."""

from typing import TYPE_CHECKING

from graypoint.lazy import on_first_use

if TYPE_CHECKING:
    from graypoint.daemon.config import Config, load_config
    from graypoint.daemon.inbox import Inbox, is_finished_photo, is_litter, numbering, why_passed_over
    from graypoint.daemon.inbox.numbering import numbered_stem
    from graypoint.daemon.outbox import is_in_use, resets
    from graypoint.daemon.status import PhotoStatus, Survey, survey
    from graypoint.daemon.watcher import Watcher

__all__ = [
    "Config",
    "Inbox",
    "PhotoStatus",
    "Survey",
    "Watcher",
    "is_finished_photo",
    "is_in_use",
    "is_litter",
    "load_config",
    "numbered_stem",
    "numbering",
    "resets",
    "survey",
    "why_passed_over",
]

# Loaded on first use: a worker process needs none of them.
__getattr__ = on_first_use(
    __name__,
    {
        **dict.fromkeys(("Config", "load_config"), "config"),
        **dict.fromkeys(("is_in_use", "resets"), "outbox"),
        "numbered_stem": "inbox.numbering",
        **dict.fromkeys(("PhotoStatus", "Survey", "survey"), "status"),
        **dict.fromkeys(("Inbox", "is_finished_photo", "is_litter", "numbering", "why_passed_over"), "inbox"),
        "Watcher": "watcher",
    },
)
