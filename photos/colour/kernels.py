"""The exact way through a matrix profile in onnxruntime: curves and matrices around the polynomial, and rounding.

`ColourTransform.map_colours` states the same in NumPy. Curves are tables, which are faster than Log.
Each operator is a pass over the pixels, so values come out of the matrices already scaled as indices.
"""

from collections.abc import Callable, Sequence
from functools import lru_cache

import numpy as np
from numpy.typing import DTypeLike

from graypoint.colour import to_encoded, to_linear
from graypoint.engine.blend_kernel import BlendKernel
from graypoint.engine.kernel import Detour, Kernel
from graypoint.engine.map_kernel import MapKernel
from graypoint.engine.tensors import Tensor, op, sqrt
from graypoint.method import Floats, Matrix, Pixels
from graypoint.mixed_light.lights import Field
from graypoint.mixed_light.local_map import Shifts
from graypoint.photos.colour.spaces import MatrixSpace

_WHITE = 65535
"""Of linear light."""


def recolour(space: MatrixSpace, matrix: Matrix, pixels: Pixels, out: Pixels | None, peak: int) -> Pixels:
    return _kernel(space, pixels.dtype, peak)(pixels, _WHITE * matrix, out)


def recolour_shifted(
    space: MatrixSpace, matrix: Matrix, shifts: Shifts, pixels: Pixels, out: Pixels | None, peak: int
) -> Pixels:
    return _map_kernel(space, pixels.dtype, peak)(pixels, _WHITE * matrix, shifts, out)


def blend(
    space: MatrixSpace, matrices: Sequence[Matrix], field: Field, pixels: Pixels, out: Pixels | None, peak: int
) -> Pixels:
    return _blend_kernel(space, pixels.dtype, peak)(
        pixels, _WHITE * np.array(matrices), field.coefficients, field.box, out
    )


@lru_cache(4)
def _kernel(space: MatrixSpace, dtype: DTypeLike, peak: int) -> Kernel:
    return Kernel(dtype, peak, _detour(space, dtype, peak))


@lru_cache(2)
def _map_kernel(space: MatrixSpace, dtype: DTypeLike, peak: int) -> MapKernel:
    return MapKernel(dtype, peak, _WHITE, _detour(space, dtype, peak))


@lru_cache(2)
def _blend_kernel(space: MatrixSpace, dtype: DTypeLike, peak: int) -> BlendKernel:
    return BlendKernel(dtype, peak, _detour(space, dtype, peak))


def _detour(space: MatrixSpace, dtype: DTypeLike, peak: int) -> Detour:
    # Deep pixels show a table's steps, and so does a profile whose curve has no toe.
    curve = _stepped if peak == 255 and float(space.decode(np.array(1 / 255))) > 1e-4 else _interpolated

    def before(planes: Tensor) -> tuple[Tensor, Tensor]:
        own = _look_up(_WHITE * space.decode(np.arange(np.iinfo(dtype).max + 1) / peak), _index(planes))
        linear = op("MatMul", space.matrix.T, own)
        inside = linear.clip(0, _WHITE)
        return curve(to_encoded, inside), linear - inside

    def after(mapped: Tensor, outside: Tensor) -> Tensor:
        moved = curve(lambda encoded: _WHITE * to_linear(encoded), mapped.clip(-_WHITE, _WHITE), signed=True) + outside
        own = op("MatMul", space.inverse.T * _WHITE, moved)
        return _look_up(np.rint(space.encoding * peak).astype(dtype), _index(sqrt(own.clip(0, _WHITE**2)) + 0.5))

    return Detour(before, after)


def _stepped(curve: Callable[[Floats], Floats], values: Tensor, signed: bool = False) -> Tensor:
    """`curve(values / _WHITE)`, taken in the middle of each step."""
    starts, ends = _steps(signed)
    return _look_up(curve(np.minimum((starts + ends) / 2 / _WHITE, 1)), _index(values))


def _interpolated(curve: Callable[[Floats], Floats], values: Tensor, signed: bool = False) -> Tensor:
    """`curve(values / _WHITE)`, as a straight line along each step."""
    starts, ends = _steps(signed)
    at_start = curve(starts / _WHITE)
    index = _index(values)
    slopes = (curve(ends / _WHITE) - at_start) / (ends - starts)
    return _look_up(slopes, index) * values + _look_up(at_start - slopes * starts, index)


def _steps(signed: bool) -> tuple[Floats, Floats]:
    """The values that each index stands for. Negative ones count from the end of a table, as in Python."""
    starts = np.r_[0 : _WHITE + 1, -_WHITE * signed : 0].astype(float)
    return starts, starts + np.where(starts < 0, -1, 1)


def _index(values: Tensor) -> Tensor:
    """Fractions are cut off."""
    return values.astype(np.int32).reshape([-1])


def _look_up(table: Floats, index: Tensor) -> Tensor:
    return op("GatherElements", table, index).reshape([3, -1])
