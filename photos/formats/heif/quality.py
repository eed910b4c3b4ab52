"""Chooses a quality that follows the source's own, by trial on a sample of the picture.

Quantisers do not compare between encoders, so the source's quality is read off its size.
"""

import numpy as np

from graypoint.method import Pixels
from graypoint.photos.formats.heif import codec
from graypoint.photos.formats.heif.codec import Coding

GROWTH = 1.15
LEAST_DECIBELS = 43.0
"""Against the corrected pixels. It is a little over what is promised, since a sample only estimates it."""
_PATCH, _PATCHES = 64, 8
_TRIALS = {False: (45, 65), True: (60, 85)}
_RANGES = {False: (30, 90), True: (30, 98)}
"""For HEVC and for AV1."""


def following(pixels: Pixels, coding: Coding, coded_bytes: int) -> int:
    """The quality that gives a little more than the source's bytes; or more, where the picture would suffer."""
    sample = _sample(pixels)
    wanted_size = np.log(GROWTH * max(1, coded_bytes) * sample.size / pixels.size)
    tried = {each: _trial(sample, coding, each) for each in _TRIALS[coding.av1]}
    lowest, highest = _RANGES[coding.av1]

    def best_guess() -> int:
        for_size, for_fidelity = (_solve(tried, *each) for each in enumerate((wanted_size, LEAST_DECIBELS)))
        # Subsampled chroma can put that fidelity out of reach, and bytes should not be spent in vain.
        return round(np.clip(max(for_size, min(for_fidelity, codec.USUAL_QUALITY[coding.av1])), lowest, highest))

    if (guess := best_guess()) not in tried:
        tried[guess] = _trial(sample, coding, guess)
    return best_guess()


def _sample(pixels: Pixels) -> Pixels:
    """Patches from all over, on the codecs' own grid of blocks."""
    for axis in (0, 1):
        if (blocks := pixels.shape[axis] // _PATCH) > _PATCHES:
            starts = ((np.arange(_PATCHES) + 0.5) * blocks / _PATCHES).astype(int) * _PATCH
            pixels = pixels.take((starts[:, None] + np.arange(_PATCH)).ravel(), axis)
    return pixels


def _trial(sample: Pixels, coding: Coding, quality: int) -> tuple[float, float]:
    """The logarithm of the bytes, and the PSNR."""
    container = codec.encode(sample, coding, quality)
    error = np.mean((codec.decode(container, coding.av1)[..., :3].astype(np.float32) - sample) ** 2)
    size = sum(len(each.data) for each in container.items.values())
    return float(np.log(size)), float(10 * np.log10((2**coding.depth - 1) ** 2 / (error + 1e-6)))


def _solve(tried: dict[int, tuple[float, float]], measure: int, wanted: float) -> float:
    """On the line through the two trials that came closest."""
    first, second = sorted(tried, key=lambda quality: abs(tried[quality][measure] - wanted))[:2]
    slope = (tried[second][measure] - tried[first][measure]) / (second - first)
    return first + (wanted - tried[first][measure]) / max(slope, 1e-3)
