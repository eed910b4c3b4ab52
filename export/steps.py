"""The method as ONNX nodes: γ → nearest centres → H·ℓ → φ → matmul. `reference` has it in NumPy.

The estimate works on a batch of n images. No step branches: auto and picked are both computed,
and the cast decides which one counts.
"""

from dataclasses import dataclass

import numpy as np

from graypoint import models
from graypoint.auto.prior import DAYLIGHT
from graypoint.engine.tensors import Tensor, concat, maximum, minimum, op, softmax, sqrt, where
from graypoint.export.networks import (
    dinov2,
    features,
    format1,
    judge,
    learned,
    local,
    pixel_weights,
    restoration,
)
from graypoint.export.parameters import SHADES_POWER, Parameters, Table
from graypoint.export.reference import COLOURFUL, LEVEL_WEIGHT, LUMA, MAX_ROW_GAIN, PIN_SOFTNESS, PROBES
from graypoint.method import IDENTITY, LEAST_GREEN, SHOULDER, TOE, Floats, terms
from graypoint.mixed_light.local_map import SIDE as MAP_SIDE
from graypoint.mixed_light.local_map import SLIDER_SHIFTS

TINY = 1e-4
"""Added where 0 would be divided by. GPUs take a float16 below 6e-5 for 0."""
_SOFTNESS_UNDER_WATER = PIN_SOFTNESS / 10
"""There the bend does nearly all, as scaling a row would change the water too."""
_HEADROOM = 128.0
"""Lifts small values into float16's range. A power of two rounds nothing."""


@dataclass(frozen=True)
class Estimate:
    cast: Tensor
    """γ, [n, 3]"""
    matrix: Tensor
    """M, [n, 3, 11]"""
    confidence: Tensor
    """[n, 1]"""
    map: Tensor | None = None
    """Warmth and tint, [n, 2, MAP_SIDE, MAP_SIDE]"""


def estimate(model: Parameters, sample: Tensor, controls: judge.Controls | None, *, may_be_cut: bool) -> Estimate:
    """The first half, on auto. `sample` is [n, 3, rows, columns] in [0, 1]."""
    graph = sample.graph
    with graph.scope("auto"):
        auto = estimate_auto(model, sample, controls)
    if may_be_cut and controls is not None:  # graypoint asks for two cautions in one run
        for name, shape in (("cast", [None, 3]), ("matrix", [None, 3, 11]), ("confidence", [None, 1])):
            graph.cut_point(f"auto_{name}", getattr(auto, name), np.float32, shape)
    if may_be_cut and auto.map:
        graph.cut_point("auto_map", auto.map, np.float32, [None, 2, MAP_SIDE, MAP_SIDE])
    return auto


def estimate_picked(model: Parameters, sample: Tensor, pick: Tensor, auto: Estimate) -> Estimate:
    """The first half for a `pick`, [n, 3]. Where there is none, its cast is all zeros."""
    pick = where(pick > 0.0, minimum(pick, 1.0), 0.0)  # NaN too becomes 0
    matrix = matrix_for_pick(model, pick)
    if model.estimator in models.RESTORING and model.pin is not None:  # the pick bends what was restored
        contrast = (sample.max(2, 3) + (0.0 - sample).max(2, 3)).max(1).reshape([-1, 1, 1])
        unrestored = 1.0 - colourfulness(sample).unsqueeze(2) * features.ramp(contrast, *restoration.BLANK)
        water = restoration.open_water(sample) if model.estimator == models.UNDERWATER else None
        matrix = neutralise(auto.matrix + (matrix - IDENTITY) * unrestored, pick, model.pin, water=water)
    else:
        pick.graph.cut_point("picked_matrix", matrix, np.float32, [None, 3, 11])
    return Estimate(pick, matrix, pick.graph.constant(1.0))


def picked_or(auto: Estimate, picked: Estimate) -> Estimate:
    is_picked = has_pick(picked)
    return Estimate(
        where(is_picked, picked.cast, auto.cast),
        where(is_picked.unsqueeze(2), picked.matrix, auto.matrix),
        where(is_picked, picked.confidence, auto.confidence),
        auto.map * (1.0 - is_picked.astype(np.float32)).unsqueeze(2, 3) if auto.map else None,
    )


def has_pick(picked: Estimate) -> Tensor:
    """[n, 1] booleans."""
    return picked.cast.max(1) > 0.0


def estimate_auto(model: Parameters, sample: Tensor, controls: judge.Controls | None) -> Estimate:
    """Steps 1 to 3. The learned estimator has a network in place of the table of H."""
    constant = sample.graph.constant
    weights = {name: constant(value, f"network.{name}") for name, value in model.network.items()}
    scope = sample.graph.scope
    share = confidence = colourfulness(sample) if model.limit else ones_like(mean(sample).max(1))

    def rectified(cast: Tensor) -> Tensor:
        assert model.auto is not None
        cast = floored(cast, model.floor)
        return rectify(model, model.auto, "auto", unit(cast), cast)

    grid = None
    if model.estimator in models.RESTORING:
        with scope("network"):
            cast, move = restoration.estimate(weights, sample)
    elif controls and model.has_map:
        light, applied, sure = local_gray_world(weights, sample, controls)
        offset = local.mean_of(light).offset
        move = rectified(features.cast_of(offset)) * applied.unsqueeze(2)
        cast = features.cast_of(offset * applied)
        confidence = share * sure
        grid = local.map_of(light) * (applied * share).unsqueeze(2, 3)
    elif controls and model.auto is None:
        with scope("network"):
            cast, move, sure = learned.estimate(weights, sample, controls)
        move = bounded(move, model.limit)
        confidence = share * sure
    elif controls:
        with scope("weights"):
            found = pixel_weights.estimate(weights, sample)
        with scope("judge"):
            weighed = judge.Controls(controls.caution, controls.prior * pixel_weights.PRIOR_WEIGHT)
            applied = judge.share_of(found.log_odds, found.offset, sample, weighed)
        move = rectified(features.cast_of(found.offset)) * applied.unsqueeze(2)
        cast = features.cast_of(found.offset * applied)
        confidence = share * judge.confidence_of(found.log_error)
    elif model.estimator == "learned":
        with scope("network"):
            cast, sure = format1.estimate(weights, sample)
        share = confidence = share * sure
        move = rectified(cast)
    else:
        with scope("gray_world"):
            cast = mean_colour(sample, model.estimator)
        move = rectified(cast)
    if model.adaptation is not None:
        gains, look = (constant(model.adaptation, "auto.adaptation").take(at, 1) for at in ([0], np.arange(1, 12)))
        move = move * gains + look
    return Estimate(cast, IDENTITY + move * share.unsqueeze(2), confidence, grid)


def local_gray_world(
    weights: features.Weights, sample: Tensor, controls: judge.Controls
) -> tuple[Tensor, Tensor, Tensor]:
    """Step 1 of `local-gray-world`: the light, the share of its correction that is applied, and the confidence.

    In daylight the small network's judge decides alone. Where it applies nothing, a runtime can skip the backbone.
    """
    graph = sample.graph
    with graph.scope("start"):
        start = graph.cut_point("start", local.start_from(weights, sample), np.float32, [None, 4])
    with graph.scope("backbone"):
        things = dinov2.patch_features(weights, sample)
    with graph.scope("weights"):
        light = local.local_light(weights, sample, things, start)
        graph.cut_point("local_light", light, np.float32, [None, local.LIGHT_NUMBERS])
    with graph.scope("judge"):
        rough = local.mean_of(start)
        found = local.mean_of(light)
        weighed = judge.Controls(controls.caution, controls.prior * pixel_weights.PRIOR_WEIGHT)
        daylight = features.ramp(controls.prior.slice(1, 2, axis=0), 0.0, 0.99 * DAYLIGHT)
        in_daylight = judge.share_of(rough.log_odds, rough.offset, sample, weighed) * daylight
        elsewhere = 1.0 - daylight
        largest = graph.cut_point("largest_share", in_daylight + elsewhere, np.float32, [None, 1])
        applied = minimum(
            in_daylight + elsewhere * judge.share_of(found.log_odds, found.offset, sample, weighed), largest
        )
        log_error = rough.log_error * daylight + found.log_error * elsewhere
    return light, applied, judge.confidence_of(log_error)


def mean_colour(sample: Tensor, estimator: str) -> Tensor:
    """Step 1: γ, by gray-world or shades-of-gray."""
    if estimator == "gray-world":
        return mean(sample)
    peak = sample.max(2, 3) + TINY  # the sixth power of a night frame is below float16's range
    share = sample / peak
    cube = share * share * share * _HEADROOM
    return (
        mean(cube * cube) ** (1 / SHADES_POWER) * float(_HEADROOM ** (-2 / SHADES_POWER)) * peak.squeeze(3).squeeze(2)
    )


def rectify(model: Parameters, table: Table, name: str, place: Tensor, cast: Tensor) -> Tensor:
    """Steps 2 and 3: the centres nearest to `place`, then M = reshape(H·ℓ). Gives M − I, [n, 3, 11]."""
    centres = cast.graph.constant(table.centres, f"{name}.centres")
    h = cast.graph.constant(table.h, f"{name}.H")
    with cast.graph.scope("nearest_centre"):
        apart = place.unsqueeze(1) - centres
        distances = (apart * apart).sum(2, keepdims=False)
        if model.blend:
            closeness = (distances.min(1) - distances) * (0.5 / model.blend**2)
            h = softmax(maximum(closeness, -40.0), axis=1) @ h.reshape([-1, 99])  # far below -40, OpenCV gives NaN
        else:
            h = h.take(op("ArgMin", distances, axis=1, keepdims=0))

    with cast.graph.scope("rectify"):
        ell = cast.take([1], axis=1) / cast
        move = (h.reshape([-1, 33, 3]) @ ell.unsqueeze(2)).reshape([-1, 3, 11]) - IDENTITY
        return bounded(move, model.limit) if model.limit else move


def phi(planes: Tensor, with_ones: bool = False) -> Tensor:
    """Step 4: φ of [..., 3, pixels], as [..., 10, pixels], or 11 with the plane of ones."""
    r, g, b = planes.split(3, axis=-2)
    rg = r * g
    return concat([planes, rg, r * b, g * b, planes * planes, rg * b, *([ones_like(r)] if with_ones else [])], axis=-2)


def polynomial(planes: Tensor, matrix: Tensor, scope: str = "") -> Tensor:
    """Steps 4 and 5, the second half: M φ of [..., 3, pixels] in [0, 1]. On 0 to 255, R·G·B would overflow float16."""
    with planes.graph.scope(scope or "phi"):
        products = phi(planes)
    with planes.graph.scope(scope or "matmul"):
        return matrix.slice(0, 10, axis=-1) @ products + matrix.slice(10, 11, axis=-1)


def with_map(image: Tensor, grid: Tensor, down: Tensor, across: Tensor) -> Tensor:
    """After M: x + s·x·(1 − x), of [n, 3, height, width] in [0, 1].

    `down` is [height, MAP_SIDE] and `across` is [MAP_SIDE, width]: the cells' shares in each row and column.
    """
    with image.graph.scope("map"):
        shifts = op("Conv", grid, SLIDER_SHIFTS.T[:, :, None, None], kernel_shape=[1, 1])
        return image + (down @ (shifts @ across)) * image * (1.0 - image)


def polynomial_for_phones(image: Tensor, matrix: Tensor) -> Tensor:
    """The same of [1, 3, height, width], as sums of products: NNAPI, Core ML and ncnn all take those."""
    with image.graph.scope("phi"):
        products = terms(*(image.slice(channel, channel + 1, axis=1) for channel in range(3)))
    with image.graph.scope("matmul"):
        columns = matrix.reshape([1, 3, 11, 1])
        result = columns.slice(10, 11, axis=2)
        for number, each in enumerate(products):
            result = each * columns.slice(number, number + 1, axis=2) + result
        return result.clip(0, 1)


def matrix_for_pick(model: Parameters, pick: Tensor) -> Tensor:
    """Steps 2 and 3 for a picked γ. The table is looked up by the light that gave the spot, and by its level."""
    if not model.pick.knows_level:
        cast = floored(pick, model.floor)
        matrix = IDENTITY + rectify(model, model.pick, "pick", unit(cast), cast)
        return matrix if model.pin is None else neutralise(matrix, pick, model.pin)
    least_green = pick.max(1) * LEAST_GREEN
    share = minimum(pick.take([1], axis=1) / (least_green + TINY), 1.0)
    pick = maximum(pick, least_green * np.array([0.0, 1, 0]))
    light = floored(at_mid_gray(pick), model.floor)
    place = concat([unit(light), pick.take([1], axis=1) * LEVEL_WEIGHT], axis=1)
    matrix = IDENTITY + rectify(model, model.pick, "pick", place, light)
    matrix = matrix if model.pin is None else neutralise(matrix, pick, model.pin)
    return IDENTITY + (matrix - IDENTITY) * (share * share).unsqueeze(2)


def at_mid_gray(colour: Tensor) -> Tensor:
    """`graypoint.method.at_level` for the level 0.5."""
    odds = (colour + TOE) / (1 + SHOULDER - colour)
    odds = odds / odds.take([1], axis=1) * ((0.5 + TOE) / (0.5 + SHOULDER))
    return (odds / (odds + 1.0) * (1 + TOE + SHOULDER) - TOE).clip(0, 1)


def neutralise(
    matrix: Tensor, cast: Tensor, pin: Floats, name: str = "pick.pin", water: restoration.Water | None = None
) -> Tensor:
    """Bend, then scale, the rows of M until the picked colour comes out gray. The bend spares the `water`."""
    products = phi(cast.unsqueeze(2), with_ones=True)
    shown = matrix @ products
    covariances = cast.graph.constant(pin, name).reshape([33, 11])
    bend = (products.squeeze(2) @ covariances.transpose(1, 0)).reshape([-1, 3, 11])
    softness = _SOFTNESS_UNDER_WATER if water else PIN_SOFTNESS
    if water:
        of_water = phi(water.colour.unsqueeze(2), with_ones=True)
        bend_of_water = (of_water.squeeze(2) @ covariances.transpose(1, 0)).reshape([-1, 3, 11])
        overlap = (bend @ of_water) / (bend_of_water @ of_water + softness)
        bend = bend - bend_of_water * overlap * water.spared.unsqueeze(2)
    missing = (shown * LUMA[:, None]).sum(1) - shown
    matrix = matrix + bend * (missing / (bend @ products + softness))
    shown = maximum(matrix @ products, 1e-3)
    return matrix * minimum(shown.max(1) / shown, MAX_ROW_GAIN)


def bounded(move: Tensor, limit: float) -> Tensor:
    """M − I, scaled back if it moves colours further than the limit."""
    moved = move @ PROBES.T
    size = sqrt((moved * moved).mean(1, 2))
    return move * (limit / maximum(size, limit))


def colourfulness(sample: Tensor) -> Tensor:
    """[n, 1]: 1, fading to 0 for a picture that is black and white."""
    r, g, b = sample.split(3, axis=1)
    return minimum(mean(maximum(maximum(r, g), b) - minimum(minimum(r, g), b)) / COLOURFUL, 1.0)


def floored(cast: Tensor, floor: float) -> Tensor:
    """With a largest channel of 1, as only its direction counts, and a dark one's square is below float16's range."""
    cast = maximum(cast, cast.max(1) * floor) * _HEADROOM + _HEADROOM * 1e-6
    return cast / cast.max(1)


def unit(cast: Tensor) -> Tensor:
    """Between unit vectors, distance orders as the cosine does, and float32 holds it far more exactly."""
    return cast / sqrt((cast * cast).sum(1))


def mean(planes: Tensor) -> Tensor:
    """[n, channels]. In two stages, as one float32 sum of many pixels loses digits."""
    return planes.mean(3, keepdims=False).mean(2, keepdims=False)


def ones_like(values: Tensor) -> Tensor:
    return values * 0.0 + 1.0
