"""How a picture is cut up: in strips where it must be copied, and in tiles that suit the processor's cache."""

from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path

import numpy as np

from graypoint.engine import threads
from graypoint.method import Pixels

_PIXELS_PER_MB = 48_000  # not a power of two, whose planes share cache sets and are a tenth slower
_TILE_RANGE = (24_000, 60_000)  # below it, the cost of each call takes the gain back
_STRIP_PIXELS = 500_000
"""An image that is not contiguous is copied in strips of this size, to spare a whole copy's memory."""


@cache
def tile_pixels() -> int:
    """From the size of the second-level cache, which Linux tells. Elsewhere 1 MB is assumed."""
    size = 2**20
    with suppress(OSError, ValueError):
        size = 1024 * int(Path("/sys/devices/system/cpu/cpu0/cache/index2/size").read_text().strip().removesuffix("K"))
    return int(np.clip(_PIXELS_PER_MB * size // 2**20, *_TILE_RANGE))


def in_strips(run: Callable[[Pixels, Pixels], None], image: Pixels, out: Pixels | None) -> Pixels:
    """Calls `run` with parts of `image` and `out`, as contiguous [n, 3]. `out` may be `image`."""
    out = checked_out(image, out)

    def run_strip(rows: slice) -> None:
        source = np.require(image[rows], requirements=("C", "A")).reshape(-1, 3)
        target = out[rows]
        if is_plain(target):
            run(source, target.reshape(-1, 3))
        else:
            result = np.empty_like(source)
            run(source, result)
            target[:] = result.reshape(target.shape)

    step = len(image) if is_plain(image) and is_plain(out) else max(1, _STRIP_PIXELS // image.shape[1])
    threads.spread(run_strip, [slice(top, top + step) for top in range(0, len(image), step)])
    return out


def checked_out(image: Pixels, out: Pixels | None) -> Pixels:
    if out is None:
        return np.empty(image.shape, image.dtype)
    if (out.shape, out.dtype) != (image.shape, image.dtype) or not out.flags.writeable:
        raise ValueError(f"out is {out.dtype} {out.shape}; give a writable {image.dtype} {image.shape}")
    return out


def is_plain(pixels: Pixels) -> bool:
    return pixels.flags.c_contiguous and pixels.flags.aligned
