"""The watch folder and batches: which photo needs what, and what became of it."""

from typing import TYPE_CHECKING

from graypoint.lazy import on_first_use

if TYPE_CHECKING:
    from graypoint.daemon.config import Config, load_config
    from graypoint.daemon.inbox import Inbox
    from graypoint.daemon.outbox import Ledger, is_in_use
    from graypoint.daemon.status import PhotoStatus, Survey, survey
    from graypoint.daemon.watcher import Watcher

__all__ = ["Config", "Inbox", "Ledger", "PhotoStatus", "Survey", "Watcher", "is_in_use", "load_config", "survey"]

# Loaded on first use: a worker process needs none of them.
__getattr__ = on_first_use(
    __name__,
    {
        **dict.fromkeys(("Config", "load_config"), "config"),
        **dict.fromkeys(("Ledger", "is_in_use"), "outbox"),
        **dict.fromkeys(("PhotoStatus", "Survey", "survey"), "status"),
        "Inbox": "inbox",
        "Watcher": "watcher",
    },
)
