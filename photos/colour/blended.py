"""Corrections that vary over the picture, for pixels in whichever space, size and orientation they are in."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Generic, TypeVar

import numpy as np

from graypoint.corrector import Corrector
from graypoint.method import Pixels
from graypoint.mixed_light.lights import Field
from graypoint.mixed_light.local_map import Shifts
from graypoint.photos.colour import kernels
from graypoint.photos.colour.spaces import MatrixSpace, Space
from graypoint.photos.colour.transform import ColourTransform
from graypoint.photos.photo import as_stored

Grid = TypeVar("Grid", Field, Shifts)


def runs_in_srgb(corrector: Corrector, space: Space | None, parts: Sequence[ColourTransform]) -> bool:
    """Whether the blend sees colours in sRGB, and not as they are stored. The field must be for the same."""
    is_folded = all(each.matrix is not None for each in parts)
    if space is None:
        return True
    return isinstance(space, MatrixSpace) and corrector.is_standard and not is_folded


@dataclass(frozen=True)
class Varying(ABC, Generic[Grid]):
    field: Grid
    """Upright."""
    size: tuple[int, int]
    """The upright picture's width and height."""
    orientation: int
    is_uniform = False

    def __call__(self, pixels: Pixels, out: Pixels | None = None, peak: int = 255) -> Pixels:
        """For the picture as it is stored, or a preview of it."""
        height, width, _ = pixels.shape
        across, down = self.size[::-1] if self.orientation >= 5 else self.size
        is_set_upright = self.orientation >= 5 and (width - height) * (across - down) < 0
        if is_set_upright:
            field = self.field
            across, down = down, across
        else:
            field = self.field.turned(lambda grid: as_stored(grid, self.orientation))
        # A thumbnail of another shape has black bars.
        stretch = width / height * down / across
        reach = np.array([max(1, stretch), max(1, 1 / stretch)]) / 2
        return self._apply(replace(field, box=np.r_[0.5 - reach, 0.5 + reach]), pixels, out, peak)

    def shown(self, pixels: Pixels, box: Sequence[int] | None) -> Pixels:
        """For 8-bit pixels of the upright picture at any scale, or of the part of it that `box` gives."""
        field = replace(self.field, box=np.divide(box, 2 * self.size)) if box else self.field
        return self._apply(field, pixels, None, 255)

    @abstractmethod
    def _apply(self, field: Grid, pixels: Pixels, out: Pixels | None, peak: int) -> Pixels:
        """With the field turned and cut as the pixels are."""


@dataclass(frozen=True)
class Mapped(Varying[Shifts]):
    """One correction, and a map."""

    uniform: ColourTransform

    def _apply(self, field: Shifts, pixels: Pixels, out: Pixels | None, peak: int) -> Pixels:
        return self.uniform.apply_shifted(pixels, field, out, peak)


@dataclass(frozen=True)
class Blended(Varying[Field]):
    """The corrections of several lights."""

    corrector: Corrector
    space: Space | None
    parts: Sequence[ColourTransform]
    """One for each light."""

    def areas(self, pixels: Pixels) -> Pixels:
        """[lights, height, width]: how far each governs the pixels of the whole upright picture, from 0 to 255."""
        if self.space and runs_in_srgb(self.corrector, self.space, self.parts):
            pixels = self.space.to_srgb_pixels(pixels)
        return np.rint(255 * self.field.weights(pixels / 255)).astype(np.uint8)

    def _apply(self, field: Field, pixels: Pixels, out: Pixels | None, peak: int) -> Pixels:
        matrices = [each.matrix for each in self.parts if each.matrix is not None]
        if self.corrector.is_standard and len(matrices) == len(self.parts):
            return field.apply(pixels, matrices, out, peak)
        if isinstance(self.space, MatrixSpace) and self.corrector.is_standard:
            return kernels.blend(self.space, [each.correction.matrix for each in self.parts], field, pixels, out, peak)
        return field.apply_any(pixels, [each.map_colours for each in self.parts], out, peak)
