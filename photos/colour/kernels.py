"""The exact way through a matrix profile as one graph: curves, matrices, the model's polynomial, and rounding.

`Recolouring.map_colours` states the same in NumPy. Linear light runs from 0 to 65,535 here, so that it indexes tables.
"""

from functools import lru_cache

import numpy as np
from numpy.typing import DTypeLike

from graypoint.colour import to_encoded, to_linear
from graypoint.corrector import Corrector
from graypoint.engine.tensors import Tensor, exp, log, minimum, op, sqrt
from graypoint.engine.tiles import Kernel
from graypoint.method import Floats, Matrix, Pixels, scaled
from graypoint.photos.colour.spaces import MatrixSpace

_WHITE = 65535.0
_KNEE, _ENCODED_KNEE = 0.0031308, 0.04045
_CONSTANT = np.eye(11)[10]


def recolour(
    corrector: Corrector, space: MatrixSpace, matrix: Matrix, pixels: Pixels, out: Pixels | None, peak: int
) -> Pixels:
    """With tables, the polynomial's result is scaled and shifted to be their index."""
    by_tables = _tables_will_do(space, peak)
    weights = scaled(matrix, 255, _WHITE) + (_WHITE / 255) * _CONSTANT if by_tables else scaled(matrix, 1, 1)
    return _kernel(corrector, space, pixels.dtype, peak)(pixels, weights, out)


def _tables_will_do(space: MatrixSpace, peak: int) -> bool:
    """They are several times faster than Log. But deep pixels show their steps, and so does a curve with no toe."""
    return peak == 255 and float(space.decode(np.array(1 / 255))) > 1e-4


@lru_cache(4)
def _kernel(corrector: Corrector, space: MatrixSpace, dtype: DTypeLike, peak: int) -> Kernel:
    encode, decode = (_encode_by_table, _decode_by_table) if _tables_will_do(space, peak) else (_encode, _decode)

    def formula(planes: Tensor, matrix: Tensor) -> Tensor:
        own = _look_up(_WHITE * space.decode(np.arange(np.iinfo(dtype).max + 1) / peak), planes)
        linear = op("MatMul", space.matrix.T, own)
        inside = linear.clip(0, _WHITE)
        moved = decode(corrector.polynomial_of(encode(inside), matrix)) + (linear - inside)
        own = op("MatMul", space.inverse.T * _WHITE, moved)
        return _look_up(np.rint(space.encoding * peak).astype(dtype), sqrt(own.clip(0, _WHITE**2)) + 0.5)

    return Kernel.of(formula, dtype)


def _look_up(table: Floats, indices: Tensor) -> Tensor:
    """Fractions are cut off."""
    return op("GatherElements", table, indices.astype(np.int32).reshape([-1])).reshape(indices.shape)


def _encode_by_table(linear: Tensor) -> Tensor:
    return _look_up(255 * to_encoded(np.minimum((np.arange(_WHITE + 1) + 0.5) / _WHITE, 1)), linear)


def _decode_by_table(index: Tensor) -> Tensor:
    """The table runs from −1 to 1."""
    encoded = np.minimum((np.arange(2 * _WHITE + 1) + 0.5) / _WHITE - 1, 1)
    return _look_up(_WHITE * to_linear(encoded), index.clip(0, 2 * _WHITE))


def _encode(linear: Tensor) -> Tensor:
    """The sRGB curve lies below its toe's line everywhere past the knee."""
    curved = exp(log(linear.clip(_KNEE * _WHITE, _WHITE) * (1 / _WHITE)) * (1 / 2.4)) * 1.055 - 0.055
    return minimum(linear * (12.92 / _WHITE), curved)


def _decode(encoded: Tensor) -> Tensor:
    curved = exp(log((encoded.clip(_ENCODED_KNEE, 1) + 0.055) * (1 / 1.055)) * 2.4)
    return curved * _WHITE + (encoded.clip(-9, _ENCODED_KNEE) - _ENCODED_KNEE) * (_WHITE / 12.92)
