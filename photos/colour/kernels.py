"""The exact way through a matrix profile in onnxruntime: curves and matrices around the polynomial, and rounding.

`Recolouring.map_colours` states the same in NumPy. Each operator is a pass over the pixels, so
every gain and offset that can be is folded into a table or a matrix.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.typing import DTypeLike

from graypoint.colour import to_encoded, to_linear
from graypoint.engine.kernel import Detour, Kernel
from graypoint.engine.tensors import Tensor, exp, log, minimum, op, sqrt
from graypoint.method import ONE, Floats, Matrix, Pixels, substituted
from graypoint.photos.colour.spaces import MatrixSpace

_LAST = 65535.0
"""The last index of a table."""


@dataclass(frozen=True)
class _Curve:
    """The sRGB curve both ways, on scales of its own."""

    white: float
    """Of linear light."""
    encode: Callable[[Tensor], Tensor]
    decode: Callable[[Tensor], Tensor]
    weights: Callable[[Matrix], Matrix]
    """M from what `encode` gives to what `decode` takes."""


def recolour(space: MatrixSpace, matrix: Matrix, pixels: Pixels, out: Pixels | None, peak: int) -> Pixels:
    return _kernel(space, pixels.dtype, peak)(pixels, _curve_for(space, peak).weights(matrix), out)


def _curve_for(space: MatrixSpace, peak: int) -> _Curve:
    """Tables are faster than Log. But deep pixels show their steps, and so does a profile whose curve has no toe."""
    return _BY_TABLES if peak == 255 and float(space.decode(np.array(1 / 255))) > 1e-4 else _BY_FORMULA


@lru_cache(4)
def _kernel(space: MatrixSpace, dtype: DTypeLike, peak: int) -> Kernel:
    curve = _curve_for(space, peak)

    def before(planes: Tensor) -> tuple[Tensor, Tensor]:
        own = _look_up(curve.white * space.decode(np.arange(np.iinfo(dtype).max + 1) / peak), planes)
        linear = op("MatMul", space.matrix.T, own)
        inside = linear.clip(0, curve.white)
        return curve.encode(inside), linear - inside

    def after(mapped: Tensor, outside: Tensor) -> Tensor:
        own = op("MatMul", space.inverse.T * (_LAST**2 / curve.white), curve.decode(mapped) + outside)
        return _look_up(np.rint(space.encoding * peak).astype(dtype), sqrt(own.clip(0, _LAST**2)) + 0.5)

    return Kernel(dtype, peak, Detour(before, after))


def _look_up(table: Floats, indices: Tensor) -> Tensor:
    """Fractions are cut off."""
    return op("GatherElements", table, indices.astype(np.int32).reshape([-1])).reshape([3, -1])


def _encode_by_table(linear: Tensor) -> Tensor:
    return _look_up(to_encoded(np.minimum((np.arange(_LAST + 1) + 0.5) / _LAST, 1)), linear)


def _decode_by_table(index: Tensor) -> Tensor:
    """The table runs from −1 to 1."""
    encoded = np.minimum((np.arange(2 * _LAST + 1) + 0.5) / _LAST - 1, 1)
    return _look_up(_LAST * to_linear(encoded), index.clip(0, 2 * _LAST))


_BY_TABLES = _Curve(_LAST, _encode_by_table, _decode_by_table, lambda matrix: _LAST * (matrix + ONE))

# sRGB is 1.055 x^(1/2.4) − 0.055, and 12.92 x below its knee. On these scales it is x^(1/2.4), and x + _BLACK.
_WHITE: float = (12.92 / 1.055) ** (2.4 / 1.4)
_ENCODED_WHITE: float = _WHITE ** (1 / 2.4)
_BLACK = 0.055 / 1.055 * _ENCODED_WHITE
_KNEE = 0.0031308 * _WHITE


def _encode(linear: Tensor) -> Tensor:
    """The curve lies below its toe's line everywhere past the knee."""
    return minimum(linear + _BLACK, exp(log(linear.clip(_KNEE, _WHITE)) * (1 / 2.4)))


def _decode(encoded: Tensor) -> Tensor:
    knee = _KNEE + _BLACK
    return exp(log(encoded.clip(knee, _ENCODED_WHITE)) * 2.4) + (minimum(encoded, knee) - knee)


def _weights(matrix: Matrix) -> Matrix:
    gain = _ENCODED_WHITE - _BLACK
    return gain * substituted(matrix, 1 / gain, -_BLACK / gain) + _BLACK * ONE


_BY_FORMULA = _Curve(_WHITE, _encode, _decode, _weights)
