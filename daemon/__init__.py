"""The watch folder and batches: which photo needs what, and what became of it."""

from typing import TYPE_CHECKING

from graypoint.lazy import on_first_use

if TYPE_CHECKING:
    from graypoint.daemon.config import Config, load_config
    from graypoint.daemon.inbox import Inbox, is_litter, why_passed_over
    from graypoint.daemon.outbox import is_in_use, numbered_stem
    from graypoint.daemon.status import PhotoStatus, Survey, survey
    from graypoint.daemon.watcher import Watcher

__all__ = [
    "Config",
    "Inbox",
    "PhotoStatus",
    "Survey",
    "Watcher",
    "is_in_use",
    "is_litter",
    "load_config",
    "numbered_stem",
    "survey",
    "why_passed_over",
]

# Loaded on first use: a worker process needs none of them.
__getattr__ = on_first_use(
    __name__,
    {
        **dict.fromkeys(("Config", "load_config"), "config"),
        **dict.fromkeys(("is_in_use", "numbered_stem"), "outbox"),
        **dict.fromkeys(("PhotoStatus", "Survey", "survey"), "status"),
        **dict.fromkeys(("Inbox", "is_litter", "why_passed_over"), "inbox"),
        "Watcher": "watcher",
    },
)
