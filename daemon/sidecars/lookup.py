"""Finds the sidecar that governs a photo, and the photo that the sidecar refers to."""

import posixpath
from collections.abc import Iterator
from dataclasses import replace
from itertools import takewhile
from pathlib import Path

from graypoint.daemon.inbox import Inbox, folded, is_companion, join
from graypoint.daemon.inbox.names import FOLDER_SIDECAR
from graypoint.daemon.sidecars.instructions import Card, Cards, Instructions
from graypoint.daemon.sidecars.parser import parse_sidecar, read_sidecar
from graypoint.errors import PickError
from graypoint.picks import Recipe
from graypoint.storage import plain_path

_AS_WINDOWS_PATH = str.maketrans({"\\": "/", "\b": "/b", "\f": "/f", "\n": "/n", "\r": "/r", "\t": "/t"})
"""JSON reads the \\t of a typed "..\\top.jpg" as a tab."""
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
        if not folder and inbox.levels_above:
            outside = "/".join([".."] * inbox.levels_above)
            yield from (join(outside, each) for each in inbox.listing(outside).json_names.get(FOLDER_SIDECAR, ()))
        if not folder:
            return
        folder = folder.rpartition("/")[0]
        wanted = (FOLDER_SIDECAR,)


def own_sidecars(inbox: Inbox, photo: str) -> list[str]:
    return [each for each in candidates(inbox, photo) if folded(posixpath.basename(each)) != FOLDER_SIDECAR]


def ignored_sidecar(inbox: Inbox, photo: str, in_force: str) -> str:
    """The photo.json that photo.jpg.json overrules, unless it is another program's or another photo's. Or else ""."""
    if folded(in_force) != folded(own_sidecar_names(photo)[0]):
        return ""
    for sidecar in own_sidecars(inbox, photo):
        if sidecar != in_force and reading_of(inbox, sidecar) is not None:
            others = (each for each in inbox.namesakes(sidecar) if each != photo and not is_companion(each))
            return "" if any(sidecar in candidates(inbox, each) for each in others) else sidecar
    return ""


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
    instructions = follow(inbox, recipe, photo, cards)
    if instructions.error:
        raise PickError(instructions.error)
    return instructions


def follow(inbox: Inbox, recipe: Recipe, sidecar: str, cards: Cards) -> Instructions:
    """A reference is looked for beside the sidecar, then from the top of the inbox: also among those that left."""
    if recipe.reference is None:
        return Instructions(recipe, sidecar)
    as_written = _follow_reference(inbox, recipe, sidecar, cards)
    as_windows_path = recipe.reference.translate(_AS_WINDOWS_PATH)
    if as_written.error and as_windows_path != recipe.reference:
        return _follow_reference(inbox, replace(recipe, reference=as_windows_path), sidecar, cards)
    return as_written


def _follow_reference(inbox: Inbox, recipe: Recipe, sidecar: str, cards: Cards) -> Instructions:
    beside = beside_its_sidecar(Instructions(recipe, sidecar))
    name = posixpath.basename(sidecar)
    written = (recipe.reference or "").strip()
    for path in (beside.reference, posixpath.normpath(written)):
        asked = replace(beside, reference=path.removeprefix(f"{plain_path(inbox.root).as_posix()}/"))
        if found := find_listed(inbox, asked.reference):
            return replace(asked, reference=found, last_card=cards.get(asked.card_key))
        if card := cards.get(asked.card_key) or _card_of_renamed_folder(inbox, asked, cards):
            return replace(asked, card=card)
    cause = "leads out of the inbox" if beside.reference.startswith(("../", "/")) else "is not in the inbox"
    return Instructions(
        recipe, sidecar, error=f"{name}: the reference {written} {cause}. Put that photo beside {name}."
    )


def beside_its_sidecar(asked: Instructions) -> Instructions:
    """With the path that its reference has if that counts from the sidecar's folder."""
    path = posixpath.join(posixpath.dirname(asked.sidecar), (asked.recipe.reference or "").strip())
    return replace(asked, reference=posixpath.normpath(path))


def _card_of_renamed_folder(inbox: Inbox, asked: Instructions, cards: Cards) -> Card | None:
    stamp = inbox.stamp(asked.sidecar) if asked.is_for_folder else None
    if not stamp:
        return None
    return next((card for card in cards.values() if card.sidecar == (stamp.inode, stamp.mtime_ns, asked.key)), None)


def folder_references(inbox: Inbox) -> Iterator[str]:
    """The photos that any graypoint.json refers to."""
    for sidecar in inbox.json_files_named(FOLDER_SIDECAR):
        recipe = reading_of(inbox, sidecar)
        if isinstance(recipe, Recipe):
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
    """A file's path as it is spelled on disk. Only listed names can match, so nothing outside does.

    Under a graypoint.json above the inbox, the files below that one count as listed.
    """
    *folders, file = path.split("/")
    levels = len([*takewhile("..".__eq__, folders)])
    if levels > inbox.levels_above:
        return ""
    found = "/".join(folders[:levels])
    folders = folders[levels:]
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
