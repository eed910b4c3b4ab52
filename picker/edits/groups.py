"""The shoot's groups of one light: those that are found, and those that a person makes."""

import secrets
import time
from collections.abc import Collection
from contextlib import closing
from dataclasses import dataclass, replace
from pathlib import Path

from graypoint.daemon.outbox.ledger import Ledger
from graypoint.errors import PhotoError, PickError
from graypoint.photos.shoot import Solved, solve_shoot
from graypoint.picker.catalog import Catalog
from graypoint.picker.edits.editor import Editor, Saved
from graypoint.picker.edits.marks import Marks
from graypoint.picker.pictures import Pictures
from graypoint.picks import AUTO, Colour, Recipe
from graypoint.shoots import AutoEstimate, Frame
from graypoint.support.garbage import collector_paused

_ESTIMATING_SECONDS = 1.0


@dataclass(frozen=True)
class Groups:
    photos: list[tuple[Frame, Recipe]]
    solved: dict[str, Solved]
    pending: int
    """How many photos have not been estimated yet."""
    unsure: list[str]

    def members(self) -> list[list[str]]:
        found: dict[int, list[str]] = {}
        for photo, each in self.solved.items():
            found.setdefault(each.group, []).append(photo)
        return list(found.values())

    def of(self, photo: str) -> list[str]:
        if photo not in self.solved:
            raise PickError(f"{photo} is in no group yet. Wait until it is corrected.")
        return self.members()[self.solved[photo].group - 1]


class GroupFinder:
    def __init__(self, catalog: Catalog, editor: Editor, pictures: Pictures, outbox: Path) -> None:
        self._catalog = catalog
        self._editor = editor
        self._pictures = pictures
        self._outbox = outbox
        self._made = Marks(catalog.inbox, outbox, "groups", catalog.uid_of)
        self._estimates: dict[tuple[str, object, str], AutoEstimate | None] = {}
        """By photo, stamp and model."""

    @collector_paused()
    def groups(self) -> Groups:
        """From the estimates that correcting the photos gave. Missing ones are made, for a second."""
        catalog = self._catalog
        until = time.monotonic() + _ESTIMATING_SECONDS
        catalog.refresh()
        self._made.refresh()
        corrector = catalog.model.corrector
        with closing(Ledger(self._outbox, read_only=True)) as ledger:
            stored = ledger.auto_estimates(corrector.digest)
        photos = []
        pending = 0
        for photo, state, record, instructions in catalog.photos():
            stamp = catalog.inbox.stamp(photo)
            key = (photo, stamp, corrector.digest)
            if state == "done" and record and record.content and record.content.hash in stored:
                self._estimates[key] = stored[record.content.hash]
            comes_by_itself = state == "waiting" and instructions.recipe == AUTO
            if key not in self._estimates and not comes_by_itself and state != "failed" and time.monotonic() < until:
                self._estimates[key] = self._pictures.auto_estimate(corrector, catalog.inbox.root / photo)
            estimate = self._estimates.get(key)
            if stamp and estimate:
                pick = None if instructions.recipe.is_auto else self._pick_in(photo)
                frame = Frame(photo, estimate, pick, self._made.get(photo), stamp.mtime_ns / 1e9)
                photos.append((frame, instructions.recipe))
            elif key not in self._estimates and state != "failed":
                pending += 1
        return Groups(photos, solve_shoot(photos, corrector), pending, catalog.unsure())

    def split(self, photo: str) -> Saved:
        """So that a group starts at this photo."""
        members = self.groups().of(photo)
        if not (at := members.index(photo)):
            raise PickError(f"{photo} starts its group already. Select the first photo of the new light.")
        return self._make(members[:at], members[at:])

    def join(self, photo: str) -> Saved:
        """Its group with the next."""
        groups = self.groups()
        members = groups.of(photo)
        later = groups.members()[groups.solved[photo].group :]
        if not later:
            raise PickError("That group is the last, so there is none to join it to.")
        return self._make(members + later[0])

    def move(self, photos: Collection[str], beside: str | None) -> Saved:
        """Into the group of another photo, or into a new one. The groups that they leave stay whole."""
        groups = self.groups()
        moved = set(photos)
        target = moved | set(groups.of(beside) if beside else ())
        left = (set(each) - target for each in groups.members() if moved.intersection(each))
        return self._make(target, *left)

    def _make(self, *groups: Collection[str]) -> Saved:
        names = [secrets.token_hex(4) for _ in groups]
        marks = {photo: name for name, photos in zip(names, groups, strict=True) for photo in photos}
        return self._editor.mark(self._made, marks)

    def _pick_in(self, photo: str) -> Colour | None:
        catalog = self._catalog
        asked = self._catalog.instructions(photo)
        if asked.recipe.is_auto or asked.recipe.is_derived or asked.recipe.matrix or len(asked.recipe.lights) > 1:
            return None
        recipe = replace(asked.recipe, model=None)
        reference = asked.measured_in(catalog.inbox)
        try:
            return recipe.cast or self._pictures.picked(
                catalog.model.corrector, catalog.inbox.root / photo, recipe, reference
            )
        except (PhotoError, PickError):
            return None
