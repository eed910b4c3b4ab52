"""A shoot of files, corrected together."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from pathlib import Path

from graypoint import models
from graypoint.corrector import Corrector, shipped
from graypoint.photos import formats
from graypoint.photos.analysis import Analysis
from graypoint.photos.formats import DEFAULT_OPTIONS, Options
from graypoint.photos.pipeline import read_reference
from graypoint.picks import AUTO, Colour, Reading, Recipe
from graypoint.shoots import Frame, Verdict, solve


@dataclass(frozen=True)
class ShootPhoto:
    recipe: Recipe
    """For `correct_file`."""
    group: int | None
    """From 1. None for a gray picture."""
    follows: Path | None
    """The photo whose pick it follows most."""


def shoot_recipes(
    sources: Iterable[str | Path] | Mapping[str | Path, Recipe],
    corrector: Corrector | None = None,
    options: Options = DEFAULT_OPTIONS,
) -> dict[Path, ShootPhoto]:
    """A recipe for each photo, as `graypoint correct --shoot` finds them. A mapping gives photos their own recipes."""
    corrector = corrector or shipped(models.DEFAULT)
    recipes = {Path(each): sources[each] if isinstance(sources, Mapping) else AUTO for each in sources}
    found = (
        frame_of(
            corrector, path, path.as_posix(), each, path.parent / each.reference if each.reference else None, options
        )
        for path, each in recipes.items()
    )
    verdicts = solve([each for each in found if each], corrector)

    def result(recipe: Recipe, verdict: Verdict | None) -> ShootPhoto:
        follows = Path(verdict.follows) if verdict and verdict.follows and is_open(recipe) else None
        return ShootPhoto(
            in_shoot(recipe, verdict.colour if verdict else None), verdict.group if verdict else None, follows
        )

    return {path: result(recipe, verdicts.get(path.as_posix())) for path, recipe in recipes.items()}


def frame_of(
    corrector: Corrector, source: Path, name: str, recipe: Recipe, reference: Path | Reading | None, options: Options
) -> Frame | None:
    """None for a gray picture. Every photo is estimated by the one model, so that the estimates compare."""
    analysis = Analysis(formats.read_photo(source, options), source.name)
    if analysis.is_gray():
        return None
    reading, _ = read_reference(corrector, reference, recipe, options)
    if reading is None and recipe.groups:
        reading, _ = analysis.pick(recipe, corrector.for_recipe(recipe))
    pick = recipe.cast if reading is None else reading.colour
    has_one_light = reading is None or not reading.lights
    return Frame(name, analysis.glance(corrector), pick if has_one_light and not recipe.is_derived else None)


def is_open(recipe: Recipe) -> bool:
    """Whether a shoot may give a photo its cast: nobody has picked in it, or chosen how it is estimated."""
    return recipe.is_derived or (recipe.is_auto and recipe.model is None and recipe.caution is None)


def in_shoot(recipe: Recipe, colour: Colour | None) -> Recipe:
    """With the shoot's cast, if it is open to that. The sliders stay."""
    if not is_open(recipe):
        return recipe
    on_auto = replace(recipe, rgb=None, derived=None)
    return on_auto.with_cast(colour).as_derived() if colour else on_auto
