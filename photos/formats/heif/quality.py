"""Chooses a quality that follows the source's own, by trial on a sample of the picture.

Quantisers do not compare between encoders, so the source's quality is read off its size.
"""

from bisect import bisect_left
from dataclasses import replace
from functools import cache

import numpy as np

from graypoint.method import Pixels
from graypoint.photos.formats.heif import codec
from graypoint.photos.formats.heif.codec import Coding

GROWTH = 1.15
"""Times the original's size: what an output may take, as coding a picture anew needs a little more."""
LEAST_DECIBELS = 42.4
"""Against the corrected pixels. It is a little over what is promised, since a sample only estimates it."""
_PATCH = 64
_PATCHES = 8
_STEP = 2
_TRIALS = {False: (45, 65), True: (60, 85)}
_RANGES = {False: (30, 90), True: (30, 98)}
"""For HEVC and for AV1."""


def following(pixels: Pixels, coding: Coding, coded_bytes: int) -> int:
    """The quality that gives a little more than the source's bytes; or more, where the picture would suffer."""
    sample = _sample(pixels)
    coding = replace(coding, tile=None)
    wanted_size = np.log(GROWTH * max(1, coded_bytes) * sample.size / pixels.size)
    trial = cache(lambda quality: _trial(sample, coding, quality))
    low, high = _TRIALS[coding.av1]
    slope = max(1e-3, (trial(high)[0] - trial(low)[0]) / (high - low))  # the logarithm of the size is near linear
    nearer = min(low, high, key=lambda quality: abs(trial(quality)[0] - wanted_size))
    for_size = int(np.clip(round(nearer + (wanted_size - trial(nearer)[0]) / slope), *_RANGES[coding.av1]))
    if any(trial(each)[1] >= LEAST_DECIBELS for each in (low, high, for_size) if each <= for_size):
        return for_size
    # Subsampled chroma can put that fidelity out of reach, so the search stops at the usual quality.
    higher = [*range(for_size + _STEP, codec.USUAL_QUALITY[coding.av1], _STEP)]
    found = bisect_left(higher, True, key=lambda quality: trial(quality)[1] >= LEAST_DECIBELS)
    return [*higher, max(for_size, codec.USUAL_QUALITY[coding.av1])][found]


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
