"""A shoot of files, corrected together."""

import posixpath
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Literal

from graypoint import models
from graypoint.corrector import Corrector, shipped
from graypoint.photos import formats
from graypoint.photos.analysis import Analysis
from graypoint.photos.formats import DEFAULT_OPTIONS, Options
from graypoint.photos.pipeline import read_reference
from graypoint.picks import AUTO, Colour, Measurement, Recipe
from graypoint.shoots import Frame, Verdict, solve


@dataclass(frozen=True)
class ShootPhoto:
    recipe: Recipe
    """For `correct_file`."""
    group: int | None
    """From 1. None for a gray picture."""
    follows: Path | None
    """The photo whose pick it follows most."""


@dataclass(frozen=True)
class Solved:
    """A `Verdict`, with the recipe that follows from it."""

    recipe: Recipe
    group: int
    follows: str | None
    verdict: Verdict


def shoot_recipes(
    sources: Iterable[str | Path] | Mapping[str | Path, Recipe],
    corrector: Corrector | None = None,
    options: Options = DEFAULT_OPTIONS,
) -> dict[Path, ShootPhoto]:
    """A recipe for each photo, as `graypoint correct --shoot` finds them. A mapping gives photos their own recipes."""
    corrector = corrector or shipped(models.DEFAULT)
    recipes = {Path(each): sources[each] if isinstance(sources, Mapping) else AUTO for each in sources}
    frames = {
        path: frame_of(corrector, path, each, path.parent / each.reference if each.reference else None, options)
        for path, each in recipes.items()
    }
    shoot = solve_shoot([(frame, recipes[path]) for path, frame in frames.items() if frame], corrector)

    def result(recipe: Recipe, found: Solved | None) -> ShootPhoto:
        if found is None:
            return ShootPhoto(in_shoot(recipe, None), None, None)
        return ShootPhoto(found.recipe, found.group, Path(found.follows) if found.follows else None)

    return {path: result(recipe, shoot.get(path.as_posix())) for path, recipe in recipes.items()}


def solve_shoot(photos: Sequence[tuple[Frame, Recipe]], corrector: Corrector) -> dict[str, Solved]:
    """By the frames' names, group by group. `correct --shoot`, the page and `shoot_recipes` all come here."""
    recipes = {frame.name: recipe for frame, recipe in photos}
    solved = {}
    verdicts = solve([frame for frame, _ in photos], corrector)
    for name, verdict in verdicts.items():
        recipe = recipes[name]
        folder = posixpath.dirname(name)
        follows = verdict.follows if is_open(recipe) else None
        has_lost_its_pick = (
            recipe.follows and posixpath.normpath(posixpath.join(folder, recipe.follows)) not in verdicts
        )
        has_a_new_pick = follows and verdicts[follows].group == verdict.group
        if recipe.is_derived and has_lost_its_pick and not has_a_new_pick:  # what a person picked outlives its photo
            solved[name] = Solved(recipe, verdict.group, None, verdict)
        else:
            relative = follows and posixpath.relpath(f"/{follows}", f"/{folder}")
            shared = in_shoot(recipe, verdict.colour, relative, with_map=corrector.has_map)
            solved[name] = Solved(shared, verdict.group, follows, verdict)
    return solved


def frame_of(
    corrector: Corrector,
    source: Path,
    recipe: Recipe,
    reference: Path | Measurement | None,
    options: Options,
    data: bytes | None = None,
) -> Frame | None:
    """None for a gray picture. Every photo is estimated by the one model, so that the estimates compare.

    `data` is the file's content, if that was read already.
    """
    photo = formats.read_photo(source, options) if data is None else formats.decode(data, source.name)
    analysis = Analysis(photo, source.name)
    if analysis.is_gray():
        return None
    own = corrector.for_recipe(recipe)
    reading, _ = read_reference(own, reference, recipe, options)
    is_measured = recipe.has_spots or recipe.chart
    if reading is None and is_measured and not recipe.is_auto:
        reading, _ = analysis.pick(recipe, own)
    pick = recipe.cast if reading is None else reading.colour
    has_one_light = reading is None or not reading.lights
    pick = pick if has_one_light and not recipe.is_derived else None
    return Frame(source.as_posix(), analysis.auto_estimate(corrector), pick, modified=source.stat().st_mtime)


def is_open(recipe: Recipe) -> bool:
    """Whether a shoot may give a photo its cast: nobody has picked in it, or chosen how it is estimated."""
    return recipe.is_derived or (recipe.is_auto and recipe.part("estimate") == AUTO.part("estimate"))


def in_shoot(recipe: Recipe, colour: Colour | None, follows: str | None = None, *, with_map: bool = True) -> Recipe:
    """With the shoot's cast in place of auto's, if it is open to that. The sliders and the map stay."""
    if not is_open(recipe):
        return recipe
    on_auto = replace(recipe.without_cast(), **AUTO.part("estimate"))
    if not colour:
        return on_auto
    keeps_map = on_auto.local is None and not on_auto.is_fitted
    local: bool | Literal["auto"] | None = "auto" if keeps_map and with_map else on_auto.local
    return replace(on_auto.with_cast(colour), follows=follows, local=local).as_derived()
