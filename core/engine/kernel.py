"""φ → matmul in onnxruntime, tile by tile, reading and writing each tile where it lies.

A model file joins the terms of φ by copying them. Here one graph writes each term straight into its
row of φ, and a second multiplies by M. The results are the same, bit for bit.
"""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import cache, partial
from typing import Any

import numpy as np
from numpy.typing import DTypeLike

from graypoint.engine import threads, tiles
from graypoint.engine.sessions import open_session
from graypoint.engine.tensors import Graph, Tensor, op
from graypoint.method import Floats, Matrix, Pixels, terms

LANES = 16
"""Pixels are transposed in this many rows side by side, which lets onnxruntime use SIMD."""
_BY_CHANNEL = np.arange(3 * LANES).reshape(LANES, 3).T.ravel()
_HALF = 0.5 * np.eye(11)[10]
"""Added to M, it makes cutting off fractions round."""
_TERMS = [f"term{number}" for number in range(10)]


@dataclass(frozen=True)
class Detour:
    """Steps around the polynomial, on planes [3, pixels]."""

    before: Callable[[Tensor], tuple[Tensor, Tensor]]
    """From stored values to the polynomial's input, and to planes that go past it."""
    after: Callable[[Tensor, Tensor], Tensor]
    """From its result and those planes to stored values."""


class Kernel:
    """Without a detour, it takes levels as they are stored, and rounds its results to at most `peak`."""

    def __init__(self, dtype: DTypeLike, peak: int, detour: Detour | None = None) -> None:
        self._has_detour = detour is not None
        self._expand = session_for(expanding(dtype, detour))
        self._mix = session_for(_mixing(dtype, peak, detour))

    def __call__(self, image: Pixels, matrix: Matrix, out: Pixels | None = None) -> Pixels:
        """`out` may be `image`."""
        weights = np.ascontiguousarray(matrix, np.float32)
        return tiles.in_strips(lambda source, target: self._run(source, weights, target), image, out)

    def _run(self, source: Pixels, matrix: Matrix, target: Pixels) -> None:
        crowding = 2 if self._has_detour else 1  # a detour keeps twice as many planes in the cache
        tile = tiles.tile_pixels() // crowding // LANES * LANES
        if in_tiles := len(source) // tile * tile:
            threads.share(partial(self._run_tiles, source[:in_tiles], matrix, target, tile), in_tiles // tile)
        if rest := len(source) - in_tiles:
            padded = np.zeros((rest + -rest % LANES, 3), source.dtype)
            padded[:rest] = source[in_tiles:]
            self._run_tiles(padded, matrix, padded, len(padded), [0])
            target[in_tiles:] = padded[:rest]

    def _run_tiles(self, source: Pixels, matrix: Matrix, target: Pixels, tile: int, numbers: Iterable[int]) -> None:
        bound = BoundTile(self._expand, self._mix, matrix, tile, has_detour=self._has_detour)
        for number in numbers:
            part = slice(number * tile, (number + 1) * tile)
            bound.run(source[part], target[part])


class BoundTile:
    """The two sessions, with one thread's buffers for tiles of so many pixels."""

    def __init__(self, expand: Any, mix: Any, matrix: Matrix, pixels: int, *, has_detour: bool) -> None:
        self._expand = expand
        self._mix = mix
        self._expanding = expand.io_binding()
        self._mixing = mix.io_binding()
        self._shape = (pixels // LANES, 3 * LANES)
        self._buffers: dict[str, Floats] = {}
        """onnxruntime knows them only by their addresses."""
        phi = np.ones((11, pixels), np.float32)
        for name, row in zip(_TERMS, phi, strict=False):
            self._expanding.bind_output(name, "cpu", 0, np.float32, (1, pixels), row.ctypes.data)
        self.bind("phi", phi)
        self.bind("matrix", matrix)
        if has_detour:
            bypass = np.empty((3, pixels), np.float32)
            self._expanding.bind_output("bypass", "cpu", 0, np.float32, bypass.shape, bypass.ctypes.data)
            self.bind("bypass", bypass)

    def bind(self, name: str, buffer: Floats) -> None:
        """An input of the second session, which reads it where it lies at each run."""
        self._buffers[name] = buffer
        self._mixing.bind_cpu_input(name, buffer)

    def run(self, source: Pixels, target: Pixels) -> None:
        """Both are contiguous, and they may be the same."""
        self._expanding.bind_cpu_input("pixels", source.reshape(self._shape))
        self._expand.run_with_iobinding(self._expanding)
        self._mixing.bind_output("pixels", "cpu", 0, target.dtype.type, self._shape, target.ctypes.data)
        self._mix.run_with_iobinding(self._mixing)


@cache
def plain_kernel(dtype: DTypeLike, peak: int) -> Kernel:
    return Kernel(dtype, peak)


def expanding(dtype: DTypeLike, detour: Detour | None) -> Graph:
    graph = Graph()
    planes = as_planes(graph, dtype)
    if detour:
        planes, bypass = detour.before(planes)
        graph.output("bypass", bypass, np.float32, [3, None])
    r, g, b = (each if detour else each.astype(np.float32) for each in planes.split(3, axis=0))
    for name, term in zip(_TERMS, terms(r, g, b), strict=True):
        graph.output(name, term, np.float32, [1, None])
    return graph


def _mixing(dtype: DTypeLike, peak: int, detour: Detour | None) -> Graph:
    graph = Graph()
    matrix = graph.input("matrix", np.float32, [3, 11])
    phi = graph.input("phi", np.float32, [11, None])
    if detour or _is_of_bytes(dtype, peak):
        as_levels(graph, matrix @ phi, dtype, peak, detour)
    else:  # with the half in M, rounding takes no pass of its own
        as_pixels(graph, ((matrix + _HALF) @ phi).clip(0, peak).astype(dtype), dtype, "pixels")
    return graph


def as_levels(graph: Graph, planes: Tensor, dtype: DTypeLike, peak: int, detour: Detour | None) -> None:
    """Makes the polynomial's results the output `pixels`."""
    if detour:
        levels = detour.after(planes, graph.input("bypass", np.float32, [3, None]))
    elif _is_of_bytes(dtype, peak):
        levels = op("QuantizeLinear", planes, 1.0, np.uint8(0))  # clips and rounds
    else:
        levels = (planes + 0.5).clip(0, peak).astype(dtype)
    as_pixels(graph, levels, dtype, "pixels")


def _is_of_bytes(dtype: DTypeLike, peak: int) -> bool:
    return dtype == np.uint8 and peak == 255


def as_planes(graph: Graph, dtype: DTypeLike) -> Tensor:
    """The input `pixels` as [3, pixels], in this order: the first of every LANES pixels, then the second, and so on."""
    return graph.input("pixels", dtype, [None, 3 * LANES]).transpose(1, 0).take(_BY_CHANNEL).reshape([3, -1])


def as_pixels(graph: Graph, planes: Tensor, dtype: DTypeLike, output: str) -> None:
    pixels = planes.reshape([3 * LANES, -1]).take(np.argsort(_BY_CHANNEL)).transpose(1, 0)
    graph.output(output, pixels, dtype, [None, 3 * LANES])


def session_for(graph: Graph) -> Any:
    return open_session(graph.finish({}).SerializeToString(), as_written=True)
