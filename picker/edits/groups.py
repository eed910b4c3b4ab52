"""The shoot's groups of one light, and the sidecars that correct its photos together."""

import secrets
import time
from collections.abc import Collection, Iterable
from contextlib import closing
from dataclasses import dataclass, replace
from pathlib import Path

from graypoint.daemon.outbox.ledger import Ledger
from graypoint.daemon.sidecars.lookup import Instructions
from graypoint.errors import PhotoError, PickError
from graypoint.photos.shoot import Solved, in_shoot, is_open, solve_shoot
from graypoint.picker.catalog import Catalog
from graypoint.picker.edits.editor import Edit
from graypoint.picker.edits.marks import Marks
from graypoint.picker.pictures import Pictures
from graypoint.picks import Colour, Recipe
from graypoint.shoots import AutoEstimate, Frame

_ESTIMATING_SECONDS = 1.0


@dataclass(frozen=True)
class Groups:
    verdicts: dict[str, Solved]
    pending: int
    """How many photos have not been estimated yet."""

    def members(self) -> list[list[str]]:
        found: dict[int, list[str]] = {}
        for photo, verdict in self.verdicts.items():
            found.setdefault(verdict.group, []).append(photo)
        return list(found.values())

    def of(self, photo: str) -> list[str]:
        if photo not in self.verdicts:
            raise PickError(f"{photo} is in no group yet. Wait until it is corrected.")
        return self.members()[self.verdicts[photo].group - 1]


@dataclass(frozen=True)
class Proposal:
    edits: list[Edit]
    kept: int
    """How many photos stay as they are because a person has edited them."""


class GroupFinder:
    def __init__(self, catalog: Catalog, pictures: Pictures, outbox: Path) -> None:
        self._catalog, self._pictures, self._outbox = catalog, pictures, outbox
        self._made = Marks(catalog.inbox, outbox, "groups")
        self._auto_estimates: dict[tuple[str, object, str], AutoEstimate | None] = {}
        """Those that the ledger lacks, by photo, stamp and model."""

    def groups(self) -> Groups:
        """From the estimates that correcting the photos gave. Missing ones are made, for a second at a time."""
        catalog, until = self._catalog, time.monotonic() + _ESTIMATING_SECONDS
        catalog.refresh()
        self._made.refresh()
        corrector = catalog.model.corrector
        with closing(Ledger(self._outbox, read_only=True)) as ledger:
            stored = ledger.auto_estimates(corrector.digest)
        frames, pending = [], 0
        for photo, state, record in catalog.photos():
            key = photo, catalog.inbox.stamp(photo), corrector.digest
            if state == "done" and record and record.content and record.content.hash in stored:
                self._auto_estimates[key] = stored[record.content.hash]
            comes_by_itself = state == "waiting" and catalog.instructions(photo).recipe == Recipe()
            if (
                key not in self._auto_estimates
                and not comes_by_itself
                and state != "failed"
                and time.monotonic() < until
            ):
                self._auto_estimates[key] = self._pictures.auto_estimate(corrector, catalog.inbox.root / photo)
            if auto_estimate := self._auto_estimates.get(key):
                frames.append(Frame(photo, auto_estimate, self._pick_in(photo), self._made.get(photo)))
            elif key not in self._auto_estimates and state != "failed":
                pending += 1
        return Groups(
            solve_shoot([(each, catalog.instructions(each.name).recipe) for each in frames], corrector), pending
        )

    def split(self, photo: str) -> None:
        """So that a group starts at this photo."""
        members = self.groups().of(photo)
        if not (at := members.index(photo)):
            raise PickError(f"{photo} starts its group already. Select the first photo of the new light.")
        self._make(members[:at], members[at:])

    def join(self, photo: str) -> None:
        """Its group with the next."""
        groups = self.groups()
        members, later = groups.of(photo), groups.members()[groups.verdicts[photo].group :]
        if not later:
            raise PickError("That group is the last, so there is none to join it to.")
        self._make(members + later[0])

    def together(self, groups: Groups) -> Proposal:
        casts = {photo: verdict.recipe.cast for photo, verdict in groups.verdicts.items()}
        return self._proposal(casts.items())

    def like(self, groups: Groups, photo: str) -> Proposal:
        """The pick in a photo, for the rest of its group."""
        if (pick := self._pick_in(photo)) is None:
            raise PickError(f"{photo} has no pick of one light to pass on. Click something gray in it first.")
        return self._proposal((each, pick) for each in groups.of(photo) if each != photo)

    def _make(self, *groups: Collection[str]) -> None:
        names = [secrets.token_hex(4) for _ in groups]
        self._made.update({photo: name for name, photos in zip(names, groups, strict=True) for photo in photos})

    def _proposal(self, casts: Iterable[tuple[str, Colour | None]]) -> Proposal:
        edits, kept = [], 0
        for photo, colour in casts:
            now = self._catalog.instructions(photo)
            is_own_sidecar = now.is_own
            if now.error or not is_open(now.recipe) or (is_own_sidecar and not now.recipe.is_derived):
                kept += 1
            elif (recipe := in_shoot(now.recipe, colour)) != now.recipe:
                asked = Instructions(recipe) if colour else None
                edits.append(Edit(photo, asked, self._catalog.revision(photo)))
        return Proposal(edits, kept)

    def _pick_in(self, photo: str) -> Colour | None:
        asked = self._catalog.instructions(photo)
        if asked.recipe.is_auto or asked.recipe.is_derived or len(asked.recipe.lights) > 1:
            return None
        try:
            recipe = replace(asked.recipe, model=None)
            return recipe.cast or self._pictures.picked(
                self._catalog.model.corrector,
                self._catalog.inbox.root / photo,
                recipe,
                asked.measured_in(self._catalog.inbox),
            )
        except (PhotoError, PickError):
            return None
