"""The first blocks of EfficientNet-Lite0 as ONNX nodes. `learned` and the scene classifier both build on them."""

from graypoint.engine.tensors import Tensor
from graypoint.export.networks.features import Weights, convolve

BLOCKS = (
    *((32, 3, 1, False), (96, 3, 2, False), (144, 3, 1, True), (144, 5, 2, False), (240, 5, 1, True)),
    *((240, 3, 2, False), (480, 3, 1, True), (480, 3, 1, True), (480, 5, 1, False), (672, 5, 1, True)),
    (672, 5, 1, True),
)
"""Inner channels, kernel, stride, and whether the input is added."""
TAPS = (2, 4, 10)
"""The blocks whose output is used, at a quarter, an eighth and a sixteenth of the picture's side."""
BACKBONE_MEAN = 0.45
BACKBONE_SPREAD = 0.226


def feature_maps(weights: Weights, image: Tensor) -> list[Tensor]:
    """The outputs of the blocks in TAPS, from [n, 3, side, side] in [0, 1]."""
    maps = convolve(weights, "backbone.stem", (image - BACKBONE_MEAN) / BACKBONE_SPREAD, 3, stride=2).clip(0, 6)
    outputs = []
    for number, (channels, kernel, stride, adds) in enumerate(BLOCKS):
        inner = convolve(weights, f"backbone.{number}.expand", maps, 1).clip(0, 6) if number else maps
        inner = convolve(weights, f"backbone.{number}.depthwise", inner, kernel, stride, channels).clip(0, 6)
        inner = convolve(weights, f"backbone.{number}.project", inner, 1)
        maps = maps + inner if adds else inner
        outputs.append(maps)
    return [outputs[each] for each in TAPS]
