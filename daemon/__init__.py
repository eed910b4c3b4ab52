"""The watch folder and batches: which photo needs what, and what became of it."""

from typing import TYPE_CHECKING

from graypoint.lazy import on_first_use

if TYPE_CHECKING:
    from graypoint.daemon.config import Config, load_config
    from graypoint.daemon.inbox import Inbox, is_finished_photo, is_litter, numbering, why_passed_over
    from graypoint.daemon.inbox.numbering import numbered_stem
    from graypoint.daemon.making import Making, with_model
    from graypoint.daemon.outbox import Ledger, Message, ModelNote, Record, announce_resets, is_in_use
    from graypoint.daemon.status import PhotoStatus, Survey, survey
    from graypoint.daemon.watcher import Watcher
    from graypoint.daemon.work import load_corrector

__all__ = [
    "Config",
    "Inbox",
    "Ledger",
    "Making",
    "Message",
    "ModelNote",
    "PhotoStatus",
    "Record",
    "Survey",
    "Watcher",
    "announce_resets",
    "is_finished_photo",
    "is_in_use",
    "is_litter",
    "load_config",
    "load_corrector",
    "numbered_stem",
    "numbering",
    "survey",
    "why_passed_over",
    "with_model",
]

# Loaded on first use: a worker process needs none of them.
__getattr__ = on_first_use(
    __name__,
    {
        **dict.fromkeys(("Config", "load_config"), "config"),
        **dict.fromkeys(("Ledger", "Message", "ModelNote", "Record", "announce_resets", "is_in_use"), "outbox"),
        **dict.fromkeys(("Making", "with_model"), "making"),
        "load_corrector": "work",
        "numbered_stem": "inbox.numbering",
        **dict.fromkeys(("PhotoStatus", "Survey", "survey"), "status"),
        **dict.fromkeys(("Inbox", "is_finished_photo", "is_litter", "numbering", "why_passed_over"), "inbox"),
        "Watcher": "watcher",
    },
)
