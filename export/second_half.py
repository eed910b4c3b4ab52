"""The nodes that apply M and the map to a picture, in each form that a picture can have."""

import numpy as np

from graypoint.engine import light_weights
from graypoint.engine.tensors import Tensor, concat, op, relu
from graypoint.export import steps
from graypoint.export.variants import Variant
from graypoint.mixed_light import local_map


def apply_bytes(image: Tensor, matrix: Tensor, grid: Tensor | None, box: Tensor | None, variant: Variant) -> Tensor:
    """Runtimes may cut it at planes of floats from 0 to 255 or, if there is no map, at packed pixels."""
    cut_point = image.graph.cut_point
    packed = [None, None, 3]
    planar = [None, 3, None]
    pixels = cut_point("pixels", image.reshape([-1, 1, 3]), np.uint8, packed)
    planes = cut_point("planes", pixels.transpose(1, 2, 0).astype(np.float32), np.float32, planar)
    mapped = cut_point("corrected_planes", steps.polynomial(planes * (1 / 255), matrix) * 255.0, np.float32, planar)
    if grid:
        colours = (mapped * (1 / 255)).clip(0, 1).reshape(concat([[1, 3], image.shape.take([0, 1])], 0))
        moved = steps.with_map(colours, grid, *_spreading(image, box, variant))
        return as_bytes(moved * 255.0).squeeze(0).transpose(1, 2, 0)
    return cut_point("corrected_pixels", as_bytes(mapped).transpose(2, 0, 1), np.uint8, packed).reshape(image.shape)


def as_bytes(levels: Tensor) -> Tensor:
    """Not by QuantizeLinear, which has no float16 form in this opset, and which LiteRT turns into int8."""
    return op("Round", levels.clip(0, 255)).astype(np.uint8)


def apply_floats(image: Tensor, matrix: Tensor, grid: Tensor | None, box: Tensor | None, variant: Variant) -> Tensor:
    if variant.mobile:
        mapped = steps.polynomial_for_phones(image, matrix)
    else:
        mapped = steps.polynomial(image.reshape([0, 3, -1]), matrix).clip(0, 1).reshape(image.shape)
    return steps.with_map(mapped, grid, *_spreading(image, box, variant)) if grid else mapped


def _spreading(image: Tensor, box: Tensor | None, variant: Variant) -> tuple[Tensor, Tensor]:
    """`down` and `across`, as `steps.with_map` takes them. `box` is the part of the map that the image covers."""
    graph = image.graph
    if variant.size and box is None:
        columns, rows = (local_map.bilinear(local_map.centres(length)) for length in variant.size)
        return graph.constant(rows), graph.constant(columns.T)
    if variant.size:
        across, down = (graph.constant(local_map.centres(length)) for length in variant.size)
    else:
        axis = 2 if variant.nchw else 0
        down = light_weights.pixel_centres(image.shape.take(axis))
        across = light_weights.pixel_centres(image.shape.take(axis + 1))
    if box is not None:
        left, top, right, bottom = box.split(4, axis=0)
        down = top + down * (bottom - top)
        across = left + across * (right - left)
    return _bilinear(down), _bilinear(across).transpose(1, 0)


def _bilinear(places: Tensor) -> Tensor:
    """`graypoint.mixed_light.local_map.bilinear`."""
    at = (places * float(local_map.SIDE) - 0.5).clip(0, local_map.SIDE - 1)
    return relu(1.0 - abs(at.unsqueeze(1) - np.arange(local_map.SIDE, dtype=float)))
