"""Colour profiles, and a correction applied in the photo's own space."""

from graypoint.photos.colour.spaces import Space, space_of
from graypoint.photos.colour.transform import ColourTransform

__all__ = ["ColourTransform", "Space", "lut", "profiles", "space_of"]
