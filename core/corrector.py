"""Runs a model's two halves in onnxruntime: the estimate once, the polynomial on tiles."""

import hashlib
from collections.abc import Iterable, Sequence
from functools import cache
from pathlib import Path

import numpy as np

from graypoint import modelfile, models
from graypoint.correction import Correction, pooled_cast
from graypoint.errors import ModelError, PickError
from graypoint.method import Floats, Matrix, Pixels, sample
from graypoint.picks import AUTO, Recipe, picked_colour
from graypoint.runtime import open_session

TILE_PIXELS = 56_000
_LANES = 16
_NO_IMAGE = np.zeros((1, 1, 3), np.uint8)
"""A pick needs none."""


class Corrector:
    """A loaded model: a shipped name or an .onnx file. Build it once; threads may share it.

    >>> warm = np.full((8, 8, 3), (200, 170, 140), np.uint8)
    >>> int(np.ptp(Corrector().correct(warm, Recipe(points=((4, 4),)))))
    0
    """

    def __init__(self, model: str | Path = models.DEFAULT) -> None:
        self._proto = modelfile.load(model)
        self.digest = hashlib.sha256(self._proto.SerializeToString()).hexdigest()[:16]
        self.picks_lights = int(modelfile.metadata(self._proto)[modelfile.VERSION_KEY]) >= 2
        """Whether several gray points are averaged as lights, and not as RGB."""
        try:
            self._estimate, self._apply_bytes, self._apply_floats = (
                open_session(modelfile.cut(self._proto, inputs, outputs))
                for inputs, outputs in (
                    (["image", "cast"], ["cast_used", "matrix", "confidence"]),
                    (["pixels", "matrix"], ["corrected_pixels"]),
                    (["planes", "matrix"], ["corrected_planes"]),
                )
            )
        except Exception as error:  # onnxruntime's errors share no base class
            raise ModelError(f"{model}: its graph is damaged ({error}). Export or train it again.") from error

    def correct(self, image: Pixels, recipe: Recipe = AUTO) -> Pixels:
        """A corrected copy of an upright sRGB image: uint8 or uint16, [height, width, 3]."""
        _check(image)
        if recipe.reference is not None:
            raise PickError("A reference needs files. Pass its colour as `rgb`, or use `correct_file`.")
        model = self.for_recipe(recipe)
        cast = picked_colour(image, recipe, model.picks_lights)[0] if recipe.points else recipe.cast
        return model.apply(
            image, model.estimate(image, cast).adjusted(recipe.strength, recipe.warmth, recipe.tint).matrix
        )

    def for_recipe(self, recipe: Recipe) -> "Corrector":
        """The shipped model that a recipe names, or else this one."""
        return self if recipe.model is None else shipped(recipe.model)

    def estimate_series(self, images: Iterable[Pixels]) -> Correction:
        """One correction for images of one light and one camera setting, pooled from all of them."""
        return self.estimate(_NO_IMAGE, pooled_cast([self.estimate(each) for each in images]))

    def estimate(self, image: Pixels, cast: Sequence[float] | None = None) -> Correction:
        """γ → nearest centres → H·ℓ. `cast` is a picked colour in [0, 1], or None for auto."""
        _check(image)
        seen = sample(image) if cast is None or not any(each > 0 for each in cast) else _NO_IMAGE
        if seen.dtype != np.uint8:
            seen = np.rint(seen / 257).astype(np.uint8)
        picked = np.array((0, 0, 0) if cast is None else cast, np.float32)
        used, matrix, confidence = self._estimate.run(None, {"image": seen, "cast": picked})
        return Correction(tuple(used.tolist()), matrix, float(confidence[0]))

    def apply(self, image: Pixels, matrix: Matrix, out: Pixels | None = None, peak: int = 0) -> Pixels:
        """φ → matmul, tile by tile. `out` may be `image`. `peak` is white's value, if not the dtype's."""
        _check(image)
        if out is None:
            out = np.empty(image.shape, image.dtype)
        elif (out.shape, out.dtype) != (image.shape, image.dtype) or not out.flags.writeable:
            raise ValueError(f"out is {out.dtype} {out.shape}; give a writable {image.dtype} {image.shape}")
        peak = peak or np.iinfo(image.dtype).max
        is_bytes = peak == 255 and image.dtype == np.uint8
        if is_bytes and image.flags.c_contiguous and out.flags.c_contiguous:
            self._apply_in_memory(image, matrix, out)
            return out
        height, width, _ = image.shape
        rows = max(1, TILE_PIXELS // width)
        for top in range(0, height, rows):
            for left in range(0, width, TILE_PIXELS):
                where = np.s_[top : top + rows, left : left + TILE_PIXELS]
                tile = image[where].copy()
                if is_bytes:
                    self._apply_in_memory(tile, matrix, tile)
                else:
                    mapped = self.polynomial(tile.reshape(-1, 3) / np.float32(peak), matrix)
                    tile = np.rint(mapped.clip(0, 1) * peak).reshape(tile.shape)
                out[where] = tile
        return out

    def _apply_in_memory(self, image: Pixels, matrix: Matrix, out: Pixels) -> None:
        """onnxruntime reads and writes each tile where it lies. Both arrays are contiguous uint8."""
        weights, binding = np.ascontiguousarray(matrix, np.float32), self._apply_bytes.io_binding()
        binding.bind_cpu_input("matrix", weights)
        source, target, done, total = image.ctypes.data, out.ctypes.data, 0, image.size // 3
        while count := min(TILE_PIXELS, total - done):
            lanes = _LANES if count >= _LANES else 1
            shape = (count // lanes, lanes, 3)
            binding.bind_input("pixels", "cpu", 0, np.uint8, shape, source + 3 * done)
            binding.bind_output("corrected_pixels", "cpu", 0, np.uint8, shape, target + 3 * done)
            self._apply_bytes.run_with_iobinding(binding)
            done += shape[0] * lanes

    def polynomial(self, colours: Floats, matrix: Matrix) -> Floats:
        """M φ of [n, 3] colours in [0, 1], neither clipped nor rounded."""
        planes = np.multiply(colours.T, 255, dtype=np.float32, order="C")
        (mapped,) = self._apply_floats.run(None, {"planes": planes[None], "matrix": np.asarray(matrix, np.float32)})
        result: Floats = mapped[0].T / 255
        return result


@cache
def shipped(name: str) -> Corrector:
    """A shipped model, loaded once."""
    return Corrector(name)


def _check(image: Pixels) -> None:
    if not isinstance(image, np.ndarray):
        raise TypeError(f"the image is a {type(image).__name__}; give a NumPy array")
    if image.dtype not in (np.uint8, np.uint16) or image.ndim != 3 or image.shape[2] != 3 or not image.size:
        raise ValueError(f"the image is {image.dtype} {image.shape}; give uint8 or uint16 [height, width, 3]")
