"""White balance for finished photos. Arrays are corrected here, and files in `graypoint.photos`."""

import sys
from typing import TYPE_CHECKING

from graypoint.errors import GraypointError, ModelError, PhotoError, PickError, UsageError
from graypoint.support.lazy import on_first_use
from graypoint.support.moved_modules import Redirect
from graypoint.version import __version__

if TYPE_CHECKING:
    from graypoint.correction import Correction
    from graypoint.corrector import Corrector
    from graypoint.picks import Light, Recipe

__all__ = [
    "Correction",
    "Corrector",
    "GraypointError",
    "Light",
    "ModelError",
    "PhotoError",
    "PickError",
    "Recipe",
    "UsageError",
    "__version__",
]

# Loaded on first use, so that the command can limit NumPy's threads before NumPy starts.
__getattr__ = on_first_use(
    __name__, {"Correction": "correction", "Corrector": "corrector", "Light": "picks", "Recipe": "picks"}
)
sys.meta_path.append(Redirect())
