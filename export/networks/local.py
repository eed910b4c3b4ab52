"""Step 1 of `local-gray-world` as ONNX nodes. `graypoint.training.local.network` is its twin in PyTorch.

It is a weighted mean of the pixels' chroma, taken around each place as well as over the whole picture. The weights
come from a network that knows what things are. It starts from the cast that `weighted-gray-world` finds, and works
in rounds: each sees how far every pixel lies from the last round's cast at its place.

Chroma is two axes in logit space: from blue to amber, and from magenta to green.
"""

from dataclasses import dataclass

import numpy as np

from graypoint.engine.tensors import Tensor, concat, log, op, relu, sigmoid, softmax, sqrt, tanh
from graypoint.export.networks import features, pixel_weights
from graypoint.export.networks.dinov2 import PATCHES
from graypoint.export.networks.features import MARGIN, Weights, convolve, dense, perceptron
from graypoint.export.networks.pixel_weights import WeightedMean
from graypoint.method import Floats
from graypoint.mixed_light.local_map import SIDE as MAP_SIDE
from graypoint.mixed_light.local_map import SLIDER_SHIFTS, bilinear, centres

SIDE = 48
"""The network sees this many pixels each way."""
BLOCK = 4
"""Each of those is the mean of this many samples each way."""
CONTEXT_SIDE = 12
ROUNDS = 2
AXES = np.array([[1, 0, -1] / np.sqrt(2), [-1, 2, -1] / np.sqrt(6)])
"""From the logits of R, G and B to chroma."""
REACHES = (0.2, 0.06)
"""The widths of the Gaussians under which the two local means are taken, in sides of the picture."""
LOCAL_SHARES = (0.5, 0.3)
"""What those means count for beside the whole picture's, at equal weights."""
START_WEIGHT = 0.002
"""What the starting cast counts for beside all pixels. It decides only where no pixel has a say."""
OFFSET_SCALE = 0.3
"""From the network's output to the chroma that a thing is expected to have, so that skin or wood can vote too."""
AXIS_SCALES = (3.0, 8.0)
"""They bring usual casts along both axes near 1, for the judge."""
AXIS_WEIGHTS = (1.0, 1.6)
"""A cast toward green shows more than one toward amber."""
GROSS_CASTS = (0.4, 0.9)
"""In weighted chroma: from a cast that a camera on auto leaves, to that of a wrong preset."""
START_SHARES = (0.2, 0.5)
"""Of γ, for a mild cast and for a gross one. The two networks err in different ways, so their mean beats either."""
VARIATION_KEPT_IF_GROSS = 0.4
"""A gross cast bends each thing's colour in its own way, and much of that passes for mixed light."""
START = "start."
"""The prefix of the weights of `weighted-gray-world`."""
LIGHT_NUMBERS = 4 + 2 * MAP_SIDE**2
_LEAST_WEIGHT = 1e-8
"""A Gaussian's far tail would be denormal in float32, which is slow, and is not stored alike on every run."""
_TO_SLIDERS: Floats = -(1 + 2 * MARGIN) / np.diag(SLIDER_SHIFTS @ AXES.T)
"""From a light's chroma to the warmth and the tint that undo it. Each slider moves along one of the axes."""


@dataclass(frozen=True)
class NetworkLight:
    cells: Tensor
    """The light's chroma at each place, [n, 2, MAP_SIDE, MAP_SIDE]"""
    verdict: Tensor
    """The judge's log odds of a cast, and the logarithm of the expected ΔE2000 less 1, [n, 2]"""
    lightness: Tensor
    """The picture's mean level, [n, 1]"""


def gaussian(reach: float) -> Floats:
    """[MAP_SIDE, SIDE]: each cell's weights for a row of pixels. In the middle of the picture their mean is 1."""
    cells = centres(MAP_SIDE)
    pixels = centres(SIDE)
    weights: Floats = np.exp(-0.5 * ((cells[:, None] - pixels) / reach) ** 2)
    weights[weights < _LEAST_WEIGHT] = 0
    return weights / float(weights.mean(1).max())


def start_from(weights: Weights, sample: Tensor) -> Tensor:
    """[n, 4]: the chroma that `weighted-gray-world` finds, its log odds of a cast, and its log error."""
    own = {name.removeprefix(START): each for name, each in weights.items() if name.startswith(START)}
    found = pixel_weights.estimate(own, sample)
    chroma = features.logit(found.offset + 0.5) @ AXES[:, ::2].T
    return concat([chroma, found.log_odds, found.log_error], 1)


def local_light(weights: Weights, sample: Tensor, things: Tensor, start: Tensor) -> Tensor:
    """[n, LIGHT_NUMBERS]: four as `start_from` gives them, then the light at each place, less its mean.

    `sample` is [n, 3, rows, columns] in [0, 1], and `things` are the backbone's features.
    """
    found = network_light(weights, sample, things, start)
    cast = found.cells.mean(2, 3, keepdims=False)
    variation = found.cells - cast.unsqueeze(2, 3)

    log_odds = found.verdict.slice(0, 1, axis=1) * weights["decisiveness"] + weights["boldness"]
    log_odds = log_odds + _odds_of_start(weights, start) * weights["decisiveness_of_start"]
    # Rendered casts fall on any photo alike, but real ones come with dim light.
    log_odds = log_odds - found.lightness * weights["doubt_if_light"]

    weighed = cast * np.array(AXIS_WEIGHTS)
    is_gross = features.ramp(sqrt((weighed * weighed).sum(1)), *GROSS_CASTS)
    if_mild, if_gross = START_SHARES
    cast = cast + (start.slice(0, 2, axis=1) - cast) * (is_gross * (if_gross - if_mild) + if_mild)
    variation = variation * (1.0 - is_gross * (1 - VARIATION_KEPT_IF_GROSS)).unsqueeze(2, 3)
    log_error = (found.verdict.slice(1, 2, axis=1) + start.slice(3, 4, axis=1)) * 0.5  # each foresees other errors
    return concat([cast, log_odds, log_error, variation.reshape([-1, 2 * MAP_SIDE**2])], 1)


def network_light(weights: Weights, sample: Tensor, things: Tensor, start: Tensor) -> NetworkLight:
    """What was trained, and so has a twin. It takes what `local_light` does."""
    image = features.thumbnail(sample, SIDE, BLOCK)
    chroma = op("Conv", features.logit(image), AXES[:, :, None, None], kernel_shape=[1, 1])
    things = convolve(weights, "things", relu(convolve(weights, "reduce", things, 1)), 3)
    fixed = _plus(convolve(weights, "fixed", _fixed_features(image, chroma), 1), _enlarged(things, PATCHES, SIDE))
    things = relu(_enlarged(things, PATCHES, CONTEXT_SIDE))
    lit = (image.max(1) * 400.0).clip(0, 10) - 10.0  # black has no say
    rough = start.slice(0, 2, axis=1)

    lights = [chroma * 0.0 + rough.unsqueeze(2, 3)]
    for _ in range(ROUNDS):
        votes = _round(weights, chroma, lights[-1], fixed, things)
        with sample.graph.scope("gray_world"):
            log_weights = (votes.slice(0, 3, axis=1) * 2.0 + lit).reshape([-1, 3 * SIDE**2])
            shares = softmax(log_weights, axis=1).reshape([-1, 3, SIDE, SIDE])
            voted = chroma + votes.slice(3, 5, axis=1) * OFFSET_SCALE
            cells = _means(voted, shares, rough.unsqueeze(2, 3))
        lights.append(_enlarged(cells, MAP_SIDE, SIDE))

    cast = cells.mean(2, 3, keepdims=False)
    variation = cells - cast.unsqueeze(2, 3)
    with sample.graph.scope("judge"):
        spread = (abs(voted - lights[-1]) * shares.sum(1)).reshape([-1, 2, SIDE**2]).sum(2, keepdims=False)
        sizes = [cast, abs(cast), abs(cast - rough), abs(variation).mean(2, 3, keepdims=False) * 2.0, spread]
        moved = abs(lights[-1] - lights[-2]).mean(2, 3, keepdims=False).mean(1)
        of_start = [_odds_of_start(weights, start) * 0.3, start.slice(3, 4, axis=1)]
        evidence = [concat(sizes, 1) * np.tile(AXIS_SCALES, len(sizes)), *of_start, moved * 20.0]
        verdict = perceptron(weights, "judge", concat(evidence, 1))
    return NetworkLight(cells, verdict, image.mean(2, 3, keepdims=False).mean(1))


def _odds_of_start(weights: Weights, start: Tensor) -> Tensor:
    """As the small network's judge was trained to give them."""
    return (start.slice(2, 3, axis=1) - weights[f"{START}boldness"]) / weights[f"{START}decisiveness"]


def mean_of(light: Tensor) -> WeightedMean:
    """From what `start_from` or `local_light` gives."""
    red_and_blue = light.slice(0, 2, axis=1) @ (AXES[:, ::2] - AXES[:, 1:2])
    offset = (sigmoid(red_and_blue) - 0.5) * (1 + 2 * MARGIN)
    return WeightedMean(offset, light.slice(2, 3, axis=1), light.slice(3, 4, axis=1))


def map_of(light: Tensor) -> Tensor:
    """[n, 2, MAP_SIDE, MAP_SIDE]: the warmth and tint that undo how the light varies."""
    variation = light.slice(4, LIGHT_NUMBERS, axis=1).reshape([-1, 2, MAP_SIDE, MAP_SIDE])
    return (variation * _TO_SLIDERS[:, None, None]).clip(-1, 1)


def _fixed_features(image: Tensor, chroma: Tensor) -> Tensor:
    """Each pixel's level, alone and beside the picture's; whether it is clipped; and its contrast."""
    light = image.mean(1)
    both = concat([light * 4.0, chroma], 1)
    around = op("AveragePool", both, kernel_shape=[5, 5], strides=[1, 1], pads=[2] * 4, count_include_pad=0)
    planes = [
        light * 4.0 - 2.0,
        (light - light.mean(2, 3)) * 4.0,
        light * 2.0 / (light.max(2, 3) + 0.02) - 1.0,
        relu(image.max(1) * 12.0 - 11.0),
        relu(1.0 - image.min(1) * 12.0),
        tanh((both - around) * 2.0),
    ]
    return concat(planes, 1)


def _round(weights: Weights, chroma: Tensor, light: Tensor, fixed: Tensor, things: Tensor) -> Tensor:
    """[n, 5, SIDE, SIDE]: each pixel's log weights in the three means, and the offset to its chroma."""
    left = chroma - light
    size = log((left * left).sum(1) + 0.001)
    relative = concat([left, tanh(left * 4.0), size * 0.25 + 0.5, light], 1)
    hidden = relu(_plus(convolve(weights, "first", relative, 1), fixed))
    hidden = relu(convolve(weights, "second", hidden, 1))

    step = SIDE // CONTEXT_SIDE
    pooled = op("AveragePool", hidden, kernel_shape=[step] * 2, strides=[step] * 2)
    overall = concat([pooled.mean(2, 3, keepdims=False), pooled.max(2, 3, keepdims=False)], 1)
    summary = dense(weights, "summary", overall).unsqueeze(2, 3)
    context = relu(_plus(convolve(weights, "near", concat([pooled, things], 1), 1), summary))
    kernels = weights["far.weight"]
    far = op("Conv", context, kernels, weights["far.bias"], kernel_shape=[3, 3], pads=[2] * 4, dilations=[2, 2])
    context = _enlarged(_plus(far, context), CONTEXT_SIDE, SIDE)
    return convolve(weights, "vote", relu(_plus(convolve(weights, "mix", hidden, 1), context)), 1)


def _means(voted: Tensor, shares: Tensor, rough: Tensor) -> Tensor:
    """[n, 2, MAP_SIDE, MAP_SIDE]: Σ w·chroma / Σ w, over the whole picture and under both Gaussians."""
    terms = concat([voted, voted.slice(0, 1, axis=1) * 0.0 + 1.0], 1)
    sums = (terms * shares.slice(0, 1, axis=1)).sum(3).sum(2)
    for number, (reach, share) in enumerate(zip(REACHES, LOCAL_SHARES, strict=True), 1):
        weighted = terms * shares.slice(number, number + 1, axis=1)
        sums = sums + _along_both_axes(weighted, gaussian(reach)) * share
    return (sums.slice(0, 2, axis=1) + rough * START_WEIGHT) / (sums.slice(2, 3, axis=1) + START_WEIGHT)


def _enlarged(maps: Tensor, side: int, new_side: int) -> Tensor:
    """Bilinearly, by products: runtimes do not all agree on Resize."""
    return _along_both_axes(maps, bilinear(centres(new_side), side))


def _along_both_axes(maps: Tensor, shares: Floats) -> Tensor:
    """shares · maps · sharesᵀ. With the constant on the right, each is one large product and not many small ones."""
    return ((maps @ shares.T).transpose(0, 1, 3, 2) @ shares.T).transpose(0, 1, 3, 2)


def _plus(convolved: Tensor, other: Tensor) -> Tensor:
    """OpenCV takes an Add after a convolution for a residual, and refuses some shapes."""
    return convolved - other * -1.0
