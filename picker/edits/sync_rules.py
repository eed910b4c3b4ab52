"""What Sync may change in a photo, and what it writes. Nothing here reads a disk.

Everything that Sync writes is Sync's, and a later Sync replaces it. What a person has set is never touched.
"""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any, Literal

from graypoint.daemon.sidecars.instructions import Instructions
from graypoint.photos.shoot import is_open
from graypoint.picks import AUTO, Recipe

Sliders = Mapping[str, Any]
_PAPER = "white=auto"
"""In `derived_sliders`, where Sync has asked for white paper."""


def takes_sync(how: Instructions) -> bool:
    """Not a photo that a person has picked in, left as shot or given a colour or a model, nor one that has failed."""
    is_left_as_shot = own_sliders(how.recipe).get("strength") == 0
    return not how.error and not is_left_as_shot and is_open(how.recipe)


def own_sliders(recipe: Recipe) -> dict[str, Any]:
    """Those that a person has moved, be it from the default or back to it from where Sync had put them."""
    marks = _marks(recipe)
    own = {}
    for name, value in recipe.part("slider").items():
        as_left = marks.get(name, _as_text(name, getattr(AUTO, name)))
        if _as_text(name, value) != as_left:
            own[name] = value
    return own


def own_levels(recipe: Recipe) -> dict[str, Any]:
    """The white and the black that a person has given in this photo."""
    levels = (AUTO if recipe.reference else recipe).part("levels")
    return levels | {"white": ()} if is_synced_paper(recipe) else levels


def is_synced_paper(recipe: Recipe) -> bool:
    return recipe.white == "auto" and _marks(recipe).get("white") == _PAPER


def synced(now: Recipe, cast: Recipe, sliders: Sliders) -> Recipe:
    """With the cast and model of `cast`, and with those `sliders` that no person has moved. White and black stay."""
    own = own_sliders(now)
    given = {name: value for name, value in _moved(sliders).items() if name not in own}
    marks = {name: text for name, text in _marks(now).items() if name in own}  # so that these stay a person's at 0
    marks |= {name: _as_text(name, value) for name, value in given.items()}
    levels = own_levels(now) if not cast.reference else AUTO.part("levels")
    if cast.white == "auto" and not levels["white"]:
        levels["white"] = "auto"
        marks["white"] = _PAPER
    mark = " ".join(marks.values())
    recipe = replace(cast, **AUTO.part("slider") | given | own, derived_sliders=mark or None, comment=None)
    recipe = replace(recipe, **levels)
    recipe = replace(recipe, local=_local(now, cast))
    recipe = replace(recipe, radius=now.radius) if recipe.has_spots and not recipe.groups else recipe
    return recipe.as_derived() if recipe.rgb or recipe.matrix or recipe.reference else recipe


def _local(now: Recipe, cast: Recipe) -> bool | Literal["auto"] | None:
    """A person's choice stays, and is not passed on. Only a cast that is the photo's own keeps auto's map."""
    if now.own_local is not None:
        return now.own_local
    return "auto" if cast.local == "auto" else None


def _marks(recipe: Recipe) -> dict[str, str]:
    """Where Sync has put each slider, as text."""
    return {text.partition("=")[0]: text for text in (recipe.derived_sliders or "").split()}


def _moved(sliders: Sliders) -> dict[str, Any]:
    return {name: value for name, value in sliders.items() if value != getattr(AUTO, name)}


def _as_text(name: str, value: float) -> str:
    return f"{name}={value:g}"
