"""Where in a picture each of several lights governs, and applying a correction for each."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import cache
from typing import Any

import numpy as np

from graypoint.engine import light_weights, tiles
from graypoint.engine.blend_kernel import plain_blend_kernel, spreading
from graypoint.engine.kernel import session_for
from graypoint.engine.tensors import Graph
from graypoint.method import Floats, Matrix, Pixels, for_levels
from graypoint.picks import Spot

_STRIP_PIXELS = 50_000
"""NumPy works on so many at a time, which keeps its temporary arrays small."""


@dataclass(frozen=True)
class Field:
    coefficients: Floats
    """[lights, 4, rows, columns]; see `graypoint.engine.light_weights`."""
    box: Floats = field(default_factory=lambda: np.array([0.0, 0, 1, 1]))
    """The part of the picture that it is applied to: left, top, right and bottom, from 0 to 1."""

    @classmethod
    def of(cls, sample: Pixels, size: tuple[int, int], spots: Sequence[Spot]) -> "Field":
        """From an 8-bit sample of a picture of this width and height."""
        owners = np.eye(1 + max(each.light for each in spots))[[each.light for each in spots]]
        given = {
            "sample": sample.transpose(2, 0, 1) / np.float32(255),
            "extent": np.divide(size, max(size)),
            "places": [each.place for each in spots],
            "colours": [each.colour for each in spots],
            "counts": (owners / owners.sum(0)).sum(1, keepdims=True),  # a dragged area counts as one spot
        }
        (of_spots,) = _field().run(None, {name: np.ascontiguousarray(each, np.float32) for name, each in given.items()})
        return cls(np.tensordot(owners.T.astype(np.float32), of_spots, 1))

    def turned(self, turn: Callable[[Pixels], Pixels]) -> "Field":
        """For a picture that `turn` has mirrored or rotated."""
        return replace(self, coefficients=turn(self.coefficients.transpose(2, 3, 0, 1)).transpose(2, 3, 0, 1).copy())

    def for_levels(self, peak: int) -> Floats:
        scaled: Floats = self.coefficients / np.array([peak, peak, peak, 1], np.float32)[:, None, None]
        return scaled

    def weights(self, colours: Floats) -> Floats:
        """[lights, height, width], for a small picture in [0, 1]."""
        down, across = spreading(self.box, *colours.shape[:2])
        return self._weights(colours, down, across)

    def shares(self, sample: Pixels) -> Floats:
        """How much of the picture each light governs."""
        step = max(1, min(sample.shape[:2]) // light_weights.GRID)
        shares: Floats = self.weights(sample[step // 2 :: step, step // 2 :: step] / 255).mean((1, 2))
        return shares

    def apply(self, image: Pixels, matrices: Sequence[Matrix], out: Pixels | None, peak: int) -> Pixels:
        scaled = np.array([for_levels(each, peak) for each in matrices])
        return plain_blend_kernel(image.dtype, peak)(image, scaled, self.for_levels(peak), self.box, out)

    def apply_any(
        self, image: Pixels, maps: Sequence[Callable[[Floats], Floats]], out: Pixels | None, peak: int
    ) -> Pixels:
        """The slow way, for corrections that are no plain M φ. Each maps [n, 3] colours in [0, 1]."""
        result = tiles.checked_out(image, out)
        height, width, _ = image.shape
        down, across = spreading(self.box, height, width)
        rows = max(1, _STRIP_PIXELS // width)
        for top in range(0, height, rows):
            colours = image[top : top + rows] / np.float32(peak)
            mapped = np.array([each(colours.reshape(-1, 3)).reshape(colours.shape) for each in maps])
            blend = (mapped * self._weights(colours, down[top : top + rows], across)[..., None]).sum(0)
            result[top : top + rows] = np.rint(np.clip(blend, 0, 1) * peak)
        return result

    def _weights(self, colours: Floats, down: Floats, across: Floats) -> Floats:
        planes = np.ascontiguousarray(colours.reshape(-1, 3).T, np.float32)
        given = {"planes": planes, "field": self.coefficients, "down": down, "across": across}
        found: Floats = _weights().run(None, given)[0].reshape(-1, *colours.shape[:2])
        return found


@cache
def _field() -> Any:
    graph = Graph()
    shapes = {"sample": [3, None, None], "extent": [2], "places": [None, 2], "colours": [None, 3], "counts": [None, 1]}
    found = light_weights.field(*(graph.input(name, np.float32, shape) for name, shape in shapes.items()))  # type: ignore[arg-type]
    graph.output("field", found, np.float32, [None] * 4)
    return session_for(graph)


@cache
def _weights() -> Any:
    graph = Graph()
    planes = graph.input("planes", np.float32, [3, None])
    grid = graph.input("field", np.float32, [None] * 4)
    down, across = (graph.input(name, np.float32, [None, None]) for name in ("down", "across"))
    found = light_weights.weights(
        light_weights.lines(planes.split(3, axis=0), light_weights.spread(grid, down, across))
    )
    graph.output("weights", found, np.float32, [None, None])
    return session_for(graph)
