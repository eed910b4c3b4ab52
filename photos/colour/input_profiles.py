"""A scanner's profile may only lead out of its colours. Such a picture moves to a space that leads both ways."""

from functools import lru_cache

import imagecodecs
import numpy as np

from graypoint.method import lattice, sample
from graypoint.photos.colour import profiles
from graypoint.photos.metadata import xmp
from graypoint.photos.photo import Photo, rescaled

_PROPHOTO = (0.3457, 0.3585, 0.7347, 0.2653, 0.1596, 0.8404, 0.0366, 0.0001)
_TOLERANCE = 0.004
"""In linear light: how far a colour may lie outside a space that counts as holding it."""


def make_editable(photo: Photo) -> None:
    """Converts to the narrowest usual space that holds its colours. With more than 8 bits, that is always ProPhoto."""
    icc = photo.metadata.icc
    if photo.gray or not _is_one_way(icc):
        return
    spaces = {"ProPhoto RGB": profiles.from_gamma(1.8, _PROPHOTO)}
    if photo.depth == 8:
        spaces = {"sRGB": profiles.srgb(), "Adobe RGB": profiles.adobe_rgb()} | spaces
    name = next((name for name, space in spaces.items() if _holds(space, photo)), "ProPhoto RGB")
    depth = 8 if photo.depth == 8 else 16
    converted = profiles.transform(rescaled(photo.pixels, photo.depth, depth), icc, spaces[name])
    photo.pixels, photo.has_new_profile = rescaled(converted, depth, photo.depth), True
    photo.metadata.icc, photo.metadata.xmp = spaces[name], xmp.without(photo.metadata.xmp, "photoshop:ICCProfile")
    photo.notes.append(f"its input profile can only be read, so it was converted to {name}")


@lru_cache(16)
def _is_one_way(icc: bytes) -> bool:
    def works(source: bytes, target: bytes) -> bool:
        try:
            return bool(np.isfinite(profiles.transform(lattice(2).astype(np.float32), source, target)).all())
        except (imagecodecs.CmsError, ValueError):
            return False

    return b"A2B" in icc and works(icc, profiles.linear_srgb()) and not works(profiles.linear_srgb(), icc)


def _holds(space: bytes, photo: Photo) -> bool:
    icc, linear = photo.metadata.icc, profiles.linear_srgb()
    colours = (sample(photo.pixels)[::4, ::4] / photo.peak).astype(np.float32)
    kept = profiles.transform(profiles.transform(colours, icc, space).clip(0, 1), space, linear)
    return bool(np.abs(kept - profiles.transform(colours, icc, linear)).max() < _TOLERANCE)
