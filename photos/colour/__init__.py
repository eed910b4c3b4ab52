"""Colour profiles, and a correction applied in the photo's own space."""

from graypoint.photos.colour.recolouring import Recolouring
from graypoint.photos.colour.spaces import Space, space_of

__all__ = ["Recolouring", "Space", "lut", "profiles", "space_of"]
