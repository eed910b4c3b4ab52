"""Writes a model or a variant, once it has been shown to give the original's pictures."""

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np

from graypoint import models
from graypoint.auto.estimate import Auto
from graypoint.corrector import Corrector, auto_for_paper, shipped
from graypoint.engine import modelfile
from graypoint.engine.sessions import open_session
from graypoint.errors import ModelError
from graypoint.export.auto import camera
from graypoint.export.graph import build
from graypoint.export.parameters import Parameters, read_parameters
from graypoint.export.variants import WHOLE, Variant
from graypoint.measuring.fitting import Upright
from graypoint.method import Floats, Pixels, sample
from graypoint.mixed_light import local_map
from graypoint.picks import AUTO, Recipe
from graypoint.planning import Planner
from graypoint.storage import save_file

Results: TypeAlias = dict[str, Any]
"""Arrays, by the names of a file's inputs and outputs."""

_TINTS = ((1.0, 0.8, 0.55), (0.6, 0.8, 1.0))
_PICKS = ((0.0, 0.0, 0.0), (0.4, 0.5, 0.65))
_NO_MAP = np.zeros((2, local_map.SIDE, local_map.SIDE), np.float32)
_DEFAULTS: Results = {
    "camera": np.zeros(camera.FACTS),
    "screenshot": [0],
    "prior": [0, 0, 0],
    "box": local_map.WHOLE_PICTURE,
}
"""For optional inputs that a variant requires."""


def save(model: Parameters, path: Path) -> None:
    save_file(path, build(model).SerializeToString())


def export(model: str | Path, path: Path, variant: Variant = WHOLE) -> float:
    """Write the file, and give its largest difference from the original in 8-bit levels."""
    original = modelfile.load(model).SerializeToString()
    parameters = read_parameters(model)
    exported = build(parameters, variant).SerializeToString()
    corrector = Corrector(model).with_caution(variant.caution)  # raises for a file that cannot
    if variant.lights:
        difference = _difference_with_lights(corrector, exported, variant)
    elif variant.has_all_of_auto(parameters):
        difference = _largest_difference(partial(_as_corrected, corrector.with_caution("auto")), exported, variant)
    else:
        difference = _largest_difference(partial(_as_run, open_session(original), variant), exported, variant)
    is_edited = not difference <= 1
    if is_edited and not str(variant):  # only a copy keeps an edited graph
        exported = original
        difference = 0
    elif is_edited:
        raise ModelError(
            f"{model}: its export differs from it by {difference:.1f} levels, so {path} was not written. "
            "If the model's graph was edited, export the unedited file."
        )
    save_file(path, exported)
    return difference


def _largest_difference(expect: Callable[[Pixels, Floats], Results], exported: bytes, variant: Variant) -> float:
    """Over two differently tinted test pictures, one on auto and one picked."""
    session = open_session(exported)
    width, height = variant.size or (640, 530)
    noise = np.random.default_rng(0).integers(0, 256, (height, width, 3), np.uint8)
    images = np.array([(noise * np.array(tint, np.float32)).astype(np.uint8) for tint in _TINTS])
    casts = np.zeros((len(_PICKS), 3), np.float32) if variant.auto_only else np.array(_PICKS, np.float32)
    results = [expect(image, cast) for image, cast in zip(images, casts, strict=True)]
    expected = {name: np.array([result[name] for result in results]) for name in results[0]}
    given = {"image": images, "cast": casts} | expected

    if variant.half != "estimate":
        return float(np.abs(_run(session, given, "corrected", variant) - expected["corrected"].astype(float)).max())
    # No term of φ exceeds 1, and nor does what a map is multiplied by, so this bounds the error of any pixel.
    error = np.abs(_run(session, given, "matrix", variant) - expected["matrix"]).sum(-1).max()
    if "map" in (output.name for output in session.get_outputs()):
        error += np.abs(_run(session, given, "map", variant) - expected["map"]).max()
    return float(255 * error)


def _as_run(original: Any, variant: Variant, image: Pixels, cast: Floats) -> Results:
    """What the model's own file gives."""
    given = {"image": image, "cast": cast}
    if original.get_overridable_initializers():
        given["caution"] = np.array([variant.caution_number], np.float32)
    names = [output.name for output in original.get_outputs()]
    results: Results = {"map": _NO_MAP} | dict(zip(names, original.run(names, given), strict=True))
    if variant.half == "apply" and "map" in names and "map" not in variant.require:
        results["corrected"] = shipped(models.WEIGHTED).apply(image, results["matrix"])
    return results


def _as_corrected(corrector: Corrector, image: Pixels, cast: Floats) -> Results:
    """What graypoint gives with that model, once it has looked at the scene."""
    picture = Upright(image, sample(image), 255, auto_for_paper)
    auto = Auto(picture.seen, prior=None, screenshot=0)
    if cast.any():
        found = auto.for_dive(corrector, corrector.picked(cast.tolist()), tuple(cast.tolist()))
    else:
        found = Planner(picture, auto).plan(corrector, AUTO).correction
    corrected = corrector.apply(image, found.matrix, map=found.map)
    return {"corrected": corrected, "matrix": found.matrix, "map": _NO_MAP if found.map is None else found.map}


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


def _run(session: Any, given: Results, output: str, variant: Variant) -> Floats:
    """One output for each of the images, with pictures as [n, height, width, 3] levels."""
    names = [each.name for each in session.get_inputs()]
    defaults = {"caution": [variant.caution_number]} | _DEFAULTS
    same_for_all = {name: np.array(defaults[name], np.float32) for name in names if name in defaults}
    feeds = {name: given[name] for name in names if name not in defaults}
    if variant.nchw:
        feeds["image"] = feeds["image"].transpose(0, 3, 1, 2) / np.float32(255)

    def run(part: int | slice) -> Floats:
        found: Floats = session.run([output], {name: each[part] for name, each in feeds.items()} | same_for_all)[0]
        return found

    if not variant.nchw:
        return np.array([run(number) for number in range(len(_TINTS))])
    batches = [np.s_[number : number + 1] for number in range(len(_TINTS))] if variant.mobile else [np.s_[:]]
    result: Floats = np.concatenate([run(batch) for batch in batches])
    return result.transpose(0, 2, 3, 1) * 255 if output == "corrected" else result
