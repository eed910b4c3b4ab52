"""Before format 6, a sidecar, the flags and a turn were stored as one recipe. This takes that apart again."""

import json
from dataclasses import dataclass, replace
from typing import Literal

from graypoint import models
from graypoint.auto.caution import Caution
from graypoint.daemon.outbox.records import MadeWith
from graypoint.daemon.sidecars.asked import Asked, Part, TurnedSpot
from graypoint.daemon.sidecars.instructions import Flag
from graypoint.daemon.sidecars.parser import key_of, recipe_of_key
from graypoint.daemon.work import Model
from graypoint.photos.picture import Picture
from graypoint.picks import AUTO, KEYS

RELEASED_MODELS = {
    "1007212bc8d1a1eb": "gray-world",
    "55fb700852408139": "gray-world",
    "0016a517d6502bc5": "shades-of-gray",
    "d0d3419c3d449e5b": "shades-of-gray",
    "9f1b621dea81a180": "learned",
    "6e0b6eaae782e8a0": "learned",
    "3d9320acc31b268d": "learned",
    "5abdc84ebf8d639d": models.WEIGHTED,
}
"""By the digests of their files."""
EARLY_DEFAULT = "gray-world"
"""Before format 4. From then on it was `weighted-gray-world`."""
_ORIENTATIONS = range(1, 9)


@dataclass(frozen=True)
class Request:
    """As formats 4 and 5 stored it."""

    recipe: str | None
    model: str | None
    caution: Caution
    flag: Flag | None
    sidecar: str
    kept_because: Literal["archived", "moved", "turned"] | None
    sidecar_key: str
    last_choice: float


@dataclass(frozen=True)
class Settings:
    """What a record's digests were found to be of."""

    digest: str
    """As `Corrector.digest`. It is that of the settings' model, even where the recipe named another."""
    caution: Caution = "auto"
    format: str | None = None
    quality: int | None = None
    is_early_default: bool = False


def made_with(request: Request, settings: Settings, picture: Picture | None) -> MadeWith:
    keys = json.loads(request.recipe or "{}")
    file = settings.digest.partition(" ")[0]
    name = request.model or keys.get("model") or RELEASED_MODELS.get(file)
    caution = request.caution if request.model else keys.get("caution", settings.caution)
    is_default = settings.is_early_default or name == models.WEIGHTED
    return MadeWith(
        _asked(request, picture),
        request.recipe,
        Model(name, caution) if name else None,
        model_digest="" if "model" in keys else _digest_with(settings.digest, request),
        was_default=is_default and "model" not in keys,
        format=settings.format,
        quality=settings.quality,
        last_choice=request.last_choice,
    )


def _digest_with(digest: str, request: Request) -> str:
    """With the recipe's own caution, for a model that takes one."""
    recipe = recipe_of_key(request.recipe) if request.recipe else AUTO
    file, _, caution = digest.partition(" ")
    if not caution or not recipe.is_auto or recipe.caution is None or recipe.caution == "auto":
        return digest
    return file if recipe.caution == 1 else f"{file} {recipe.caution:g}"


def _asked(request: Request, picture: Picture | None) -> Asked:
    kept_because = None if request.kept_because == "turned" else request.kept_because
    turned = _before_any_turn(request, picture)
    asked = Asked(path=request.sidecar, kept_because=kept_because, sidecar_key=request.sidecar_key)
    if request.flag is None:
        return replace(asked, sidecar=Part(text=request.recipe, turned=turned))

    merged = Part(request.flag, request.recipe, tuple(KEYS) if request.sidecar else None)
    if request.sidecar:
        asked = replace(asked, sidecar=Part(text=_without_flags(request), turned=turned))
    elif turned:
        merged = replace(merged, turned=turned)
    return replace(asked, flags=merged) if request.flag == "flag" else replace(asked, shared=merged)


def _without_flags(request: Request) -> str | None:
    """The likeliest sidecar. It counts only if the real one has left."""
    if request.recipe is None:
        return None
    recipe = replace(recipe_of_key(request.recipe), **AUTO.part("slider"))
    return key_of(recipe if request.flag == "flag" else recipe.without_cast())


def _before_any_turn(request: Request, picture: Picture | None) -> tuple[TurnedSpot, ...]:
    """A turned pick was stored as it lies now. So its spots are known by each place where they may have been given."""
    if request.kept_because != "turned" or request.recipe is None or picture is None:
        return ()
    spots = recipe_of_key(request.recipe).spots
    earlier = [replace(picture, orientation=each) for each in _ORIENTATIONS if each != picture.orientation]
    places = [(*then.same_spot(x, y, picture.orientation), then.orientation) for then in earlier for x, y in spots]
    return tuple(place for place in places if place[:2] not in spots)
