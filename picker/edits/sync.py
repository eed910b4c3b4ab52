"""Sync: works out which photos would change, and how. Nothing is saved until that plan is applied."""

import posixpath
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from graypoint.correction import neutralised
from graypoint.daemon.sidecars.instructions import Instructions
from graypoint.errors import PickError
from graypoint.photos.shoot import is_open, solve_shoot
from graypoint.picker.catalog import Catalog
from graypoint.picker.edits.editor import Edit, Editor, Saved
from graypoint.picker.edits.groups import GroupFinder, Groups
from graypoint.picker.pictures import Pictures
from graypoint.picks import AUTO, Recipe
from graypoint.shoots.frames import to_cast

_MOST_POOLED = 200
_LEAST_CHANGE = 0.004
"""Between two casts, in logits: a quarter of a level, which is not worth writing a photo again."""


@dataclass(frozen=True)
class SyncRequest:
    photos: Collection[str] | None = None
    """None for the whole shoot. Given a `source`, these are taken to share its light."""
    source: str | None = None
    exact: bool = False
    """Whether all get the same correction: the source's, or one that is pooled from them."""
    sliders: bool = False
    """Whether they also get the source's."""
    folder: bool = False
    """Whether it is the setting of the source's folder, which also holds for photos that come later."""


@dataclass(frozen=True)
class Plan:
    edits: list[Edit] = field(default_factory=list)
    """The largest changes first."""
    kept: int = 0
    """How many photos stay as they are because a person has set their cast."""
    total: int = 0
    folder: Edit | None = None
    """If there is one, it is saved in place of the `edits`, which then only show its effect."""


class Sync:
    def __init__(self, catalog: Catalog, editor: Editor, finder: GroupFinder, pictures: Pictures) -> None:
        self._catalog, self._editor, self._finder, self._pictures = catalog, editor, finder, pictures

    def plan(self, groups: Groups, request: SyncRequest) -> Plan:
        if request.folder and request.source:
            return self._for_folder(groups, request, request.source)
        photos = [each for each in groups.solved if request.photos is None or each in request.photos]
        photos = [each for each in photos if each != request.source]
        now = {photo: self._catalog.instructions(photo) for photo in photos}
        recipes = self._exact(request, now) if request.exact else self._solved(groups, request, now)
        if request.sliders and request.source:
            sliders = self._catalog.instructions(request.source).recipe.part("slider")
            recipes = {photo: replace(recipes.get(photo, now[photo].recipe), **sliders) for photo in photos}
        changed = {photo: recipe for photo, recipe in recipes.items() if _differ(recipe, now[photo].recipe)}
        edits = [
            Edit(photo, _as_saved(each, now[photo]), self._catalog.revision(photo)) for photo, each in changed.items()
        ]
        return Plan(self._largest_first(edits, groups), len(photos) - len(recipes), len(photos))

    def apply(self, plan: Plan, left_out: Collection[str] = (), overwrite: bool = False) -> Saved:
        def checked(edit: Edit) -> Edit:
            return replace(edit, revision=None) if overwrite else edit

        with self._catalog.lock:
            if plan.folder is None:
                return self._editor.edit_photos([checked(each) for each in plan.edits if each.photo not in left_out])
            staying = [Edit(each, self._catalog.editable(each), None) for each in left_out]
            saved = self._editor.edit_folder(checked(plan.folder))
            return self._editor.as_one_step(saved, self._editor.edit_photos(staying))

    def again(self) -> Saved:
        """For the photos that were synced, after a change of model."""
        self._catalog.refresh()
        synced = {photo for photo, _, _, how in self._catalog.photos() if how.recipe.is_derived}
        return self.apply(self.plan(self._finder.groups(complete=True), SyncRequest(synced)) if synced else Plan())

    def _solved(self, groups: Groups, request: SyncRequest, now: Mapping[str, Instructions]) -> dict[str, Recipe]:
        solved = groups.solved
        if request.source and request.photos is not None:
            members = [
                (frame, each) for frame, each in groups.photos if frame.name in now or frame.name == request.source
            ]
            if not any(frame.pick for frame, _ in members if frame.name == request.source):
                raise PickError(
                    f"{request.source} has no pick of one light to pass on. Click something gray in it first."
                )
            as_one = [
                (replace(frame, group="one", pick=frame.pick if frame.name == request.source else None), each)
                for frame, each in members
            ]
            solved = solve_shoot(as_one, self._catalog.model.corrector)
        return {photo: solved[photo].recipe for photo, how in now.items() if _may_change(how) and is_open(how.recipe)}

    def _exact(self, request: SyncRequest, now: Mapping[str, Instructions]) -> dict[str, Recipe]:
        """A photo in which a person has clicked keeps that."""
        catalog, photos = self._catalog, [*now]
        if request.source:
            cast = self._portable(request.source)
        else:
            paths = [catalog.inbox.root / each for each in photos[:: len(photos) // _MOST_POOLED + 1]]
            cast = AUTO.with_cast(self._pictures.pooled(catalog.model.corrector, paths))
        takers = {
            photo: how.recipe
            for photo, how in now.items()
            if _may_change(how) and (how.reference or not how.recipe.groups)
        }
        return {photo: replace(cast, **recipe.part("slider")) for photo, recipe in takers.items()}

    def _for_folder(self, groups: Groups, request: SyncRequest, source: str) -> Plan:
        own = self._catalog.editable(source)
        if not request.exact:
            setting = Instructions(own.recipe.without_cast())
        elif own.recipe.groups:
            setting = Instructions(
                replace(own.recipe, reference=own.reference or source), reference=own.reference or source, card=own.card
            )
        else:
            setting = Instructions(replace(self._portable(source), **own.recipe.part("slider")))
        setting = (
            setting if request.sliders else replace(setting, recipe=replace(setting.recipe, **AUTO.part("slider")))
        )
        below, following = self._editor.photos_in(posixpath.dirname(source))
        edits = self._largest_first([Edit(each, setting, None) for each in following], groups)
        return Plan(
            edits, len(below) - len(following), len(below), Edit(source, setting, self._editor.reach(source).revision)
        )

    def _portable(self, source: str) -> Recipe:
        catalog, how = self._catalog, self._catalog.editable(source)
        opened = self._pictures.open(catalog.inbox.root / source)
        return opened.portable(catalog.model.corrector, how.recipe, how.measured_in(catalog.inbox))

    def _largest_first(self, edits: list[Edit], groups: Groups) -> list[Edit]:
        frames = {frame.name: (frame, recipe) for frame, recipe in groups.photos}
        known = [each for each in edits if each.photo in frames]
        if not known:
            return edits
        autos = neutralised(np.array([frames[each.photo][0].auto_estimate.matrix for each in known]))
        sizes = {}
        for edit, auto in zip(known, autos, strict=True):
            (frame, recipe), new = frames[edit.photo], edit.instructions or Instructions()
            reference = frames.get(new.reference)
            after = new.recipe.cast or (reference[0].pick if reference else None) or auto
            sizes[edit.photo] = float(
                np.linalg.norm(to_cast(np.array(after)) - to_cast(np.array(recipe.cast or frame.pick or auto)))
            )
        return sorted(edits, key=lambda each: -sizes.get(each.photo, 0))


def _may_change(how: Instructions) -> bool:
    """Not a photo that a person has left as shot, or whose sidecar cannot be read."""
    return not how.error and bool(how.recipe.strength)


def _as_saved(recipe: Recipe, now: Instructions) -> Instructions | None:
    """None, where a photo that is back on auto needs no sidecar."""
    if recipe == AUTO and not now.is_for_folder:
        return None
    return replace(now, recipe=recipe) if recipe.reference else Instructions(recipe)


def _differ(new: Recipe, old: Recipe) -> bool:
    if not (new.cast and old.cast) or replace(new, rgb=old.rgb, derived=new.derived and old.derived) != old:
        return new != old
    return bool(np.linalg.norm(to_cast(np.array(new.cast)) - to_cast(np.array(old.cast))) > _LEAST_CHANGE)
