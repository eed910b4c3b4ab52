"""White balance for finished photos. Arrays are corrected here, and files in `graypoint.photos`."""

from importlib import import_module
from typing import TYPE_CHECKING

from graypoint.errors import GraypointError, ModelError, PhotoError, PickError, UsageError
from graypoint.version import __version__

if TYPE_CHECKING:
    from graypoint.corrector import Correction, Corrector
    from graypoint.picks import Recipe

__all__ = [
    "Correction",
    "Corrector",
    "GraypointError",
    "ModelError",
    "PhotoError",
    "PickError",
    "Recipe",
    "UsageError",
    "__version__",
]

# Loaded on first use, so that the command can limit NumPy's threads before NumPy starts.
_LAZY = {"Correction": "corrector", "Corrector": "corrector", "Recipe": "picks"}


def __getattr__(name: str) -> object:
    if name not in _LAZY:
        raise AttributeError(f"module 'graypoint' has no attribute {name!r}")
    return getattr(import_module(f"graypoint.{_LAZY[name]}"), name)
