"""Whatever gives M, a ramp of grays stays in order, and takes on no tint where nothing was measured."""

import numpy as np
import pytest
from helpers import CHART_CORNERS, flipchart, scene, with_a_chart
from hypothesis import assume, given
from hypothesis import strategies as st

from graypoint import Recipe
from graypoint.colour import to_lab
from graypoint.corrector import shipped
from graypoint.errors import PickError
from graypoint.measuring.chart import PUBLISHED
from graypoint.training.restoration import diving, fading

correct = shipped("weighted-gray-world").correct
GRAYS = np.linspace(0, 1, 160)[:, None] * np.ones(3)
GAINS = st.tuples(st.floats(0.65, 1), st.floats(0.8, 1), st.floats(0.55, 1))
WHITE_PATCH = 18
BLACK_PATCH = 23
LARGEST_FALL = 1
"""In L*, from any gray to any lighter one."""


def lightness_and_chroma(ramp):
    lightness, a, b = to_lab(ramp / 255).T
    return lightness, np.hypot(a, b)


def largest_fall(ramp):
    lightness, _ = lightness_and_chroma(ramp)
    return (np.maximum.accumulate(lightness) - lightness).max()


def shot(colours, gains, exposure, contrast, paleness):
    pale = colours + paleness * (colours.mean(-1, keepdims=True) - colours)
    return np.rint(255 * ((pale * gains * exposure) ** contrast).clip(0, 1)).astype(np.uint8)


def without(pixels, patches):
    """Glare hides these."""
    for patch in patches:
        x = CHART_CORNERS[0][0] + 14 * (patch % 6)
        y = CHART_CORNERS[0][1] + 14 * (patch // 6)
        pixels[y - 6 : y + 6, x - 6 : x + 6] = 255
    return pixels


@pytest.mark.slow
@given(
    GAINS,
    st.floats(0.6, 1),
    st.floats(0.8, 1.3),
    st.floats(0, 0.3),
    st.sets(st.sampled_from([WHITE_PATCH, 19, 22, BLACK_PATCH])),
    st.sets(st.integers(0, 23), max_size=4),
)
def test_a_chart_with_any_patches_left_out(gains, exposure, contrast, paleness, ends, others):
    colours = with_a_chart()
    colours[0] = GRAYS
    colours[1] = GRAYS
    pixels = without(shot(colours, gains, exposure, contrast, paleness), ends | others)
    pixels[1] = np.rint(255 * GRAYS)
    result = correct(pixels, Recipe(chart=CHART_CORNERS))
    assert largest_fall(result[0]) < LARGEST_FALL
    assert largest_fall(result[1]) < LARGEST_FALL
    lightness, chroma = lightness_and_chroma(result[0])
    assert lightness[0] < 5
    assert chroma[GRAYS[:, 0] < PUBLISHED[WHITE_PATCH, 0]].max() < 8


@given(GAINS, st.floats(0.55, 0.95), st.floats(0.02, 0.25), st.booleans(), st.booleans())
def test_white_and_black(gains, white, black, has_black, has_gray):
    pixels = scene()
    pixels[0] = np.rint(255 * GRAYS * gains)
    places = {name: [(round(159 * level), 0)] for name, level in (("white", white), ("black", black), ("points", 0.4))}
    recipe = Recipe(
        white=places["white"],
        black=places["black"] if has_black else (),
        points=places["points"] if has_gray else (),
        radius=0,
    )
    try:
        ramp = correct(pixels, recipe)[0]
    except PickError:
        assume(False)
    lightness, chroma = lightness_and_chroma(ramp)
    assert largest_fall(ramp) < LARGEST_FALL
    assert lightness[GRAYS[:, 0] > white].min() > 98
    assert chroma.max() < 4 + lightness_and_chroma(pixels[0])[1].max() / 2


@pytest.mark.parametrize(("model", "damage"), [("faded", fading.pair), ("underwater", diving.pair)])
@given(st.integers(0, 10_000))
def test_a_restored_picture(model, damage, seed):
    picture, _ = damage(scene() / 255, np.random.default_rng(seed))
    restorer = shipped(model)
    matrix = restorer.estimate(np.rint(255 * picture).astype(np.uint8)).matrix
    ramp = restorer.apply(np.rint(255 * GRAYS[None]).astype(np.uint8), matrix)[0]
    assert largest_fall(ramp) < 2 * LARGEST_FALL
    assert ramp[0].max() <= 2
    assert ramp[-1].min() >= 253


def test_a_black_click_on_a_light_wall_is_refused():
    with pytest.raises(PickError, match="too light, and would turn much of the picture black"):
        correct(flipchart(), Recipe(black=[(80, 100)]))


def test_a_backdrop_with_two_clipped_channels_becomes_white():
    pixels = np.full((112, 160, 3), (255, 255, 167), np.uint8)
    pixels[30:80, 50:110] = scene()[30:80, 50:110]
    for white in ([(9, 9)], "auto"):
        assert correct(pixels, Recipe(white=white))[9, 9].min() >= 254


@pytest.mark.parametrize("number", range(4))
def test_a_refusal_says_which_corner_is_wrong(number):
    corners = list(CHART_CORNERS)
    corners[number] = (corners[number][0] + 30, corners[number][1] - 25)
    with pytest.raises(PickError, match=f"corner {number + 1} of the chart"):
        correct(np.rint(255 * with_a_chart()).astype(np.uint8), Recipe(chart=corners))
