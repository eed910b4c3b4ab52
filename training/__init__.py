"""Training models, and scoring them."""

from typing import TYPE_CHECKING

from graypoint.support.lazy import on_first_use

if TYPE_CHECKING:
    from graypoint.training.settings import Settings
    from graypoint.training.train import train_on_pairs, train_on_photos

__all__ = ["Settings", "train_on_pairs", "train_on_photos"]

# Loaded on first use: the demo and scoring do not need scikit-learn.
__getattr__ = on_first_use(__name__, {"Settings": "settings", "train_on_pairs": "train", "train_on_photos": "train"})
