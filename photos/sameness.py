"""Whether two files hold the same shot. In doubt they do not, since the answer decides what is replaced."""

import numpy as np

from graypoint.method import Floats
from graypoint.photos.metadata import exif
from graypoint.photos.photo import Photo, shrunk, upright

_SIDE = 12
_RESEMBLANCE = 0.7
_CROPS = (1.0, 0.8, 0.6)


def is_same_shot(first: Photo, second: Photo) -> bool:
    """The same pixels; or the same moment by EXIF and a like picture, as two cameras with unset clocks do not give."""
    if first.pixels.shape == second.pixels.shape and np.array_equal(first.pixels, second.pixels):
        return True
    moment = exif.moment(first.metadata.exif)
    return bool(moment) and moment == exif.moment(second.metadata.exif) and _resemble(first, second)


def _resemble(first: Photo, second: Photo) -> bool:
    """By the pattern of light and dark, which outlasts a colour edit; one may be turned or cropped."""
    return any(
        _pattern(whole, 1.0).ravel() @ upright(_pattern(cropped, share), orientation).ravel() > _RESEMBLANCE
        for whole, cropped in ((first, second), (second, first))
        for share in _CROPS
        for orientation in (1, 3, 6, 8)
    )


def _pattern(photo: Photo, share: float) -> Floats:
    """The lightness of the middle `share` of a photo, with mean 0 and length 1."""
    height, width, _ = photo.pixels.shape
    top, left = int(height * (1 - share) / 2), int(width * (1 - share) / 2)
    middle = shrunk(photo.pixels[top : height - top, left : width - left], 8 * _SIDE, 8 * _SIDE, photo.depth)
    light: Floats = middle.reshape(_SIDE, 8, _SIDE, 8, 3).mean((1, 3, 4))
    light -= light.mean()
    light /= np.linalg.norm(light) + 1e-9
    return light
