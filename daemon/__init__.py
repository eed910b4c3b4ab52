"""The watch folder and batches: which photo needs what, and what became of it."""

from typing import TYPE_CHECKING

from graypoint.support.lazy import on_first_use

if TYPE_CHECKING:
    from graypoint.daemon.config import Config, load_config
    from graypoint.daemon.watcher import Watcher

__all__ = ["Config", "Watcher", "load_config"]

# Loaded on first use: a worker process needs none of them.
__getattr__ = on_first_use(__name__, {"Config": "config", "load_config": "config", "Watcher": "watcher"})
