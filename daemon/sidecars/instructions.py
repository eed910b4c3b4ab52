"""What is to be done to a photo, and where that comes from."""

import json
import posixpath
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal, TypeAlias

from graypoint.daemon.inbox import Inbox, folded
from graypoint.daemon.inbox.names import FOLDER_SIDECAR
from graypoint.daemon.sidecars.parser import key_of, to_fields
from graypoint.picks import AUTO, Measurement, Recipe
from graypoint.storage import Stamp

Flag: TypeAlias = Literal["flag", "series", "shoot"]
KeptBecause: TypeAlias = Literal["archived", "moved", "turned"]
"""Why the ledger holds a sidecar's recipe: the sidecar went to the archive, the photo left it, or was turned."""
_FAR_DOWN = "/_" * 100
"""A folder to count from, as paths may lead above the inbox."""


@dataclass(frozen=True, slots=True)
class Card:
    """What a pick in a reference photo gave. It is remembered, so that the series outlives that photo."""

    reading: Measurement
    content: str
    """The hash of the photo's file, when it was measured."""
    picture: str = ""
    """The hash of its pixels."""
    retagged: Stamp | None = None
    """The stamp of a later file with those pixels. It may have been turned, and so is not measured again."""
    sidecar: tuple[int, int, str] | None = None
    """The inode, time and key of the folder's sidecar, by which it is known after that folder was renamed."""


Cards: TypeAlias = Mapping[str, Card]
"""By `Instructions.card_key`."""


@dataclass(frozen=True, slots=True)
class Instructions:
    """Paths count from the top of the inbox."""

    recipe: Recipe = AUTO
    sidecar: str = ""
    reference: str = ""
    error: str = ""
    """Why the sidecar cannot be followed. The photo then fails; it does not fall back to auto."""
    card: Card | None = None
    """Stands in for a reference that has left the inbox."""
    flag: Flag | None = None
    """Set where `correct` was told to do otherwise than the sidecar and the settings say."""
    kept_because: KeptBecause | None = None
    group: int | None = None
    """In a shoot that is corrected together: the photo's group, and the photo whose pick it follows."""
    follows: str | None = None
    last_card: Card | None = None
    """What a reference that is still there gave last time."""

    def reference_in(self, inbox: Inbox) -> Path | None:
        return inbox.path(self.reference) if self.reference and not self.card else None

    def measured_in(self, inbox: Inbox) -> Path | Measurement | None:
        """The reference, or what is remembered of it."""
        if self.last_card and self.last_card.retagged and self.last_card.retagged == inbox.stamp(self.reference):
            return self.last_card.reading
        return self.card.reading if self.card else self.reference_in(inbox)

    @property
    def is_for_folder(self) -> bool:
        return is_folder_sidecar(self.sidecar)

    @property
    def is_own(self) -> bool:
        return bool(self.sidecar) and not self.is_for_folder

    @property
    def card_key(self) -> str:
        recipe = self.recipe
        spots = recipe.groups if recipe.lights else recipe.points
        fitted = [recipe.white, recipe.black, recipe.chart, recipe.rgb] if recipe.is_fitted else []
        return json.dumps([folded(self.reference), spots, recipe.radius, *fitted])

    def fields_in(self, folder: str) -> dict[str, Any]:
        """The sidecar that says the same from another folder, where `follow` looks for a reference first."""
        fields = to_fields(self.recipe)
        if self.reference:
            fields["reference"] = posixpath.relpath(f"{_FAR_DOWN}/{self.reference}", f"{_FAR_DOWN}/{folder}")
        return fields

    @property
    def key(self) -> str:
        """Its recipe as text. Instructions with an `error` have one too, so compare them with `gives` or `is_like`."""
        return key_of(self.recipe)

    def gives(self, key: str | None) -> bool:
        """Whether they can be followed, and give the picture that the recipe with this key does."""
        return not self.error and self.key == key

    def is_like(self, other: "Instructions") -> bool:
        """Whether both give the same picture, or fail in the same way."""
        if self.error or other.error:
            return self.error == other.error
        return self.key == other.key

    @property
    def origin(self) -> str:
        """Where the cast comes from, in words. It is for people only."""
        words = self._source_of_cast
        levels = [name for name, value in self.recipe.part("levels").items() if value]
        if levels:
            words += " with " + " and ".join(levels)
        if self.recipe.model:
            words += f" by {self.recipe.model}"
        if self.group:
            words += f", group {self.group}"
        if self.sidecar:
            words += f", from {self.sidecar}"
        return words

    @property
    def _source_of_cast(self) -> str:
        recipe = self.recipe
        if self.reference:
            kind = "chart" if recipe.chart else "pick"
            return f"{kind} in {self.reference}, as remembered" if self.card else f"{kind} in {self.reference}"
        if recipe.is_derived:
            return f"shoot, following {self.follows}" if self.follows else "shoot"
        if len(recipe.lights) > 1:
            return f"{len(recipe.lights)} lights"
        if recipe.groups:
            return "pick"
        if recipe.chart:
            return "chart"
        if recipe.matrix:
            return "matrix"
        if recipe.rgb:
            return "series" if self.flag == "series" else "rgb"
        return "auto" if recipe.is_auto else "pick"


def is_folder_sidecar(path: str) -> bool:
    return bool(path) and folded(posixpath.basename(path)) == FOLDER_SIDECAR
