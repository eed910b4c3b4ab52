"""A model file's second half, run node for node. It is slower than `kernel`, but follows a graph that was edited."""

from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from graypoint.engine import modelfile, tiles
from graypoint.engine.sessions import open_session
from graypoint.method import IDENTITY, Floats, Matrix, Pixels, lattice, phi

if TYPE_CHECKING:
    from onnx import ModelProto

_PROBES = np.rint(255 * lattice(6)).astype(np.uint8)
_PROBE_MATRIX = IDENTITY + 0.1 * np.sin(np.arange(1, 34)).reshape(3, 11)


class StoredGraph:
    def __init__(self, proto: "ModelProto") -> None:
        self._proto = proto
        has_only_the_polynomial = modelfile.declares(proto, "corrected_pixels")  # a map would lie before that tensor
        self._bytes = _session(proto, "pixels") if has_only_the_polynomial else None
        expected = 255 * np.clip(phi(_PROBES / 255) @ _PROBE_MATRIX.T, 0, 1)
        self.is_standard = bool(np.abs(self._levels(_PROBES, _PROBE_MATRIX, 255) - expected).max() < 0.501)
        """Whether it gives M φ, as every file does that graypoint wrote."""

    def __call__(self, image: Pixels, matrix: Matrix, out: Pixels | None, peak: int) -> Pixels:
        def run(source: Pixels, target: Pixels) -> None:
            tile = tiles.tile_pixels()
            for start in range(0, len(source), tile):
                target[start : start + tile] = self._levels(source[start : start + tile], matrix, peak)

        return tiles.in_strips(run, image, out)

    def polynomial(self, colours: Floats, matrix: Matrix) -> Floats:
        planes = np.multiply(colours.T, 255, dtype=np.float32, order="C")
        (mapped,) = self._floats.run(None, {"planes": planes[None], "matrix": np.asarray(matrix, np.float32)})
        result: Floats = mapped[0].T / 255
        return result

    def _levels(self, pixels: Pixels, matrix: Matrix, peak: int) -> Pixels:
        if self._bytes is None or pixels.dtype != np.uint8 or peak != 255:
            return np.rint(np.clip(self.polynomial(pixels / peak, matrix), 0, 1) * peak)
        levels: Pixels = self._bytes.run(None, {"pixels": pixels[:, None], "matrix": np.float32(matrix)})[0][:, 0]
        return levels

    @cached_property
    def _floats(self) -> Any:
        return _session(self._proto, "planes")


def _session(proto: "ModelProto", start: str) -> Any:
    return open_session(modelfile.cut(proto, [start, "matrix"], [f"corrected_{start}"]).SerializeToString())
