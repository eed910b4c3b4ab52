"""Finds the sidecar that governs a photo, and the photo that the sidecar refers to."""

import json
import posixpath
import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, Literal, TypeAlias

from graypoint.daemon.inbox import Inbox, folded, is_companion, join
from graypoint.daemon.sidecars.parser import key_of, parse_sidecar, read_sidecar, to_fields
from graypoint.errors import PickError
from graypoint.picks import AUTO, Measurement, Recipe
from graypoint.storage import plain_path

FOLDER_SIDECAR = "graypoint.json"
_FROM = ", from "
_AS_WINDOWS_PATH = str.maketrans({"\\": "/", "\b": "/b", "\f": "/f", "\n": "/n", "\r": "/r", "\t": "/t"})
"""JSON reads the \\t of a typed "..\\top.jpg" as a tab."""


@dataclass(frozen=True, slots=True)
class Card:
    """What a pick in a reference photo gave. It is remembered, so that the series outlives that photo."""

    reading: Measurement
    content: str
    """The hash of the photo."""


Cards: TypeAlias = Mapping[str, Card]
"""By `Instructions.card_key`."""


@dataclass(frozen=True, slots=True)
class Instructions:
    """What is to be done to a photo. Paths are within the inbox."""

    recipe: Recipe = AUTO
    sidecar: str = ""
    reference: str = ""
    error: str = ""
    """Why the sidecar cannot be followed. The photo then fails; it does not fall back to auto."""
    card: Card | None = None
    """Stands in for a reference that has left the inbox."""
    flag: Literal["flag", "series", "shoot"] | None = None
    """Set where `correct` was told to do otherwise than the sidecar and the settings say."""
    is_archived: bool = False
    """Whether graypoint has moved the sidecar to the archive."""
    group: int | None = None
    """In a shoot that is corrected together: the photo's group, and the photo whose pick it follows."""
    follows: str | None = None

    def reference_in(self, inbox: Inbox) -> Path | None:
        return inbox.root / self.reference if self.reference and not self.card else None

    def measured_in(self, inbox: Inbox) -> Path | Measurement | None:
        """The reference, or what is remembered of it."""
        return self.card.reading if self.card else self.reference_in(inbox)

    @property
    def is_for_folder(self) -> bool:
        return bool(self.sidecar) and folded(posixpath.basename(self.sidecar)) == FOLDER_SIDECAR

    @property
    def is_own(self) -> bool:
        return bool(self.sidecar) and not self.is_for_folder

    @property
    def card_key(self) -> str:
        spots = self.recipe.groups if self.recipe.lights else self.recipe.points
        return json.dumps([folded(self.reference), spots, self.recipe.radius])

    def fields_in(self, folder: str) -> dict[str, Any]:
        """The sidecar that says the same from another folder, where `follow` looks for a reference first."""
        fields = to_fields(self.recipe)
        if self.reference:
            fields["reference"] = posixpath.relpath(f"/{self.reference}", f"/{folder}")
        return fields

    @property
    def key(self) -> str:
        """Equal for instructions that give the same picture."""
        return self.error or key_of(self.recipe)

    @property
    def origin(self) -> str:
        """Where the cast comes from, in words."""
        if self.reference:
            how = f"pick in {self.reference}, as remembered" if self.card else f"pick in {self.reference}"
        elif self.recipe.is_derived:
            how = f"shoot, following {self.follows}" if self.follows else "shoot"
        elif len(self.recipe.lights) > 1:
            how = f"{len(self.recipe.lights)} lights"
        elif self.recipe.groups:
            how = "pick"
        else:
            how = "series" if self.flag == "series" else "rgb" if self.recipe.rgb else "auto"
        how += f" by {self.recipe.model}" if self.recipe.model else ""
        how += f", group {self.group}" if self.group else ""
        return f"{how}{_FROM}{self.sidecar}" if self.sidecar else how


_NONE = Instructions()


def own_sidecar_names(name: str) -> tuple[str, str]:
    """The first wins."""
    return f"{name}.json", f"{posixpath.splitext(name)[0]}.json"


def candidates(inbox: Inbox, photo: str) -> Iterator[str]:
    """The JSON files that could govern a photo, the strongest first."""
    folder, _, name = photo.rpartition("/")
    wanted: tuple[str, ...] = (*own_sidecar_names(name), FOLDER_SIDECAR)
    while True:
        listing = inbox.listing(folder)
        for each in wanted if listing.json_names else ():
            for found in sorted(listing.json_names.get(folded(each), ()), key=lambda n: (n != each, n)):
                # Where a.jpg and A.jpg are two photos, A.json is the second one's alone.
                twin = found[:-5] if each == wanted[0] else found[:-5] + posixpath.splitext(name)[1]
                if each == FOLDER_SIDECAR or twin == name or twin not in listing.files:
                    yield join(folder, found)
        if not folder:
            return
        folder, wanted = folder.rpartition("/")[0], (FOLDER_SIDECAR,)


def own_sidecars(inbox: Inbox, photo: str) -> list[str]:
    return [each for each in candidates(inbox, photo) if folded(posixpath.basename(each)) != FOLDER_SIDECAR]


def sidecars_in(origin: str) -> list[str]:
    """What an `Instructions.origin` may name as its sidecar. A name may hold the words that lead up to it."""
    return [origin[found.end() :] for found in re.finditer(_FROM, origin)]


def lost_sidecar(inbox: Inbox, photo: str, origin: str) -> str | None:
    """The sidecar that an output was made from, going by its `Instructions.origin`, if that has left."""
    readings = sidecars_in(origin)
    if not readings or any(each in readings for each in candidates(inbox, photo)):
        return None
    return next((each for each in readings if photo.startswith(posixpath.dirname(each))), readings[-1])


def instructions_for(inbox: Inbox, photo: str, cards: Cards) -> Instructions:
    for sidecar in candidates(inbox, photo):
        content = reading_of(inbox, sidecar)
        if isinstance(content, str):
            return Instructions(sidecar=sidecar, error=content)
        if content is not None:
            return follow(inbox, content, sidecar, cards)
    return _NONE


def instructions_from(inbox: Inbox, text: str, photo: str, cards: Cards) -> Instructions:
    """For a sidecar that is not saved yet. PickError if it could not be followed."""
    try:
        recipe = parse_sidecar(text)
    except ValueError as error:
        raise PickError(str(error)) from error
    if recipe is None:
        raise PickError("That is not a sidecar.")
    if (instructions := follow(inbox, recipe, photo, cards)).error:
        raise PickError(instructions.error)
    return instructions


def follow(inbox: Inbox, recipe: Recipe, sidecar: str, cards: Cards) -> Instructions:
    """A reference is looked for beside the sidecar, then from the top of the inbox, then among those that left."""
    if recipe.reference is None:
        return Instructions(recipe, sidecar)
    as_written = _follow_reference(inbox, recipe, sidecar, cards)
    as_windows_path = recipe.reference.translate(_AS_WINDOWS_PATH)
    if as_written.error and as_windows_path != recipe.reference:
        return _follow_reference(inbox, replace(recipe, reference=as_windows_path), sidecar, cards)
    return as_written


def _follow_reference(inbox: Inbox, recipe: Recipe, sidecar: str, cards: Cards) -> Instructions:
    folder, _, name = sidecar.rpartition("/")
    written = (recipe.reference or "").strip()
    paths = [posixpath.normpath(posixpath.join(base, written)) for base in (folder, "")]
    paths = [path.removeprefix(f"{plain_path(inbox.root).as_posix()}/") for path in paths]
    for path in paths:
        if found := find_listed(inbox, path):
            return Instructions(recipe, sidecar, found)
    for absent in (Instructions(recipe, sidecar, path) for path in paths):
        if card := cards.get(absent.card_key):
            return replace(absent, card=card)
    cause = "leads out of the inbox" if paths[0].startswith(("../", "/")) else "is not in the inbox"
    return Instructions(
        recipe, sidecar, error=f"{name}: the reference {written} {cause}. Put that photo beside {name}."
    )


def folder_references(inbox: Inbox) -> Iterator[str]:
    """The photos that any graypoint.json refers to."""
    for sidecar in inbox.json_files_named(FOLDER_SIDECAR):
        if isinstance(recipe := reading_of(inbox, sidecar), Recipe):
            yield follow(inbox, recipe, sidecar, {}).reference


def why_unused(inbox: Inbox, sidecar: str) -> str | None:
    """Why a JSON file governs no photo."""
    if reading_of(inbox, sidecar) is None:
        return "it is taken for another program's JSON, as it does not read as a graypoint sidecar"
    if folded(posixpath.basename(sidecar)) == FOLDER_SIDECAR:
        return None
    photos = (each for each in inbox.namesakes(sidecar) if not is_companion(each))
    if any(sidecar in candidates(inbox, each) for each in photos):
        return None
    return "it is a sidecar with no photo of that name"


def find_listed(inbox: Inbox, path: str) -> str:
    """A file's path as it is spelled on disk. Only listed names can match, so nothing outside does."""
    found = ""
    *folders, file = path.split("/")
    for depth, part in enumerate((*folders, file)):
        listing = inbox.listing(found)
        match = listing.folder_like(part) if depth < len(folders) else listing.file_like(part)
        if match is None:
            return ""
        found = join(found, match)
    return found


def reading_of(inbox: Inbox, sidecar: str) -> Recipe | str | None:
    """`read`, once for each state of a listed file."""
    return inbox.derived(sidecar, read)


def read(path: Path) -> Recipe | str | None:
    """A recipe, the message of a wrong sidecar, or None for another program's file."""
    try:
        return read_sidecar(path)
    except PickError as error:
        return str(error)
