"""φ → matmul → the map in onnxruntime, a few rows at a time."""

from collections.abc import Iterable
from functools import cache

import numpy as np
from numpy.typing import DTypeLike

from graypoint.engine import threads, tiles
from graypoint.engine.kernel import LANES, BoundTile, Detour, as_levels, expanding, session_for
from graypoint.engine.tensors import Graph, relu
from graypoint.method import Floats, Matrix, Pixels
from graypoint.mixed_light.local_map import SIDE, Shifts


class MapKernel:
    """As `Kernel`. `white` is that of the polynomial's results, which is `peak` unless there is a detour."""

    def __init__(self, dtype: DTypeLike, peak: int, white: int, detour: Detour | None = None) -> None:
        self._white = white
        self._has_detour = detour is not None
        self._expand = session_for(expanding(dtype, detour))
        self._mix = session_for(_mixing(dtype, peak, white, detour))

    def __call__(self, image: Pixels, matrix: Matrix, shifts: Shifts, out: Pixels | None) -> Pixels:
        """`out` may be `image`."""
        height, width, _ = image.shape
        result = tiles.checked_out(image, out)
        padded = width + -width % LANES
        rows = min(height, max(1, tiles.tile_pixels() // padded))
        down, across = shifts.spreading(height, width)
        wide = _by_lanes(shifts.grid @ np.pad(across, ((0, padded - width), (0, 0))).T / np.float32(self._white))
        down = np.pad(down, ((0, -height % rows), (0, 0)))
        reached = _cells_reached(down, rows)
        weights = np.ascontiguousarray(matrix, np.float32)
        is_in_place = padded == width and tiles.is_plain(image) and tiles.is_plain(result)

        def run(numbers: Iterable[int]) -> None:
            tile = BoundTile(self._expand, self._mix, weights, rows * padded, has_detour=self._has_detour)
            buffer = np.zeros((rows, padded, 3), image.dtype)
            cells = None
            for number in numbers:
                part = slice(number * rows, (number + 1) * rows)
                if cells != reached[number]:
                    cells = reached[number]
                    tile.bind("wide", wide[:, cells].copy())
                tile.bind("down", down[part, cells].copy())
                count = len(image[part])
                if is_in_place and count == rows:
                    tile.run(image[part], result[part])
                    continue
                buffer[:count, :width] = image[part]
                tile.run(buffer, buffer)
                result[part] = buffer[:count, :width]

        threads.share(run, len(reached))
        return result


@cache
def plain_map_kernel(dtype: DTypeLike, peak: int) -> MapKernel:
    return MapKernel(dtype, peak, white=peak)


def _cells_reached(down: Floats, rows: int) -> list[slice]:
    """For each tile of so many rows, the rows of the grid that have a share in it."""
    has_share = down.reshape(-1, rows, SIDE).max(1) > 0
    starts = has_share.argmax(1)
    ends = SIDE - has_share[:, ::-1].argmax(1)
    return [slice(start, end) for start, end in zip(starts.tolist(), ends.tolist(), strict=True)]


def _by_lanes(wide: Floats) -> Floats:
    """From [3, SIDE, width] to [3 × LANES, SIDE, width / LANES], which is the order of `as_planes`."""
    lanes = wide.reshape(3, SIDE, -1, LANES).transpose(0, 3, 1, 2)
    return np.ascontiguousarray(lanes).reshape(3 * LANES, SIDE, -1)


def _mixing(dtype: DTypeLike, peak: int, white: int, detour: Detour | None) -> Graph:
    """Its input `wide` has some rows of s / white at the picture's width, and `down` their shares in the tile."""
    graph = Graph()
    mapped = graph.input("matrix", np.float32, [3, 11]) @ graph.input("phi", np.float32, [11, None])
    down = graph.input("down", np.float32, [None, None])
    shifts = (down @ graph.input("wide", np.float32, [3 * LANES, None, None])).reshape([3, -1])
    moved = mapped + shifts * relu(mapped * (float(white) - mapped))
    as_levels(graph, moved, dtype, peak, detour)
    return graph
