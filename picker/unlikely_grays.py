"""Whether a picked spot is far more colourful than the light seems to be, as one on wood or skin is."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from graypoint.auto.casts import apart, to_cast
from graypoint.colour import to_lab
from graypoint.corrector import Corrector
from graypoint.method import Floats, Pixels
from graypoint.picks import Colour

_UNLIKELY = 0.45
"""A cast. Few picks on a real gray lie this far beyond auto's estimate."""
_UNLIKELY_AS_ONE_OF_SEVERAL = 0.65
"""Each light of a mix lies further from the estimate, which is their mean."""
_LEAST_CHROMA = 8
"""In CIELAB. Near black, noise alone is a large cast."""
_STEPS = 5
"""So many patches in a row make a gray scale. A chart has six, of which one may be blown out or crushed."""
_PITCHES = np.geomspace(0.015, 0.2, 52)
"""From one patch to the next, as a share of the picture's longer side."""
_ANGLES = np.radians(np.arange(0, 360, 3))
_INSIDE = np.array([-0.2, 0, 0.2])
"""Places in each patch, in pitches."""
_LEAST_STEP = 0.04
_FLATNESS = 0.22
"""The most that a patch varies, beside the step to the next. A shaded wall or cheek has no such steps."""
_SAME_CAST = 0.7
_LEAST_RANGE = 0.3
"""From the darkest step to the lightest."""


def is_unlikely(colour: Colour, auto: Colour, model: Corrector, *, is_one_of_several: bool) -> bool:
    """`auto` is the mid-tone that auto would turn gray."""
    picked = to_cast(np.array(model.picked(colour).neutralised))
    estimated = to_cast(np.array(auto))
    limit = _UNLIKELY_AS_ONE_OF_SEVERAL if is_one_of_several else _UNLIKELY
    is_colourful = np.hypot(*to_lab(np.array(colour))[1:]) > _LEAST_CHROMA
    is_further_out = np.linalg.norm(picked) > np.linalg.norm(estimated)
    return bool(is_colourful and is_further_out and apart(picked, estimated) > limit)


def lies_on_gray_scale(sample: Pixels, size: tuple[int, int], spot: tuple[int, int]) -> bool:
    """Whether the spot is in a row of even patches of one cast that get lighter, as a chart's grays are.

    `sample` is 8-bit sRGB of a picture of this width and height, in whose pixels `spot` counts.
    """
    colours = _along_lines(sample, size, spot)
    levels = colours.mean(3)
    steps = np.diff(levels.mean(2), axis=1)
    unevenness = np.ptp(levels, axis=2)
    casts = to_cast(colours.mean(2))
    is_step = steps > _LEAST_STEP
    is_even = np.maximum(unevenness[:, 1:], unevenness[:, :-1]) < _FLATNESS * steps
    keeps_cast = apart(casts[:, 1:], casts[:, :-1]) < _SAME_CAST
    is_scale = sliding_window_view(is_step & is_even & keeps_cast, _STEPS - 1, axis=1).all(2)
    ranges = sliding_window_view(steps, _STEPS - 1, axis=1).sum(2)
    return bool((is_scale & (ranges > _LEAST_RANGE)).any())


def _along_lines(sample: Pixels, size: tuple[int, int], spot: tuple[int, int]) -> Floats:
    """[lines, patches, places, 3]: the colours at every angle and pitch, with the spot in the middle patch."""
    directions = np.stack([np.cos(_ANGLES), np.sin(_ANGLES)], 1)
    pitches = _PITCHES[_PITCHES * max(sample.shape) * _INSIDE[-1] >= 1]  # or a patch would be one pixel, and so even
    strides = (directions[:, None] * pitches[:, None] * max(size)).reshape(-1, 1, 1, 2)
    offsets = np.arange(1 - _STEPS, _STEPS)[:, None] + _INSIDE
    sides = np.array(sample.shape[1::-1])
    places = (np.add(spot, 0.5) + strides * offsets[..., None]) * sides / size
    pixels = places.astype(int).clip(0, sides - 1)
    colours: Floats = sample[pixels[..., 1], pixels[..., 0]] / np.float32(255)
    return colours
