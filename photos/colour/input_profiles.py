"""Some profiles lead out of a picture's colours, and not back. Such a picture moves to a space that leads both ways.

Scanners and iPhones write profiles with only A2B tables. Others have a table for one way and a matrix for the other.
"""

from functools import cache, lru_cache

import imagecodecs
import numpy as np

from graypoint.colour import to_encoded, to_lab
from graypoint.method import Floats, lattice, sample
from graypoint.photos.colour import profiles
from graypoint.photos.metadata import xmp
from graypoint.photos.photo import Photo, rescaled

_PROPHOTO = (0.3457, 0.3585, 0.7347, 0.2653, 0.1596, 0.8404, 0.0366, 0.0001)
_P3_PRIMARIES = 12
_SRGB_CURVE = 13
"""Both are codes of H.273."""
_HELD_WITHIN = 2.0
"""In CIELAB: how far a colour may lie outside a space that counts as holding it. A table is about this exact."""
_HELD_SHARE = 0.999
"""Of the photo's colours. A few stray pixels do not call for a wider space."""
_ROUND_TRIP_ERROR = 1.0
"""The mean distance in CIELAB from which a profile's way back counts as another than its way out."""


def make_editable(photo: Photo) -> None:
    """Converts to the smallest usual space that holds its colours."""
    icc = photo.metadata.icc
    if photo.gray or not _is_one_way(icc):
        return
    *smaller, widest = spaces = _usual_spaces()
    name = next((name for name in smaller if _holds(spaces[name], photo)), widest)
    depth = 8 if photo.depth == 8 else 16
    converted = profiles.transform(rescaled(photo.pixels, photo.depth, depth), icc, spaces[name])
    photo.pixels = rescaled(converted, depth, photo.depth)
    photo.has_new_profile = True
    photo.metadata.icc = spaces[name]
    photo.metadata.xmp = xmp.without(photo.metadata.xmp, "photoshop:ICCProfile")
    photo.notes.append(f"its input profile can only be read, so it was converted to {name}")


@cache
def _usual_spaces() -> dict[str, bytes]:
    """From the smallest to the widest."""
    spaces = {
        "sRGB": profiles.srgb(),
        "Display P3": profiles.from_codes(_P3_PRIMARIES, _SRGB_CURVE),
        "Adobe RGB (1998)": profiles.adobe_rgb(),
        "ProPhoto RGB": profiles.from_gamma(1.8, _PROPHOTO),
    }
    return {name: profiles.named(space, name) for name, space in spaces.items()}


@lru_cache(16)
def _is_one_way(icc: bytes) -> bool:
    if b"A2B" not in icc:
        return False
    colours = lattice(6).astype(np.float32)
    try:
        read = profiles.transform(colours, icc, profiles.linear_srgb())
    except (imagecodecs.CmsError, ValueError):
        return False
    if not np.isfinite(read).all():
        return False
    try:
        written = profiles.transform(read, profiles.linear_srgb(), icc).clip(0, 1)
    except (imagecodecs.CmsError, ValueError):
        return True
    error = _distances(written, icc, colours, icc).mean()
    return not error < _ROUND_TRIP_ERROR


def _holds(space: bytes, photo: Photo) -> bool:
    icc = photo.metadata.icc
    colours = (sample(photo.pixels)[::2, ::2] / photo.peak).astype(np.float32)
    kept = profiles.transform(colours, icc, space).clip(0, 1)
    return bool(np.quantile(_distances(kept, space, colours, icc), _HELD_SHARE) < _HELD_WITHIN)


def _distances(first: Floats, first_space: bytes, second: Floats, second_space: bytes) -> Floats:
    """In CIELAB."""
    linear = profiles.linear_srgb()
    first_lab = to_lab(to_encoded(profiles.transform(first, first_space, linear)))
    second_lab = to_lab(to_encoded(profiles.transform(second, second_space, linear)))
    distances: Floats = np.linalg.norm(first_lab - second_lab, axis=-1)
    return distances
