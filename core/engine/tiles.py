"""Runs a graph over a picture in tiles that suit the processor's cache, reading and writing each where it lies."""

from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import TypeAlias

import numpy as np
from numpy.typing import DTypeLike

from graypoint.engine import threads
from graypoint.engine.sessions import open_session
from graypoint.engine.tensors import Graph, Tensor
from graypoint.method import Matrix, Pixels

Formula: TypeAlias = Callable[[Tensor, Tensor], Tensor]
"""From planes [lanes, 3, pixels] and a matrix to planes."""

LANES = 16
"""Pixels go through in this many rows side by side, which lets the transposes use SIMD."""
_PIXELS_PER_MB = 32_000  # not a power of two, whose planes share cache sets and are a tenth slower
_TILE_RANGE = (16_000, 56_000)  # below it, the cost of each call takes the gain back
_STRIP_PIXELS = 500_000


@cache
def tile_pixels() -> int:
    """From the size of the second-level cache, which Linux tells. Elsewhere 1 MB is assumed."""
    size = 2**20
    with suppress(OSError, ValueError):
        size = 1024 * int(Path("/sys/devices/system/cpu/cpu0/cache/index2/size").read_text().strip().removesuffix("K"))
    return int(np.clip(_PIXELS_PER_MB * size // 2**20, *_TILE_RANGE))


class Kernel:
    """A graph from `pixels` [n, lanes, 3] and `matrix` to `corrected_pixels`."""

    def __init__(self, model: bytes) -> None:
        self._session = open_session(model)

    @classmethod
    def of(cls, formula: Formula, dtype: DTypeLike) -> "Kernel":
        graph, shape = Graph(), [None, None, 3]
        planes = graph.input("pixels", dtype, shape).transpose(1, 2, 0)
        mapped = formula(planes, graph.input("matrix", np.float32, [3, 11]))
        graph.output("corrected_pixels", mapped.transpose(2, 0, 1), dtype, shape)
        return cls(graph.finish({}).SerializeToString())

    def __call__(self, image: Pixels, matrix: Matrix, out: Pixels | None = None) -> Pixels:
        """`out` may be `image`."""
        if out is None:
            out = np.empty(image.shape, image.dtype)
        elif (out.shape, out.dtype) != (image.shape, image.dtype) or not out.flags.writeable:
            raise ValueError(f"out is {out.dtype} {out.shape}; give a writable {image.dtype} {image.shape}")
        weights = np.ascontiguousarray(matrix, np.float32)

        def run_strip(rows: slice) -> None:
            source, target = np.require(image[rows], requirements=("C", "A")), out[rows]
            if target.flags.c_contiguous and target.flags.aligned:
                self._run(source, weights, target)
            else:
                self._run(source, weights, result := np.empty_like(source))
                target[:] = result

        step = max(1, _STRIP_PIXELS // image.shape[1])
        threads.spread(run_strip, [slice(top, top + step) for top in range(0, len(image), step)])
        return out

    def _run(self, image: Pixels, matrix: Matrix, out: Pixels) -> None:
        binding, dtype, stride = self._session.io_binding(), image.dtype.type, 3 * image.itemsize
        binding.bind_cpu_input("matrix", matrix)
        source, target, done, total = image.ctypes.data, out.ctypes.data, 0, image.size // 3
        most = tile_pixels()
        while count := min(most, total - done):
            lanes = LANES if count >= LANES else 1
            shape = (count // lanes, lanes, 3)
            binding.bind_input("pixels", "cpu", 0, dtype, shape, source + stride * done)
            binding.bind_output("corrected_pixels", "cpu", 0, dtype, shape, target + stride * done)
            self._session.run_with_iobinding(binding)
            done += shape[0] * lanes
