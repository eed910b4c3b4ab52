"""The blend of several lights in onnxruntime, a few rows at a time."""

from collections.abc import Iterable
from functools import cache
from typing import Any

import numpy as np
from numpy.typing import DTypeLike

from graypoint.engine import light_weights, threads, tiles
from graypoint.engine.kernel import LANES, Detour, as_pixels, as_planes, session_for
from graypoint.engine.tensors import Graph, concat, op
from graypoint.method import Floats, Pixels


class BlendKernel:
    """Without a detour, matrices and field are for levels as they are stored."""

    def __init__(self, dtype: DTypeLike, peak: int, detour: Detour | None = None) -> None:
        graph = Graph()
        planes = as_planes(graph, dtype)
        bypass = None
        if detour:
            planes, bypass = detour.before(planes)
        channels = planes.astype(np.float32).split(3, axis=0)
        down = graph.input("down", np.float32, [None, None])
        nearby = [graph.input(f"field{n}", np.float32, [None, LANES, None, None]) for n in range(4)]
        others = light_weights.lines(channels, [(down @ each).reshape([0, -1]) for each in nearby])
        # The lines add up to 1, so the last light's need not be spread.
        last = 1.0 - graph.input("ones", np.float32, [1, None]) @ others
        shares = light_weights.weights(concat([others, last], 0))
        mapped = light_weights.blend(channels, shares, graph.input("matrices", np.float32, [None, 3, 11]))
        if detour and bypass:
            levels = detour.after(mapped, bypass)
        elif dtype == np.uint8 and peak == 255:
            levels = op("QuantizeLinear", mapped, 1.0, np.uint8(0))  # clips and rounds
        else:
            levels = (mapped + 0.5).clip(0, peak).astype(dtype)
        as_pixels(graph, levels, dtype, "blended")
        self._session = session_for(graph)

    def __call__(self, image: Pixels, matrices: Floats, field: Floats, box: Floats, out: Pixels | None) -> Pixels:
        """The image covers `box` of the field: left, top, right and bottom, from 0 to 1. `out` may be `image`."""
        height, width, _ = image.shape
        lights = len(matrices)
        result = tiles.checked_out(image, out)
        padded = width + -width % LANES
        down, across = spreading(box, height, width, padded)
        across = (
            across.reshape(-1, LANES, light_weights.GRID).transpose(2, 1, 0).reshape(light_weights.GRID, -1)
        )  # as `as_planes`
        rows = max(1, tiles.tile_pixels() // lights // padded)
        given = {"matrices": np.ascontiguousarray(matrices, np.float32), "ones": np.ones((1, lights - 1), np.float32)}

        def widened(cells: slice) -> dict[str, Floats]:
            """Some rows of the field, at the picture's width."""
            wide = (field[:-1, :, cells].reshape(-1, light_weights.GRID) @ across).reshape(
                lights - 1, 4, -1, LANES, padded // LANES
            )
            return {f"field{n}": wide[:, n].swapaxes(1, 2).copy() for n in range(4)}

        def run(numbers: Iterable[int]) -> None:
            tile = np.zeros((rows, padded, 3), image.dtype)
            cells = None
            feeds = dict(given)
            for part in (slice(number * rows, (number + 1) * rows) for number in numbers):
                first, last = np.flatnonzero(down[part].any(0))[[0, -1]]
                if cells != (cells := slice(first, last + 1)):
                    feeds |= widened(cells)
                count = len(down[part])
                tile[:count, :width] = image[part]
                feeds |= {"pixels": tile[:count].reshape(-1, 3 * LANES), "down": down[part, cells].copy()}
                result[part] = self._session.run(None, feeds)[0].reshape(count, padded, 3)[:, :width]

        threads.share(run, -(-height // rows))
        return result


@cache
def plain_blend_kernel(dtype: DTypeLike, peak: int) -> BlendKernel:
    return BlendKernel(dtype, peak)


def spreading(box: Floats, height: int, width: int, padded: int = 0) -> tuple[Floats, Floats]:
    """[height, GRID] and [width, GRID], by which the field is spread over an image that covers `box` of it."""
    left, top, right, bottom = box
    rows = top + (bottom - top) * (np.arange(height) + 0.5) / height
    columns = left + (right - left) * (np.arange(padded or width) + 0.5) / width
    down, across = (_interpolation().run(None, {"at": each.astype(np.float32)})[0] for each in (rows, columns))
    return down, across


@cache
def _interpolation() -> Any:
    graph = Graph()
    graph.output("shares", light_weights.interpolation(graph.input("at", np.float32, [None])), np.float32, [None, None])
    return session_for(graph)
