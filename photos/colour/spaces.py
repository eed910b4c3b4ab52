"""The way from a photo's colour space to sRGB and back."""

from functools import lru_cache

import imagecodecs
import numpy as np

from graypoint.colour import to_encoded, to_linear
from graypoint.method import Floats, Pixels, lattice
from graypoint.photos.colour import profiles
from graypoint.photos.photo import Photo

_TABLE = np.linspace(0, 1, 65536)


class Space:
    """An RGB space other than sRGB. Colours outside sRGB come out below 0 or above 1."""

    def __init__(self, icc: bytes) -> None:
        self._icc = icc

    def to_linear_srgb(self, colours: Floats) -> Floats:
        return profiles.transform(colours.astype(np.float32), self._icc, profiles.linear_srgb())

    def from_linear_srgb(self, colours: Floats) -> Floats:
        """Clipped to this space."""
        return np.clip(profiles.transform(colours.astype(np.float32), profiles.linear_srgb(), self._icc), 0, 1)

    def to_srgb(self, colours: Floats) -> Floats:
        """Clipped to sRGB."""
        return to_encoded(np.clip(self.to_linear_srgb(colours), 0, 1))

    def to_srgb_pixels(self, pixels: Pixels) -> Pixels:
        return profiles.transform(pixels, self._icc, profiles.srgb())


class MatrixSpace(Space):
    """One curve and a matrix, as nearly all RGB profiles are, read off LittleCMS, whose float path is slow."""

    def __init__(self, icc: bytes) -> None:
        super().__init__(icc)
        levels = np.linspace(0, 1, 4081)
        curve = super().to_linear_srgb(levels[:, None].repeat(3, 1))[:, 1]
        self.matrix = super().to_linear_srgb(np.eye(3))
        self.inverse = np.linalg.inv(self.matrix)
        self._decoding = np.interp(_TABLE, levels, curve).astype(np.float32)
        self.encoding = np.interp(_TABLE**2, curve, levels).astype(np.float32)  # by square root: fine steps near black
        self.encoding[0] = 0

    def decode(self, colours: Floats) -> Floats:
        return _look_up(self._decoding, colours)

    def to_linear_srgb(self, colours: Floats) -> Floats:
        return self.decode(colours) @ self.matrix

    def from_linear_srgb(self, colours: Floats) -> Floats:
        return _look_up(self.encoding, np.sqrt(np.maximum(colours @ self.inverse, 0)))


def _look_up(table: Floats, values: Floats) -> Floats:
    return table.take((values * (len(table) - 1) + 0.5).astype(np.intp), mode="clip")


@lru_cache(16)
def _space(icc: bytes) -> Space | None:
    general = Space(icc)
    probes = lattice(6)
    linear = general.to_linear_srgb(probes)
    if not np.isfinite(general.from_linear_srgb(linear)).all():
        raise ValueError("the profile gives no numbers")
    if np.abs(linear - to_linear(probes)).max() < 0.004:
        return None
    quick = MatrixSpace(icc)
    return quick if np.abs(quick.to_linear_srgb(probes) - linear).max() < 5e-4 else general


def space_of(photo: Photo) -> Space | None:
    """None for sRGB, which is also how viewers take a missing or unusable profile."""
    if photo.gray or not photo.profile:
        return None
    try:
        return _space(photo.profile)
    except (imagecodecs.CmsError, ValueError):
        if (note := "its colour profile cannot be used, so it was taken as sRGB") not in photo.notes:
            photo.notes.append(note)
        return None
