"""Writes a model or a variant, once it has been shown to give the original's pictures."""

from pathlib import Path
from typing import Any

import numpy as np

from graypoint import models, scenes
from graypoint.corrector import Corrector, shipped
from graypoint.engine import modelfile
from graypoint.engine.sessions import open_session
from graypoint.errors import ModelError
from graypoint.export.graph import WHOLE, Variant, build
from graypoint.export.parameters import Parameters, read_parameters
from graypoint.method import IDENTITY, Floats, Matrix, Pixels, sample
from graypoint.picks import Recipe
from graypoint.storage import save_file

_TINTS = ((1.0, 0.8, 0.55), (0.6, 0.8, 1.0))
_PICKS = ((0.0, 0.0, 0.0), (0.4, 0.5, 0.65))


def save(model: Parameters, path: Path) -> None:
    save_file(path, build(model).SerializeToString())


def export(model: str | Path, path: Path, variant: Variant = WHOLE) -> float:
    """Write the file, and give its largest difference from the original in 8-bit levels."""
    original = modelfile.load(model).SerializeToString()
    exported = build(read_parameters(model), variant).SerializeToString()
    if variant.caution != 1:
        Corrector(model).with_caution(variant.caution)  # raises for a file that cannot
    if variant.lights:
        difference = _difference_with_lights(Corrector(model), exported, variant)
    else:
        difference = largest_difference(original, exported, variant)
    if not difference <= 1 and variant == WHOLE:  # its graph was edited, which only a copy keeps
        exported, difference = original, 0
    if not difference <= 1:
        raise ModelError(
            f"{model}: its export differs from it by {difference:.1f} levels, so {path} was not written. "
            "If the model's graph was edited, export the unedited file."
        )
    save_file(path, exported)
    return difference


def largest_difference(original: bytes, exported: bytes, variant: Variant) -> float:
    """Over two differently tinted test pictures, one on auto and one picked."""
    reference, session = open_session(original), open_session(exported)
    width, height = variant.size or (640, 530)
    noise = np.random.default_rng(0).integers(0, 256, (height, width, 3), np.uint8)
    images = [(noise * np.array(tint, np.float32)).astype(np.uint8) for tint in _TINTS]
    casts = np.array(_PICKS, np.float32) * (not variant.auto_only)
    caution = {"caution": np.array([variant.caution], np.float32)} if reference.get_overridable_initializers() else {}
    feeds = ({"image": image, "cast": cast} | caution for image, cast in zip(images, casts, strict=True))
    names = ["matrix", *(each.name for each in reference.get_outputs() if each.name == "map")]
    pictures = []
    found = []
    for image, cast, given in zip(images, casts, feeds, strict=True):
        picture, *numbers = reference.run(["corrected", *names], given)
        is_for_scene = variant.scenes and not cast.any()
        if is_for_scene:
            numbers = _for_scene(image, *numbers)
        if variant.half == "apply":  # it takes no map
            numbers = numbers[:1]
        if is_for_scene or len(numbers) < len(names):
            picture = _applied(image, *numbers)
        pictures.append(picture)
        found.append(numbers)
    expected = dict(zip(names, map(np.array, zip(*found, strict=True)), strict=False))
    given = {"image": np.array(images), "cast": casts, "matrix": expected["matrix"]}
    if variant.half != "estimate":
        return float(np.abs(_run(session, given, "corrected", variant) - np.array(pictures, np.float32)).max())
    # No term of φ exceeds 1, and nor does what a map is multiplied by, so this bounds the error of any pixel.
    errors = {name: np.abs(_run(session, given, name, variant) - expected[name]) for name in names}
    of_map = errors["map"].max() if "map" in errors else 0
    return float(255 * (errors["matrix"].sum(-1).max() + of_map))


def _for_scene(image: Pixels, matrix: Matrix, *grid: Floats) -> list[Floats]:
    """What graypoint makes of a model's own matrix and map, once it has looked at the scene."""
    scene = scenes.classify(sample(image), prior=None, screenshot=0)
    share = scene.for_map().share if grid else scene.share
    return [IDENTITY + share * (matrix - IDENTITY), *(share * each for each in grid)]


def _applied(image: Pixels, matrix: Matrix, grid: Floats | None = None) -> Pixels:
    return shipped(models.WEIGHTED).apply(image, matrix, map=grid)


def _difference_with_lights(corrector: Corrector, exported: bytes, variant: Variant) -> float:
    """From graypoint's own blend, on a test picture whose tint changes from left to right."""
    width, height = variant.size or (640, 530)
    tints = np.linspace(_TINTS[0], _TINTS[1], width)
    image = (np.random.default_rng(0).integers(100, 200, (height, width, 1)) * tints).astype(np.uint8)
    spots = ((0, 0), (width - 1, height - 1))
    casts = np.array([image[y, x] for x, y in spots], np.float32) / 255
    given = {"image": image, "spots": np.array(spots, np.float32), "casts": casts}
    (result,) = open_session(exported).run(["corrected"], given)
    return float(np.abs(result.astype(int) - corrector.correct(image, Recipe(lights=spots, radius=0))).max())


def _run(session: Any, given: dict[str, Pixels], output: str, variant: Variant) -> Floats:
    """One output for each of the images, with pictures as [n, height, width, 3] levels."""
    feeds = {each.name: given[each.name] for each in session.get_inputs()}
    if not variant.nchw:
        return np.array([session.run([output], {k: v[n] for k, v in feeds.items()})[0] for n in range(len(_TINTS))])
    feeds["image"] = feeds["image"].transpose(0, 3, 1, 2) / np.float32(255)
    batches = [np.s_[n : n + 1] for n in range(len(_TINTS))] if variant.mobile else [np.s_[:]]
    result: Floats = np.concatenate(
        [session.run([output], {k: v[each] for k, v in feeds.items()})[0] for each in batches]
    )
    return result.transpose(0, 2, 3, 1) * 255 if output == "corrected" else result
