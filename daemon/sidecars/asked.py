"""What was asked for a photo, in its parts, and the one function that composes them. Nothing here reads a disk.

The parts are never merged for storage, so each can end, or follow a turn of the photo, without the others.
"""

from dataclasses import dataclass, replace
from typing import Literal, TypeAlias

from graypoint.daemon.sidecars.instructions import Flag, Instructions
from graypoint.daemon.sidecars.parser import key_of, recipe_of_key
from graypoint.errors import PickError
from graypoint.photos.picture import Picture
from graypoint.picks import AUTO, KEYS, Recipe

TurnedSpot: TypeAlias = tuple[int, int, int]
"""x and y, and the EXIF orientation that the photo had when they were given."""


@dataclass(frozen=True, slots=True)
class Part:
    """Sidecar keys, and who set them."""

    by: Flag | Literal["sidecar"] = "sidecar"
    text: str | None = "{}"
    """A recipe, as `key_of` writes it. None if it is not known."""
    keys: tuple[str, ...] | None = None
    """Those that it sets over the parts below it. None if it takes their place."""
    turned: tuple[TurnedSpot, ...] = ()
    """Its spots that were given before the photo was turned."""

    @classmethod
    def between(cls, by: Flag, below: Recipe, result: Recipe) -> "Part":
        """The one that makes `result` of `below`."""
        keys = tuple(name for name in KEYS if getattr(result, name) != getattr(below, name))
        return cls(by, key_of(result), keys)

    @property
    def recipe(self) -> Recipe:
        return recipe_of_key(self.text) if self.text else AUTO

    def after(self, earlier: "Part | None", before: Picture | None, now: Picture | None) -> "Part":
        """A spot that `earlier` had too stays on the same thing, however the photo was turned since `before`."""
        if earlier is None or before is None or now is None or before.hash != now.hash:
            return self
        if not earlier.turned and before.orientation == now.orientation:
            return self
        known = earlier.recipe.spots if earlier.text else self.recipe.spots
        given_in = dict.fromkeys(known, before.orientation)
        given_in |= {(x, y): orientation for x, y, orientation in earlier.turned}
        own = [] if self.recipe.reference else self.recipe.spots
        spots = ((x, y, given_in.get((x, y), now.orientation)) for x, y in own)
        return replace(self, turned=tuple(spot for spot in spots if spot[2] != now.orientation))


@dataclass(frozen=True, slots=True)
class Asked:
    """Each part lies over the one before it."""

    sidecar: Part = Part()
    flags: Part | None = None
    """Those of `correct`."""
    shared: Part | None = None
    """The cast that `--series` or `--shoot` took from the other photos."""
    path: str = ""
    """The sidecar's. Empty for none."""
    kept_because: Literal["archived", "moved"] | None = None
    """Set if that sidecar is no longer beside the photo, though nobody withdrew it."""
    sidecar_key: str = ""
    """Of the sidecar that was beside the photo, be it that one or not. When this changes, somebody has asked anew."""

    @property
    def flag(self) -> Flag | None:
        part = self.shared or self.flags
        return None if part is None or part.by == "sidecar" else part.by

    @property
    def parts(self) -> list[Part]:
        return [part for part in (self.sidecar, self.flags, self.shared) if part]

    @property
    def is_known(self) -> bool:
        return all(part.text is not None for part in self.parts)


def compose(asked: Asked, sidecar: Instructions, picture: Picture | None) -> Instructions:
    """`sidecar` has the recipe of `asked.sidecar`, with its reference looked up. `picture` is the photo as it lies."""
    if asked.flag is None and asked.kept_because is None and not asked.sidecar.turned:
        return sidecar
    result = replace(sidecar, recipe=_turned(sidecar.recipe, asked.sidecar, picture))
    for part in (asked.flags, asked.shared):
        if part and part.text:
            result = _overlaid(result, part, picture)
    is_turned = _has_turned_spot(asked, result, picture)
    kept_because = asked.kept_because if result.sidecar or not asked.flag else None
    return replace(result, flag=asked.flag, kept_because=kept_because or ("turned" if is_turned else None))


def _overlaid(below: Instructions, part: Part, picture: Picture | None) -> Instructions:
    if part.keys is None:
        return Instructions(_turned(part.recipe, part, picture))
    lies_in_reference = below.recipe.reference is not None
    given = part.recipe if lies_in_reference else _turned(part.recipe, part, picture)
    try:
        recipe = replace(below.recipe, **{name: getattr(given, name) for name in part.keys})
    except PickError as error:
        return replace(below, error=f"{below.sidecar}: {error}")
    if below.recipe.is_derived and "derived" not in part.keys:
        recipe = recipe.as_derived()
    if recipe.reference is None:
        return replace(below, recipe=recipe, reference="", card=None, last_card=None)
    return replace(below, recipe=recipe)


def _turned(recipe: Recipe, part: Part, picture: Picture | None) -> Recipe:
    """With its spots where those things are now."""
    if not part.turned or picture is None or recipe.reference:
        return recipe
    given_in = {(x, y): orientation for x, y, orientation in part.turned}
    return recipe.with_spots_moved(lambda x, y: picture.same_spot(x, y, given_in.get((x, y), picture.orientation)))


def _has_turned_spot(asked: Asked, result: Instructions, picture: Picture | None) -> bool:
    """One that another part overrules does not count."""
    if picture is None or result.recipe.reference:
        return False
    moved = {picture.same_spot(*spot) for part in asked.parts for spot in part.turned}
    return not moved.isdisjoint(result.recipe.spots)
